"""The arithmetic that management repeats every year. Each restates formulas of `mse.core` for speed."""

import numpy as np

from mse.core.compiled import kernel
from mse.core.fishery import catch_fraction
from mse.core.types import Floats, Ints


@kernel
def recent_total_mortality(natural: Floats, fishing: Floats, fleet_area: Ints, years: int) -> Floats:
    """Mean Z (area, age) over the last `years` rows of M (year, area, age) and F (year, fleet, age)."""
    rows, areas, ages = natural.shape
    years = min(years, rows)
    total = np.zeros((areas, ages))
    for year in range(rows - years, rows):
        for age in range(ages):
            for area in range(areas):
                total[area, age] += natural[year, area, age] / years
            for fleet in range(len(fleet_area)):
                total[fleet_area[fleet], age] += fishing[year, fleet, age] / years
    return total


@kernel
def carry(numbers: Floats, recruits: Floats, mixing: Floats, total: Floats, years: int) -> Floats:
    """Numbers (population, age) `years` later under Z (area, age), with the mean of `recruits` (year, population)."""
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
        for year in range(len(recruits)):
            mean_recruits += recruits[year, population] / len(recruits)
        for _ in range(years):
            oldest = later[population, -1] * surviving[population, -1]
            for age in range(ages - 1, 0, -1):
                later[population, age] = later[population, age - 1] * surviving[population, age - 1]
            later[population, 0] = mean_recruits
            later[population, -1] += oldest
    return later


@kernel
def catch_by_fleet(present: Floats, natural: Floats, fishing: Floats, fleet_area: Ints, value: Floats) -> Floats:
    """Baranov's catch (fleet,) from the mixed stock (area, age), each fish counting as `value` (fleet, age)."""
    fleets, ages = fishing.shape
    total = natural.copy()
    for fleet in range(fleets):
        for age in range(ages):
            total[fleet_area[fleet], age] += fishing[fleet, age]
    catch = np.zeros(fleets)
    for fleet in range(fleets):
        area = fleet_area[fleet]
        for age in range(ages):
            killed = present[area, age] * catch_fraction(fishing[fleet, age], total[area, age])
            catch[fleet] += killed * value[fleet, age]
    return catch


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
