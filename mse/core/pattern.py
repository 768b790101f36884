"""The fishing pattern: how one unit of an area's F falls on its fleets and ages."""

import numpy as np

from mse.core.arrays import contiguous
from mse.core.compiled import formula, kernel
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
    arrays = contiguous(selectivity), contiguous(fishing_mortality)
    return _recent_pattern(*arrays, layout.fleet_area, len(layout.areas), years)


@formula
def balanced_pattern(selectivity: Floats, effort: Floats, fleet_area: Ints, areas: int) -> Floats:
    """The pattern of fleets whose largest Fs at age are as `effort` (fleet,), or equal in an area that has none."""
    fleets, ages = selectivity.shape
    pattern, together, area_effort = np.zeros((fleets, ages)), np.zeros((areas, ages)), np.zeros(areas)
    for fleet in range(fleets):
        area_effort[fleet_area[fleet]] += effort[fleet]
    for fleet in range(fleets):
        area = fleet_area[fleet]
        weight = (effort[fleet] if area_effort[area] > 0 else 1.0) / max(_largest(selectivity[fleet]), _TINY)
        for age in range(ages):
            pattern[fleet, age] = weight * selectivity[fleet, age]
            together[area, age] += pattern[fleet, age]
    for fleet in range(fleets):
        peak = max(_largest(together[fleet_area[fleet]]), _TINY)
        for age in range(ages):
            pattern[fleet, age] /= peak
    return pattern


def recent_conditions(estimate: Estimate, years: int = RECENT_YEARS) -> Conditions:
    """The last year's biology and selectivity, with the balance among fleets of the last `years` years.

    A fleet that is not managed keeps its F of the last year.
    """
    layout, selectivity, fishing = estimate.layout, estimate.selectivity, estimate.fishing_mortality
    unmanaged = None
    if estimate.managed is not None and not estimate.managed.all():
        managed = estimate.managed[:, None]
        selectivity, fishing, unmanaged = selectivity * managed, fishing * managed, fishing[-1] * ~managed
    pattern = fishing_pattern(layout, selectivity, fishing, years)
    held = Conditions.in_year(layout, estimate.future_biology, -1, pattern)
    return held if unmanaged is None else held.having(unmanaged=unmanaged)


def last_year_as_fished(estimate: Estimate) -> Conditions:
    """The conditions in which an f of 1 is every fleet's F of the last year."""
    return Conditions.in_year(estimate.layout, estimate.biology, -1, estimate.fishing_mortality[-1])


@kernel
def _recent_pattern(selectivity: Floats, fishing: Floats, fleet_area: Ints, areas: int, years: int) -> Floats:
    """A fleet's effort is its largest F at age, summed over the last years in which its area was fished."""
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
    return balanced_pattern(selectivity, totals, fleet_area, areas)


@formula
def _largest(values: Floats) -> float:
    largest = 0.0
    for value in values:
        largest = max(largest, value)
    return largest
