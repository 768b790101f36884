"""Numbers observed at age with correlated lognormal errors, as a state-space assessment describes its data."""

import math
from typing import NamedTuple

import numpy as np

from mse.core.arrays import contiguous
from mse.core.compiled import in_place
from mse.core.estimate import ErrorsAtAge
from mse.core.types import Bools, Floats, Ints
from operating_models.age_structured.variation import square_root


class AtAge(NamedTuple):
    """How each unit, which is a fleet or a survey, is observed."""

    cv: Floats  # (unit, age) at an expectation of 1; NaN at the ages that are not observed
    cv_power: Floats  # (unit, age)
    root: Floats  # (unit, age, shock) of the errors' correlation
    sizes: Floats  # (unit,) the effective sample size to which a composition is scaled

    @classmethod
    def of(cls, errors: ErrorsAtAge, sizes: Ints) -> "AtAge":
        arrays = errors.cv, errors.cv_power, square_root(errors.correlation), np.maximum(sizes, 1)
        return cls(*map(contiguous, arrays))

    def observe(
        self,
        generator: np.random.Generator,
        expected: Floats,
        weights: tuple[Floats, Floats],
        chosen: Bools,
        totals: Floats,
        compositions: Floats,
    ) -> None:
        """Write the totals (unit,) and the compositions (unit, age) of the `chosen` units.

        `weights` (unit, age) are what a fish adds to each.
        """
        shocks = generator.standard_normal(expected.shape)
        _observe(expected, shocks, *weights, *self, chosen, totals, compositions)


@in_place
def _observe(
    expected: Floats,
    shocks: Floats,
    per_total: Floats,
    per_sample: Floats,
    cv: Floats,
    cv_power: Floats,
    root: Floats,
    sizes: Floats,
    chosen: Bools,
    totals: Floats,
    compositions: Floats,
) -> None:
    """Nothing is seen where nothing is expected, or at an age that is not observed."""
    units, ages = expected.shape
    for unit in range(units):
        if not chosen[unit]:
            continue
        totals[unit] = sampled = 0.0
        for age in range(ages):
            seen = 0.0
            if math.isfinite(cv[unit, age]) and expected[unit, age] > 0:
                shock = 0.0
                for other in range(ages):
                    shock += root[unit, age, other] * shocks[unit, other]
                sd = math.sqrt(math.log1p((cv[unit, age] * expected[unit, age] ** cv_power[unit, age]) ** 2))
                seen = expected[unit, age] * math.exp(sd * shock)
            totals[unit] += seen * per_total[unit, age]
            compositions[unit, age] = seen * per_sample[unit, age]
            sampled += compositions[unit, age]
        for age in range(ages):
            compositions[unit, age] *= sizes[unit] / sampled if sampled > 0 else 0.0


def with_plus_groups(numbers: Floats, ages_seen: Bools, plus_group: Bools) -> Floats:
    """Numbers (survey, age), where the oldest age of a survey with a plus group holds all the older fish too."""
    older = np.cumsum(numbers[:, ::-1], axis=1)[:, ::-1]
    is_oldest = np.cumsum(ages_seen[:, ::-1], axis=1)[:, ::-1] == 1
    return np.where(is_oldest & ages_seen & plus_group[:, None], older, numbers)
