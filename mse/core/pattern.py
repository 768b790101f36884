"""The fishing pattern: how one unit of an area's F falls on its fleets and ages."""

import numpy as np

from mse.core.arrays import contiguous
from mse.core.compiled import kernel
from mse.core.conditions import Conditions
from mse.core.estimate import Estimate
from mse.core.layout import Layout
from mse.core.types import Floats, Ints

RECENT_YEARS = 3
_TINY = 1e-100


def fishing_pattern(
    layout: Layout, selectivity: Floats, fishing_mortality: Floats, years: int = RECENT_YEARS
) -> Floats:
    """F (fleet, age) per unit of each area's f, so that an area's fleets sum to 1 at its most selected age.

    `selectivity` (fleet, age) may be on any scale. Fleets count in proportion to their largest F at age in
    `fishing_mortality` (year, fleet, age), over the last `years` years in which their area was fished, or equally if it
    never was.
    """
    return balanced_pattern(
        layout, selectivity, _recent_efforts(contiguous(fishing_mortality), layout.fleet_area, years)
    )


def balanced_pattern(layout: Layout, selectivity: Floats, effort: Floats) -> Floats:
    """The pattern of fleets whose largest Fs at age are as `effort` (fleet,), or equal in an area that has none."""
    incidence, area = layout.incidence, layout.fleet_area
    effort = effort + (incidence.dot(effort) == 0)[area]
    pattern = selectivity * (effort / np.maximum(selectivity.max(axis=1), _TINY))[:, None]
    return pattern / np.maximum(incidence.dot(pattern).max(axis=1), _TINY)[area, None]


def recent_conditions(estimate: Estimate, years: int = RECENT_YEARS) -> Conditions:
    """The last year's biology and selectivity, with the balance among fleets of the last `years` years."""
    pattern = fishing_pattern(estimate.layout, estimate.selectivity, estimate.fishing_mortality, years)
    return Conditions.in_year(estimate.layout, estimate.biology, -1, pattern)


@kernel
def _recent_efforts(fishing: Floats, fleet_area: Ints, years: int) -> Floats:
    """Each fleet's largest F at age, summed over the last years in which its area was fished."""
    totals = np.zeros(len(fleet_area))
    for fleet in range(len(fleet_area)):
        found = 0
        for year in range(len(fishing) - 1, -1, -1):
            fished = False
            for other in range(len(fleet_area)):
                fished = fished or (fleet_area[other] == fleet_area[fleet] and _largest(fishing[year, other]) > 0)
            totals[fleet] += _largest(fishing[year, fleet])
            found += fished
            if found == years:
                break
    return totals


@kernel
def _largest(values: Floats) -> float:
    largest = 0.0
    for value in values:
        largest = max(largest, value)
    return largest
