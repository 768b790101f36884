"""The fates of tagged cohorts (Vincent 2017, chapters 1 to 3).

A cohort released `elapsed` years ago has no fish in its first `elapsed` ages, so an old cohort costs one age a year.
"""

import math
from typing import NamedTuple

import numpy as np

from assessments.itcaan.kernels.arrays import Adjoint, State, Tags
from assessments.likelihood.multinomial import TINY
from mse.core.compiled import kernel, tight
from mse.core.types import Floats, Ints


class Fates(NamedTuple):
    """One cohort from its release year on, or the objective's derivatives by the same."""

    alive: Floats  # (year and one more, age) the tags n still on live fish
    caught: Floats  # (year, fleet) sum over ages of n F / Z (1 - S)
    reports: Floats  # (year, fleet) D = reporting T caught


@kernel
def _no_fates(tags: Tags) -> Fates:
    (_, years, fleets), ages = tags.recoveries.shape, tags.releases.shape[1]
    return Fates(np.zeros((years + 1, ages)), np.zeros((years, fleets)), np.zeros((years, fleets)))


@kernel
def expected_reports(state: State, tags: Tags, fleet_area: Ints) -> Floats:
    """D (cohort, year, fleet)."""
    expected, fates = np.zeros(tags.recoveries.shape), _no_fates(tags)
    for cohort in range(len(expected)):
        _follow(cohort, state, tags, fleet_area, Fates(fates.alive, fates.caught, expected[cohort]))
    return expected


@kernel
def tag_term(state: State, tags: Tags, fleet_area: Ints, reporting_cells: Ints, by: Adjoint) -> float:
    """Each cohort's multinomial, less its value at a perfect fit, times the weight."""
    cohorts, years, fleets = tags.recoveries.shape
    fates, by_fates, value = _no_fates(tags), _no_fates(tags), 0.0
    for cohort in range(cohorts):
        _follow(cohort, state, tags, fleet_area, fates)
        value += _cohort_term(cohort, tags, fates.reports, by_fates.reports)
        _reverse(cohort, state, tags, fleet_area, fates, by_fates, by)
    for year in range(years):
        for fleet in range(fleets):  # d ln(rate) / d logit = 1 - rate / ceiling
            slope = 1 - state.reporting[year, fleet] / tags.ceiling
            by.values[reporting_cells[year, fleet]] += by.log_reporting[year, fleet] * slope
    return tags.weight * value


@tight
def _follow(cohort: int, state: State, tags: Tags, fleet_area: Ints, fates: Fates) -> None:
    """Tags are shed before each year's fishing, and tagged fish fare as the rest of their population."""
    (years, fleets), ages, alive = fates.reports.shape, fates.alive.shape[1], fates.alive
    released, population, kept = tags.year[cohort], tags.population[cohort], tags.retention[cohort, 1]
    for age in range(ages):
        alive[released, age] = tags.releases[cohort, age] * tags.retention[cohort, 0]
    for year in range(released, years):
        youngest = min(year - released, ages - 1)
        for fleet in range(fleets):
            caught = 0.0
            for age in range(youngest, ages):
                caught += alive[year, age] * state.exposure[year, fleet, age]
            reporting = 1.0 if tags.high_reward[cohort] else state.reporting[year, fleet]
            fates.caught[year, fleet] = caught
            fates.reports[year, fleet] = reporting * state.mixing[year, population, fleet_area[fleet]] * caught
        alive[year + 1, ages - 1] = 0.0
        for age in range(youngest, ages - 1):
            alive[year + 1, age + 1] = alive[year, age] * state.survival[year, population, age] * kept
        alive[year + 1, ages - 1] += alive[year, ages - 1] * state.survival[year, population, ages - 1] * kept


@tight
def _reverse(
    cohort: int, state: State, tags: Tags, fleet_area: Ints, fates: Fates, by_fates: Fates, by: Adjoint
) -> None:
    """Carry the derivatives by a cohort's reports back to the state."""
    (years, fleets), ages, alive, by_alive = fates.reports.shape, fates.alive.shape[1], fates.alive, by_fates.alive
    released, population, standard = tags.year[cohort], tags.population[cohort], not tags.high_reward[cohort]
    for year in range(years - 1, released - 1, -1):
        youngest = min(year - released, ages - 1)
        for age in range(youngest, ages):  # n' = n s L
            by_older = by_alive[year + 1, min(age + 1, ages - 1)] * tags.retention[cohort, 1]
            by_alive[year, age] = by_older * state.survival[year, population, age]
            by.survival[year, population, age] += by_older * alive[year, age]
        for fleet in range(fleets):  # D = reporting T (sum of n exposure)
            area, by_product = fleet_area[fleet], by_fates.reports[year, fleet]
            if standard:
                by.log_reporting[year, fleet] += by_product * fates.reports[year, fleet]
                by_product *= state.reporting[year, fleet]
            by.mixing[year, population, area] += by_product * fates.caught[year, fleet]
            by_caught = by_product * state.mixing[year, population, area]
            for age in range(youngest, ages):
                flow = by_caught * state.exposure[year, fleet, age]
                by_alive[year, age] += flow
                by.log_exposure[year, fleet, age] += flow * alive[year, age]


@tight
def _cohort_term(cohort: int, tags: Tags, expected: Floats, by_expected: Floats) -> float:
    """Sum of d ln(d / D), and the part that conditions it. Reports that are not known count as never made."""
    years, fleets = expected.shape
    value, seen, predicted, released = 0.0, 0.0, TINY, 0.0
    for year in range(tags.year[cohort], years):
        for fleet in range(fleets):
            reports = tags.recoveries[cohort, year, fleet]
            by_expected[year, fleet] = 0.0
            if reports >= 0:
                seen += reports
                predicted += expected[year, fleet]
            if reports > 0:
                ratio = reports / (expected[year, fleet] + TINY)
                value += reports * math.log(ratio)
                by_expected[year, fleet] = -ratio
    for age in range(tags.releases.shape[1]):
        released += tags.releases[cohort, age]
    if tags.on_recoveries:  # + (sum d) ln(sum D / sum d)
        by_predicted = seen / predicted
        value -= seen * math.log(by_predicted + TINY)
    else:  # + d0 ln(d0 / (R - sum D)), for the d0 never reported
        by_predicted = max(released - seen, 0.0) / (released - predicted)
        value += (released - seen) * math.log(by_predicted + TINY)
    for year in range(tags.year[cohort], years):
        for fleet in range(fleets):
            if tags.recoveries[cohort, year, fleet] >= 0:
                by_expected[year, fleet] = tags.weight * (by_expected[year, fleet] + by_predicted)
    return value
