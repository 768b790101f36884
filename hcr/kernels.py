"""The arithmetic that management repeats every year."""

import numpy as np

from mse.core.compiled import kernel
from mse.core.kernels import Rates, age_one_year, fishing_by_area, follow, index_in
from mse.core.types import Floats, Ints


@kernel
def project(rates: Rates, numbers: Floats, natural: Floats, fishing: Floats, ahead: int) -> Floats:
    """Numbers (population, age) `ahead` years after the last row of `numbers` (year, population, age).

    Recruits are the mean of those rows. Z is at first that of the last row of M and F, and then the mean of all.
    """
    later = numbers[-1].copy()
    for step in range(ahead):
        total = _mean_mortality(natural, fishing, rates.fleet_area, len(natural) if step else 1)
        surviving = follow(rates.mixing, total, 1.0)[2]
        for population in range(len(later)):
            recruits = 0.0
            for year in range(len(numbers)):
                recruits += numbers[year, population, 0] / len(numbers)
            age_one_year(later[population], surviving[population], recruits)
    return later


@kernel
def _mean_mortality(natural: Floats, fishing: Floats, fleet_area: Ints, years: int) -> Floats:
    """Mean Z (1, area, age) over the last `years` rows of M (year, area, age) and F (year, fleet, age)."""
    rows, areas, ages = natural.shape
    total = np.zeros((1, areas, ages))
    for year in range(rows - years, rows):
        for age in range(ages):
            for area in range(areas):
                total[0, area, age] += natural[year, area, age] / years
            for fleet in range(len(fleet_area)):
                total[0, fleet_area[fleet], age] += fishing[year, fleet, age] / years
    return total


@kernel
def f_for_total(rates: Rates, total: float) -> Floats:
    """The f (area,) at which Z at each area's most selected age is `total`, or zero if M alone is more.

    Where M differs by population, it is their mean, weighted by their mixing rates into the area.
    """
    pattern = fishing_by_area(rates, np.ones(len(rates.fleet_area)))
    f = np.zeros(len(pattern))
    for area in range(len(pattern)):
        peak = 0.0
        for age in range(pattern.shape[1]):
            if pattern[area, age] > peak:
                peak = pattern[area, age]
                f[area] = max(total - _mean_natural(rates, area, age), 0.0) / peak
    return f


@kernel
def _mean_natural(rates: Rates, area: int, age: int) -> float:
    if len(rates.natural) == 1:
        return rates.natural[0, area, age]
    weighted = weights = 0.0
    for population in range(len(rates.natural)):
        weight = rates.mixing[population, 0, area, index_in(rates.mixing.shape[3], age)] + 1e-12
        weighted += weight * rates.natural[population, area, age]
        weights += weight
    return weighted / weights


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
