"""The Hessian of the tags' term, in columns of its own, since it depends on the rates alone.

It has two parts. Each logarithm, -d ln D, gives a square d (dD / D)^2. The rest is the curvature of D = n u and
n' = n s L, weighted by the derivatives that the gradient found. Its products of two different tangents, such as dn du,
are added twice on one side of the diagonal, and `merge_tags` takes the mean of the matrix and its transpose.
"""

from typing import NamedTuple

from assessments.itcaan.kernels.arrays import Fates, Pools, Slots, State, Strata, Tags, Workspace
from assessments.itcaan.kernels.hessian.rates import (
    Columns,
    RateRows,
    Slopes,
    Sparse,
    add_row,
    carry_to_slots,
    seed,
    spread,
)
from assessments.itcaan.kernels.tags import of_pool
from assessments.likelihood.multinomial import TINY
from assessments.vector_rows import LANES, combine, combine_wide
from mse.core.compiled import tight
from mse.core.types import Floats, Ints


class TagRows(NamedTuple):
    """Tangents, which start at 0. The last axis is (column,), padded for `combine_wide`."""

    products: Floats  # (column,) the matrix whose mean with its transpose counts
    squares: Floats  # (column,) the matrix whose lower triangle counts
    # (pool, years since release, age) of n in one year. The last holds all the cohorts in the plus group, each times
    # the derivative by its total.
    alive: Floats
    total: Floats  # (pool, release year)
    waiting: Floats  # (any,) rows whose squares are to be added
    spare: Floats  # (2,)
    zeros: Floats  # ()
    weights: Floats  # not a tangent: (2, any) the weights of the rows that wait, and room for others
    whole: Floats  # the vector of which all the others are views


class PoolYear(NamedTuple):
    """One pool in one year."""

    pool: int
    population: int
    kept: float  # L
    year: int
    width: int
    column: Ints  # (slot,)
    area: Ints  # (fleet,)
    shares: Floats  # (area,) T
    reporting_slots: Ints  # (fleet,)
    unreported: Floats  # (fleet,) d ln(reporting) / d logit: 0 for high-reward tags


@tight
def add_tags(
    work: Workspace,
    tags: Tags,
    slots: Slots,
    strata: Strata,
    slopes: Slopes,
    columns: Columns,
    rows: TagRows,
    rates: RateRows,
    exact: float,
) -> None:
    """Fill `products` and `squares`, without the tags' weight."""
    state, pools, years = work.state, tags.pools, len(columns.reach)
    for year in range(years):
        if exact:
            _clear(rates, rows.zeros, columns.reach[year])
        for pool in range(len(pools.example)):
            now = _pool_year(pool, year, state, tags, slots, strata, columns, work.scratch[0])
            fates, by = of_pool(work.fates, pool), of_pool(work.by_fates, pool)
            count = _reports(now, pools, fates, slopes, rows, exact)
            if exact:
                _cross_products(now, fates, by, pools.known[pool], rows, rates)
            _rate_products(now, fates, by, pools, slopes, rows, exact)
            count = _grow_older(now, pools.late[pool], fates, by, slopes.survival, rows, count)
            _add_squares(rows.squares, now.width, rows.waiting, rows.weights, count)
        if exact:
            carry_to_slots(rows.products, rates, year, state, slots, strata, slopes, columns)
    for pool in range(len(pools.example)):
        width, by_total = len(rows.zeros), work.by_fates.total[pool]
        combine(width, rows.spare[0], 1.0, rows.zeros)
        for year in range(years - 1, -1, -1):
            now = _pool_year(pool, year, state, tags, slots, strata, columns, work.scratch[0])
            _reports_ahead(now, pools.known[pool], of_pool(work.fates, pool), slopes, rows)
            # The curvature in a total t is d0 / (R - t)^2 given release, and -(sum of d) / t^2 given recovery.
            counted = (0.0 if tags.on_recoveries else pools.released[pool, year]) - pools.seen[pool, year]
            rows.weights[0, year] = by_total[year] ** 2 / counted if counted else 0.0
        _add_squares(rows.squares, width, rows.total[pool], rows.weights, years)


@tight
def _pool_year(
    pool: int, year: int, state: State, tags: Tags, slots: Slots, strata: Strata, columns: Columns, unreported: Floats
) -> PoolYear:
    cohort = tags.pools.example[pool]
    population, kept = tags.population[cohort], tags.retention[cohort, 1]
    for fleet in range(state.reporting.shape[1]):
        unreported[fleet] = 0.0 if tags.high_reward[cohort] else 1 - state.reporting[year, fleet] / tags.ceiling
    shares, reporting, width = state.mixing[year, population], slots.reporting[year], columns.reach[year]
    return PoolYear(pool, population, kept, year, width, columns.of_slot, strata.area, shares, reporting, unreported)


@tight
def _clear(rates: RateRows, zeros: Floats, width: int) -> None:
    for part in (rates.survival, rates.log_exposure, rates.mixing):
        for unit in range(part.shape[0]):
            for place in range(part.shape[1]):
                combine(width, part[unit, place], 1.0, zeros)


@tight
def _seed_share(row: Floats, weight: float, now: PoolYear, fleet: int, mixing: Sparse) -> None:
    """Add the weight times d ln(reporting T), the part of d ln u that all ages share."""
    area = now.area[fleet]
    seed(row, weight / (now.shares[area] + TINY), mixing, now.year, now.population, area, now.column)
    row[now.column[now.reporting_slots[fleet]]] += weight * now.unreported[fleet]


@tight
def _reports(now: PoolYear, pools: Pools, fates: Fates, slopes: Slopes, rows: TagRows, exact: float) -> int:
    """dD = the sum of u dn + n u d ln u, for the cohorts not yet in the plus group. Returns how many rows wait."""
    (last, fleets, _), pool, year, count = fates.reports.shape, now.pool, now.year, 0
    for elapsed in range(min(last, year + 1)):
        release = year - elapsed
        alive, total = fates.alive[elapsed, :, release], rows.total[pool, release]
        for fleet in range(fleets if pools.released[pool, release] else 0):
            observed = pools.early_reports[pool, elapsed, fleet, release]
            if not (observed > 0 or (exact and pools.known[pool, fleet, year])):  # the others add only to the total
                continue
            row, chance = rows.waiting[count], fates.chance[fleet, :, year]
            combine(now.width, row, chance[elapsed if elapsed else last + 1 :], rows.alive[pool, elapsed, elapsed:])
            for age in range(elapsed, last + 1):
                seed(row, chance[age] * alive[age], slopes.log_exposure, year, fleet, age, now.column)
            reports = fates.reports[elapsed, fleet, release]
            _seed_share(row, reports, now, fleet, slopes.mixing)
            combine(now.width, total, 1.0, total, 1.0, row)
            rows.weights[0, count] = observed / (reports + TINY) ** 2
            count += observed > 0
    return count


@tight
def _cross_products(now: PoolYear, fates: Fates, by: Fates, known: Floats, rows: TagRows, rates: RateRows) -> None:
    """2 (by n') dn ds L and 2 (by D) dn du. The cohorts in the plus group act as one."""
    (last, fleets, _), year, width = fates.reports.shape, now.year, now.width
    alive, weights, row, summed = rows.alive[now.pool], rows.weights[1], rows.spare[0], rows.spare[1]
    for age in range(1, last + 1):
        count, by_survival = min(age, year), rates.survival[now.population, age]
        for elapsed in range(1, count + 1):
            by_older = by.alive[min(elapsed + 1, last), min(age + 1, last), year - elapsed]
            weights[elapsed - 1] = 2 * now.kept * (by_older if elapsed < last else fates.ahead[year + 1])
        combine(width, by_survival, 1.0, by_survival, weights[:count], alive[1:, age])
    for fleet in range(fleets):
        for elapsed in range(1, min(last, year) + 1):
            weights[elapsed - 1] = by.reports[elapsed, fleet, year - elapsed] if elapsed < last else known[fleet, year]
        for age in range(1, last + 1):
            by_log, chance = rates.log_exposure[fleet, age], 2 * fates.chance[fleet, age, year]
            combine(width, row, weights[: min(age, year)], alive[1:, age])
            combine(width, by_log, 1.0, by_log, chance, row)
            combine(width, summed, 1.0, summed if age > 1 else rows.zeros, chance, row)
        by_share = rates.mixing[now.population, now.area[fleet]]
        combine(width, by_share, 1.0, by_share, 1 / (now.shares[now.area[fleet]] + TINY), summed)
        add_row(rows.products, width, now.column[now.reporting_slots[fleet]], now.unreported[fleet], summed)


@tight
def _rate_products(
    now: PoolYear, fates: Fates, by: Fates, pools: Pools, slopes: Slopes, rows: TagRows, exact: float
) -> None:
    """Of the late reports' ln s and ln u, and d2 u = u ((d ln u)^2 + d2 ln(reporting) - (d ln T)^2 + ...)."""
    (last, fleets, _), (pool, population, kept, year, width, column, _, _, _, _) = fates.reports.shape, now
    hessian, row = rows.products, rows.spare[0]
    weight = pools.to_come[pool, year] * (kept / (fates.staying[last, year] + TINY)) ** 2
    _add_square(hessian, weight, slopes.survival, year, population, last, column)
    for fleet in range(fleets):
        area, reporting, unreported = now.area[fleet], column[now.reporting_slots[fleet]], now.unreported[fleet]
        inverse, flows, late = 1 / (now.shares[area] + TINY), 0.0, pools.late_reports[pool, fleet, year]
        late *= fates.chance[fleet, last, year] > 0  # impossible reports add only a constant
        combine(width, row, 1.0, rows.zeros)  # for twice the weighted sum of d ln e, and that of d ln(reporting T)
        for age in range(0 if exact else last, last + 1):
            flow = exact * by.chance[fleet, age, year] * fates.chance[fleet, age, year]
            weight, flows = flow + late * (age == last), flows + flow
            seed(row, 2 * weight, slopes.log_exposure, year, fleet, age, column)
            _add_square(hessian, weight, slopes.log_exposure, year, fleet, age, column)
        _seed_share(row, flows + late, now, fleet, slopes.mixing)
        spread(hessian, width, inverse, row, slopes.mixing, year, population, area, column)
        add_row(hessian, width, reporting, unreported, row)
        _add_square(hessian, -flows * inverse**2, slopes.mixing, year, population, area, column)
        hessian[reporting, reporting] -= flows * unreported * (1 - unreported)


@tight
def _add_square(hessian: Floats, weight: float, of: Sparse, year: int, unit: int, place: int, column: Ints) -> None:
    for entry in range(of.slots.shape[3] if weight else 0):
        row = hessian[column[of.slots[year, unit, place, entry]]]
        seed(row, weight * of.slopes[year, unit, place, entry], of, year, unit, place, column)


@tight
def _grow_older(
    now: PoolYear, late: Floats, fates: Fates, by: Fates, survival: Sparse, rows: TagRows, count: int
) -> int:
    """dn' = s L dn + n L ds. The oldest cohort joins the plus group. Returns how many rows wait."""
    last, (pool, population, kept, year, width, column, _, _, _, _) = len(fates.reports), now
    alive, joined, staying = rows.alive[pool], rows.waiting[count], fates.staying[:, year]
    for elapsed in range(min(last - 1, year), -1, -1):
        for age in range(elapsed, last + 1):
            older = alive[elapsed + 1, min(age + 1, last)] if elapsed + 1 < last else joined
            combine(width, older, 1.0, older if age == last else rows.zeros, staying[age], alive[elapsed, age])
            seed(older, kept * fates.alive[elapsed, age, year - elapsed], survival, year, population, age, column)
    release, pooled = year + 1 - last, alive[last, last]
    if release < 0:
        return count
    combine(width, pooled, staying[last], pooled, by.total[release], joined)
    seed(pooled, kept * by.ahead[year], survival, year, population, last, column)
    combine(width, rows.total[pool, release], 1.0, rows.total[pool, release], fates.ahead[year + 1], joined)
    rows.weights[0, count] = late[release] / (fates.alive[last, last, release] + TINY) ** 2
    return count + 1


@tight
def _reports_ahead(now: PoolYear, known: Floats, fates: Fates, slopes: Slopes, rows: TagRows) -> None:
    """Take the tangent of ahead = sum of u + s L ahead' back a year, and add it to the cohort that joins then."""
    (last, fleets, _), year, row = fates.reports.shape, now.year, rows.spare[0]
    if year < last:
        return
    combine(len(row), row, fates.staying[last, year], row)
    seed(row, now.kept * fates.ahead[year + 1], slopes.survival, year, now.population, last, now.column)
    for fleet in range(fleets):
        chance = fates.chance[fleet, last, year] * known[fleet, year]
        seed(row, chance, slopes.log_exposure, year, fleet, last, now.column)
        _seed_share(row, chance, now, fleet, slopes.mixing)
    total = rows.total[now.pool, year - last]
    combine(len(row), total, 1.0, total, fates.alive[last, last, year - last], row)


@tight
def _add_squares(lower: Floats, width: int, rows: Floats, weights: Floats, count: int) -> None:
    """Add weights[0, k] r r' for each of the first rows r. The young cohorts' are 0 in an old year's columns."""
    for column in range(1, width):
        first = 0
        while first < count and rows[first, column] == 0:
            first += 1
        for row in range(first, count):
            weights[1, row] = weights[0, row] * rows[row, column]
        if first < count:
            reach = (column // (2 * LANES) + 1) * 2 * LANES
            combine_wide(reach, lower[column], 1.0, lower[column], weights[1, first:count], rows[first:])


@tight
def merge_tags(lower: Floats, column: Ints, rows: TagRows, own_column: Ints, weight: float) -> None:
    """Add the tags' Hessian, times their weight, to the whole model's."""
    for first in range(len(column)):
        i, own_i = column[first], own_column[first]
        for second in range(first + 1 if own_i else 0):
            j, own_j = column[second], own_column[second]
            if own_j:
                value = (rows.products[own_i, own_j] + rows.products[own_j, own_i]) / 2
                lower[max(i, j), min(i, j)] += weight * (value + rows.squares[max(own_i, own_j), min(own_i, own_j)])
