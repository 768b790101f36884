"""Natural mortality, weight and maturity, from the user's tables or else from a bundled species."""

import math
from typing import NamedTuple

import numpy as np

from mse.core.biology import Biology
from mse.core.errors import InputError
from mse.core.protocols import World
from mse.core.types import Floats
from mse.readers.stock.axes import Axes
from mse.readers.stock.book import Book
from mse.readers.stock.entries import Entries, entries_of, needs_unit, spans, units_in, weight_column
from mse.readers.stock.facts import Facts
from mse.readers.stock.grid import Units, read_grid
from mse.readers.stock.schema import PER_TONNE, weighed

_HIGHEST = {"natural_mortality": 20.0, "maturity": 1.0}
_PLACEHOLDERS = {"natural_mortality": 0.2, "weight": 1.0, "fecundity": 1.0}


class Species(NamedTuple):
    """A bundled life history."""

    name: str
    world: World


def read_quantity(book: Book, axes: Axes, name: str, units: Units) -> Floats | None:
    """(year, unit, age), from the quantity's own table or its column in the biology table. Weights are in tonnes."""
    entries = _entries(book, name)
    if entries is None:
        return None
    if name == "natural_mortality" and (zero := entries.values == 0).any():
        raise entries.error(int(zero.argmax()), "natural mortality cannot be 0. Give a yearly rate, such as 0.2.")
    return read_grid(entries, axes, units, name.replace("_", " "), of_biology=True)


def _entries(book: Book, name: str) -> Entries | None:
    columns = [*weighed(name), name] if name.endswith("weight") else [name]
    shared = [table for table in book.among("biology") if any(column in table for column in columns)]
    tables = [*book.among(name), *shared]
    if not tables:
        return None
    if len(tables) > 1:
        raise tables[1].error(None, None, f"{tables[0].name} gives the {name} too. Keep one of them.")
    table = tables[0]
    entries = entries_of(table, columns if shared else [*columns, "value"], _HIGHEST.get(name, math.inf), aged=False)
    if not name.endswith("weight"):
        return entries
    if found := weight_column(table, name):
        return entries._replace(values=entries.values / found[1])
    if "unit" in table:
        per_tonne = np.array([PER_TONNE[unit] for unit in units_in(table, list(PER_TONNE))])
        return entries._replace(values=entries.values / per_tonne[entries.rows])
    if not book.units.get(name):
        raise needs_unit(table, entries.column, name)
    return entries._replace(values=entries.values / PER_TONNE[book.units[name]])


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
        fecundity, ssb_unit = self._fecundity(weight, own_weight, by_population)
        catch_weight = self._given("catch_weight", Units.fleets(self._axes))
        if catch_weight is None:
            catch_weight = mixed_weight(weight, mixing)[:, self._axes.layout.fleet_area]
        biology = Biology(mortality, mixing, weight, fecundity, catch_weight, self._spawning_time(), ssb_unit)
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
        self._book.note(
            f"{self._book.path}: the {what} is 0 at age {spans(self._axes.ages[gaps.any(axis=(0, 1))])} in "
            f"{spans(years[gaps.any(axis=(1, 2))])}. That is treated as missing, and is filled in from the nearest "
            "years."
        )
        return filled

    def _fecundity(self, weight: Floats, own_weight: bool, units: Units) -> tuple[Floats, str]:
        """Spawning output per fish, and its unit."""
        maturity, per_spawner = self._given("maturity", units), self._given("fecundity", units)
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
            self._book.note(
                f"{self._book.path}: SSB is taken at the start of the year. For another time, add a stock table with "
                "the row `spawning_time,FRACTION`."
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
            raise InputError(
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
            self._book.note(f"species={self._species.name} is not used, since the tables give all the biology.")
        elif self._species and len(self._borrowed) < 4:
            self._book.note(f"species={self._species.name} gives only the {borrowed}; the tables give the rest.")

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
