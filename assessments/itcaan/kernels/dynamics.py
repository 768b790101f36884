"""The stock through the years (Vincent et al. 2017), and the reverse pass that gives the gradient."""

import math

from assessments.itcaan.kernels.arrays import Adjoint, Samples, Slots, State, Strata
from assessments.optimiser.algebra import add, assign, dot, fill
from assessments.vector_maths import decay
from mse.core.compiled import tight
from mse.core.types import Floats, Ints


@tight
def project(state: State, slots: Slots, samples: Samples, ceiling: float) -> None:
    """Fill the state from its values."""
    _rates(state, slots, samples, ceiling)
    _mixing(state.factors, slots.movement, state.mixing)
    for target, deaths in ((state.surviving, state.total), (state.exposure, state.exposure_slope)):
        decay(target.reshape(target.size), deaths.reshape(deaths.size))
    _exposure(state, samples.strata, samples.timing)
    for part in (state.survival, state.present, state.seen):
        fill(part.reshape(part.size), 0.0)
    _numbers(state, slots.recruits, slots.initial)
    _seen(state, samples.strata)


@tight
def _rates(state: State, slots: Slots, samples: Samples, ceiling: float) -> None:
    """F = q E v, and Z = M + the F of the area's fleets. `exposure_slope` holds the deaths before a survey, t Z."""
    (years, areas, ages), fleets = state.total.shape, state.reporting.shape[1]
    factors, strata = state.factors, samples.strata
    for slot in range(len(factors)):
        factors[slot] = math.exp(state.values[slot])
    for year in range(years):
        for area in range(areas):
            factor = factors[slots.mortality[year, area]]
            for age in range(ages):
                natural = factor * samples.mortality_shape[year, area, age]
                state.natural[year, area, age] = state.total[year, area, age] = natural
        for source in range(len(samples.timing)):
            level = factors[slots.catchability[year, source]] * samples.effort[year, source]
            for age in range(ages):
                state.rate[year, source, age] = level * factors[slots.selectivity[year, source, age]]
        for fleet in range(fleets):
            state.reporting[year, fleet] = ceiling / (1 + 1 / factors[slots.reporting[year, fleet]])
            add(state.total[year, strata.area[fleet]], 1.0, state.rate[year, fleet])
        for stratum in range(len(strata.area)):
            timing = samples.timing[strata.source[stratum]]
            elapsed = 0.0 if math.isnan(timing) else timing
            assign(state.exposure_slope[year, stratum], elapsed, state.total[year, strata.area[stratum]])


@tight
def _mixing(factors: Floats, movement: Ints, mixing: Floats) -> None:
    """T = exp(logit), over its sum across areas."""
    years, populations, areas = movement.shape
    for year in range(years):
        for population in range(populations):
            total = 0.0
            for area in range(areas):
                mixing[year, population, area] = factors[movement[year, population, area]]
                total += mixing[year, population, area]
            for area in range(areas):
                mixing[year, population, area] /= total


@tight
def _exposure(state: State, strata: Strata, timing: Floats) -> None:
    """The rate times the share alive, at a moment or over the year (Baranov); and the slope of its ln in Z."""
    years, count, ages = state.exposure.shape
    for year in range(years):
        for stratum in range(count):
            source, area = strata.source[stratum], strata.area[stratum]
            exposure, slope = state.exposure[year, stratum], state.exposure_slope[year, stratum]
            rate, elapsed = state.rate[year, source], timing[source]
            if math.isnan(elapsed):
                for age in range(ages):  # d ln((1 - S) / Z) / dZ = S / (1 - S) - 1 / Z
                    inverse, left = 1 / state.total[year, area, age], state.surviving[year, area, age]
                    exposure[age], slope[age] = rate[age] * (1 - left) * inverse, left / (1 - left) - inverse
            else:
                for age in range(ages):
                    exposure[age], slope[age] = rate[age] * exposure[age], -elapsed


@tight
def _numbers(state: State, recruits: Ints, initial: Ints) -> None:
    """Fish spread from home by T, die where they stay, and return: N' = N (sum over areas of T S)."""
    (years, populations, areas), last = state.mixing.shape, state.numbers.shape[2] - 1
    for year in range(years):
        for population in range(populations):
            numbers = state.numbers[year, population]
            numbers[0] = state.factors[recruits[year, population]]
            if year == 0:
                for age in range(last):
                    numbers[age + 1] = state.factors[initial[population, age]]
            else:
                before, survival = state.numbers[year - 1, population], state.survival[year - 1, population]
                for age in range(last):
                    numbers[age + 1] = before[age] * survival[age]
                numbers[last] += before[last] * survival[last]
            for area in range(areas):
                add(state.survival[year, population], state.mixing[year, population, area], state.surviving[year, area])


@tight
def _seen(state: State, strata: Strata) -> None:
    """X = sum of N T, and m = sum of X e."""
    years, populations, ages = state.numbers.shape
    for year in range(years):
        for mixture in range(len(strata.members)):
            for population in range(populations):
                if strata.members[mixture, population]:
                    share = state.mixing[year, population, strata.mixture_area[mixture]]
                    add(state.present[year, mixture], share, state.numbers[year, population])
        for stratum in range(len(strata.source)):
            seen, present = state.seen[year, strata.source[stratum]], state.present[year, strata.mixture[stratum]]
            for age in range(ages):
                seen[age] += present[age] * state.exposure[year, stratum, age]


@tight
def reverse_seen(state: State, strata: Strata, by: Adjoint) -> None:
    """Carry the derivatives by m back to e and X, and on to N and T."""
    years, populations, ages = state.numbers.shape
    for year in range(years):
        for stratum in range(len(strata.source)):
            source, mixture = strata.source[stratum], strata.mixture[stratum]
            for age in range(ages):
                flow = by.seen[year, source, age] * state.exposure[year, stratum, age]
                by.present[year, mixture, age] += flow
                by.log_exposure[year, stratum, age] += flow * state.present[year, mixture, age]
        for mixture in range(len(strata.members)):
            area, by_present = strata.mixture_area[mixture], by.present[year, mixture]
            for population in range(populations):
                if strata.members[mixture, population]:
                    add(by.numbers[year, population], state.mixing[year, population, area], by_present)
                    by.mixing[year, population, area] += dot(by_present, state.numbers[year, population])


@tight
def reverse_numbers(state: State, slots: Slots, by: Adjoint) -> None:
    """Carry the derivatives by N back through the years, to survival, the recruits and the first numbers."""
    years, populations, ages = state.numbers.shape
    for year in range(years - 1, -1, -1):
        for population in range(populations):
            alive, by_alive = state.numbers[year, population], by.numbers[year, population]
            for age in range(ages if year + 1 < years else 0):  # N' = N s
                by_older = by.numbers[year + 1, population, min(age + 1, ages - 1)]
                by_alive[age] += by_older * state.survival[year, population, age]
                by.survival[year, population, age] += by_older * alive[age]
            by.values[slots.recruits[year, population]] += by_alive[0] * alive[0]
            for age in range(1, ages if year == 0 else 0):
                by.values[slots.initial[population, age - 1]] += by_alive[age] * alive[age]


@tight
def reverse_rates(state: State, slots: Slots, strata: Strata, by: Adjoint) -> None:
    """Carry the derivatives by survival and exposure back to T and Z, and on to M, q and selectivity."""
    (years, populations, areas), ages = state.mixing.shape, state.total.shape[2]
    for year in range(years):
        for area in range(areas):  # s = sum of T exp(-Z)
            by_total, surviving = by.total[year, area], state.surviving[year, area]
            for population in range(populations):
                by.mixing[year, population, area] += dot(surviving, by.survival[year, population])
                add(by_total, -state.mixing[year, population, area], by.survival[year, population])
            for age in range(ages):
                by_total[age] *= surviving[age]
        for stratum in range(len(strata.area)):
            by_total = by.total[year, strata.area[stratum]]
            for age in range(ages):
                by_total[age] += by.log_exposure[year, stratum, age] * state.exposure_slope[year, stratum, age]
        for stratum in range(len(strata.area)):
            source, by_total, by_level = strata.source[stratum], by.total[year, strata.area[stratum]], 0.0
            for age in range(ages):  # ln e = ln q + ln v + ..., and a fleet's dZ = F d ln F
                by_log_rate = by.log_exposure[year, stratum, age]
                if source < state.reporting.shape[1]:
                    by_log_rate += by_total[age] * state.rate[year, source, age]
                by.values[slots.selectivity[year, source, age]] += by_log_rate
                by_level += by_log_rate
            by.values[slots.catchability[year, source]] += by_level
        for area in range(areas):
            by.values[slots.mortality[year, area]] += dot(by.total[year, area], state.natural[year, area])


@tight
def reverse_mixing(mixing: Floats, movement: Ints, by_mixing: Floats, by_values: Floats) -> None:
    """dT[r] / d logit[k] = T[r] (1 if r = k, less T[k])."""
    years, populations, areas = mixing.shape
    for year in range(years):
        for population in range(populations):
            mean = 0.0
            for area in range(areas):
                mean += mixing[year, population, area] * by_mixing[year, population, area]
            for area in range(areas):
                excess = by_mixing[year, population, area] - mean
                by_values[movement[year, population, area]] += mixing[year, population, area] * excess
