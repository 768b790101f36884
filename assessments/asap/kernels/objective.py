"""The objective (section 3) as a list of named terms, and its gradient."""

import math
from enum import IntEnum
from typing import NamedTuple

from assessments.asap.kernels.graph import Graph, evaluate, reverse_graph
from assessments.asap.kernels.population import (
    Dynamics,
    Rates,
    reverse_mortality,
    reverse_numbers,
    set_mortality,
    set_numbers,
)
from assessments.asap.kernels.samples import Predicted, Samples, fit_samples
from assessments.asap.kernels.selectivity import Selectivity, reverse_selectivity, set_selectivity
from mse.core.compiled import entry, tight
from mse.core.types import Floats, Ints


class Term(IntEnum):
    LANDINGS = 0
    LANDINGS_COMPOSITION = 1
    DISCARDS = 2
    DISCARDS_COMPOSITION = 3
    INDICES = 4
    INDEX_COMPOSITION = 5
    RECRUITMENT = 6
    DEVIATION_MEAN = 7  # keeps the mean of the raw deviations at zero, since the model subtracts it
    SCALER = 8
    STEEPNESS = 9
    FIRST_NUMBERS = 10
    FIRST_F = 11
    F_STEPS = 12
    SELECTIVITY = 13
    CATCHABILITY = 14  # ASAP3's first q, or ASAP4's mean availability
    CATCHABILITY_STEPS = 15
    EFFICIENCY = 16
    CALIBRATION = 17
    LARGEST_F = 18
    F_NEAR_M = 19


class Penalties(NamedTuple):
    """The penalties that depend on the population. A weight of zero switches one off."""

    log_expected_weight: float  # on the sum of ln(recruits on the curve), among ASAP3's constants
    first_numbers_precision: float
    log_centre_weight: float  # on the sum of ln(centre) of the first numbers, in ASAP3
    first_centre: Floats  # (age,) the start values
    first_residual: Floats  # (age,) the result: ln(first numbers / their centre)
    near_equilibrium: bool
    largest_f: float
    largest_f_weight: float
    f_near_m_weight: float


class Arrays(NamedTuple):
    free: Ints  # (parameter,) the nodes being estimated
    values: Floats  # (node,)
    adjoints: Floats  # (node,) derivatives of the objective
    priors: Ints  # (term,) the node that sums each term's priors and constants
    terms: Floats  # (term,)
    graph: Graph
    selectivity: Selectivity
    rates: Rates
    stock: Dynamics
    samples: Samples
    predicted: Predicted
    penalties: Penalties


@entry
def objective(x: Floats, arrays: Arrays, gradient: Floats) -> float:
    """The negative log-likelihood with its penalties. Fills in the gradient, and the arrays' stock and terms."""
    values, adjoints, terms = arrays.values, arrays.adjoints, arrays.terms
    blocks, rates, stock, penalties = arrays.selectivity, arrays.rates, arrays.stock, arrays.penalties
    for node in range(adjoints.size):
        adjoints[node] = 0.0
    for k in range(x.size):
        values[arrays.free[k]] = x[k]

    evaluate(arrays.graph, values)
    set_selectivity(blocks, values)
    set_mortality(rates, blocks, stock, values)
    set_numbers(rates, stock, values)

    for term in range(terms.size):
        terms[term] = values[arrays.priors[term]]
        adjoints[arrays.priors[term]] = 1.0
    fit_samples(arrays.samples, arrays.predicted, blocks, stock, values, adjoints, terms)
    terms[Term.RECRUITMENT.value] += _log_expected_recruits(penalties, stock)
    terms[Term.FIRST_NUMBERS.value] += _first_numbers(penalties, stock)
    terms[Term.LARGEST_F.value] += _largest_f(penalties, rates, blocks, values, adjoints)
    terms[Term.F_NEAR_M.value] += _f_near_m(penalties, rates, stock, values, adjoints)

    reverse_numbers(rates, stock, values, adjoints)
    reverse_mortality(rates, blocks, stock, values, adjoints)
    reverse_selectivity(blocks, values, adjoints)
    reverse_graph(arrays.graph, adjoints)

    for k in range(x.size):
        gradient[k] = adjoints[arrays.free[k]]
    total = 0.0
    for term in range(terms.size):
        total += terms[term]
    return total


@tight
def _log_expected_recruits(penalties: Penalties, stock: Dynamics) -> float:
    """ASAP3 counts ln(expected recruits) among its constants, though it depends on the parameters."""
    total = 0.0
    if penalties.log_expected_weight != 0.0:
        for year in range(stock.expected.size):
            total += math.log(stock.expected[year])
            stock.d_log_expected[year] += penalties.log_expected_weight
    return penalties.log_expected_weight * total


@tight
def _first_numbers(penalties: Penalties, stock: Dynamics) -> float:
    """The sum over ages of precision (ln N - ln E)^2 / 2 + weight ln E, for centres E (section 3.2.4).

    Near equilibrium, ln E = ln(expected recruits) - the sum of Z at younger ages. The plus group's is less
    ln(1 - exp(-Z)).
    """
    if penalties.first_numbers_precision == 0.0:
        return 0.0
    oldest = stock.numbers.shape[1] - 1
    total, log_decline = 0.0, math.log(stock.expected[0])
    for age in range(oldest + 1):
        survival = stock.survival[0, age]
        log_centre = log_decline - (math.log1p(-survival) if age == oldest else 0.0)
        log_decline -= stock.total_mortality[0, age]
        if not penalties.near_equilibrium:
            log_centre = math.log(penalties.first_centre[age])
        residual = penalties.first_residual[age] = math.log(stock.numbers[0, age]) - log_centre
        total += (
            0.5 * penalties.first_numbers_precision * residual * residual + penalties.log_centre_weight * log_centre
        )
        stock.d_log_numbers[0, age] += penalties.first_numbers_precision * residual
        if penalties.near_equilibrium:
            d_log_centre = penalties.log_centre_weight - penalties.first_numbers_precision * residual
            stock.d_log_expected[0] += d_log_centre
            for younger in range(age):
                stock.d_total_mortality[0, younger] -= d_log_centre
            if age == oldest:
                stock.d_total_mortality[0, age] -= d_log_centre * survival / (1.0 - survival)
    return total


@tight
def _largest_f(penalties: Penalties, rates: Rates, blocks: Selectivity, values: Floats, adjoints: Floats) -> float:
    """The sum of weight x excess^2, where excess = F x the largest selectivity - the limit (eq. 66)."""
    total = 0.0
    for fleet in range(rates.f.shape[0]):
        for year in range(rates.f.shape[1]):
            f, block = values[rates.f[fleet, year]], rates.block[fleet, year]
            peak = blocks.peak[block]
            excess = f * blocks.at_age[block, peak] - penalties.largest_f
            if excess > 0.0:
                total += penalties.largest_f_weight * excess * excess
                adjoints[rates.f[fleet, year]] += 2 * penalties.largest_f_weight * excess * blocks.at_age[block, peak]
                blocks.d_log[block, peak] += 2 * penalties.largest_f_weight * excess * (excess + penalties.largest_f)
    return total


@tight
def _f_near_m(penalties: Penalties, rates: Rates, stock: Dynamics, values: Floats, adjoints: Floats) -> float:
    """weight r^2, with r = ln(sum of Z - sum of M) - ln(sum of M) over years and ages (eq. 64)."""
    if penalties.f_near_m_weight == 0.0:
        return 0.0
    n_years, n_ages = stock.numbers.shape
    fishing, natural = mortality_sums(rates, stock, values)
    log_ratio = math.log(fishing / natural)
    d_log_ratio = 2 * penalties.f_near_m_weight * log_ratio
    for year in range(n_years):
        for age in range(n_ages):
            stock.d_total_mortality[year, age] += d_log_ratio / fishing
            adjoints[rates.natural_mortality[year, age]] -= d_log_ratio * (1 / fishing + 1 / natural)
    return penalties.f_near_m_weight * log_ratio * log_ratio


@tight
def mortality_sums(rates: Rates, stock: Dynamics, values: Floats) -> tuple[float, float]:
    """Of F and of M, over years and ages."""
    fishing = natural = 0.0
    for year in range(stock.numbers.shape[0]):
        for age in range(stock.numbers.shape[1]):
            natural += values[rates.natural_mortality[year, age]]
            fishing += stock.total_mortality[year, age] - values[rates.natural_mortality[year, age]]
    return fishing, natural
