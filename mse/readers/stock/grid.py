"""Values by year, place and age, from a table that leaves out whichever of these make no difference."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mse.core.findings import note
from mse.core.types import Floats, Ints
from mse.readers.entries import Entries
from mse.readers.grid import gridded, with_older_ages, with_younger_ages
from mse.readers.names import BLANK, Names
from mse.readers.stock.axes import Axes, check_size
from mse.readers.stock.columns import refuse_repeats
from mse.readers.vocabulary import ZERO_WHEN_YOUNG, quantity_named
from mse.readers.wording import spans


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


def read_grid(entries: Entries, axes: Axes, units: Units, *, of_biology: bool = False) -> Floats:
    """(year, unit, age). A row with an empty year, place or age serves all that have no row of their own."""
    table, ages = entries.table, axes.ages
    for names in (axes.areas, axes.gears, axes.populations, *units.keys):
        entries = entries.spelt_as(names)
    refuse_repeats(table, {}, entries)
    note_unused(entries, "year", axes.years)
    note_unused(entries, "age", ages)
    along = {"year": axes.years.tolist(), **{names.kind: names.names for names in units.keys}, "age": ages.tolist()}
    check_size(table.name, *(len(labels) + 1 for labels in along.values()))
    given = entries.where(np.isin(entries.ages, [BLANK, *ages])).given()
    grid = np.broadcast_to(gridded(given, along, general_rows=True), list(map(len, along.values())))
    grid = np.ascontiguousarray(grid[np.arange(len(grid))[:, None], *units.keys.values()])
    if of_biology:
        first, is_zero = min(entries.labels("age"), default=0), quantity_named(entries.name)[0] in ZERO_WHEN_YOUNG
        grid = with_older_ages(grid, ages, given.plus_group)
        grid = with_younger_ages(grid, ages, first, is_zero, f"{table.name}: the {entries.name}", table.notes)
    _refuse_gaps(entries, grid, axes, units)
    return grid


def note_unused(entries: Entries, axis: str, used: Ints) -> None:
    if unused := sorted(set(entries.labels(axis)) - set(used.tolist())):
        text = f"the data have the {axis}s {spans(used)}, so {spans(unused)} is not used."
        entries.table.tell(note("left_out", text))


def _refuse_gaps(entries: Entries, grid: Floats, axes: Axes, units: Units) -> None:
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
    raise entries.table.error(None, entries.column, f"{' '.join(['there is no', entries.name, *place])}. {fix}")
