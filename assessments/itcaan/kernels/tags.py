"""The fates of tagged cohorts (Vincent 2017, chapters 1 to 3).

A cohort is followed by age only until all its fish are in the plus group. From then on it differs from the others of
its pool only by its size n. Its reports are n times the survival since, times a chance u of a report, so their
logarithms sum over the pool, and their total is n times the pool's `ahead`.
"""

import math
from typing import NamedTuple

import numpy as np

from assessments.itcaan.kernels.arrays import Adjoint, State, Tags
from assessments.likelihood.multinomial import TINY
from mse.core.compiled import kernel, tight
from mse.core.types import Floats, Ints


class Fates(NamedTuple):
    """What becomes of the tags, or the objective's derivatives by the same. The first three are of one cohort."""

    alive: Floats  # (year and one more, age) the tags n still on live fish
    caught: Floats  # (year, fleet) sum over ages of n F / Z (1 - S)
    reports: Floats  # (year, fleet) D = reporting T caught
    ahead: Floats  # (pool, year and one more) reports from this year on, for each tag in the plus group


@kernel
def _no_fates(tags: Tags) -> Fates:
    (_, years, fleets), ages = tags.recoveries.shape, tags.releases.shape[1]
    ahead = np.zeros((len(tags.pools.example), years + 1))
    return Fates(np.zeros((years + 1, ages)), np.zeros((years, fleets)), np.zeros((years, fleets)), ahead)


@kernel
def expected_reports(state: State, tags: Tags, fleet_area: Ints) -> Floats:
    """D (cohort, year, fleet)."""
    expected, fates = np.zeros(tags.recoveries.shape), _no_fates(tags)
    for cohort in range(len(expected)):
        own = Fates(fates.alive, fates.caught, expected[cohort], fates.ahead)
        _follow(cohort, len(fates.caught), state, tags, fleet_area, own)
    return expected


@kernel
def tag_term(state: State, tags: Tags, fleet_area: Ints, reporting_cells: Ints, by: Adjoint) -> float:
    """Each cohort's multinomial, less its value at a perfect fit, times the weight."""
    if len(tags.recoveries) == 0:
        return 0.0
    value = _all_cohorts(state, tags, fleet_area, _no_fates(tags), _no_fates(tags), by)
    for year in range(len(reporting_cells)):
        for fleet in range(reporting_cells.shape[1]):  # d ln(rate) / d logit = 1 - rate / ceiling
            slope = 1 - state.reporting[year, fleet] / tags.ceiling
            by.values[reporting_cells[year, fleet]] += by.log_reporting[year, fleet] * slope
    return tags.weight * value


@tight
def _all_cohorts(state: State, tags: Tags, fleet_area: Ints, fates: Fates, by_fates: Fates, by: Adjoint) -> float:
    value = tags.pools.perfect
    for pool in range(len(fates.ahead)):
        value += _pool_term(pool, state, tags, fleet_area, fates.ahead[pool])
    for cohort in range(len(tags.recoveries)):
        _follow(cohort, tags.pools.joined[cohort], state, tags, fleet_area, fates)
        value += _cohort_term(cohort, tags, fates, by_fates)
        _reverse_cohort(cohort, state, tags, fleet_area, fates, by_fates, by)
    for pool in range(len(fates.ahead)):
        _reverse_pool(pool, state, tags, fleet_area, fates.ahead[pool], by_fates.ahead[pool], by)
    return value


@tight
def _follow(cohort: int, stop: int, state: State, tags: Tags, fleet_area: Ints, fates: Fates) -> None:
    """Tags are shed before each year's fishing, and tagged fish fare as the rest of their population."""
    fleets, ages, alive = fates.reports.shape[1], fates.alive.shape[1], fates.alive
    released, population, kept = tags.year[cohort], tags.population[cohort], tags.retention[cohort, 1]
    for age in range(ages):
        alive[released, age] = tags.releases[cohort, age] * tags.retention[cohort, 0]
    for year in range(released, stop):
        youngest = min(year - released, ages - 1)
        left, exposure = alive[year, youngest:], state.exposure[year]
        for fleet in range(fleets):
            caught, taken = 0.0, exposure[fleet, youngest:]
            for age in range(len(left)):
                caught += left[age] * taken[age]
            reporting = 1.0 if tags.high_reward[cohort] else state.reporting[year, fleet]
            fates.caught[year, fleet] = caught
            fates.reports[year, fleet] = reporting * state.mixing[year, population, fleet_area[fleet]] * caught
        alive[year + 1, ages - 1] = 0.0
        for age in range(youngest, ages - 1):
            alive[year + 1, age + 1] = alive[year, age] * state.survival[year, population, age] * kept
        alive[year + 1, ages - 1] += alive[year, ages - 1] * state.survival[year, population, ages - 1] * kept


@tight
def _cohort_term(cohort: int, tags: Tags, fates: Fates, by_fates: Fates) -> float:
    """Sum of d ln(d / D), and the part that conditions it. Reports that are not known count as never made."""
    fleets, last = fates.reports.shape[1], fates.alive.shape[1] - 1
    pool, joined, late = tags.pools.pool[cohort], tags.pools.joined[cohort], tags.pools.late[cohort]
    size = fates.alive[joined, last] + TINY
    value, seen, predicted = -late * math.log(size), late, size * fates.ahead[pool, joined] + TINY
    for year in range(tags.year[cohort], joined):
        for fleet in range(fleets):
            reports, expected = tags.recoveries[cohort, year, fleet], fates.reports[year, fleet]
            by_fates.reports[year, fleet] = -reports / (expected + TINY)
            if reports >= 0:
                seen += reports
                predicted += expected
            if reports > 0:
                value += reports * math.log(-by_fates.reports[year, fleet])
    if tags.on_recoveries:  # (sum d) ln(sum D / sum d)
        by_predicted = seen / predicted
        value -= seen * math.log(by_predicted + TINY)
    else:  # d0 ln(d0 / (R - sum D)), for the d0 never reported
        released = 0.0
        for age in range(last + 1):
            released += tags.releases[cohort, age]
        by_predicted = max(released - seen, 0.0) / (released - predicted)
        value += max(released - seen, 0.0) * math.log(by_predicted + TINY)
    for year in range(tags.year[cohort], joined):
        for fleet in range(fleets):
            slope = tags.weight * (by_fates.reports[year, fleet] + by_predicted)
            by_fates.reports[year, fleet] = 0.0 if math.isnan(slope) else slope
    for age in range(last):
        by_fates.alive[joined, age] = 0.0
    by_fates.alive[joined, last] = tags.weight * (by_predicted * fates.ahead[pool, joined] - late / size)
    by_fates.ahead[pool, joined] += tags.weight * by_predicted * size
    return value


@tight
def _reverse_cohort(
    cohort: int, state: State, tags: Tags, fleet_area: Ints, fates: Fates, by_fates: Fates, by: Adjoint
) -> None:
    """Carry the derivatives by a cohort's reports, and by its size as it joins its pool, back to the state."""
    fleets, ages, alive, by_alive = fates.reports.shape[1], fates.alive.shape[1], fates.alive, by_fates.alive
    released, population, standard = tags.year[cohort], tags.population[cohort], not tags.high_reward[cohort]
    for year in range(tags.pools.joined[cohort] - 1, released - 1, -1):
        youngest = year - released
        for age in range(youngest, ages):  # n' = n s L
            by_older = by_alive[year + 1, min(age + 1, ages - 1)] * tags.retention[cohort, 1]
            by_alive[year, age] = by_older * state.survival[year, population, age]
            by.survival[year, population, age] += by_older * alive[year, age]
        left, by_left = alive[year, youngest:], by_alive[year, youngest:]
        for fleet in range(fleets):  # D = reporting T (sum of n exposure)
            area, by_product = fleet_area[fleet], by_fates.reports[year, fleet]
            if standard:
                by.log_reporting[year, fleet] += by_product * fates.reports[year, fleet]
                by_product *= state.reporting[year, fleet]
            by.mixing[year, population, area] += by_product * fates.caught[year, fleet]
            by_caught = by_product * state.mixing[year, population, area]
            taken, by_log_taken = state.exposure[year, fleet, youngest:], by.log_exposure[year, fleet, youngest:]
            for age in range(len(left)):
                flow = by_caught * taken[age]
                by_left[age] += flow
                by_log_taken[age] += flow * left[age]


@tight
def _pool_term(pool: int, state: State, tags: Tags, fleet_area: Ints, ahead: Floats) -> float:
    """Fill ahead = sum of u + s L ahead', and return -(sum of d ln u) - (the reports still to come) ln(s L)."""
    cohort, (_, years, fleets) = tags.pools.example[pool], tags.recoveries.shape
    population, last, value = tags.population[cohort], tags.releases.shape[1] - 1, 0.0
    for year in range(years - 1, -1, -1):
        staying = state.survival[year, population, last] * tags.retention[cohort, 1]
        ahead[year] = staying * ahead[year + 1]
        value -= tags.pools.to_come[pool, year] * math.log(staying + TINY)
        for fleet in range(fleets):
            reports = tags.pools.reports[pool, year, fleet]
            reporting = 1.0 if tags.high_reward[cohort] else state.reporting[year, fleet]
            chance = reporting * state.mixing[year, population, fleet_area[fleet]] * state.exposure[year, fleet, last]
            if reports >= 0:
                ahead[year] += chance
            if reports > 0:
                value -= reports * math.log(chance + TINY)
    return value


@tight
def _reverse_pool(
    pool: int, state: State, tags: Tags, fleet_area: Ints, ahead: Floats, by_ahead: Floats, by: Adjoint
) -> None:
    cohort, (_, years, fleets) = tags.pools.example[pool], tags.recoveries.shape
    population, last, kept = tags.population[cohort], tags.releases.shape[1] - 1, tags.retention[cohort, 1]
    for year in range(years):
        staying = state.survival[year, population, last] * kept
        by_staying = by_ahead[year] * ahead[year + 1] - tags.weight * tags.pools.to_come[pool, year] / (staying + TINY)
        by.survival[year, population, last] += by_staying * kept
        by_ahead[year + 1] += by_ahead[year] * staying
        for fleet in range(fleets):  # u = reporting T exposure
            area, reports = fleet_area[fleet], tags.pools.reports[pool, year, fleet]
            if math.isnan(reports):
                continue
            reporting = 1.0 if tags.high_reward[cohort] else state.reporting[year, fleet]
            reported = reporting * state.exposure[year, fleet, last]
            chance = reported * state.mixing[year, population, area]
            by_chance = by_ahead[year] - tags.weight * reports / (chance + TINY)
            by.mixing[year, population, area] += by_chance * reported
            by.log_exposure[year, fleet, last] += by_chance * chance
            if not tags.high_reward[cohort]:
                by.log_reporting[year, fleet] += by_chance * chance
