"""From parameters to the vector of values, and derivatives back again."""

import math

import numpy as np

from assessments.itcaan.kernels.arrays import Links
from mse.core.compiled import kernel
from mse.core.types import Floats


@kernel
def expand(parameters: Floats, links: Links) -> Floats:
    """The value of every slot."""
    values = links.constants.copy()
    for place in range(len(parameters)):
        values[links.parameters[place]] = parameters[place]
    for link in range(len(links.logistic)):
        slot, midpoint, width = links.logistic[link, 0], links.logistic[link, 1], links.logistic[link, 2]
        values[slot] = -math.log1p(math.exp((values[midpoint] - links.logistic_age[link]) / math.exp(values[width])))
    for link in range(len(links.averaged)):
        total = 0.0
        for part in range(1, 4):
            total += math.exp(values[links.averaged[link, part]])
        values[links.averaged[link, 0]] = math.log(total / 3)
    return values


@kernel
def contract(by_slot: Floats, values: Floats, links: Links) -> Floats:
    """Derivatives (parameter, column) from derivatives (slot, column), which are overwritten."""
    columns = by_slot.shape[1]
    for link in range(len(links.logistic)):
        slot, midpoint, width = links.logistic[link, 0], links.logistic[link, 1], links.logistic[link, 2]
        # ln v = -ln(1 + exp(z)), z = (midpoint - age) / width, so d ln v = -(1 - v) dz
        by_midpoint = math.expm1(values[slot]) / math.exp(values[width])
        by_width = by_midpoint * (links.logistic_age[link] - values[midpoint])
        for column in range(columns):
            by_slot[midpoint, column] += by_midpoint * by_slot[slot, column]
            by_slot[width, column] += by_width * by_slot[slot, column]
    for link in range(len(links.averaged)):
        slot = links.averaged[link, 0]
        for part in range(1, 4):
            origin = links.averaged[link, part]
            share = math.exp(values[origin] - values[slot]) / 3  # d ln(mean) / d ln(part)
            for column in range(columns):
                by_slot[origin, column] += share * by_slot[slot, column]
    by_parameter = np.empty((len(links.parameters), columns))
    for place in range(len(links.parameters)):
        slot = links.parameters[place]
        for column in range(columns):
            by_parameter[place, column] = by_slot[slot, column]
    return by_parameter
