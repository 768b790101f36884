"""Values by year, place and age, from a table that leaves out whichever of these make no difference."""

import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mse.core.types import Floats, Ints
from mse.readers.stock.axes import Axes, check_size
from mse.readers.stock.entries import Entries, ages_listed, first_alike, refuse_repeats, spans
from mse.readers.stock.names import BLANK, Names
from mse.readers.table import Table

_NO_YEAR = -(10**9)  # for an empty cell, since a simulated history has years below zero
_UNUSED = -2  # the slot of a year or an age that the data do not have; BLANK is the last slot


class Units(NamedTuple):
    """The middle axis of a grid."""

    kind: str
    names: Sequence[str]
    keys: Mapping[Names, Ints]  # each (unit,): a fleet, say, has a place among the areas and among the gears

    @classmethod
    def named(cls, axis: Names) -> "Units":
        return cls(axis.kind, axis.names, {axis: np.arange(len(axis))})

    @classmethod
    def fleets(cls, axes: Axes) -> "Units":
        area, gear = np.array(axes.fleets, dtype=np.int64).reshape(-1, 2).T
        return cls("fleet", axes.layout.fleets, {axes.areas: area, axes.gears: gear})


def optional_years(table: Table, axes: Axes) -> tuple[Ints, Ints]:
    """Each row's year, and its slot on an axis with two more places: for unused years, and for an empty cell."""
    if "year" not in table:
        return np.full(len(table), BLANK), np.full(len(table), BLANK)
    given = table.numbers("year", _NO_YEAR + 1, -_NO_YEAR)
    table.refuse(given % 1 > 0, "year", "is not a whole number. Give one.")
    years = np.nan_to_num(given, nan=_NO_YEAR).astype(np.int64)
    return years, _slots(table, years, axes.years, "years", _NO_YEAR)


def read_grid(entries: Entries, axes: Axes, units: Units, what: str, *, of_biology: bool = False) -> Floats:
    """(year, unit, age). A row with an empty year, place or age serves all that have no row of their own."""
    table, rows = entries.table, entries.rows
    years, year_slot = optional_years(table, axes)
    places = {axis: axis.optional_index(table) for axis in (axes.areas, axes.gears, axes.populations, *units.keys)}
    refuse_repeats(table, {"year": years} | {axis.kind: place for axis, place in places.items()}, entries)
    slots = [year_slot[rows], *(places[axis][rows] for axis in units.keys)]
    slots.append(_slots(table, entries.ages, axes.ages, "ages"))
    given = np.flatnonzero(~np.isnan(entries.values) & (slots[0] != _UNUSED) & (slots[-1] != _UNUSED))
    slots = [slot[given] for slot in slots]
    _refuse_conflicts(entries, given, first_alike(slots, len(given)), f"{what} varies by year, {units.kind} and age")

    sizes = len(axes.years), *map(len, units.keys), len(axes.ages)
    stated = np.full(check_size(table.name, *(size + 1 for size in sizes)), np.nan)
    stated[tuple(slots)] = entries.values[given]
    own = [np.arange(sizes[0])[:, None, None], *(key[:, None] for key in units.keys.values()), np.arange(sizes[-1])]
    grid = np.full((sizes[0], len(units.names), sizes[-1]), np.nan)
    for index in itertools.product(*([slot, np.array(BLANK)] for slot in own)):  # from the particular to the general
        grid = np.where(np.isnan(grid), stated[index], grid)
    if of_biology:
        grid = _at_all_ages(entries, grid, axes.ages, what)
    _refuse_gaps(entries, grid, axes, units, what)
    return grid


def _at_all_ages(entries: Entries, grid: Floats, ages: Ints, what: str) -> Floats:
    """A plus group serves the older ages. Ages below the first are not mature, and are otherwise like the first."""
    given = ages[~np.isnan(grid).all(axis=(0, 1))]
    if not len(given):
        return grid
    listed, plus_groups = ages_listed(entries.table)
    first = max(min(listed, default=ages[0]), ages[0])
    nearest = np.clip(ages, first, given[-1] if given[-1] in plus_groups else None)
    is_none = what in ("maturity", "fecundity")
    filled = np.where(is_none & (ages < first), 0.0, grid[..., nearest - ages[0]])
    if np.isnan(grid[..., ages < first]).any():
        taken = "is 0" if is_none else f"has the value of age {first}"
        entries.table.notes.append(
            f"{entries.table.name}: the {what} starts at age {first}, so at age {spans(ages[ages < first])} it {taken}."
        )
    return np.where(np.isnan(grid), filled, grid)


def _slots(table: Table, given: Ints, axis: Ints, plural: str, blank: int = BLANK) -> Ints:
    unused = (given != blank) & ((given < axis[0]) | (given > axis[-1]))
    if unused.any():
        note = (
            f"{table.name}: the data have the {plural} {spans(axis)}, so {spans(np.unique(given[unused]))} is not used."
        )
        table.notes += [note] * (note not in table.notes)
    return np.where(given == blank, BLANK, np.where(unused, _UNUSED, given - axis[0]))


def _refuse_conflicts(entries: Entries, given: Ints, first: Ints, rule: str) -> None:
    values = entries.values[given]
    if len(differing := np.flatnonzero(values != values[first])):
        other = entries.table.row_numbers[entries.rows[given[first[differing[0]]]]]
        raise entries.error(
            given[differing[0]], f"the value differs from row {other}, but {rule} only. Make them agree."
        )


def _refuse_gaps(entries: Entries, grid: Floats, axes: Axes, units: Units, what: str) -> None:
    gaps = np.isnan(grid)
    if not gaps.any():
        return
    year, unit, age = np.argwhere(gaps)[0]
    place = [] if gaps[year, :, age].all() else [f"for {units.kind} {units.names[unit]}"]
    if not gaps[year, unit].all():
        place.append(f"at age {spans(axes.ages[gaps[year, unit]])}")
    fix = (
        f"Add the values; the data have the ages {spans(axes.ages)}, and plus_group in the stock table pools old ones."
    )
    if not gaps[:, unit, age].all():
        place.append(f"in {spans(axes.years[gaps[:, unit, age]])}")
        fix = "Add the values, or add rows with an empty year, which apply to all years that have no row."
    raise entries.table.error(None, entries.column, f"{' '.join(['there is no', what, *place])}. {fix}")
