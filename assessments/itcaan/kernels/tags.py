"""The fates of tagged cohorts (Vincent 2017, chapters 1 to 3).

The cohorts of a pool are followed side by side, so that each step is arithmetic on a row that runs over release years.
They are followed by age only until all their fish are in the plus group. From then on a cohort's reports are its size
n, times the survival since, times a chance u of a report. So their logarithms sum over the pool, and their total is n
times the pool's `ahead`.
"""

import math

from assessments.itcaan.kernels.arrays import Adjoint, Fates, Pools, State, Tags, Workspace
from assessments.likelihood.multinomial import TINY
from assessments.optimiser.algebra import fill
from assessments.vector_maths import sum_of_logs
from assessments.vector_rows import combine_years
from mse.core.compiled import tight
from mse.core.types import Floats, Ints


@tight
def tag_term(work: Workspace, tags: Tags, fleet_area: Ints, reporting_slots: Ints) -> float:
    """Each cohort's multinomial, less its value at a perfect fit, times the weight."""
    pools, value = tags.pools, tags.pools.perfect
    for pool in range(len(pools.example)):
        fates, by_fates = of_pool(work.fates, pool), of_pool(work.by_fates, pool)
        _gather_rates(pools.example[pool], work.state, tags, fleet_area, fates)
        _follow(pool, pools, fates)
        value += _conditioning_term(pool, pools, tags.on_recoveries, fates, by_fates.total)
        value += _pooled_term(pool, pools, fates, by_fates)
        value += _early_term(pool, pools, fates, by_fates)
        _scatter_rates(pools.example[pool], work.state, tags, fleet_area, reporting_slots, by_fates, work.by)
    return tags.weight * value


@tight
def of_pool(fates: Fates, pool: int) -> Fates:
    """The same arrays without their first axis, as the kernels below take them."""
    staying, chance, ahead, alive, reports, total = fates
    return Fates(staying[pool], chance[pool], ahead[pool], alive[pool], reports[pool], total[pool])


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
def _follow(pool: int, pools: Pools, fates: Fates) -> None:
    """Fill n, D, ahead = sum of u + s L ahead', and each cohort's total, from the reports that are known."""
    (last, fleets, years), (staying, chance, ahead, alive, reports, total) = fates.reports.shape, fates
    known = pools.known[pool]
    for year in range(years - 1, -1, -1):
        ahead[year] = staying[last, year] * ahead[year + 1]
        for fleet in range(fleets):
            ahead[year] += chance[fleet, last, year] * known[fleet, year]
    for age in range(last + 1):
        combine_years(years, alive[0, age], 1.0, pools.retained[pool, age])
    fill(total, TINY)
    for elapsed in range(last):  # a cohort has no fish left in its first `elapsed` ages
        now, older, kept = alive[elapsed], alive[elapsed + 1], staying[:, elapsed:]
        for age in range(elapsed, last - 1):
            combine_years(years, older[age + 1], now[age], kept[age])
        combine_years(years, older[last], now[last - 1 :], kept[last - 1 :])
        for fleet in range(fleets):
            combine_years(years, reports[elapsed, fleet], now[elapsed:], chance[fleet, elapsed:, elapsed:])
        combine_years(years, total, 1.0, total, reports[elapsed], known[:, elapsed:])
    combine_years(years, total, 1.0, total, alive[last, last], ahead[last:])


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
    (last, fleets, years), known = fates.reports.shape, pools.known[pool]
    joined, by_joined, by_staying = fates.alive[last, last], by.alive[last, last], by.staying[last]
    value = _log_term(pools.late[pool], joined, by_joined)
    value += _log_term(pools.to_come[pool], fates.staying[last], by_staying)
    combine_years(years, by_joined, 1.0, by_joined, by.total, fates.ahead[last:])
    fill(by.ahead, 0.0)
    combine_years(years, by.ahead[last:], by.total, joined)
    for year in range(years):
        by.ahead[year + 1] += by.ahead[year] * fates.staying[last, year]
    combine_years(years, by_staying, 1.0, by_staying, by.ahead, fates.ahead[1:])
    for fleet in range(fleets):
        by_chance = by.chance[fleet, last]
        value += _log_term(pools.late_reports[pool, fleet], fates.chance[fleet, last], by_chance)
        combine_years(years, by_chance, 1.0, by_chance, by.ahead, known[fleet])
    for age in range(last):
        combine_years(years, by.staying[age], 0.0, by.total)
        for fleet in range(fleets):
            combine_years(years, by.chance[fleet, age], 0.0, by.total)
    return value


@tight
def _early_term(pool: int, pools: Pools, fates: Fates, by: Fates) -> float:
    """-(sum of d ln D) before the plus group, and the reverse pass through D = sum of n u and n' = n s L."""
    (last, fleets, years), size = fates.reports.shape, fates.reports.size
    value = _log_term(pools.early_reports[pool].reshape(size), fates.reports.reshape(size), by.reports.reshape(size))
    for elapsed in range(last - 1, -1, -1):
        by_reports, known = by.reports[elapsed], pools.known[pool, :, elapsed:]
        for fleet in range(fleets):
            combine_years(years, by_reports[fleet], 1.0, by_reports[fleet], by.total, known[fleet])
        for age in range(elapsed, last + 1):
            alive, by_older = fates.alive[elapsed, age], by.alive[elapsed + 1, min(age + 1, last)]
            staying, chance = fates.staying[age, elapsed:], fates.chance[:, age, elapsed:]
            combine_years(years, by.alive[elapsed, age], by_older, staying, by_reports, chance)
            by_staying, by_chance = by.staying[age, elapsed:], by.chance[:, age, elapsed:]
            combine_years(years, by_staying, 1.0, by_staying, by_older, alive)
            for fleet in range(fleets):
                combine_years(years, by_chance[fleet], 1.0, by_chance[fleet], by_reports[fleet], alive)
    return value
