"""The expected curvature (Fisher information) of the objective, which steers the search.

Tangents, the derivatives of the state by every slot, are carried forward a year at a time. Each datum then gives a row
r, and the information is the sum of r r'. A year's data hardly depend on the distant past, so each year's product is
taken over only the columns that matter. The optimum does not depend on that neglect, since the gradient is exact.
"""

import math
from typing import NamedTuple

import numpy as np

from assessments.itcaan.kernels.arrays import Penalties, Samples, Slots, State, Tags
from assessments.itcaan.kernels.tags import survive
from assessments.likelihood.multinomial import TINY
from assessments.optimiser.algebra import add, fill, scale
from mse.core.compiled import kernel, tight
from mse.core.types import Floats, Ints

NEGLIGIBLE = 1e-5  # of what is already known of a slot
SPENT = 1e-3  # the share of a cohort left alive at which it is no longer followed


class Tangents(NamedTuple):
    """One year's derivatives. The last axis runs over the leading slots, which hold the rates up to that year."""

    mixing: Floats  # (population, area, slot)
    survival: Floats  # (population, age, slot)
    log_exposure: Floats  # (source, age, slot)


@tight
def _seed(target: Floats, slot: int, slope: float) -> None:
    if slot >= 0:
        target[slot] += slope


@kernel(fastmath=True)
def _add_products(information: Floats, rows: Floats, count: int) -> None:
    """Add r r' for the first `count` rows."""
    width = rows.shape[1]
    squares = np.zeros(width)
    for row in range(count):
        for slot in range(width):
            squares[slot] += rows[row, slot] * rows[row, slot]
    columns, kept = np.empty(width, np.int64), 0
    for slot in range(width):
        if squares[slot] > NEGLIGIBLE * information[slot, slot]:
            columns[kept] = slot
            kept += 1
    if kept == 0:
        return
    packed = np.empty((count, kept))
    for row in range(count):
        for column in range(kept):
            packed[row, column] = rows[row, columns[column]]
    products = np.dot(packed.T, packed)
    for first in range(kept):
        for second in range(kept):
            information[columns[first], columns[second]] += products[first, second]


@kernel
def _tangents(year: int, width: int, state: State, slots: Slots, source_area: Ints) -> Tangents:
    (_, populations, areas), (sources, ages) = state.mixing.shape, slots.selectivity.shape
    total, log_exposure = np.zeros((areas, ages, width)), np.zeros((sources, ages, width))
    mixing, survival = np.zeros((populations, areas, width)), np.zeros((populations, ages, width))
    for age in range(ages):
        for area in range(areas):  # dZ = M d ln M + sum of F d ln F
            _seed(total[area, age], slots.mortality[year, area], state.natural[year, area, age])
        for source in range(sources):
            for slot in (slots.catchability[year, source], slots.selectivity[source, age]):
                _seed(log_exposure[source, age], slot, 1.0)
                if source < state.reporting.shape[1]:
                    _seed(total[source_area[source], age], slot, state.rate[year, source, age])
        for source in range(sources):
            slope = state.exposure_slope[year, source, age]
            add(log_exposure[source, age], slope, total[source_area[source], age])
    for population in range(populations):
        for area in range(areas):
            share = state.mixing[year, population, area]
            for other in range(areas):
                slope = share * ((area == other) - state.mixing[year, population, other])
                _seed(mixing[population, area], slots.movement[year, population, other], slope)
            for age in range(ages):  # ds = sum of S (dT - T dZ)
                left = state.surviving[year, area, age]
                add(survival[population, age], left, mixing[population, area])
                add(survival[population, age], -left * share, total[area, age])
    return Tangents(mixing, survival, log_exposure)


@tight
def _grow_older(by_slot: Floats, alive: Floats, survival: Floats, by_survival: Floats, kept: float) -> None:
    """Age the tangents (age, slot) of numbers `alive` in place: d(n s L) = L (s dn + n ds)."""
    ages, rates = by_survival.shape
    for age in range(ages - 1, -1, -1):
        scale(by_slot[age], kept * survival[age])
        add(by_slot[age, :rates], kept * alive[age], by_survival[age])
        if age < ages - 1:
            add(by_slot[age + 1], 1.0, by_slot[age])
            fill(by_slot[age], 0.0)


@kernel
def _multinomial_rows(rows: Floats, predicted: Floats, counts: Floats) -> None:
    """Turn the tangents of unscaled shares m into rows sqrt(n p) (dm / m - sum dm / sum m), in place."""
    classes, width = rows.shape
    summed, size, total = np.zeros(width), 0.0, TINY
    for row in range(classes):
        size += counts[row]
        total += predicted[row]
        add(summed, 1.0, rows[row])
    for row in range(classes):
        factor, share = math.sqrt(size / (total * (predicted[row] + TINY))), predicted[row] / total
        for slot in range(width):
            rows[row, slot] = factor * (rows[row, slot] - share * summed[slot])


@kernel
def add_samples(information: Floats, values: Floats, state: State, slots: Slots, samples: Samples, reach: Ints) -> None:
    """Add the totals, the ages and the origins. `reach` (year,) counts the slots on which the rates so far depend."""
    (years, populations, ages), width = state.numbers.shape, len(information)
    numbers = np.zeros((populations, ages, width))
    for population in range(populations):
        for age in range(1, ages):
            _seed(numbers[population, age], slots.initial[population, age - 1], state.numbers[0, population, age])
    for year in range(years):
        tangents = _tangents(year, reach[year], state, slots, samples.area)
        for population in range(populations):
            _seed(numbers[population, 0], slots.recruits[year, population], state.numbers[year, population, 0])
        rows = np.zeros((len(samples.area) * (ages + 1), width))
        for source in range(len(samples.area)):
            block = rows[source * (ages + 1) : (source + 1) * (ages + 1)]
            _seen_tangents(block, year, source, samples.area[source], state, tangents, numbers)
            _source_rows(block, year, source, values, state, slots, samples)
        _add_products(information, rows, len(rows))
        if len(samples.origin):
            _add_origin(information, year, state, samples, tangents, numbers)
        for population in range(populations):
            alive, survival = state.numbers[year, population], state.survival[year, population]
            _grow_older(numbers[population], alive, survival, tangents.survival[population], 1.0)


@tight
def _seen_tangents(
    rows: Floats, year: int, source: int, area: int, state: State, tangents: Tangents, numbers: Floats
) -> None:
    """d(X e) = e (sum of T dN + N dT) + X e d ln e, for the exposure e at each age."""
    (populations, ages, _), rates = numbers.shape, tangents.mixing.shape[2]
    for age in range(ages):
        row, exposure = rows[age], state.exposure[year, source, age]
        add(row[:rates], exposure * state.present[year, area, age], tangents.log_exposure[source, age])
        for population in range(populations):
            add(row, exposure * state.mixing[year, population, area], numbers[population, age])
            add(row[:rates], exposure * state.numbers[year, population, age], tangents.mixing[population, area])


@kernel
def _source_rows(
    rows: Floats, year: int, source: int, values: Floats, state: State, slots: Slots, samples: Samples
) -> None:
    """Turn the tangents of the fish seen at each age into the composition's rows, and a last row for the total."""
    ages = len(rows) - 1
    predicted, total = np.empty(ages), TINY
    for age in range(ages):
        predicted[age] = state.exposure[year, source, age] * state.present[year, samples.area[source], age]
        total += samples.total_weight[year, source, age] * predicted[age]
    if not math.isnan(samples.log_total[year, source]):
        precision = math.exp(-values[slots.sd[year, source]] - samples.sd_shift[source])
        factor = precision * values[slots.power[source]] / total
        for age in range(ages):
            add(rows[ages], factor * samples.total_weight[year, source, age], rows[age])
        _seed(rows[ages], slots.scale[year, source], precision)
        _seed(rows[ages], slots.power[source], precision * math.log(total))
    for age in range(ages):
        weight = samples.count_weight[year, source, age]
        predicted[age] *= weight
        scale(rows[age], weight)
    _multinomial_rows(rows[:ages], predicted, samples.counts[year, source])


@kernel
def _add_origin(
    information: Floats, year: int, state: State, samples: Samples, tangents: Tangents, numbers: Floats
) -> None:
    (populations, ages, width), fleets = numbers.shape, samples.origin.shape[1]
    for age in range(ages):  # an age at a time, since one year class touches few slots
        rows = np.zeros((fleets * populations, width))
        for fleet in range(fleets):
            area, block = samples.area[fleet], rows[fleet * populations : (fleet + 1) * populations]
            predicted = np.zeros(populations)
            for true in range(populations):
                alive, share = state.numbers[year, true, age], state.mixing[year, true, area]
                for read in range(populations):
                    chance = samples.misreading[true, read]
                    if chance > 0:
                        predicted[read] += chance * alive * share
                        add(block[read], chance * share, numbers[true, age])
                        add(block[read, : tangents.mixing.shape[2]], chance * alive, tangents.mixing[true, area])
            _multinomial_rows(block, predicted, samples.origin[year, fleet, age])
        _add_products(information, rows, len(rows))


@kernel
def add_tags(
    information: Floats, state: State, slots: Slots, tags: Tags, source_area: Ints, reach: Ints, weights: Floats
) -> None:
    """Add each cohort's weight times the sum of dD dD' / D, and (sum dD)(sum dD)' over R - sum D, or over -sum D."""
    (cohorts, years, fleets), ages, width = tags.recoveries.shape, tags.releases.shape[1], reach[-1]
    alive, by_slot = tags.releases.copy(), np.zeros((cohorts, ages, width))
    summed, predicted, released = np.zeros((cohorts, width)), np.zeros(cohorts), np.zeros(cohorts)
    for cohort in range(cohorts):
        for age in range(ages):
            released[cohort] += alive[cohort, age]
            alive[cohort, age] *= tags.retention[cohort, 0]
    followed = np.ones(cohorts, np.bool_)
    for year in range(years):
        tangents = _tangents(year, reach[year], state, slots, source_area)
        active = 0
        for cohort in range(cohorts):
            active += followed[cohort] and tags.year[cohort] <= year
        rows, count = np.zeros((active * fleets, reach[year])), 0
        for cohort in range(cohorts):
            if not followed[cohort] or tags.year[cohort] > year:
                continue
            population, youngest = tags.population[cohort], min(year - tags.year[cohort], ages - 1)
            left, by_left = alive[cohort, youngest:], by_slot[cohort, youngest:]
            reporting_slots = slots.reporting[year]
            for fleet in range(fleets):
                if not tags.recoveries[cohort, year, fleet] >= 0:
                    continue
                row, area = rows[count], source_area[fleet]
                reports = _report_tangent(row, (year, population, fleet, area), left, by_left, state, tangents)
                reporting = 1.0
                if not tags.high_reward[cohort]:
                    reporting = state.reporting[year, fleet]
                    _seed(row, reporting_slots[fleet], reports * (1 - reporting / tags.ceiling))
                predicted[cohort] += reporting * reports
                factor = math.sqrt(weights[cohort] * reporting / (reports + TINY))
                add(summed[cohort, : len(row)], reporting, row)
                scale(row, factor)
                count += 1
            survival, kept = state.survival[year, population, youngest:], tags.retention[cohort, 1]
            _grow_older(by_left, left, survival, tangents.survival[population, youngest:], kept)
            followed[cohort] = survive(left, survival, kept) > SPENT * released[cohort]
        _add_products(information, rows, count)
    for cohort in range(cohorts):
        rest = predicted[cohort] if tags.on_recoveries else released[cohort] - predicted[cohort]
        scale(summed[cohort], math.sqrt(weights[cohort] / (rest + TINY)))
    products = np.dot(summed.T, summed)
    for slot in range(width):
        add(information[slot, :width], -1.0 if tags.on_recoveries else 1.0, products[slot])


@tight
def _report_tangent(
    row: Floats, place: tuple[int, int, int, int], alive: Floats, by_alive: Floats, state: State, tangents: Tangents
) -> float:
    """Return the tags caught, T (sum of n e), and put their tangent in the row. `alive` holds the oldest ages."""
    year, population, fleet, area = place
    share, youngest, caught = state.mixing[year, population, area], state.exposure.shape[2] - len(alive), 0.0
    for age in range(len(alive)):
        exposure = state.exposure[year, fleet, youngest + age]
        caught += alive[age] * exposure
        add(row, share * exposure, by_alive[age])
        add(row, share * exposure * alive[age], tangents.log_exposure[fleet, youngest + age])
    add(row, caught, tangents.mixing[population, area])
    return share * caught


@tight
def add_penalties(information: Floats, values: Floats, penalties: Penalties) -> None:
    """Add 1 / sd^2 along each difference."""
    for row in range(len(penalties.first)):
        first, second = penalties.first[row], penalties.second[row]
        precision = math.exp(-2 * (values[penalties.sd[row]] + penalties.sd_shift[row]))
        for slot, other in ((first, second), (second, first)):
            if slot >= 0:
                information[slot, slot] += precision
                _seed(information[slot], other, -precision)
