"""The negative log posterior, as a list of terms, with its gradient."""

import math

import numpy as np

from assessments.itcaan.kernels.arrays import N_TERMS, Adjoint, Arrays, Penalties, Samples, Slots, State, Term
from assessments.itcaan.kernels.dynamics import project, reverse_mixing, reverse_numbers, reverse_rates
from assessments.itcaan.kernels.links import contract, expand
from assessments.itcaan.kernels.tags import tag_term
from assessments.likelihood.multinomial import TINY, multinomial
from assessments.likelihood.normal import normal
from mse.core.compiled import kernel, tight
from mse.core.types import Floats

STEP = 1e-6


@kernel
def objective(parameters: Floats, arrays: Arrays, gradient: Floats) -> Floats:
    """The value of each `Term`. Fills the gradient of their sum."""
    slots, samples = arrays.slots, arrays.samples
    values = expand(parameters, arrays.links)
    state = project(values, slots, samples, arrays.tags.ceiling)
    by = Adjoint(
        np.zeros(len(values)),
        np.zeros(state.mixing.shape),
        np.zeros(state.exposure.shape),
        np.zeros(state.survival.shape),
        np.zeros(state.numbers.shape),
        np.zeros(state.present.shape),
    )

    terms = np.zeros(N_TERMS)
    terms[Term.CATCH.value], terms[Term.INDEX.value] = _totals(values, state, slots, samples, by)
    terms[Term.CATCH_AGES.value], terms[Term.INDEX_AGES.value] = _ages(
        state, samples, by, np.empty((2, state.numbers.shape[2]))
    )
    terms[Term.ORIGIN.value] = _origin(state, samples, by, np.empty((2, state.numbers.shape[1])))
    terms[Term.TAGS.value] = tag_term(state, arrays.tags, samples.area, slots.reporting, by)
    _add_penalties(values, arrays.penalties, terms, by.values)

    reverse_numbers(state, slots, by)
    reverse_rates(state, slots, samples.area, by)
    reverse_mixing(state.mixing, slots.movement, by.mixing, by.values)
    by_parameter = contract(by.values.reshape(len(values), 1), values, arrays.links)
    for place in range(len(gradient)):
        gradient[place] = by_parameter[place, 0]
    return terms


@kernel
def differences(parameters: Floats, arrays: Arrays, first: int, stop: int) -> Floats:
    """Some rows of the Hessian, by forward differences of the gradient."""
    rows, gradient, moved = np.empty((stop - first, len(parameters))), np.empty(len(parameters)), parameters.copy()
    objective(parameters, arrays, gradient)
    for place in range(first, stop):
        row = rows[place - first]
        moved[place] += STEP
        objective(moved, arrays, row)
        moved[place] = parameters[place]
        for column in range(len(row)):
            row[column] = (row[column] - gradient[column]) / STEP
    return rows


@tight
def _totals(values: Floats, state: State, slots: Slots, samples: Samples, by: Adjoint) -> tuple[float, float]:
    """Lognormal catches and indices, about scale (sum over ages of weight X exposure) ^ power."""
    years, sources, ages = state.exposure.shape
    of_fleets, of_surveys = 0.0, 0.0
    for year in range(years):
        for source in range(sources):
            if math.isnan(samples.log_total[year, source]):
                continue
            area, power, seen = samples.area[source], values[slots.power[source]], TINY
            for age in range(ages):
                share = samples.total_weight[year, source, age] * state.exposure[year, source, age]
                seen += share * state.present[year, area, age]
            log_seen = math.log(seen)
            residual = values[slots.scale[year, source]] + power * log_seen - samples.log_total[year, source]
            value, by_residual, by_sd = normal(residual, values[slots.sd[year, source]] + samples.sd_shift[source])
            by.values[slots.sd[year, source]] += by_sd
            by.values[slots.scale[year, source]] += by_residual
            by.values[slots.power[source]] += by_residual * log_seen
            by_seen = by_residual * power / seen
            for age in range(ages):
                flow = by_seen * samples.total_weight[year, source, age] * state.exposure[year, source, age]
                by.present[year, area, age] += flow
                by.log_exposure[year, source, age] += flow * state.present[year, area, age]
            if source < state.reporting.shape[1]:
                of_fleets += value
            else:
                of_surveys += value
    return of_fleets, of_surveys


@tight
def _ages(state: State, samples: Samples, by: Adjoint, scratch: Floats) -> tuple[float, float]:
    """Multinomial age compositions, in proportion to weight X exposure."""
    years, sources, ages = state.exposure.shape
    predicted, by_predicted = scratch[0], scratch[1]
    of_fleets, of_surveys = 0.0, 0.0
    for year in range(years):
        for source in range(sources):
            area = samples.area[source]
            for age in range(ages):
                share = samples.count_weight[year, source, age] * state.exposure[year, source, age]
                predicted[age] = share * state.present[year, area, age]
            value = multinomial(samples.counts[year, source], predicted, by_predicted)
            for age in range(ages):
                share = samples.count_weight[year, source, age] * state.exposure[year, source, age]
                by.present[year, area, age] += by_predicted[age] * share
                by.log_exposure[year, source, age] += by_predicted[age] * predicted[age]
            if source < state.reporting.shape[1]:
                of_fleets += value
            else:
                of_surveys += value
    return of_fleets, of_surveys


@tight
def _origin(state: State, samples: Samples, by: Adjoint, scratch: Floats) -> float:
    """Multinomial origin given age, in proportion to N T as it is read. With the ages' term, this is the joint one."""
    years, fleets, ages, populations = samples.origin.shape
    predicted, by_predicted = scratch[0], scratch[1]
    value = 0.0
    for year in range(years):
        for fleet in range(fleets):
            area = samples.area[fleet]
            for age in range(ages):
                for read in range(populations):
                    predicted[read] = 0.0
                    for true in range(populations):
                        there = state.numbers[year, true, age] * state.mixing[year, true, area]
                        predicted[read] += there * samples.misreading[true, read]
                value += multinomial(samples.origin[year, fleet, age], predicted, by_predicted)
                for true in range(populations):
                    by_there = 0.0
                    for read in range(populations):
                        by_there += by_predicted[read] * samples.misreading[true, read]
                    by.numbers[year, true, age] += by_there * state.mixing[year, true, area]
                    by.mixing[year, true, area] += by_there * state.numbers[year, true, age]
    return value


@tight
def _add_penalties(values: Floats, penalties: Penalties, terms: Floats, by_values: Floats) -> None:
    """The random walks, the deviations from a mean, and the prior."""
    for row in range(len(penalties.first)):
        first, second, sd = penalties.first[row], penalties.second[row], penalties.sd[row]
        value, by_residual, by_sd = normal(values[first] - values[second], values[sd] + penalties.sd_shift[row])
        terms[penalties.term[row]] += value
        by_values[first] += by_residual
        by_values[second] -= by_residual
        by_values[sd] += by_sd
