"""Natural mortality, weight and maturity, from the user's tables or else from a bundled species."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mse.core.biology import Biology
from mse.core.errors import InputError
from mse.core.findings import note, warning
from mse.core.protocols import World
from mse.core.types import Floats
from mse.readers.entries import Entries, EntryReader, Rules
from mse.readers.labels import age_columns
from mse.readers.stock.axes import Axes
from mse.readers.stock.book import Book
from mse.readers.stock.columns import entries_of, needs_unit, units_in
from mse.readers.stock.facts import Facts
from mse.readers.stock.grid import Units, read_grid
from mse.readers.stock.schema import weighed
from mse.readers.table import Table
from mse.readers.vocabulary import HIGHEST, PER_TONNE, quantity_named, unit_named
from mse.readers.wording import spans

_HIGHEST = HIGHEST | {"mat": 1.0}
_PLACEHOLDERS = {"natural_mortality": 0.2, "weight": 1.0, "fecundity": 1.0}


class Species(NamedTuple):
    """A bundled life history."""

    name: str
    world: World


def read_quantity(book: Book, axes: Axes, name: str, units: Units) -> Floats | None:
    """(year, unit, age), from the quantity's own table or its column in the biology table. Weights are in tonnes."""
    shared = [table for table in book.among("biology") if table.first_of(*_own_columns(name))]
    tables = [*book.among(name), *shared]
    if len(tables) > 1:
        raise tables[1].error(None, None, f"{tables[0].name} gives the {name} too. Keep one of them.")
    if tables:
        return _grid(book, tables[0], axes, name, units)
    try:
        for table in book.among("biology"):
            if (grid := _grid(book, table, axes, name, units)) is not None:
                return grid
        return _grid(book, book[name], axes, name, units) if book.adopt(name) else None
    except InputError as error:  # under another program's name, it may be something else
        book.tables.pop(name, None)
        book.unreadable[name] = error
        book.notes.add(warning("unused_data", f"{error} It is not read as the {name.replace('_', ' ')}."))
        return None


def _own_columns(name: str) -> list[str]:
    return [*weighed(name), name] if name.endswith("weight") else [name]


def _grid(book: Book, table: Table, axes: Axes, name: str, units: Units) -> Floats | None:
    entries = _entries(table, axes.rules(), name, is_shared=table is not book.tables.get(name))
    if entries is None:
        return None
    if name == "natural_mortality" and (zero := entries.values == 0).any():
        raise entries.error(zero, "natural mortality cannot be 0. Give a yearly rate, such as 0.2.")
    if name.endswith("weight"):
        entries = replace(entries, values=entries.values / _per_tonne(entries, name, book.units.get(name, "")))
    return read_grid(entries, axes, units, of_biology=True)


def _entries(table: Table, rules: Rules, name: str, is_shared: bool) -> Entries | None:
    """Ages across and our own names for a column come first, and then any other name or form."""
    quantity, what = quantity_named(name)[0] or name, name.replace("_", " ")
    highest = _HIGHEST.get(quantity, math.inf)
    columns = _own_columns(name) if is_shared else [*_own_columns(name), "value"]
    if not table.first_of(*columns) and (is_shared or not age_columns(table)):
        for entries in EntryReader(table, rules).quantities("" if is_shared else quantity, only=quantity):
            entries.refuse_outside(highest)
            return replace(entries, name=what)
        if is_shared:
            return None
    return entries_of(table, rules, what, columns, highest)


def _per_tonne(entries: Entries, name: str, in_title: str) -> Floats | float:
    """Of the unit of each weight, which is stated with the quantity, in a column of units, or in the title."""
    table, stated = entries.table, unit_named(entries.units or quantity_named(entries.column or "")[1])
    if stated in PER_TONNE:
        return PER_TONNE[stated]
    if column := table.first_of("units", "unit"):
        return np.array([PER_TONNE[unit] for unit in units_in(table, list(PER_TONNE), entries.rows, column)])
    if unit_named(in_title) not in PER_TONNE:
        raise needs_unit(table, entries.column, name)
    return PER_TONNE[unit_named(in_title)]


class BiologyReader:
    """Joins what the tables give with what the species gives, and notes what comes from where."""

    def __init__(self, book: Book, axes: Axes, facts: Facts, species: Species | None) -> None:
        self._book, self._axes, self._facts, self._species = book, axes, facts, species
        self._borrowed: list[str] = []

    def read(self, mixing: Floats) -> Biology:
        by_area, by_population = Units.named(self._axes.areas), Units.named(self._axes.populations)
        mortality = self._given("natural_mortality", by_area)
        weight = self._given("weight", by_population)
        own_weight = weight is not None
        if mortality is None:
            mortality = self._borrow("natural_mortality", by_area)
        if weight is None:
            weight = self._borrow("weight", by_population)
        maturity = self._given("maturity", by_population)
        fecundity, ssb_unit = self._fecundity(maturity, weight, own_weight, by_population)
        catch_weight = self._given("catch_weight", Units.fleets(self._axes))
        if catch_weight is None:
            catch_weight = mixed_weight(weight, mixing)[:, self._axes.layout.fleet_area]
        biology = Biology(
            mortality, mixing, weight, fecundity, catch_weight, self._spawning_time(), ssb_unit, maturity=maturity
        )
        self._note_borrowed()
        return biology

    def _given(self, name: str, units: Units) -> Floats | None:
        values = read_quantity(self._book, self._axes, name, units)
        if values is None or not name.endswith("weight") or "source" in self._book:  # a model's file is fitted as it is
            return values
        return self._with_unsampled_filled(values, name.replace("_", " "))

    def _with_unsampled_filled(self, weights: Floats, what: str) -> Floats:
        """A weight of zero at an age that has one in other years means no sample. It is interpolated over the years."""
        gaps = (weights == 0) & weights.any(axis=0)
        if not gaps.any():
            return weights
        years, filled = self._axes.years, weights.copy()
        for unit, age in np.argwhere(gaps.any(axis=0)):
            sampled = ~gaps[:, unit, age]
            filled[:, unit, age] = np.interp(years, years[sampled], weights[sampled, unit, age])
        self._book.notes.add(
            note(
                "filled_in",
                f"{self._book.path}: the {what} is 0 at age {spans(self._axes.ages[gaps.any(axis=(0, 1))])} in "
                f"{spans(years[gaps.any(axis=(1, 2))])}. That is treated as missing, and is filled in from the nearest "
                "years.",
            )
        )
        return filled

    def _fecundity(self, maturity: Floats | None, weight: Floats, own_weight: bool, units: Units) -> tuple[Floats, str]:
        """Spawning output per fish, and its unit."""
        per_spawner = self._given("fecundity", units)
        share = self._facts.female_share or 1.0
        if per_spawner is not None:
            return per_spawner * (1.0 if maturity is None else maturity) * share, self._facts.ssb_unit or "eggs"
        if self._facts.ssb_unit not in (None, "t"):
            raise self._book["stock"].error(None, "value", "ssb_unit is the unit of a fecundity table. Remove it.")
        if maturity is not None:
            return weight * maturity * share, "t"
        if (own_weight or self._facts.female_share) and not self._marks_only:
            raise self._book.lacks("maturity", "Give the share mature at each age, there or in the biology table.")
        return self._borrow("fecundity", units), self._species.world.biology.ssb_unit if self._species else "fish"

    def _spawning_time(self) -> float:
        if self._facts.spawning_time is not None:
            return self._facts.spawning_time
        if self._species:
            self._borrowed.append("spawning_time")
            return self._species.world.biology.spawning_time
        if not self._marks_only:
            self._book.notes.add(
                note(
                    "filled_in",
                    f"{self._book.path}: SSB is taken at the start of the year. For another time, add a stock table "
                    "with the row `spawning_time,FRACTION`.",
                )
            )
        return 0.0

    def _borrow(self, name: str, units: Units) -> Floats:
        """The species' values, averaged over its populations or areas if they differ."""
        ages = self._axes.ages
        shape = len(self._axes.years), len(units.names), len(ages)
        self._borrowed.append(name)
        if self._species is None:
            if self._marks_only:
                return np.full(shape, _PLACEHOLDERS[name])
            raise self._book.unreadable.get(name) or InputError(
                f"{self._book.path} gives no {name.replace('_', ' ')}. Add a biology table (age, natural_mortality, "
                "weight_kg, maturity), or use a bundled life history, such as species=whitefish.",
                "species",
            )
        world = self._species.world
        if ages[0] < world.layout.ages[0] or ages[-1] > world.layout.ages[-1]:
            raise InputError(
                f"{self._species.name} has the ages {spans(world.layout.ages)}, and the samples in {self._book.path} "
                f"have {spans(ages)}. Add a biology table for those ages, or set plus_group in a stock table.",
                "species",
            )
        values = getattr(world.biology, name)[0][:, ages - world.layout.ages[0]]
        return np.broadcast_to(values[0] if (values == values[0]).all() else values.mean(axis=0), shape).copy()

    def _note_borrowed(self) -> None:
        borrowed = ", ".join(name.replace("_", " ") for name in self._borrowed)
        if self._species and not borrowed:
            self._book.notes.add(
                warning(
                    "no_effect",
                    f"species={self._species.name} is not used, since the tables give all the biology.",
                    "species",
                )
            )
        elif self._species and len(self._borrowed) < 4:
            self._book.notes.add(
                note("read_as", f"species={self._species.name} gives only the {borrowed}; the tables give the rest.")
            )

    @property
    def _marks_only(self) -> bool:
        """A mark-recapture model counts fish and estimates their mortality, so it needs no biology."""
        return "marks" in self._book and not self._book.among("catch", "surveys")


def mixed_weight(weight: Floats, mixing: Floats) -> Floats:
    """The weight (year, area, age) of a fish in each area, were all populations equally abundant."""
    if (weight == weight[:, :1]).all():
        return weight[:, :1].repeat(mixing.shape[2], axis=1)
    shares = np.where(mixing.any(axis=1, keepdims=True), mixing, 1.0)
    return (shares / shares.sum(axis=1, keepdims=True)).swapaxes(1, 2) @ weight
