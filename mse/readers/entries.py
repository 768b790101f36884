"""One quantity's values along the axes of a table, whether that is long, wide, or shared with other quantities."""

import math
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mse.core.errors import InputError
from mse.core.types import Bools, Floats, Ints
from mse.readers import numerals
from mse.readers.labels import MAX_AGE, Key, age_columns, area_columns, is_marked_plus, key_in, numbered_columns
from mse.readers.names import BLANK, Names
from mse.readers.table import Table
from mse.readers.vocabulary import EVERY, QUANTITY_COLUMNS, RATE_COLUMNS, VALUE_COLUMNS, quantity_named

ROW_NAMES = "unnamed_1"  # R writes them in a first column without a heading


@dataclass(frozen=True, eq=False)
class Entries:
    name: str  # of the quantity, as messages give it
    table: Table
    rows: Ints  # (entry,) in the table
    values: Floats  # (entry,) NaN where missing
    keys: Mapping[str, Key]  # by axis
    columns: tuple[str, ...]  # of the values: one, or one for each label of `across`
    across: str | None = None
    units: str = ""
    se: Floats | None = None  # (entry,) standard errors
    plus_group: int | None = None  # the oldest age, if it is written as one. `given` finds it

    @property
    def column(self) -> str | None:
        return None if self.across else self.columns[0]

    @property
    def ages(self) -> Ints:
        """(entry,), `BLANK` where none is given."""
        labels, codes = self.key("age")
        return np.array([BLANK if age is None else age for age in labels], dtype=np.int64)[codes]

    @property
    def is_total(self) -> bool:
        """It has years and no ages."""
        return bool(self.labels("year")) and not self.labels("age")

    def key(self, axis: str) -> Key:
        return self.keys[axis] if axis in self.keys else Key([None], np.zeros_like(self.rows))

    def labels(self, axis: str) -> list[Any]:
        """Those that it has entries for. There are none if it does not vary along the axis."""
        labels, codes = self.keys.get(axis, ((), self.rows[:0]))
        used = np.flatnonzero(np.bincount(codes, minlength=len(labels))).tolist()
        return list(dict.fromkeys(labels[code] for code in used if labels[code] is not None))

    def places(self, axis: str, order: Mapping[Any, int], otherwise: int = BLANK) -> Ints:
        """(entry,): the place that `order` gives to each one's label."""
        labels, codes = self.key(axis)
        return np.array([order.get(label, otherwise) for label in labels], dtype=np.int64)[codes]

    def where(self, chosen: Bools) -> "Entries":
        keys = {axis: Key(labels, codes[chosen]) for axis, (labels, codes) in self.keys.items()}
        se = None if self.se is None else self.se[chosen]
        return replace(self, rows=self.rows[chosen], values=self.values[chosen], keys=keys, se=se)

    def at(self, axis: str, label: Any) -> "Entries":
        return self.where(self.places(axis, {label: 0}) == 0)

    def of_any_year(self) -> "Entries":
        return replace(self, keys={axis: key for axis, key in self.keys.items() if axis != "year"})

    def given(self) -> "Entries":
        """Without the missing values."""
        own = self.where(~np.isnan(self.values))
        if not (ages := own.labels("age")):
            return own
        oldest, written = own.at("age", max(ages)), []
        if self.across == "age":
            written = [self.table.heading(self.columns[oldest.keys["age"].codes[0]])]
        elif "age" in self.table:
            texts, codes = self.table.coded("age")
            written = [texts[code] for code in np.unique(codes[oldest.rows])]
        return replace(own, plus_group=max(ages) if any(map(is_marked_plus, written)) else None)

    def spelt_as(self, names: Names) -> "Entries":
        """With the labels of one axis as `names` has them. Any other is refused."""
        spellings, (labels, codes) = {}, self.key(names.kind)
        for label in self.labels(names.kind):
            if (place := names.find(label)) is None:
                raise self.error(self.places(names.kind, {label: 0}) == 0, names.missing(label), names.kind)
            spellings[label] = names.names[place]
        return replace(self, keys={**self.keys, names.kind: Key([spellings.get(label) for label in labels], codes)})

    def error(self, wrong: Bools, message: str, column: str | None = None) -> InputError:
        """An error to raise, at the wrong entry that is highest in the table."""
        entry = self._highest(wrong)
        if column is None or column not in self.table:
            column = self.columns[self.key(self.across).codes[entry] if self.across else 0]
        return self.table.error(int(self.rows[entry]), column, message)

    def refuse(self, wrong: Bools, problem: str) -> None:
        if wrong.any():
            raise self.error(wrong, f"{self.name} of {self.values[self._highest(wrong)]:g} {problem}")

    def refuse_outside(self, highest: float) -> None:
        self.refuse(self.values < 0, "is negative. Give 0 or more, not a log.")
        self.refuse(self.values > highest, f"is too high. Give {highest:g} or less.")

    def _highest(self, chosen: Bools) -> int:
        return int(np.flatnonzero(chosen)[self.rows[chosen].argmin()])


class Rules(NamedTuple):
    """How data to fit and results to import differ in the reading of a table."""

    axes: tuple[str, ...]
    every: Collection[str] = EVERY  # the words that stand for a whole axis
    strict: bool = False  # refuse negative values, ages over `MAX_AGE`, and other columns among the ages


class EntryReader:
    """The entries of one table, in each of the forms that it may have."""

    def __init__(self, table: Table, rules: Rules) -> None:
        self.table, self._rules, self._oldest = table, rules, MAX_AGE if rules.strict else None

    def quantities(self, titled: str, only: str | None = None) -> Iterator[Entries]:
        """All that the table gives, or `only` one. `titled` is the quantity that its title names, if any."""
        table = self.table
        named = {column: quantity_named(column) for column in table.columns}
        named = {column: (name, units) for column, (name, units) in named.items() if name and only in (None, name)}
        values = table.first_of(*VALUE_COLUMNS) if named else table.first_of(*VALUE_COLUMNS, *RATE_COLUMNS)
        if values and (titles := table.first_of(*QUANTITY_COLUMNS)):
            yield from self._long(titles, values, only)
        elif titled == "mixing" and "population" in table and not (values or titled in named) and area_columns(table):
            yield self.by_area(titled)
        elif titled and numbered_columns(table):
            yield self.wide(titled)
        elif titled and values:
            yield self.in_column(titled, values)
        else:
            yield from (replace(self.in_column(name, column), units=units) for column, (name, units) in named.items())

    def in_column(self, name: str, column: str, highest: float = math.inf) -> Entries:
        values = self._numbers(column, highest)
        return Entries(name, self.table, np.arange(len(values)), values, self._keys, (column,))

    def wide(self, name: str, highest: float = math.inf) -> Entries:
        """A column for each age, or for each year. The names of the rows may then be the other of the two."""
        table, keys, ages = self.table, dict(self._keys), age_columns(self.table, self._oldest)
        across, down, labels = ("age", "year", ages) if ages else ("year", "age", numbered_columns(table))
        has_row_names = down not in table and ROW_NAMES in table
        if self._rules.strict:
            has_row_names &= table.columns[1:2] == list(labels)[:1]
            _refuse_stray_columns(table, ages, (ROW_NAMES,) if has_row_names else ())
        if has_row_names:
            keys[down] = self._key(ROW_NAMES, down)
        return self._across(name, keys, across, labels, highest)

    def by_area(self, name: str, highest: float = math.inf) -> Entries:
        """A column for each area."""
        areas = {column: self.table.heading(column) for column in area_columns(self.table)}
        return self._across(name, self._keys, "area", areas, highest)

    def _long(self, titles: str, values: str, only: str | None) -> Iterator[Entries]:
        """FLR's form, in which a column names each row's quantity."""
        texts, codes = self.table.coded(titles)
        whole = Entries("", self.table, np.arange(len(codes)), self.table.numbers(values), self._keys, (values,))
        named = [quantity_named(text) for text in texts]
        for name, units in dict(named).items():
            if name and only in (None, name):
                yield replace(whole, name=name, units=units).where(np.array([own == name for own, _ in named])[codes])

    def _across(
        self, name: str, keys: Mapping[str, Key], across: str, labels: Mapping[str, Any], highest: float
    ) -> Entries:
        count = len(self.table)
        keys = {axis: Key(own, np.tile(codes, len(labels))) for axis, (own, codes) in keys.items()}
        keys[across] = Key(list(labels.values()), np.arange(len(labels)).repeat(count))
        values = np.concatenate([self._numbers(column, highest) for column in labels])
        return Entries(name, self.table, np.tile(np.arange(count), len(labels)), values, keys, tuple(labels), across)

    @cached_property
    def _keys(self) -> dict[str, Key]:
        return {axis: self._key(axis, axis) for axis in self._rules.axes if axis in self.table}

    def _key(self, column: str, axis: str) -> Key:
        return key_in(self.table, column, axis, self._rules.every, self._oldest)

    def _numbers(self, column: str, highest: float) -> Floats:
        return self.table.numbers(column, 0, highest) if self._rules.strict else self.table.numbers(column)


def _refuse_stray_columns(table: Table, ages: Mapping[str, int], known: Collection[str]) -> None:
    """A column of values with a mistyped age above it must not be passed over as an unknown column."""
    if not (places := [place for place, column in enumerate(table.columns) if column in ages]):
        return
    has_gap = len(ages) <= max(ages.values()) - min(ages.values())
    for place, column in enumerate(table.columns):
        is_beside = places[0] - 1 <= place <= places[-1] + 1
        is_amid = places[0] < place < places[-1]
        like_an_age = re.search("[0-9]|^inf(inity)?$", column) or numerals.is_missing(table.heading(column))
        if column not in (*ages, *known) and ((is_beside and like_an_age) or (is_amid and has_gap)):
            fix = "Head it with one age, such as 4 or 12+, or remove it."
            raise table.error(None, column, f"it is among the age columns, but its heading is not an age. {fix}")
