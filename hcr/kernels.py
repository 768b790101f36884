"""The arithmetic that management repeats every year."""

import numpy as np

from mse.core.compiled import kernel
from mse.core.kernels import Rates, age_one_year, fishing_by_area, follow, index_in
from mse.core.types import Floats, Ints


@kernel
def project(
    numbers: Floats, mixing: Floats, natural: Floats, fishing: Floats, fleet_area: Ints, recruits: Floats, entry: Ints
) -> Floats:
    """Numbers (population, age) a year later, under the mean of some years' M and F (year, fleet, age).

    M is (year, population*, area, age). The `recruits` (population,) enter at the column `entry` (population,).
    """
    total, later = np.zeros_like(natural[0]), numbers.copy()
    for population in range(len(total)):
        for age in range(total.shape[2]):
            for year in range(len(natural)):
                for area in range(total.shape[1]):
                    total[population, area, age] += natural[year, population, area, age] / len(natural)
            for year in range(len(fishing)):
                for fleet in range(len(fleet_area)):
                    total[population, fleet_area[fleet], age] += fishing[year, fleet, age] / len(fishing)
    surviving = follow(mixing, total, 1.0)[2]
    for population in range(len(later)):
        age_one_year(later[population], surviving[population], 0.0)
        later[population, entry[population]] += recruits[population]
    return later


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


@kernel
def mean_present(values: Floats, most: int) -> Floats:
    """The mean (series,) of the first `most` values (year, series) that are present, or NaN if none is."""
    means = np.empty(values.shape[1])
    for series in range(len(means)):
        total, count = 0.0, 0
        for year in range(len(values)):
            if count < most and np.isfinite(values[year, series]):
                total += values[year, series]
                count += 1
        means[series] = total / count if count else np.nan
    return means


@kernel
def ratios_by_area(recent: Floats, base: Floats, area: Ints, areas: int) -> tuple[Floats, Floats]:
    """The geometric mean (area,) of recent over base (series,), or 1 for none, and the count of series in it.

    A recent index of zero is a collapse, whatever its base.
    """
    ratios, counts = np.zeros(areas), np.zeros(areas)
    for series in range(len(area)):
        if recent[series] == 0 or (recent[series] > 0 and base[series] > 0):
            ratios[area[series]] += np.log(recent[series] / base[series]) if recent[series] else -np.inf
            counts[area[series]] += 1
    for place in range(areas):
        ratios[place] = np.exp(ratios[place] / max(counts[place], 1.0))
    return ratios, counts
