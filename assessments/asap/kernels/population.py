"""Mortality, recruitment and numbers (sections 2.3 to 2.6). A `reverse_` function gives a step's gradient."""

import math
from typing import NamedTuple

from assessments.asap.kernels.selectivity import Selectivity
from mse.core.compiled import in_place
from mse.core.types import Floats, Ints


class Rates(NamedTuple):
    """What drives the population. Integer arrays name nodes of the graph, except `block`."""

    natural_mortality: Ints  # (year, age)
    f: Ints  # (fleet, year) the multiplier of selectivity
    block: Ints  # (fleet, year)
    lethal: Floats  # (fleet, year, age) share of the fish caught that die
    first_numbers: Ints  # (age,) the first is not used
    curve: Ints  # (year + 1, 3) R0, SSB0 and steepness of the curve that gives each year's recruits
    deviation: Ints  # (year,)
    fecundity: Floats  # (year, age)
    spawning_time: float


class Dynamics(NamedTuple):
    numbers: Floats  # (year, age)
    total_mortality: Floats  # (year, age)
    survival: Floats  # (year, age)
    spawning: Floats  # (year, age) SSB per fish alive at the start of the year
    parents: Floats  # (year,) the SSB behind the year's recruits; in the first year, its own from age 2
    expected: Floats  # (year,) recruits on the curve
    d_numbers: Floats  # (year, age)
    d_total_mortality: Floats  # (year, age)
    d_log_expected: Floats  # (year,)


@in_place
def set_mortality(rates: Rates, blocks: Selectivity, stock: Dynamics, values: Floats) -> None:
    """Z = M + sum over fleets of F x selectivity x the share that dies (eqs. 12 to 17)."""
    z = stock.total_mortality
    n_years, n_ages = z.shape
    for year in range(n_years):
        for age in range(n_ages):
            z[year, age] = values[rates.natural_mortality[year, age]]
        for fleet in range(rates.f.shape[0]):
            f, block = values[rates.f[fleet, year]], rates.block[fleet, year]
            for age in range(n_ages):
                z[year, age] += f * blocks.at_age[block, age] * rates.lethal[fleet, year, age]
        for age in range(n_ages):
            stock.survival[year, age] = math.exp(-z[year, age])
            stock.spawning[year, age] = rates.fecundity[year, age] * math.exp(-rates.spawning_time * z[year, age])
            stock.d_total_mortality[year, age] = 0.0


@in_place
def reverse_mortality(rates: Rates, blocks: Selectivity, stock: Dynamics, values: Floats, adjoints: Floats) -> None:
    d_z = stock.d_total_mortality
    n_years, n_ages = d_z.shape
    for year in range(n_years):
        for age in range(n_ages):
            adjoints[rates.natural_mortality[year, age]] += d_z[year, age]
        for fleet in range(rates.f.shape[0]):
            f, block = values[rates.f[fleet, year]], rates.block[fleet, year]
            d_f = 0.0
            for age in range(n_ages):
                d_caught = d_z[year, age] * rates.lethal[fleet, year, age]
                d_f += d_caught * blocks.at_age[block, age]
                blocks.d_at_age[block, age] += d_caught * f
            adjoints[rates.f[fleet, year]] += d_f


@in_place
def set_numbers(rates: Rates, stock: Dynamics, values: Floats) -> None:
    """Numbers at age, year by year (eqs. 18 and 25 to 29)."""
    numbers = stock.numbers
    n_years, n_ages = numbers.shape
    numbers[0, 0] = 0.0  # so that the first year's recruits are not their own parents
    for age in range(1, n_ages):
        numbers[0, age] = values[rates.first_numbers[age]]
    for year in range(n_years):
        before = max(year - 1, 0)
        ssb = 0.0
        for age in range(n_ages):
            ssb += numbers[before, age] * stock.spawning[before, age]
            stock.d_numbers[year, age] = 0.0
        r0, ssb0, h = values[rates.curve[year, 0]], values[rates.curve[year, 1]], values[rates.curve[year, 2]]
        stock.parents[year] = ssb
        stock.expected[year] = 4 * h * r0 * ssb / (ssb0 * (1 - h) + (5 * h - 1) * ssb)
        stock.d_log_expected[year] = 0.0
        numbers[year, 0] = stock.expected[year] * math.exp(values[rates.deviation[year]])
        if year > 0:
            for age in range(1, n_ages):
                numbers[year, age] = numbers[before, age - 1] * stock.survival[before, age - 1]
            numbers[year, n_ages - 1] += numbers[before, n_ages - 1] * stock.survival[before, n_ages - 1]


@in_place
def reverse_numbers(rates: Rates, stock: Dynamics, values: Floats, adjoints: Floats) -> None:
    numbers, d_numbers, d_z = stock.numbers, stock.d_numbers, stock.d_total_mortality
    n_years, n_ages = numbers.shape
    for year in range(n_years - 1, -1, -1):
        before = max(year - 1, 0)
        d_ssb = _reverse_recruitment(rates, stock, year, values, adjoints)
        for age in range(0 if year > 0 else 1, n_ages):
            # SSB = sum of N x fecundity x exp(-spawning time x Z), and survivors = N exp(-Z)
            by_spawning = d_ssb * stock.spawning[before, age]
            by_surviving = d_numbers[year, min(age + 1, n_ages - 1)] * stock.survival[before, age] if year > 0 else 0.0
            d_numbers[before, age] += by_spawning + by_surviving
            d_z[before, age] -= numbers[before, age] * (rates.spawning_time * by_spawning + by_surviving)
    for age in range(1, n_ages):
        adjoints[rates.first_numbers[age]] += d_numbers[0, age]


@in_place
def _reverse_recruitment(rates: Rates, stock: Dynamics, year: int, values: Floats, adjoints: Floats) -> float:
    """Reverse one year's recruitment, and return the derivative for its parents' SSB, S.

    ln R = ln(4 h R0 S) - ln D + deviation, where D = SSB0 (1 - h) + (5 h - 1) S.
    """
    r0, ssb0, h = values[rates.curve[year, 0]], values[rates.curve[year, 1]], values[rates.curve[year, 2]]
    ssb = stock.parents[year]
    d_log_recruits = stock.d_numbers[year, 0] * stock.numbers[year, 0]
    d_log = d_log_recruits + stock.d_log_expected[year]
    denominator = ssb0 * (1 - h) + (5 * h - 1) * ssb
    adjoints[rates.deviation[year]] += d_log_recruits
    adjoints[rates.curve[year, 0]] += d_log / r0
    adjoints[rates.curve[year, 1]] -= d_log * (1 - h) / denominator
    adjoints[rates.curve[year, 2]] += d_log * (1 / h - (5 * ssb - ssb0) / denominator)
    return d_log * ssb0 * (1 - h) / (ssb * denominator)
