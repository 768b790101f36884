"""Selectivity at age in each block (section 2.1)."""

import math
from typing import NamedTuple

from mse.core.compiled import tight
from mse.core.types import Floats, Ints


class Selectivity(NamedTuple):
    limbs: Ints  # (block,) 0 by age, 1 logistic, 2 double logistic
    parameter: Ints  # (block, max(age, 4)) nodes: the values by age, or the midpoint and width of each limb
    anchor: Ints  # (block,) the age that wins a tie for the peak: a fixed one, since the peak has a kink there
    at_age: Floats  # (block, age)
    peak: Ints  # (block,) the most selected age
    d_log: Floats  # (block, age) the objective's derivative by ln(at_age)


@tight
def set_selectivity(blocks: Selectivity, values: Floats) -> None:
    """Values by age stand as they are. A curve is divided by its maximum, on the log scale so as not to underflow."""
    at_age = blocks.at_age
    for block in range(at_age.shape[0]):
        for age in range(at_age.shape[1]):
            value = values[blocks.parameter[block, age]] if blocks.limbs[block] == 0 else 0.0
            for limb in range(blocks.limbs[block]):
                # ln logistic(z) = min(z, 0) - ln(1 + exp(-|z|))
                z = limb_distance(blocks, values, block, limb, age)
                value += min(z, 0.0) - math.log1p(math.exp(-abs(z)))
            at_age[block, age] = value
            blocks.d_log[block, age] = 0.0
        peak = blocks.anchor[block]
        for age in range(at_age.shape[1]):
            if at_age[block, age] > at_age[block, peak]:
                peak = age
        blocks.peak[block] = peak
        if blocks.limbs[block] > 0:
            top = at_age[block, peak]
            for age in range(at_age.shape[1]):
                at_age[block, age] = math.exp(at_age[block, age] - top)


@tight
def reverse_selectivity(blocks: Selectivity, values: Floats, adjoints: Floats) -> None:
    for block in range(blocks.at_age.shape[0]):
        for age in range(blocks.at_age.shape[1]):
            if blocks.limbs[block] == 0 and blocks.at_age[block, age] > 0:
                adjoints[blocks.parameter[block, age]] += blocks.d_log[block, age] / blocks.at_age[block, age]
            for limb in range(blocks.limbs[block]):
                # d ln logistic / dz = 1 / (1 + exp(z)); dz/d midpoint = -+1 / width; dz/d width = -z / width
                midpoint, width = blocks.parameter[block, 2 * limb], blocks.parameter[block, 2 * limb + 1]
                z = limb_distance(blocks, values, block, limb, age)
                d_z = d_log_unscaled(blocks, block, age) / (1.0 + math.exp(z))
                adjoints[midpoint] -= d_z * (1 - 2 * limb) / values[width]
                adjoints[width] -= d_z * z / values[width]


@tight
def d_log_unscaled(blocks: Selectivity, block: int, age: int) -> float:
    """The derivative by ln(a curve before it is divided by its peak). A rise of the peak lowers all other ages."""
    total = blocks.d_log[block, age]
    if age == blocks.peak[block]:
        for other in range(blocks.d_log.shape[1]):
            total -= blocks.d_log[block, other]
    return total


@tight
def limb_distance(blocks: Selectivity, values: Floats, block: int, limb: int, age: int) -> float:
    """z = (age - midpoint) / width on the rising limb, and its negative on the falling one (eqs. 1 and 2)."""
    midpoint, width = blocks.parameter[block, 2 * limb], blocks.parameter[block, 2 * limb + 1]
    return (1 - 2 * limb) * (age + 1 - values[midpoint]) / values[width]
