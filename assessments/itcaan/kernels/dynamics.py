"""The stock through the years (Vincent et al. 2017), and the reverse pass that gives the gradient."""

import math

import numpy as np

from assessments.itcaan.kernels.arrays import Adjoint, Samples, Slots, State
from assessments.vector_maths import decay
from mse.core.compiled import kernel, tight
from mse.core.types import Floats, Ints


@kernel
def project(values: Floats, slots: Slots, samples: Samples, ceiling: float) -> State:
    """The state that the values imply."""
    years, fleets = slots.reporting.shape
    factors = np.empty(len(values))
    for slot in range(len(values)):
        factors[slot] = math.exp(values[slot])
    mixing = _mixing(factors, slots.movement)
    rate = _rates(values, slots.catchability, slots.selectivity, samples.log_effort)
    natural, total = _mortality(factors, slots.mortality, samples, rate, fleets)
    surviving, exposure, slope = _exposure(total, rate, samples.area, samples.timing)
    survival, numbers, present = _numbers(factors, slots.recruits, slots.initial, mixing, surviving)
    reporting = np.empty((years, fleets))
    for year in range(years):
        for fleet in range(fleets):
            reporting[year, fleet] = ceiling / (1 + 1 / factors[slots.reporting[year, fleet]])
    return State(mixing, natural, rate, surviving, exposure, slope, survival, numbers, present, reporting)


@kernel
def _mixing(factors: Floats, movement: Ints) -> Floats:
    """T = exp(logit), over its sum across areas."""
    years, populations, areas = movement.shape
    mixing = np.empty((years, populations, areas))
    for year in range(years):
        for population in range(populations):
            total = 0.0
            for area in range(areas):
                mixing[year, population, area] = factors[movement[year, population, area]]
                total += mixing[year, population, area]
            for area in range(areas):
                mixing[year, population, area] /= total
    return mixing


@kernel
def _rates(values: Floats, catchability: Ints, selectivity: Ints, log_effort: Floats) -> Floats:
    """F = q E v."""
    years, (sources, ages) = len(log_effort), selectivity.shape
    rate = np.empty((years, sources, ages))
    selected = np.empty(ages)
    for source in range(sources):
        for age in range(ages):
            selected[age] = math.exp(values[selectivity[source, age]])
        for year in range(years):
            level = math.exp(values[catchability[year, source]] + log_effort[year, source])
            for age in range(ages):
                rate[year, source, age] = level * selected[age]
    return rate


@kernel
def _mortality(factors: Floats, mortality: Ints, samples: Samples, rate: Floats, fleets: int) -> tuple[Floats, Floats]:
    """M, and Z = M + the F of the area's fleets."""
    natural = samples.mortality_shape.copy()
    total = natural.copy()
    years, areas, ages = natural.shape
    for year in range(years):
        for area in range(areas):
            factor = factors[mortality[year, area]]
            for age in range(ages):
                natural[year, area, age] *= factor
                total[year, area, age] = natural[year, area, age]
        for fleet in range(fleets):
            for age in range(ages):
                total[year, samples.area[fleet], age] += rate[year, fleet, age]
    return natural, total


@kernel
def _exposure(total: Floats, rate: Floats, source_area: Ints, timing: Floats) -> tuple[Floats, Floats, Floats]:
    """S; the rate times the share alive, at a moment or over the year (Baranov); and the slope of its ln in Z."""
    years, sources, ages = rate.shape
    surviving, exposure, slope = total.copy(), rate.copy(), rate.copy()
    decay(surviving.reshape(total.size), total.reshape(total.size))
    for year in range(years):
        for source in range(sources):
            area, elapsed = source_area[source], timing[source]
            for age in range(ages):
                mortality, left = total[year, area, age], surviving[year, area, age]
                if math.isnan(elapsed):  # d ln((1 - S) / Z) / dZ = S / (1 - S) - 1 / Z
                    exposure[year, source, age] *= (1 - left) / mortality
                    slope[year, source, age] = left / (1 - left) - 1 / mortality
                else:
                    exposure[year, source, age] *= math.exp(-elapsed * mortality)
                    slope[year, source, age] = -elapsed
    return surviving, exposure, slope


@kernel
def _numbers(
    factors: Floats, recruits: Ints, initial: Ints, mixing: Floats, surviving: Floats
) -> tuple[Floats, Floats, Floats]:
    """Fish spread from home by T, die where they stay, and return: N' = N (sum over areas of T S)."""
    (years, populations, areas), ages = mixing.shape, surviving.shape[2]
    survival, numbers = np.zeros((years, populations, ages)), np.zeros((years, populations, ages))
    present = np.zeros((years, areas, ages))
    for population in range(populations):
        for age in range(1, ages):
            numbers[0, population, age] = factors[initial[population, age - 1]]
        for year in range(years):
            numbers[year, population, 0] = factors[recruits[year, population]]
            for age in range(ages):
                alive, share = numbers[year, population, age], 0.0
                for area in range(areas):
                    present[year, area, age] += alive * mixing[year, population, area]
                    share += mixing[year, population, area] * surviving[year, area, age]
                survival[year, population, age] = share
                if year + 1 < years:
                    numbers[year + 1, population, min(age + 1, ages - 1)] += alive * share
    return survival, numbers, present


@tight
def reverse_numbers(state: State, slots: Slots, by: Adjoint) -> None:
    """Carry the derivatives by N and X back through the years, to the recruits, T and survival."""
    (years, populations, ages), areas = state.numbers.shape, state.mixing.shape[2]
    for population in range(populations):
        for year in range(years - 1, -1, -1):
            for age in range(ages):
                alive, by_alive = state.numbers[year, population, age], by.numbers[year, population, age]
                for area in range(areas):  # X = sum of N T
                    by_alive += by.present[year, area, age] * state.mixing[year, population, area]
                    by.mixing[year, population, area] += by.present[year, area, age] * alive
                if year + 1 < years:  # N' = N s
                    by_older = by.numbers[year + 1, population, min(age + 1, ages - 1)]
                    by_alive += by_older * state.survival[year, population, age]
                    by.survival[year, population, age] += by_older * alive
                by.numbers[year, population, age] = by_alive
                if age == 0:
                    by.values[slots.recruits[year, population]] += by_alive * alive
                elif year == 0:
                    by.values[slots.initial[population, age - 1]] += by_alive * alive


@kernel
def reverse_rates(state: State, slots: Slots, source_area: Ints, by: Adjoint) -> None:
    """Carry the derivatives by survival and exposure back to Z, and on to M, q, selectivity and T."""
    (years, populations, areas), (sources, ages) = state.mixing.shape, slots.selectivity.shape
    by_total = np.zeros((years, areas, ages))
    for year in range(years):
        for population in range(populations):
            for area in range(areas):
                for age in range(ages):  # s = sum of T exp(-Z)
                    flow = by.survival[year, population, age] * state.surviving[year, area, age]
                    by.mixing[year, population, area] += flow
                    by_total[year, area, age] -= flow * state.mixing[year, population, area]
        for source in range(sources):
            for age in range(ages):
                flow = by.log_exposure[year, source, age] * state.exposure_slope[year, source, age]
                by_total[year, source_area[source], age] += flow
        for source in range(sources):
            for age in range(ages):  # ln exposure = ln q + ln v + ..., and a fleet's dZ = F d ln F
                by_log_rate = by.log_exposure[year, source, age]
                if source < state.reporting.shape[1]:
                    by_log_rate += by_total[year, source_area[source], age] * state.rate[year, source, age]
                by.values[slots.catchability[year, source]] += by_log_rate
                by.values[slots.selectivity[source, age]] += by_log_rate
        for area in range(areas):
            for age in range(ages):
                by.values[slots.mortality[year, area]] += by_total[year, area, age] * state.natural[year, area, age]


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
