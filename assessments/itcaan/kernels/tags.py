"""The fates of tagged cohorts (Vincent 2017, chapters 1 to 3).

The cohorts of a pool are followed side by side, so that each step is arithmetic on a row that runs over release years.
They are followed by age only until all their fish are in the plus group. From then on a cohort's reports are its size
n, times the survival since, times a chance u of a report. So their logarithms sum over the pool, and their total is n
times the pool's `ahead`.
"""

import math
from typing import NamedTuple

import numpy as np

from assessments.itcaan.kernels.arrays import Adjoint, Pools, State, Tags
from assessments.likelihood.multinomial import TINY
from assessments.optimiser.algebra import assign, fill
from assessments.vector_maths import sum_of_logs
from mse.core.compiled import kernel, tight
from mse.core.types import Floats, Ints


class Fates(NamedTuple):
    """One pool's rates and tags, or the objective's derivatives by them. Years past the data's have rates of 0."""

    staying: Floats  # (age, year) s L: the share of tags still on live fish a year later
    chance: Floats  # (fleet, age, year) u = reporting T F / Z (1 - S)
    ahead: Floats  # (year,) reports from this year on, for each tag in the plus group
    alive: Floats  # (years since release, age, release year) n
    reports: Floats  # (years since release, fleet, release year) D = sum over ages of n u
    total: Floats  # (release year,) the sum of D


@kernel
def _no_fates(years: int, fleets: int, ages: int) -> Fates:
    return Fates(
        np.zeros((ages, years + ages)),
        np.zeros((fleets, ages, years + ages)),
        np.zeros(years + ages),
        np.zeros((ages, ages, years)),
        np.zeros((ages - 1, fleets, years)),
        np.zeros(years),
    )


@kernel
def tag_term(state: State, tags: Tags, fleet_area: Ints, reporting_slots: Ints, by: Adjoint) -> float:
    """Each cohort's multinomial, less its value at a perfect fit, times the weight."""
    (years, fleets), ages, pools = reporting_slots.shape, state.numbers.shape[2], tags.pools
    fates, by_fates, value = _no_fates(years, fleets, ages), _no_fates(years, fleets, ages), pools.perfect
    for pool in range(len(pools.example)):
        _gather_rates(pools.example[pool], state, tags, fleet_area, fates)
        _follow(pool, pools, fates)
        value += _conditioning_term(pool, pools, tags.on_recoveries, fates, by_fates.total)
        value += _pooled_term(pool, pools, fates, by_fates)
        value += _early_term(pool, pools, fates, by_fates)
        _scatter_rates(pools.example[pool], state, tags, fleet_area, reporting_slots, by_fates, by)
    return tags.weight * value


@tight
def _gather_rates(cohort: int, state: State, tags: Tags, fleet_area: Ints, fates: Fates) -> None:
    """Tagged fish fare as the rest of their population, and shed tags before each year's fishing."""
    (years, fleets), population, ages = state.reporting.shape, tags.population[cohort], len(fates.staying)
    for year in range(years):
        for age in range(ages):
            fates.staying[age, year] = state.survival[year, population, age] * tags.retention[cohort, 1]
        for fleet in range(fleets):
            reporting = 1.0 if tags.high_reward[cohort] else state.reporting[year, fleet]
            share = reporting * state.mixing[year, population, fleet_area[fleet]]
            for age in range(ages):
                fates.chance[fleet, age, year] = share * state.exposure[year, fleet, age]


@tight
def _scatter_rates(
    cohort: int, state: State, tags: Tags, fleet_area: Ints, reporting_slots: Ints, by_fates: Fates, by: Adjoint
) -> None:
    """The reverse of `_gather_rates`, with the weight."""
    (years, fleets), population, ages = state.reporting.shape, tags.population[cohort], len(by_fates.staying)
    for year in range(years):
        for age in range(ages):
            by.survival[year, population, age] += tags.weight * by_fates.staying[age, year] * tags.retention[cohort, 1]
        for fleet in range(fleets):
            reporting = 1.0 if tags.high_reward[cohort] else state.reporting[year, fleet]
            there, by_there = state.mixing[year, population, fleet_area[fleet]], 0.0
            for age in range(ages):
                flow = tags.weight * by_fates.chance[fleet, age, year] * reporting * state.exposure[year, fleet, age]
                by_there += flow
                by.log_exposure[year, fleet, age] += flow * there
            by.mixing[year, population, fleet_area[fleet]] += by_there
            if not tags.high_reward[cohort]:  # d ln(rate) / d logit = 1 - rate / ceiling
                by.values[reporting_slots[year, fleet]] += by_there * there * (1 - reporting / tags.ceiling)


@tight
def _add_product(target: Floats, left: Floats, right: Floats) -> None:
    for place in range(target.size):
        target[place] += left[place] * right[place]


@tight
def _follow(pool: int, pools: Pools, fates: Fates) -> None:
    """Fill n, D, ahead = sum of u + s L ahead', and each cohort's total, from the reports that are known."""
    (last, fleets, years), alive, known = fates.reports.shape, fates.alive, pools.known[pool]
    for age in range(last + 1):
        assign(alive[0, age], 1.0, pools.retained[pool, age])
    fill(fates.total, TINY)
    for elapsed in range(last):  # a cohort has no fish left in its first `elapsed` ages
        for age in range(elapsed + 1, last + 1):
            fill(alive[elapsed + 1, age], 0.0)
        for age in range(elapsed, last + 1):
            _add_product(alive[elapsed + 1, min(age + 1, last)], alive[elapsed, age], fates.staying[age, elapsed:])
        for fleet in range(fleets):
            fill(fates.reports[elapsed, fleet], TINY)
            for age in range(elapsed, last + 1):
                _add_product(fates.reports[elapsed, fleet], alive[elapsed, age], fates.chance[fleet, age, elapsed:])
            _add_product(fates.total, fates.reports[elapsed, fleet], known[fleet, elapsed:])
    for year in range(years - 1, -1, -1):
        fates.ahead[year] = fates.staying[last, year] * fates.ahead[year + 1]
        for fleet in range(fleets):
            fates.ahead[year] += fates.chance[fleet, last, year] * known[fleet, year]
    _add_product(fates.total, alive[last, last], fates.ahead[last:])


@tight
def _conditioning_term(pool: int, pools: Pools, on_recoveries: bool, fates: Fates, by_total: Floats) -> float:
    """(sum d) ln(sum D / sum d) given recovery; given release, d0 ln(d0 / (R - sum D)) for the d0 never reported."""
    value = 0.0
    for year in range(len(by_total)):
        seen, released = pools.seen[pool, year], pools.released[pool, year]
        if on_recoveries:
            by_total[year] = seen / fates.total[year]
            value -= seen * math.log(by_total[year] + TINY)
        else:
            never = max(released - seen, 0.0)
            by_total[year] = never / max(released - fates.total[year], TINY)
            value += never * math.log(by_total[year] + TINY)
    return value


@tight
def _log_term(counts: Floats, predicted: Floats, by_predicted: Floats) -> float:
    """-(sum of count ln(predicted)). Sets the derivatives by the predictions."""
    for place in range(counts.size):
        by_predicted[place] = -counts[place] / (predicted[place] + TINY)
    return -sum_of_logs(counts, predicted)


@tight
def _pooled_term(pool: int, pools: Pools, fates: Fates, by: Fates) -> float:
    """-(sum of d ln D) in the plus group: its parts in n, s L and u. Starts the reverse pass, through `ahead`."""
    last, fleets, years = fates.reports.shape
    value = _log_term(pools.late[pool], fates.alive[last, last], by.alive[last, last])
    value += _log_term(pools.to_come[pool], fates.staying[last], by.staying[last])
    _add_product(by.alive[last, last], by.total, fates.ahead[last:])
    fill(by.ahead, 0.0)
    _add_product(by.ahead[last : last + years], by.total, fates.alive[last, last])
    for year in range(years):
        by.ahead[year + 1] += by.ahead[year] * fates.staying[last, year]
    _add_product(by.staying[last, :years], by.ahead, fates.ahead[1:])
    for fleet in range(fleets):
        value += _log_term(pools.late_reports[pool, fleet], fates.chance[fleet, last], by.chance[fleet, last])
        _add_product(by.chance[fleet, last, :years], by.ahead, pools.known[pool, fleet])
    for age in range(last):
        fill(by.staying[age], 0.0)
        for fleet in range(fleets):
            fill(by.chance[fleet, age], 0.0)
    return value


@tight
def _early_term(pool: int, pools: Pools, fates: Fates, by: Fates) -> float:
    """-(sum of d ln D) before the plus group, and the reverse pass through D = sum of n u and n' = n s L."""
    (last, fleets, years), value = fates.reports.shape, 0.0
    for elapsed in range(last - 1, -1, -1):
        for fleet in range(fleets):
            by_reports = by.reports[elapsed, fleet]
            value += _log_term(pools.early_reports[pool, elapsed, fleet], fates.reports[elapsed, fleet], by_reports)
            _add_product(by_reports, by.total, pools.known[pool, fleet, elapsed:])
        for age in range(elapsed, last + 1):
            alive, by_alive = fates.alive[elapsed, age], by.alive[elapsed, age]
            by_older = by.alive[elapsed + 1, min(age + 1, last)]
            fill(by_alive, 0.0)
            _add_product(by_alive, by_older, fates.staying[age, elapsed:])
            _add_product(by.staying[age, elapsed : elapsed + years], by_older, alive)
            for fleet in range(fleets):
                _add_product(by_alive, by.reports[elapsed, fleet], fates.chance[fleet, age, elapsed:])
                _add_product(by.chance[fleet, age, elapsed : elapsed + years], by.reports[elapsed, fleet], alive)
    return value


@kernel
def expected_reports(state: State, tags: Tags, fleet_area: Ints) -> Floats:
    """D (cohort, year, fleet), a cohort at a time."""
    (cohorts, years, fleets), ages = tags.recoveries.shape, tags.releases.shape[1]
    expected = np.zeros((cohorts, years, fleets))
    for cohort in range(cohorts):
        alive, population = tags.releases[cohort].copy(), tags.population[cohort]
        for year in range(tags.year[cohort], years):
            for fleet in range(fleets):
                share = tags.retention[cohort, 0] * state.mixing[year, population, fleet_area[fleet]]
                share *= 1.0 if tags.high_reward[cohort] else state.reporting[year, fleet]
                for age in range(ages):
                    expected[cohort, year, fleet] += share * alive[age] * state.exposure[year, fleet, age]
            survive(alive, state.survival[year, population], tags.retention[cohort, 1])
    return expected


@tight
def survive(alive: Floats, survival: Floats, kept: float) -> float:
    """Age a cohort in place, and return how many tags are left."""
    total = 0.0
    for age in range(len(alive) - 1, -1, -1):
        survivors = alive[age] * survival[age] * kept
        alive[age] = 0.0
        alive[min(age + 1, len(alive) - 1)] += survivors
        total += survivors
    return total
