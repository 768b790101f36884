"""The arithmetic that management repeats every year. Each restates formulas of `mse.core` for speed."""

import numpy as np

from mse.core.compiled import kernel
from mse.core.fishery import catch_fraction
from mse.core.types import Floats, Ints


@kernel
def project(numbers: Floats, natural: Floats, fishing: Floats, mixing: Floats, fleet_area: Ints, ahead: int) -> Floats:
    """Numbers (population, age) `ahead` years after the last row of `numbers` (year, population, age).

    Recruits are the mean of those rows. Z is at first that of the last row of M and F, and then the mean of all.
    """
    later = _carry(numbers[-1], numbers, mixing, _mean_mortality(natural, fishing, fleet_area, 1), 1)
    if ahead == 1:
        return later
    return _carry(later, numbers, mixing, _mean_mortality(natural, fishing, fleet_area, len(natural)), ahead - 1)


@kernel
def _mean_mortality(natural: Floats, fishing: Floats, fleet_area: Ints, years: int) -> Floats:
    """Mean Z (area, age) over the last `years` rows of M (year, area, age) and F (year, fleet, age)."""
    rows, areas, ages = natural.shape
    total = np.zeros((areas, ages))
    for year in range(rows - years, rows):
        for age in range(ages):
            for area in range(areas):
                total[area, age] += natural[year, area, age] / years
            for fleet in range(len(fleet_area)):
                total[fleet_area[fleet], age] += fishing[year, fleet, age] / years
    return total


@kernel
def _carry(numbers: Floats, history: Floats, mixing: Floats, total: Floats, years: int) -> Floats:
    """Numbers (population, age) `years` later under Z (area, age), with the mean recruits of `history`."""
    populations, ages = numbers.shape
    later = numbers.copy()
    surviving = np.zeros((populations, ages))
    for area in range(len(total)):
        for age in range(ages):
            here = np.exp(-total[area, age])
            for population in range(populations):
                surviving[population, age] += mixing[population, area] * here
    for population in range(populations):
        mean_recruits = 0.0
        for year in range(len(history)):
            mean_recruits += history[year, population, 0] / len(history)
        for _ in range(years):
            oldest = later[population, -1] * surviving[population, -1]
            for age in range(ages - 1, 0, -1):
                later[population, age] = later[population, age - 1] * surviving[population, age - 1]
            later[population, 0] = mean_recruits
            later[population, -1] += oldest
    return later


@kernel
def f_for_total(total: float, natural: Floats, pattern: Floats, fleet_area: Ints) -> Floats:
    """The f (area,) at which Z at each area's most selected age is `total`, or zero if M alone is more."""
    areas, ages = natural.shape
    f = np.zeros(areas)
    for area in range(areas):
        peak = 0.0
        for age in range(ages):
            selected = _in_area(pattern, fleet_area, area, age)
            if selected > peak:
                peak, f[area] = selected, max(total - natural[area, age], 0.0)
    return f


@kernel
def catch_by_fleet(
    present: Floats, natural: Floats, pattern: Floats, f: Floats, fleet_area: Ints, value: Floats
) -> Floats:
    """Baranov's catch (fleet,) from the mixed stock (area, age), each fish counting as `value` (fleet, age)."""
    fleets, ages = pattern.shape
    catch = np.zeros(fleets)
    for fleet in range(fleets):
        area = fleet_area[fleet]
        for age in range(ages):
            total = natural[area, age] + f[area] * _in_area(pattern, fleet_area, area, age)
            catch[fleet] += (
                present[area, age] * catch_fraction(f[area] * pattern[fleet, age], total) * value[fleet, age]
            )
    return catch


@kernel
def _in_area(by_fleet: Floats, fleet_area: Ints, area: int, age: int) -> float:
    total = 0.0
    for fleet in range(len(fleet_area)):
        if fleet_area[fleet] == area:
            total += by_fleet[fleet, age]
    return total


@kernel
def shares_within_areas(amounts: Floats, fleet_area: Ints) -> Floats:
    """Each fleet's share of its area's amount, or equal shares where that is zero."""
    shares = np.empty(len(amounts))
    for fleet in range(len(amounts)):
        total, count = 0.0, 0
        for other in range(len(amounts)):
            if fleet_area[other] == fleet_area[fleet]:
                total += amounts[other]
                count += 1
        shares[fleet] = amounts[fleet] / total if total > 0 else 1 / count
    return shares
