"""The slopes and the curvature of Z, exposure, movement and survival, each of which depends on a few slots."""

import math
from typing import NamedTuple

import numpy as np

from assessments.itcaan.kernels.arrays import Adjoint, Penalties, Samples, Slots, State, Strata
from assessments.vector_rows import combine
from mse.core.compiled import tight
from mse.core.types import Floats, Ints


class Columns(NamedTuple):
    """The order of the slots in a tangent."""

    of_slot: Ints  # (slot,)
    reach: Ints  # (year,) how many leading columns hold every slot used up to that year


class Sparse(NamedTuple):
    """The few slopes of a quantity. Both arrays have its axes, and then (entry,). Unused entries have a slope of 0."""

    slots: Ints  # counted from the start, even for a constant
    slopes: Floats


class Slopes(NamedTuple):
    total: Sparse  # (year, area, age): by M, and by the q and v of each of the area's fleets
    log_exposure: Sparse  # (year, stratum, age): by q and v, and then as Z
    mixing: Sparse  # (year, population, area): by each logit
    survival: Sparse  # (year, population, age): by each logit, and then as each area's Z


class RateRows(NamedTuple):
    """The tangents of the objective's derivatives by one year's rates. The last axis is (column,)."""

    survival: Floats  # (population, age)
    log_exposure: Floats  # (stratum, age)
    mixing: Floats  # (population, area)
    total: Floats  # (age,) for one area at a time


@tight
def seed(row: Floats, weight: float, of: Sparse, year: int, unit: int, place: int, column: Ints) -> None:
    """Add the weight times one quantity's slopes to a tangent."""
    slots, slopes = of.slots[year, unit, place], of.slopes[year, unit, place]
    for entry in range(len(slots)):  # unsigned indices spare the test for a negative one
        row[np.uint64(column[np.uint64(slots[entry])])] += weight * slopes[entry]


@tight
def spread(
    hessian: Floats, width: int, weight: float, row: Floats, of: Sparse, year: int, unit: int, place: int, column: Ints
) -> None:
    """Add the weight times the product of one quantity's slopes and a tangent."""
    for entry in range(of.slots.shape[3]):
        slot, slope = of.slots[year, unit, place, entry], of.slopes[year, unit, place, entry]
        add_row(hessian, width, column[slot], weight * slope, row)


@tight
def add_row(hessian: Floats, width: int, place: int, weight: float, row: Floats) -> None:
    if place > 0 and weight != 0:
        combine(width, hessian[place], 1.0, hessian[place], weight, row)


@tight
def _copy(target: Sparse, unit: int, first: int, weight: float, total: Sparse, year: int, area: int, age: int) -> None:
    """Set entries from `first` on to the weight times the slopes of Z."""
    slots, slopes = target.slots[year, unit, age], target.slopes[year, unit, age]
    total_slots, total_slopes = total.slots[year, area, age], total.slopes[year, area, age]
    for entry in range(len(total_slots)):
        place = np.uint64(first + entry)
        slots[place], slopes[place] = total_slots[entry], weight * total_slopes[entry]


@tight
def fill_slopes(slopes: Slopes, state: State, slots: Slots, strata: Strata) -> None:
    (years, populations, areas), ages = state.mixing.shape, state.total.shape[2]
    total, exposure, mixing, survival = slopes
    for year in range(years):
        _total_slopes(total, year, state, slots, strata.area)
        for stratum in range(len(strata.area)):
            source, area = strata.source[stratum], strata.area[stratum]
            for age in range(ages):  # d ln e = d ln q + d ln v + slope dZ
                exposure.slots[year, stratum, age, 0] = slots.catchability[year, source]
                exposure.slots[year, stratum, age, 1] = slots.selectivity[year, source, age]
                exposure.slopes[year, stratum, age, 0] = exposure.slopes[year, stratum, age, 1] = 1.0
                _copy(exposure, stratum, 2, state.exposure_slope[year, stratum, age], total, year, area, age)
        for population in range(populations):
            shares = state.mixing[year, population]
            for area in range(areas):
                for other in range(areas):
                    mixing.slots[year, population, area, other] = slots.movement[year, population, other]
                    mixing.slopes[year, population, area, other] = shares[area] * ((area == other) - shares[other])
                for age in range(ages):  # ds = sum of T (S - s) d logit - T S dZ
                    left, first = state.surviving[year, area, age], areas + area * total.slots.shape[3]
                    excess = left - state.survival[year, population, age]
                    survival.slots[year, population, age, area] = slots.movement[year, population, area]
                    survival.slopes[year, population, age, area] = shares[area] * excess
                    _copy(survival, population, first, -shares[area] * left, total, year, area, age)


@tight
def _total_slopes(total: Sparse, year: int, state: State, slots: Slots, fleet_area: Ints) -> None:
    """dZ = M d ln M + the sum of F (d ln q + d ln v)."""
    _, areas, ages = state.total.shape
    for area in range(areas):
        for age in range(ages):
            places, slopes, entry = total.slots[year, area, age], total.slopes[year, area, age], 1
            places[0], slopes[0] = slots.mortality[year, area], state.natural[year, area, age]
            for fleet in range(state.reporting.shape[1]):
                if fleet_area[fleet] == area:
                    places[entry] = slots.catchability[year, fleet]
                    places[entry + 1] = slots.selectivity[year, fleet, age]
                    slopes[entry] = slopes[entry + 1] = state.rate[year, fleet, age]
                    entry += 2


@tight
def carry_to_slots(
    hessian: Floats,
    rows: RateRows,
    year: int,
    state: State,
    slots: Slots,
    strata: Strata,
    slopes: Slopes,
    columns: Columns,
) -> None:
    """Add a year's rows to the Hessian, as `reverse_rates` adds derivatives to the gradient."""
    (populations, ages, _), width, column = rows.survival.shape, columns.reach[year], columns.of_slot
    for area in range(state.mixing.shape[2]):
        surviving, by_total, by_level = state.surviving[year, area], rows.total, rows.mixing[0, area]
        for population in range(populations):
            by_share = rows.mixing[population, area]
            combine(width, by_share, 1.0, by_share, surviving, rows.survival[population])
            spread(hessian, width, 1.0, by_share, slopes.mixing, year, population, area, column)
        for age in range(ages):
            row = by_total[age]
            combine(width, row, state.mixing[year, :, area], rows.survival[:, age])
            combine(width, row, -surviving[age], row)
            for stratum in range(len(rows.log_exposure)):
                if strata.area[stratum] == area:
                    combine(
                        width, row, 1.0, row, state.exposure_slope[year, stratum, age], rows.log_exposure[stratum, age]
                    )
        combine(width, by_level, state.natural[year, area], by_total)
        add_row(hessian, width, column[slots.mortality[year, area]], 1.0, by_level)
        for stratum in range(len(rows.log_exposure)):
            source = strata.source[stratum]
            for age in range(ages if strata.area[stratum] == area else 0):
                row = rows.log_exposure[stratum, age]
                if source < state.reporting.shape[1]:
                    combine(width, row, 1.0, row, state.rate[year, source, age], by_total[age])
                add_row(hessian, width, column[slots.selectivity[year, source, age]], 1.0, row)
                add_row(hessian, width, column[slots.catchability[year, source]], 1.0, row)


@tight
def add_rate_curvature(
    hessian: Floats, state: State, by: Adjoint, samples: Samples, slopes: Slopes, column: Ints
) -> None:
    """Add each rate's second derivatives, times the objective's derivative by that rate."""
    (years, populations, areas), ages = state.mixing.shape, state.total.shape[2]
    for year in range(years):
        for area in range(areas):
            for age in range(ages):
                _add_total_curvature(hessian, year, area, age, state, by, samples, slopes, column)
        for population in range(populations):
            shares, by_shares, mean = state.mixing[year, population], by.mixing[year, population], 0.0
            logits = slopes.mixing.slots[year, population, 0]
            for area in range(areas):
                mean += shares[area] * by_shares[area]
            for area in range(areas):  # of the derivative by a logit, T (by T - mean)
                for other in range(areas):
                    excess, other_excess = by_shares[area] - mean, by_shares[other] - mean
                    bend = shares[area] * ((area == other) * excess - shares[other] * (excess + other_excess))
                    hessian[column[logits[area]], column[logits[other]]] += bend


@tight
def _add_total_curvature(
    hessian: Floats,
    year: int,
    area: int,
    age: int,
    state: State,
    by: Adjoint,
    samples: Samples,
    slopes: Slopes,
    column: Ints,
) -> None:
    """d2 s = sum of S (T dZ dZ - dT dZ - dZ dT + ...), d2 ln e = slope' dZ dZ + ..., and d2 Z = sum of F (d ln F)^2."""
    places, rates = slopes.total.slots[year, area, age], slopes.total.slopes[year, area, age]
    left, strata, mixing, bend = state.surviving[year, area, age], samples.strata, slopes.mixing, 0.0
    for population in range(state.mixing.shape[1]):
        flow = by.survival[year, population, age] * left
        bend += flow * state.mixing[year, population, area]
        for other in range(mixing.slots.shape[3]):
            i, slope = column[mixing.slots[year, population, area, other]], mixing.slopes[year, population, area, other]
            for entry in range(len(places)):
                j = column[places[entry]]
                hessian[max(i, j), min(i, j)] -= flow * slope * rates[entry]
    for stratum in range(len(strata.area)):
        if strata.area[stratum] == area and math.isnan(samples.timing[strata.source[stratum]]):
            bend += by.log_exposure[year, stratum, age] * (
                1 / state.total[year, area, age] ** 2 - left / (1 - left) ** 2
            )
    for first in range(len(places)):
        for second in range(len(places)):
            of_one_rate = (first + 1) // 2 == (second + 1) // 2
            value = rates[first] * (bend * rates[second] + of_one_rate * by.total[year, area, age])
            hessian[column[places[first]], column[places[second]]] += value


@tight
def add_penalties(hessian: Floats, values: Floats, penalties: Penalties, column: Ints, exact: float) -> None:
    """Of ln sd + d^2 / (2 sd^2), by the difference d and by ln sd."""
    for row in range(len(penalties.first)):
        difference = values[penalties.first[row]] - values[penalties.second[row]]
        precision = math.exp(-2 * (values[penalties.sd[row]] + penalties.sd_shift[row]))
        first, second, sd = column[penalties.first[row]], column[penalties.second[row]], column[penalties.sd[row]]
        hessian[first, first] += precision
        hessian[second, second] += precision
        hessian[max(first, second), min(first, second)] -= precision * (1 + (first == second))
        hessian[max(first, sd), min(first, sd)] -= 2 * exact * precision * difference
        hessian[max(second, sd), min(second, sd)] += 2 * exact * precision * difference
        hessian[sd, sd] += 2 * (exact * precision * difference**2 + 1 - exact)
