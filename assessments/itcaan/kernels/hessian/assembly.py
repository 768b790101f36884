"""The Hessian's kernels in order, and the arrays that they work in."""

from typing import NamedTuple

import numpy as np

from assessments.itcaan.kernels.arrays import Arrays, Links, Slots, Workspace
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
from assessments.itcaan.kernels.rows import combine
from mse.core.types import Floats, Ints


class Order(NamedTuple):
    """The columns of the tangents: for the whole model, and for the tags, which depend on the rates alone."""

    stock: Columns
    tags: Columns
    size: int  # the columns that hold every slot
    slots: Slots  # counted from the start, even for a constant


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


def fill_hessian(hessian: Floats, arrays: Arrays, work: Workspace, order: Order, exact: bool) -> None:
    """The lower triangle (parameter, parameter), where the objective was last evaluated."""
    state, by, column, links = work.state, work.by, order.stock.of_slot, arrays.links
    slopes = _slopes(arrays, work, order.slots)
    (lower,) = borrow("hessian", (order.size, order.size), zeroed=True)
    _add_stock(lower, arrays, work, slopes, order.stock, float(exact))
    if len(arrays.tags.year):
        rows = _tag_rows(arrays, work, slopes, order.tags, float(exact))
        merge_tags(lower, column, rows, order.tags.of_slot, arrays.tags.weight)
    if exact:
        add_rate_curvature(lower, state, by, arrays.samples, slopes, column)
    add_penalties(lower, state.values, arrays.penalties, column, float(exact))
    contract_hessian(lower, column, exact * by.values, state.values, links, hessian)


def tangents_of_numbers(arrays: Arrays, work: Workspace, order: Order) -> Floats:
    """(year, population, age, column)."""
    tangents = np.zeros((*work.state.numbers.shape, order.stock.reach[-1]))
    project_tangents(tangents, work.state, arrays.slots, _slopes(arrays, work, order.slots).survival, order.stock)
    return tangents


def _slopes(arrays: Arrays, work: Workspace, slots: Slots) -> Slopes:
    state, strata = work.state, arrays.samples.strata
    areas, of_total = state.total.shape[1], 1 + 2 * int(np.bincount(strata.area[: state.reporting.shape[1]]).max())
    parts, entries = (
        (state.total, state.exposure, state.mixing, state.survival),
        (of_total, of_total + 2, areas, areas * (1 + of_total)),
    )
    shapes = [(*part.shape, count) for part, count in zip(parts, entries, strict=True)]
    places = [part.view(np.int64) for part in borrow("slots", *shapes)]
    slopes = Slopes(*map(Sparse, places, borrow("slopes", *shapes)))
    slopes.total.slots.fill(arrays.links.varying)  # any constant, for an area with fewer fleets than another
    slopes.total.slopes.fill(0.0)
    fill_slopes(slopes, state, slots, strata)
    return slopes


def _add_stock(lower: Floats, arrays: Arrays, work: Workspace, slopes: Slopes, columns: Columns, exact: float) -> None:
    state, strata = work.state, arrays.samples.strata
    (years, populations, ages), mixtures, classes = (
        state.numbers.shape,
        len(strata.members),
        max(state.numbers.shape[1:]),
    )
    shapes = (years, populations, ages), (populations, ages), *[(mixtures, ages)] * 2, *[(classes,)] * 2, *[()] * 4
    rows = StockRows(*borrow("rows", *((*shape, columns.reach[-1]) for shape in shapes), zeroed=True))
    rates = _rate_rows(work, len(strata.area), columns)
    shares = np.ascontiguousarray(state.mixing.swapaxes(1, 2)[:, strata.mixture_area] * strata.members)
    project_tangents(rows.numbers, state, arrays.slots, slopes.survival, columns)
    reverse_tangents(lower, state, work.by, arrays.slots, arrays.samples, slopes, columns, rows, rates, shares, exact)


def _tag_rows(arrays: Arrays, work: Workspace, slopes: Slopes, columns: Columns, exact: float) -> TagRows:
    (pools, last, fleets, years), width = work.fates.reports.shape, columns.reach[-1]
    waiting = last * fleets + 1
    shapes = (width,), (width,), (pools, last + 1, last + 1), (pools, years), (waiting,), (2,), ()
    rows = TagRows(*borrow("rows", *((*shape, width) for shape in shapes), (2, max(waiting, years)), zeroed=True))
    rates = _rate_rows(work, fleets, columns)
    add_tags(work, arrays.tags, arrays.slots, arrays.samples.strata, slopes, columns, rows, rates, exact)
    return rows


def _rate_rows(work: Workspace, strata: int, columns: Columns) -> RateRows:
    (_, populations, areas), ages = work.state.mixing.shape, work.state.total.shape[2]
    shapes = (populations, ages), (strata, ages), (populations, areas), (ages,)
    return RateRows(*borrow("rates", *((*shape, columns.reach[-1]) for shape in shapes)))
