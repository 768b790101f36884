"""The Hessian of the catches, the surveys and the origins.

The tangents of N go forward through the years, and those of the derivatives by N come back. A year's rows stop at the
slots used so far, which leaves the lower triangle complete.
"""

import math
from typing import NamedTuple

from assessments.itcaan.kernels.arrays import Adjoint, Samples, Slots, State, Strata
from assessments.itcaan.kernels.hessian.rates import Columns, RateRows, Slopes, Sparse, add_row, carry_to_slots, seed
from assessments.likelihood.multinomial import TINY
from assessments.vector_rows import combine
from mse.core.compiled import tight
from mse.core.types import Floats, Ints


class StockRows(NamedTuple):
    """Tangents, whose last axis is (column,). All but the first are of one year."""

    numbers: Floats  # (year, population, age), which start at 0
    by_numbers: Floats  # (population, age), which start at 0
    present: Floats  # (mixture, age)
    by_present: Floats  # (mixture, age)
    seen: Floats  # (age or population,) of one sample's predictions
    by_seen: Floats  # (age or population,)
    summed: Floats  # (): their weighted sum
    pooled: Floats  # (): the sum of some of them
    by_total: Floats  # (): of the derivative by a catch or an index
    zeros: Floats  # ()
    whole: Floats  # the vector of which all the others are views


class Year(NamedTuple):
    year: int
    width: int
    column: Ints  # (slot,)
    exact: float


@tight
def project_tangents(tangents: Floats, state: State, slots: Slots, survival: Sparse, columns: Columns) -> None:
    """dN' = s dN + N ds."""
    (years, populations, ages), column = state.numbers.shape, columns.of_slot
    for year in range(years):
        for population in range(populations):
            rows, alive = tangents[year, population], state.numbers[year, population]
            rows[0, column[slots.recruits[year, population]]] = alive[0]
            for age in range(1, ages if year == 0 else 0):
                rows[age, column[slots.initial[population, age - 1]]] = alive[age]
            for age in range(ages if year + 1 < years else 0):
                older = tangents[year + 1, population, min(age + 1, ages - 1)]
                combine(columns.reach[year], older, 1.0, older, state.survival[year, population, age], rows[age])
                seed(older, alive[age], survival, year, population, age, column)


@tight
def reverse_tangents(
    hessian: Floats,
    state: State,
    by: Adjoint,
    slots: Slots,
    samples: Samples,
    slopes: Slopes,
    columns: Columns,
    rows: StockRows,
    rates: RateRows,
    shares: Floats,
    exact: float,
) -> None:
    """`shares` (year, mixture, population) is T, or 0 for a population that is not in the mixture."""
    strata = samples.strata
    for year in range(len(state.numbers) - 1, -1, -1):
        now = Year(year, columns.reach[year], columns.of_slot, exact)
        _present(now, state.numbers[year], shares[year], strata, slopes.mixing, rows)
        for source in range(len(samples.timing)):
            _seen(now, source, state, strata, slopes.log_exposure, rows)
            _total(hessian, now, source, state, slots, samples, rows)
            _composition(now, source, state.seen[year, source], samples, rows)
            _reverse_seen(now, source, state, by.seen[year, source], strata, slopes.log_exposure, rows, rates)
        _reverse_survival(now, state, by.numbers, slopes.survival, rows, rates)
        _reverse_present(now, state.numbers[year], by.present[year], shares[year], strata, slopes.mixing, rows, rates)
        if len(samples.origin):
            _origin(now, state.numbers[year], shares[year], samples, slopes.mixing, rows, rates)
        _reverse_entries(hessian, now, state.numbers[year], by.numbers[year], slots, rows.by_numbers)
        carry_to_slots(hessian, rates, year, state, slots, strata, slopes, columns)


@tight
def _present(now: Year, numbers: Floats, shares: Floats, strata: Strata, mixing: Sparse, rows: StockRows) -> None:
    """dX = sum of T dN + N dT."""
    (populations, ages), (year, width, column, _) = numbers.shape, now
    for age in range(ages):
        for mixture in range(len(shares)):
            row = rows.present[mixture, age]
            combine(width, row, shares[mixture], rows.numbers[year, :, age])
            combine(width, rows.by_present[mixture, age], 1.0, rows.zeros)
            for population in range(populations):
                if strata.members[mixture, population]:
                    seed(row, numbers[population, age], mixing, year, population, strata.mixture_area[mixture], column)


@tight
def _seen(now: Year, source: int, state: State, strata: Strata, log_exposure: Sparse, rows: StockRows) -> None:
    """dm = the sum over strata of e dX + X e d ln e."""
    year, width, column, _ = now
    for stratum in range(source, len(strata.source)):
        for age in range(state.seen.shape[2] if strata.source[stratum] == source else 0):
            mixture, exposure, row = strata.mixture[stratum], state.exposure[year, stratum, age], rows.seen[age]
            combine(width, row, 1.0, rows.zeros if stratum == source else row, exposure, rows.present[mixture, age])
            seed(row, exposure * state.present[year, mixture, age], log_exposure, year, stratum, age, column)


@tight
def _total(
    hessian: Floats, now: Year, source: int, state: State, slots: Slots, samples: Samples, rows: StockRows
) -> None:
    """Of ln sd + r^2 / (2 sd^2), where r = scale + power ln(t) - ln(observed), and t = sum of weight m."""
    (year, width, column, exact), row, summed = now, rows.by_total, rows.summed
    if math.isnan(samples.log_total[year, source]):
        combine(width, row, 1.0, rows.zeros)
        return
    values, weight, total = state.values, samples.total_weight[year, source], TINY
    for age in range(len(weight)):
        total += weight[age] * state.seen[year, source, age]
    of_scale, of_power, of_sd = slots.scale[year, source], slots.power[source], slots.sd[year, source]
    power, log_total = values[of_power], math.log(total)
    precision = math.exp(-2 * (values[of_sd] + samples.sd_shift[source]))
    residual = values[of_scale] + power * log_total - samples.log_total[year, source]
    slope = exact * precision * residual
    combine(width, summed, weight, rows.seen)
    combine(width, row, precision * power / total, summed)  # dr / sd^2
    row[column[of_scale]] += precision
    row[column[of_power]] += precision * log_total
    add_row(hessian, width, column[of_sd], -2 * exact * residual, row)
    hessian[column[of_sd], column[of_sd]] += 2 * (slope * residual + 1 - exact)
    row[column[of_sd]] -= 2 * slope  # now the tangent of the slope in r
    add_row(hessian, width, column[of_scale], 1.0, row)
    add_row(hessian, width, column[of_power], log_total, row)
    add_row(hessian, width, column[of_power], slope / total, summed)
    combine(width, row, power / total, row, -slope * power / total**2, summed)  # that of slope power / t
    row[column[of_power]] += slope / total


@tight
def _composition(now: Year, source: int, seen: Floats, samples: Samples, rows: StockRows) -> None:
    """The derivative by each prediction p is size / (sum of p) - count / p. Its tangent joins the total's."""
    (year, width, _, exact), plus = now, samples.counted_as[source, len(seen) - 1]
    counts, weight = samples.counts[year, source], samples.count_weight[year, source]
    size, total, oldest = 0.0, TINY, 0.0
    for age in range(len(seen)):
        size += counts[age]
        total += weight[age] * seen[age]
        oldest += weight[age] * seen[age] * (age >= plus)
    combine(width, rows.summed, weight, rows.seen)
    combine(width, rows.pooled, weight[plus:], rows.seen[plus:])
    for age in range(len(seen)):
        predicted, own, row = (weight[age] * seen[age], weight[age], rows.seen[age])
        if age >= plus:
            predicted, own, row = oldest, 1.0, rows.pooled
        bend = weight[age] * own * _bend(counts[min(age, plus)], size / total, predicted, exact)
        shared, in_total = -weight[age] * size / total**2, samples.total_weight[year, source, age]
        combine(width, rows.by_seen[age], bend, row, shared, rows.summed, in_total, rows.by_total)


@tight
def _bend(count: float, per_fish: float, predicted: float, exact: float) -> float:
    """count / p^2, with the expected count in place of the observed unless `exact`."""
    return (exact * count + (1 - exact) * per_fish * predicted) / (predicted + TINY) ** 2


@tight
def _reverse_seen(
    now: Year,
    source: int,
    state: State,
    by_seen: Floats,
    strata: Strata,
    log_exposure: Sparse,
    rows: StockRows,
    rates: RateRows,
) -> None:
    """by X = e (by m), and by ln e = X e (by m)."""
    year, width, column, exact = now
    for stratum in range(source, len(strata.source)):
        for age in range(len(by_seen) if strata.source[stratum] == source else 0):
            mixture, exposure = strata.mixture[stratum], state.exposure[year, stratum, age]
            present, flow = state.present[year, mixture, age], exact * by_seen[age] * exposure
            by_present, by_log = rows.by_present[mixture, age], rates.log_exposure[stratum, age]
            combine(width, by_present, 1.0, by_present, exposure, rows.by_seen[age])
            combine(width, by_log, present * exposure, rows.by_seen[age], flow, rows.present[mixture, age])
            if flow:
                seed(by_present, flow, log_exposure, year, stratum, age, column)
                seed(by_log, flow * present, log_exposure, year, stratum, age, column)


@tight
def _reverse_survival(
    now: Year, state: State, by_numbers: Floats, survival: Sparse, rows: StockRows, rates: RateRows
) -> None:
    """Take the rows of N back a year, in place: by s = N (by N'), and by N = s (by N')."""
    (years, populations, ages), (year, width, column, exact) = state.numbers.shape, now
    for population in range(populations):
        for age in range(ages):
            older = min(age + 1, ages - 1)
            by_older = exact * by_numbers[year + 1, population, older] if year + 1 < years else 0.0
            row, next_row = rows.by_numbers[population, age], rows.by_numbers[population, older]
            alive, tangent = state.numbers[year, population, age], rows.numbers[year, population, age]
            combine(width, rates.survival[population, age], alive, next_row, by_older, tangent)
            combine(width, row, state.survival[year, population, age], next_row)
            if by_older:
                seed(row, by_older, survival, year, population, age, column)


@tight
def _reverse_present(
    now: Year,
    numbers: Floats,
    by_present: Floats,
    shares: Floats,
    strata: Strata,
    mixing: Sparse,
    rows: StockRows,
    rates: RateRows,
) -> None:
    """by N = sum of T (by X), and by T = sum of N (by X). The first mixtures are the areas."""
    (populations, ages), (year, width, column, exact) = numbers.shape, now
    for age in range(ages):
        for population in range(populations):
            row = rows.by_numbers[population, age]
            combine(width, row, 1.0, row, shares[:, population], rows.by_present[:, age])
    for mixture in range(len(shares)):
        area = strata.mixture_area[mixture]
        for population in range(populations):
            if strata.members[mixture, population]:
                row, residuals = rates.mixing[population, area], by_present[mixture, : ages if exact else 0]
                before, tangents = rows.zeros if mixture == area else row, rows.numbers[year, population]
                combine(width, row, 1.0, before, numbers[population], rows.by_present[mixture], residuals, tangents)
                for age in range(len(residuals)):
                    seed(rows.by_numbers[population, age], residuals[age], mixing, year, population, area, column)


@tight
def _origin(
    now: Year, numbers: Floats, shares: Floats, samples: Samples, mixing: Sparse, rows: StockRows, rates: RateRows
) -> None:
    """As `_composition`, for p = N T as it is read."""
    (_, fleets, ages, populations), (year, width, column, exact) = samples.origin.shape, now
    misreading = samples.misreading
    for fleet in range(fleets):
        area = samples.strata.area[fleet]
        for age in range(ages):
            counts, size, total = samples.origin[year, fleet, age], 0.0, TINY
            for population in range(populations):
                size += counts[population]
                total += numbers[population, age] * shares[area, population]
            if size == 0:
                continue
            combine(width, rows.summed, 1.0, rows.zeros)
            for true in range(populations):
                combine(width, rows.seen[true], shares[area, true], rows.numbers[year, true, age])
                seed(rows.seen[true], numbers[true, age], mixing, year, true, area, column)
                combine(width, rows.summed, 1.0, rows.summed, 1.0, rows.seen[true])
            ratios = rows.by_total  # (population read,) count / p
            for read in range(populations):
                predicted = 0.0
                for true in range(populations):
                    predicted += misreading[true, read] * numbers[true, age] * shares[area, true]
                ratios[read], bend = (
                    counts[read] / (predicted + TINY),
                    _bend(counts[read], size / total, predicted, exact),
                )
                combine(width, rows.pooled, misreading[:, read], rows.seen)
                combine(width, rows.by_seen[read], bend, rows.pooled, -size / total**2, rows.summed)
            for true in range(populations):
                slope, by_numbers, by_share = exact * size / total, rows.by_numbers[true, age], rates.mixing[true, area]
                for read in range(populations):
                    slope -= exact * misreading[true, read] * ratios[read]
                combine(width, rows.pooled, misreading[true], rows.by_seen)
                combine(width, by_numbers, 1.0, by_numbers, shares[area, true], rows.pooled)
                seed(by_numbers, slope, mixing, year, true, area, column)
                combine(
                    width,
                    by_share,
                    1.0,
                    by_share,
                    numbers[true, age],
                    rows.pooled,
                    slope,
                    rows.numbers[year, true, age],
                )


@tight
def _reverse_entries(
    hessian: Floats, now: Year, numbers: Floats, by_numbers: Floats, slots: Slots, rows: Floats
) -> None:
    """The rows of the recruits and the first numbers, whose derivatives are N (by N)."""
    (populations, ages), (year, width, column, exact) = numbers.shape, now
    for population in range(populations):
        for age in range(ages if year == 0 else 1):
            place = column[slots.initial[population, age - 1] if age else slots.recruits[year, population]]
            add_row(hessian, width, place, numbers[population, age], rows[population, age])
            hessian[place, place] += exact * numbers[population, age] * by_numbers[population, age]
