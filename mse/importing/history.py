"""What follows from an imported history."""

import numpy as np

from mse.core import fishery
from mse.core.estimate import Estimate
from mse.core.plausibility import catch_at_age
from mse.core.types import Floats
from mse.importing.stock import Check


def landed_tonnes(estimate: Estimate) -> Floats:
    """(year, fleet)."""
    return (catch_at_age(estimate) * estimate.biology.catch_weight).sum(axis=2)


def landed_numbers(estimate: Estimate) -> Floats:
    """(year, fleet, age)."""
    return catch_at_age(estimate) * (1 - estimate.biology.discard_share)


def dead_tonnes(estimate: Estimate) -> Floats:
    """Landings and dead discards (year, fleet)."""
    biology = estimate.biology
    return (catch_at_age(estimate) * (biology.catch_weight + biology.discard_weight)).sum(axis=2)


def survival_check(estimate: Estimate, reason: str, tolerance: float = 0.01) -> Check:
    """The biomass of each year's survivors, beside that of the fish that start the next year."""
    numbers, weight = estimate.numbers, estimate.biology.weight[1:]
    surviving = fishery.survival(estimate.biology.mixing, estimate.total_mortality)
    followed = fishery.grow_older((numbers * surviving)[:-1], numbers[1:, :, 0])
    ours, theirs = (np.sum(values * weight, axis=(1, 2)) for values in (followed, numbers[1:]))
    return Check("Biomass from the survivors of the year before", ours, theirs, tolerance, reason, estimate.years[1:])


def carried_on(grid: Floats, axis: int = 1) -> Floats:
    """A grid in which each NaN has the value of the year before, if that has one. The years are along `axis`."""
    grid = grid.copy()
    by_year = np.moveaxis(grid, axis, 0)
    for row in range(1, len(by_year)):
        by_year[row] = np.where(np.isnan(by_year[row]), by_year[row - 1], by_year[row])
    return grid
