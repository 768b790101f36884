"""The fishing pattern: how one unit of an area's F falls on its fleets and ages."""

import numpy as np

from mse.core.compiled import kernel
from mse.core.conditions import Conditions
from mse.core.estimate import Estimate
from mse.core.layout import Layout
from mse.core.types import Floats, Ints

RECENT_YEARS = 3
_FLOAT = np.dtype(np.float64)


def fishing_pattern(
    layout: Layout, selectivity: Floats, fishing_mortality: Floats, years: int = RECENT_YEARS
) -> Floats:
    """F (fleet, age) per unit of each area's f, so that an area's fleets sum to 1 at its most selected age.

    `selectivity` (fleet, age) may be on any scale. Fleets count in proportion to their largest F at age in
    `fishing_mortality` (year, fleet, age), over the last `years` years in which their area was fished, or equally if it
    never was.
    """
    return _pattern(plain(selectivity), plain(fishing_mortality), layout.fleet_area, years)


def recent_conditions(estimate: Estimate, years: int = RECENT_YEARS) -> Conditions:
    """The last year's biology and selectivity, with the balance among fleets of the last `years` years."""
    pattern = fishing_pattern(estimate.layout, estimate.selectivity, estimate.fishing_mortality, years)
    return Conditions.in_year(estimate.layout, estimate.biology, -1, pattern)


def plain(array: Floats) -> Floats:
    """The array, copied if it is strided or read-only, since each kind would compile a kernel anew."""
    return array if array.flags.carray and array.dtype is _FLOAT else np.array(array, dtype=np.float64, order="C")


@kernel
def _pattern(selectivity: Floats, fishing: Floats, fleet_area: Ints, years: int) -> Floats:
    fleets, ages = selectivity.shape
    pattern = np.zeros((fleets, ages))
    for fleet in range(fleets):
        peak = _largest(selectivity[fleet])
        if peak > 0:
            weight = _recent_effort(fishing, fleet_area, fleet, years) / peak
            for age in range(ages):
                pattern[fleet, age] = weight * selectivity[fleet, age]
    scaled = np.zeros((fleets, ages))
    for fleet in range(fleets):
        peak = 0.0
        for age in range(ages):
            together = 0.0
            for other in range(fleets):
                if fleet_area[other] == fleet_area[fleet]:
                    together += pattern[other, age]
            peak = max(peak, together)
        if peak > 0:
            for age in range(ages):
                scaled[fleet, age] = pattern[fleet, age] / peak
    return scaled


@kernel
def _recent_effort(fishing: Floats, fleet_area: Ints, fleet: int, years: int) -> float:
    """The fleet's largest F at age, summed over the last years in which its area was fished; 1 if it never was."""
    total, found = 0.0, 0
    for year in range(len(fishing) - 1, -1, -1):
        fished = False
        for other in range(len(fleet_area)):
            if fleet_area[other] == fleet_area[fleet] and _largest(fishing[year, other]) > 0:
                fished = True
        if fished:
            total += _largest(fishing[year, fleet])
            found += 1
            if found == years:
                break
    return total if found else 1.0


@kernel
def _largest(values: Floats) -> float:
    largest = 0.0
    for value in values:
        largest = max(largest, value)
    return largest
