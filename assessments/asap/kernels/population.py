"""Mortality, recruitment and numbers (sections 2.3 to 2.6). A `reverse_` function gives a step's gradient."""

import math
from typing import NamedTuple

from assessments.asap.kernels.selectivity import Selectivity
from assessments.vector_maths import decay
from mse.core.compiled import tight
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
    """A field that starts with `d_` is the objective's derivative by the quantity that it names."""

    numbers: Floats  # (year, age)
    total_mortality: Floats  # (year, age)
    survival: Floats  # (year, age)
    spawning: Floats  # (year, age) SSB per fish alive at the start of the year
    mean_alive: Floats  # (year, age) over the year, per fish alive at its start: (1 - exp(-Z)) / Z
    mean_alive_slope: Floats  # (year, age) of its logarithm by Z
    d_log_numbers: Floats  # (year, age)
    d_total_mortality: Floats  # (year, age)
    parents: Floats  # (year,) the SSB behind the year's recruits; in the first year, its own from age 2
    expected: Floats  # (year,) recruits on the curve
    d_log_expected: Floats  # (year,)


@tight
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
    _set_survival(rates, stock)


@tight
def _set_survival(rates: Rates, stock: Dynamics) -> None:
    size = stock.survival.size
    z, survival, spawning = (
        stock.total_mortality.reshape(size),
        stock.survival.reshape(size),
        stock.spawning.reshape(size),
    )
    alive, slope = stock.mean_alive.reshape(size), stock.mean_alive_slope.reshape(size)
    fecundity, d_z = rates.fecundity.reshape(size), stock.d_total_mortality.reshape(size)
    for cell in range(size):
        d_z[cell] = rates.spawning_time * z[cell]  # only as work space
    decay(spawning, d_z)
    decay(survival, z)
    for cell in range(size):
        spawning[cell] *= fecundity[cell]
        d_z[cell] = 0.0
    for cell in range(size):
        alive[cell] = (1.0 - survival[cell]) / z[cell]
        slope[cell] = (survival[cell] / alive[cell] - 1.0) / z[cell]


@tight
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
                by_age = d_z[year, age] * rates.lethal[fleet, year, age] * blocks.at_age[block, age]
                d_f += by_age
                blocks.d_log[block, age] += by_age * f
            adjoints[rates.f[fleet, year]] += d_f


@tight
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
            stock.d_log_numbers[year, age] = 0.0
        r0, ssb0, h = values[rates.curve[year, 0]], values[rates.curve[year, 1]], values[rates.curve[year, 2]]
        stock.parents[year] = ssb
        stock.expected[year] = 4 * h * r0 * ssb / (ssb0 * (1 - h) + (5 * h - 1) * ssb)
        stock.d_log_expected[year] = 0.0
        numbers[year, 0] = stock.expected[year] * math.exp(values[rates.deviation[year]])
        if year > 0:
            for age in range(1, n_ages):
                numbers[year, age] = numbers[before, age - 1] * stock.survival[before, age - 1]
            numbers[year, n_ages - 1] += numbers[before, n_ages - 1] * stock.survival[before, n_ages - 1]


@tight
def reverse_numbers(rates: Rates, stock: Dynamics, values: Floats, adjoints: Floats) -> None:
    numbers, d_log, d_z = stock.numbers, stock.d_log_numbers, stock.d_total_mortality
    n_years, n_ages = numbers.shape
    for year in range(n_years - 1, -1, -1):
        before = max(year - 1, 0)
        d_ssb = _reverse_recruitment(rates, stock, year, values, adjoints)
        for age in range(0 if year > 0 else 1, n_ages):
            # SSB = sum of N x fecundity x exp(-spawning time x Z), and ln(survivors) = ln N - Z
            by_spawning, by_surviving = d_ssb * stock.spawning[before, age] * numbers[before, age], 0.0
            if year > 0:
                by_surviving = d_log[year, min(age + 1, n_ages - 1)] * share_of_next_age(stock, before, age)
            d_log[before, age] += by_spawning + by_surviving
            d_z[before, age] -= rates.spawning_time * by_spawning + by_surviving
    for age in range(1, n_ages):
        if numbers[0, age] > 0:
            adjoints[rates.first_numbers[age]] += d_log[0, age] / numbers[0, age]


@tight
def share_of_next_age(stock: Dynamics, year: int, age: int) -> float:
    """The share of next year's fish that this age's survivors make up: 1, except in the plus group."""
    oldest = stock.numbers.shape[1] - 1
    if age < oldest - 1:
        return 1.0
    return stock.numbers[year, age] * stock.survival[year, age] / max(stock.numbers[year + 1, oldest], 1e-300)


@tight
def _reverse_recruitment(rates: Rates, stock: Dynamics, year: int, values: Floats, adjoints: Floats) -> float:
    """Reverse one year's recruitment, and return the derivative for its parents' SSB, S.

    ln R = ln(4 h R0 S) - ln D + deviation, where D = SSB0 (1 - h) + (5 h - 1) S.
    """
    r0, ssb0, h = values[rates.curve[year, 0]], values[rates.curve[year, 1]], values[rates.curve[year, 2]]
    ssb = stock.parents[year]
    stock.d_log_expected[year] += stock.d_log_numbers[year, 0]
    d_log = stock.d_log_expected[year]
    denominator = ssb0 * (1 - h) + (5 * h - 1) * ssb
    adjoints[rates.deviation[year]] += stock.d_log_numbers[year, 0]
    adjoints[rates.curve[year, 0]] += d_log / r0
    adjoints[rates.curve[year, 1]] -= d_log * (1 - h) / denominator
    adjoints[rates.curve[year, 2]] += d_log * (1 / h - (5 * ssb - ssb0) / denominator)
    return d_log * ssb0 * (1 - h) / (ssb * denominator)
