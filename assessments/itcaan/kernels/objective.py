"""The negative log posterior, as a list of terms, with its gradient."""

import math

from assessments.itcaan.kernels.arrays import Adjoint, Arrays, Penalties, Samples, Slots, State, Term, Workspace
from assessments.itcaan.kernels.dynamics import project, reverse_mixing, reverse_numbers, reverse_rates, reverse_seen
from assessments.itcaan.kernels.links import contract, expand
from assessments.itcaan.kernels.tags import tag_term
from assessments.likelihood.multinomial import TINY, multinomial
from assessments.likelihood.normal import normal
from assessments.optimiser.algebra import add, dot, fill
from assessments.vector_maths import sum_of_logs
from mse.core.compiled import entry, tight
from mse.core.types import Floats


@entry
def objective(parameters: Floats, arrays: Arrays, work: Workspace, terms: Floats, gradient: Floats) -> float:
    """Fill the value of each `Term`, and the gradient of their sum, which is returned."""
    slots, samples, state, by = arrays.slots, arrays.samples, work.state, work.by
    expand(parameters, arrays.links, state.values)
    project(state, slots, samples, arrays.tags.ceiling)

    fill(terms, 0.0)
    fill(by.whole, 0.0)
    terms[Term.CATCH.value], terms[Term.INDEX.value] = _totals(state, slots, samples, by)
    terms[Term.CATCH_AGES.value], terms[Term.INDEX_AGES.value] = _ages(state, samples, by, work.ratios)
    terms[Term.ORIGIN.value] = _origin(state, samples, by, work.scratch)
    terms[Term.TAGS.value] = tag_term(work, arrays.tags, samples.strata.area, slots.reporting)
    _add_penalties(state.values, arrays.penalties, terms, by.values)

    reverse_seen(state, samples.strata, by)
    reverse_numbers(state, slots, by)
    reverse_rates(state, slots, samples.strata, by)
    reverse_mixing(state.mixing, slots.movement, by.mixing, by.values)
    contract(by.values, state.values, arrays.links, gradient)
    total = 0.0
    for term in range(len(terms)):
        total += terms[term]
    return total


@tight
def _totals(state: State, slots: Slots, samples: Samples, by: Adjoint) -> tuple[float, float]:
    """Lognormal catches and indices, about scale (sum over ages of weight m) ^ power."""
    (years, sources, _), values = state.seen.shape, state.values
    of_fleets, of_surveys = 0.0, 0.0
    for year in range(years):
        for source in range(sources):
            if math.isnan(samples.log_total[year, source]):
                continue
            weight, power = samples.total_weight[year, source], values[slots.power[source]]
            seen = dot(weight, state.seen[year, source]) + TINY
            log_seen = math.log(seen)
            residual = values[slots.scale[year, source]] + power * log_seen - samples.log_total[year, source]
            value, by_residual, by_sd = normal(residual, values[slots.sd[year, source]] + samples.sd_shift[source])
            by.values[slots.sd[year, source]] += by_sd
            by.values[slots.scale[year, source]] += by_residual
            by.values[slots.power[source]] += by_residual * log_seen
            add(by.seen[year, source], by_residual * power / seen, weight)
            if source < state.reporting.shape[1]:
                of_fleets += value
            else:
                of_surveys += value
    return of_fleets, of_surveys


@tight
def _ages(state: State, samples: Samples, by: Adjoint, ratios: Floats) -> tuple[float, float]:
    """`multinomial` for each age composition, in proportion to weight m. The logarithms are taken all at once."""
    (years, sources, ages), fleets = state.seen.shape, state.reporting.shape[1]
    for year in range(years):
        for source in range(sources):
            weight, counts, seen = (
                samples.count_weight[year, source],
                samples.counts[year, source],
                state.seen[year, source],
            )
            ratio, plus = ratios[int(source >= fleets), year, source], samples.counted_as[source, ages - 1]
            size, total, oldest = 0.0, TINY, TINY
            for age in range(ages):
                size += counts[age]
                total += weight[age] * seen[age]
                oldest += weight[age] * seen[age] if age >= plus else 0.0
            per_fish, per_count = size / total, total / (size + TINY)
            for age in range(ages):
                own = counts[min(age, plus)] / (oldest if age >= plus else weight[age] * seen[age] + TINY)
                by.seen[year, source, age] += weight[age] * (per_fish - own)
                ratio[age] = own * per_count
    all_counts, flat = samples.counts.reshape(samples.counts.size), ratios.reshape(2, samples.counts.size)
    return sum_of_logs(all_counts, flat[0]), sum_of_logs(all_counts, flat[1])


@tight
def _origin(state: State, samples: Samples, by: Adjoint, scratch: Floats) -> float:
    """Multinomial origin given age, in proportion to N T as it is read. With the ages' term, this is the joint one."""
    years, fleets, ages, populations = samples.origin.shape
    predicted, by_predicted = scratch[0, :populations], scratch[1, :populations]
    value = 0.0
    for year in range(years):
        for fleet in range(fleets):
            area = samples.strata.area[fleet]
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
