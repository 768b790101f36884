"""The Hessian's kernels in order, and the arrays that they work in."""

from typing import NamedTuple

import numpy as np

from assessments.itcaan.kernels.arrays import Arrays, Links, Slots, State, Strata, Workspace
from assessments.itcaan.kernels.hessian.rates import (
    Columns,
    RateRows,
    Slopes,
    Sparse,
    add_penalties,
    add_rate_curvature,
    fill_slopes,
)
from assessments.itcaan.kernels.hessian.stock import StockRows, project_tangents, reverse_tangents
from assessments.itcaan.kernels.hessian.tags import TagRows, add_tags, merge_tags
from assessments.itcaan.kernels.links import contract_hessian
from assessments.itcaan.kernels.memory import borrow
from assessments.optimiser.algebra import fill
from assessments.vector_rows import combine, combine_wide
from mse.core.compiled import entry, tight
from mse.core.types import Floats, Ints


class Order(NamedTuple):
    """The columns of the tangents: for the whole model, and for the tags, which depend on the rates alone."""

    stock: Columns
    tags: Columns
    size: int  # the columns that hold every slot
    slots: Slots  # counted from the start, even for a constant


class Room(NamedTuple):
    """The arrays in which a Hessian is worked out. The stock's and the tags' share memory, since they take turns."""

    lower: Floats  # (column, column) the Hessian by slot
    slopes: Slopes
    shares: Floats  # (year, mixture, population) T, or 0 for a population that is not in the mixture
    stock: StockRows
    stock_rates: RateRows
    tags: TagRows
    tag_rates: RateRows


def order_of(arrays: Arrays) -> Order:
    slots, count = arrays.slots, arrays.links.varying
    years, fleets = slots.reporting.shape
    rates = [slots.movement, slots.mortality]
    of_fleets = [slots.reporting, slots.selectivity[:, :fleets], slots.catchability[:, :fleets]]
    timeless = np.tile(np.concatenate([slots.initial.ravel(), slots.power]), (years, 1))
    others = [slots.selectivity, slots.catchability, slots.scale, slots.sd, slots.recruits, timeless]
    stock, tags = (_columns([*rates, *more], arrays.links) for more in (others, of_fleets))
    unused = np.flatnonzero(stock.of_slot[:count] == 0)  # those that only tags, links and penalties use
    stock.of_slot[unused] = np.arange(count - len(unused), count) + 1
    return Order(stock, tags, combine.padded(count + 1), Slots._make(part % len(stock.of_slot) for part in slots))


def same_order(arrays: Arrays, other: Arrays) -> bool:
    """Whether one `Order` serves both, as it usually does when a window of years moves on."""
    alike = arrays.links.varying == other.links.varying and len(arrays.links.constants) == len(other.links.constants)
    pairs = zip(arrays.slots, other.slots, strict=True)
    return alike and all(ours.shape == theirs.shape and ours.tobytes() == theirs.tobytes() for ours, theirs in pairs)


def _columns(parts: list[Ints], links: Links) -> Columns:
    """In the order in which the slots of some arrays (year, ...) are first used."""
    years, slots = len(parts[0]), len(links.constants)
    table = np.concatenate([part.reshape(years, -1) for part in parts], axis=1)
    first = np.full(slots, years)
    np.minimum.at(first, table.ravel(), np.arange(years).repeat(table.shape[1]))
    first[links.varying :] = years  # the constants
    reach = np.bincount(first, minlength=years + 1)[:-1].cumsum()
    of_slot = np.zeros(slots, dtype=np.int64)
    of_slot[first.argsort(kind="stable")[: reach[-1]]] = np.arange(reach[-1]) + 1
    return Columns(of_slot, combine.padded(reach + 1))


@entry
def fill_hessian(hessian: Floats, arrays: Arrays, work: Workspace, order: Order, room: Room, exact: float) -> None:
    """The lower triangle (parameter, parameter), where the objective was last evaluated."""
    state, by, column, links, samples = work.state, work.by, order.stock.of_slot, arrays.links, arrays.samples
    lower, slopes, slots = room.lower, room.slopes, arrays.slots
    _project(arrays, state, order, room)
    _fill_shares(room.shares, state.mixing, samples.strata)
    fill(lower.reshape(lower.size), 0.0)
    reverse_tangents(
        lower, state, by, slots, samples, slopes, order.stock, room.stock, room.stock_rates, room.shares, exact
    )
    if len(arrays.tags.year):
        fill(room.tags.whole, 0.0)
        add_tags(work, arrays.tags, slots, samples.strata, slopes, order.tags, room.tags, room.tag_rates, exact)
        merge_tags(lower, column, room.tags, order.tags.of_slot, arrays.tags.weight)
    if exact:
        add_rate_curvature(lower, state, by, samples, slopes, column)
    add_penalties(lower, state.values, arrays.penalties, column, exact)
    contract_hessian(lower, column, by.values, state.values, links, exact, hessian)


def tangents_of_numbers(arrays: Arrays, work: Workspace, order: Order) -> Floats:
    """(year, population, age, column)."""
    room = borrow_room(arrays, work, order)
    _project(arrays, work.state, order, room)
    return room.stock.numbers.copy()


@tight
def _project(arrays: Arrays, state: State, order: Order, room: Room) -> None:
    """Fill the rates' slopes and the tangents of N."""
    fill_slopes(room.slopes, state, order.slots, arrays.samples.strata)
    fill(room.stock.whole, 0.0)
    project_tangents(room.stock.numbers, state, arrays.slots, room.slopes.survival, order.stock)


@tight
def _fill_shares(shares: Floats, mixing: Floats, strata: Strata) -> None:
    years, mixtures, populations = shares.shape
    for year in range(years):
        for mixture in range(mixtures):
            for population in range(populations):
                share = mixing[year, population, strata.mixture_area[mixture]]
                shares[year, mixture, population] = share * strata.members[mixture, population]


def borrow_room(arrays: Arrays, work: Workspace, order: Order) -> Room:
    """It is good until this thread next borrows one."""
    strata, (years, populations, _) = arrays.samples.strata, work.state.numbers.shape
    lower, shares, _ = borrow("hessian", (order.size, order.size), (years, len(strata.members), populations))
    stock = _stock_rows(work, len(strata.members), order.stock), _rate_rows(work, len(strata.area), order.stock)
    tags = _tag_rows(work, order.tags), _rate_rows(work, work.state.reporting.shape[1], order.tags)
    return Room(lower, _slopes(arrays, work), shares, *stock, *tags)


def _slopes(arrays: Arrays, work: Workspace) -> Slopes:
    state, strata = work.state, arrays.samples.strata
    areas, of_total = state.total.shape[1], 1 + 2 * int(np.bincount(strata.area[: state.reporting.shape[1]]).max())
    parts, entries = (
        (state.total, state.exposure, state.mixing, state.survival),
        (of_total, of_total + 2, areas, areas * (1 + of_total)),
    )
    shapes = [(*part.shape, count) for part, count in zip(parts, entries, strict=True)]
    places = [part.view(np.int64) for part in borrow("slots", *shapes)[:-1]]
    slopes = Slopes(*map(Sparse, places, borrow("slopes", *shapes)))
    slopes.total.slots.fill(arrays.links.varying)  # any constant, for an area with fewer fleets than another
    slopes.total.slopes.fill(0.0)
    return slopes


def _stock_rows(work: Workspace, mixtures: int, columns: Columns) -> StockRows:
    (years, populations, ages), width = work.state.numbers.shape, int(columns.reach[-1])
    classes = max(populations, ages)
    shapes = (years, populations, ages), (populations, ages), *[(mixtures, ages)] * 2, *[(classes,)] * 2, *[()] * 4
    return StockRows(*borrow("rows", *((*shape, width) for shape in shapes)))


def _tag_rows(work: Workspace, columns: Columns) -> TagRows:
    (pools, last, fleets, years), width = work.fates.reports.shape, combine_wide.padded(int(columns.reach[-1]))
    waiting = last * fleets + 1
    shapes = (width,), (width,), (pools, last + 1, last + 1), (pools, years), (waiting,), (2,), ()
    return TagRows(*borrow("rows", *((*shape, width) for shape in shapes), (2, max(waiting, years))))


def _rate_rows(work: Workspace, strata: int, columns: Columns) -> RateRows:
    (_, populations, areas), ages, width = work.state.mixing.shape, work.state.total.shape[2], int(columns.reach[-1])
    shapes = (populations, ages), (strata, ages), (populations, areas), (ages,)
    return RateRows(*borrow("rates", *((*shape, width) for shape in shapes))[:-1])
