"""The rows of each quantity, whatever table and layout they came in."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from mse.core.errors import InputError
from mse.core.types import Bools, Floats, Ints
from mse.importing.tables.columns import Columns, LargeTable, TypedTable, files_in, is_table, tables_in
from mse.importing.tables.names import AXES, SLOTS, TOTALS, column_named, is_borrowed, is_measure, slot_named
from mse.readers import numerals
from mse.readers.sheets import Sheet
from mse.readers.stock.entries import is_marked_plus, is_unnumbered_plus
from mse.readers.table import HEADER_WITHIN, key_of, quoted

_WHOLE = ("iter", "year", "age", "other_age")
_EVERY = ("", "all", "unique")  # a row that applies to the whole axis
_WHOLE_NUMBER = re.compile(r"([0-9]{1,6})(?:[.,]0*)? ?(?:\+ ?gp|\+|plus)?", re.IGNORECASE)
_GUARDED = re.compile(r"^'(?=\s*[=+\-@])")  # as `mse export` keeps a name from being taken for a formula
_FIRST_YEAR = 1000
_FOLDERS = ("output", "data")  # of the ICES Transparent Assessment Framework
_WITH_ERRORS = ("ssb", "stock.n")
_TOTALS = (*TOTALS, "fbar")
_SETTINGS = ("minfbar", "maxfbar")  # which may be columns of the long form
_NO_UNITS = ("", "NC")  # FLR's mark for units that it could not combine

Key = tuple[Sequence[Any], Ints]  # the labels of an axis, with None for all of it, and each row's place among them


@dataclass(frozen=True, eq=False)
class Slot:
    """One quantity's values that are not missing."""

    name: str
    table: Columns
    rows: Ints  # (value,) in the table
    values: Floats
    se: Floats
    keys: Mapping[str, Key]  # by axis
    units: str = ""
    plus_group: int | None = None  # the age that is written as one

    @property
    def is_total(self) -> bool:
        """It has years and no ages."""
        return bool(self.labels("year")) and not self.labels("age")

    def of_any_year(self) -> "Slot":
        return replace(self, keys={axis: key for axis, key in self.keys.items() if axis != "year"})

    def at(self, axis: str, label: Any) -> "Slot":
        labels, codes = self.keys.get(axis, ((None,), 0 * self.rows))
        return self.where(np.array([own == label for own in labels])[codes])

    def labels(self, axis: str) -> list[Any]:
        """Those that it has values for. There are none if it does not vary along the axis."""
        labels, codes = self.keys.get(axis, ((), self.rows[:0]))
        used = np.flatnonzero(np.bincount(codes, minlength=len(labels))).tolist()
        return list(dict.fromkeys(labels[code] for code in used if labels[code] is not None))

    def where(self, chosen: Bools) -> "Slot":
        keys = {axis: (labels, codes[chosen]) for axis, (labels, codes) in self.keys.items()}
        return replace(self, rows=self.rows[chosen], values=self.values[chosen], se=self.se[chosen], keys=keys)

    def refuse(self, wrong: Bools, problem: str) -> None:
        if wrong.any():
            first = int(wrong.argmax())
            raise self.table.error(int(self.rows[first]), None, f"{self.name} of {self.values[first]:g} {problem}")

    def gridded(self, axes: Mapping[str, Sequence[Any]]) -> Floats:
        """Values along the axes, with NaN where there are none. An axis along which it does not vary has length 1."""
        places, shape = [], []
        for axis, wanted in axes.items():
            varies = len(self.labels(axis)) > (axis == "iter")
            labels, codes = self.keys[axis] if varies else ((), self.rows)
            order = {label: place for place, label in enumerate(wanted)}
            places.append(np.array([order.get(label, -1) for label in labels])[codes] if varies else 0 * codes)
            shape.append(len(wanted) if varies else 1)
        kept = np.all([place >= 0 for place in places], axis=0)
        flat = np.ravel_multi_index(tuple(place[kept] for place in places), shape)
        grid, own = np.full(shape, np.nan), self.where(kept)
        grid.ravel()[flat] = own.values
        own.refuse(
            grid.ravel()[flat] != own.values,
            f"has the same {', '.join(axes)} as a later row with another value. Keep one of them.",
        )
        return grid


class Slots:
    """All the quantities that a folder, a workbook or a file gives."""

    def __init__(self, path: Path) -> None:
        self.path, self.notes = path, list[str]()
        self._slots: dict[str, Slot] = {}
        self._unknown: list[str] = []
        self._ranks: dict[str, tuple[bool, ...]] = {}
        self._read(path)
        if path.is_dir() and "stock.n" not in self:
            for folder in (path / name for name in _FOLDERS if (path / name).is_dir()):
                self._read(folder)
        if self._unknown:
            self.notes.append(f"{path}: not a known quantity, so not read: {self._listed_unknown}.")

    def __contains__(self, name: str) -> bool:
        return name in self._slots

    def first(self, *names: str) -> Slot | None:
        return next((self._slots[name] for name in names if name in self._slots), None)

    def required(self, meaning: str, *names: str) -> Slot:
        if slot := self.first(*names):
            return slot
        raise InputError(
            f"{self.path} gives no {meaning}. Add a table of that name with the columns year, age and value, or the "
            f"slot {names[-1]} to a long table (slot, age, year, iter, data). For Stock Synthesis, name its "
            f"Report.sso.{self.unread}"
        )

    @property
    def unread(self) -> str:
        """The notes, to follow a message: what was not read is often why something is missing."""
        return "".join(f" {note}" for note in self.notes)

    def all(self) -> list[Slot]:
        return list(self._slots.values())

    @property
    def _listed_unknown(self) -> str:
        more = f" and {len(self._unknown) - 20} more" if len(self._unknown) > 20 else ""
        return ", ".join(map(quoted, self._unknown[:20])) + more

    def _read(self, place: Path) -> None:
        for file in files_in(place):
            if file != place and not is_table(file):
                self._unknown.append(file.name)
                continue
            for title, source in tables_in(file, is_alone=file == place):
                is_ours = isinstance(source, LargeTable) or _names_quantities(title, source.rows, borrowed=False)
                if (
                    not is_ours
                    and isinstance(source, Sheet)
                    and not _names_quantities(title, source.rows, borrowed=True)
                ):
                    self._unknown.append(title)
                    continue
                try:
                    self._add(title, source if isinstance(source, LargeTable) else TypedTable(source))
                except InputError as error:
                    if is_ours and place == self.path:
                        raise
                    self.notes.append(f"{error} That table is not read.")  # it may be something else of that name

    def _add(self, title: str, table: Columns) -> None:
        """Of two tables of one quantity, the one with ages, with our name for it, or with its title is kept."""
        for slot in [slot for slot in self._slots_of(title, table) if len(slot.values)]:
            is_titled = slot_named(title)[0] == slot.name
            is_ours = not is_borrowed(title) if is_titled else not _has_borrowed_column(table, slot.name)
            rank = bool(slot.labels("age")) != (slot.name in _TOTALS), is_ours, is_titled
            kept, other = slot, self._slots.get(slot.name)
            if other and rank <= self._ranks[slot.name]:
                kept, other = other, slot
            else:
                self._slots[slot.name], self._ranks[slot.name] = slot, rank
            if other and rank == self._ranks[slot.name] and kept is not slot and is_ours and slot.name not in _TOTALS:
                raise table.error(None, None, f"{kept.table.name} gives {slot.name} too. Keep one.")
            if other:
                self.notes.append(f"{other.table.name}: its {slot.name} is not used, since {kept.table.name} gives it.")
        if "unnamed_1" in table.columns and not {"slot", "year", "age"}.isdisjoint(table.columns):
            table.coded("unnamed_1")  # R's names of the rows
        table.account_for_columns()
        self.notes += table.notes

    def _slots_of(self, title: str, table: Columns) -> Iterator[Slot]:
        keys, (own, unit) = _keys(table), slot_named(title)
        numbered = [column for column in table.columns if column.isdigit()]
        named = {column: slot_named(column) for column in table.columns if slot_named(column)[0]}
        if "slot" in table.columns:
            yield from self._long(table, keys)
            yield from (_slot(name, table, {}, name, "", has_errors=False) for name in _SETTINGS if name in named)
        elif numbered and own:
            yield _wide(own, table, keys, numbered, _units(table, unit))
        elif "data" in table.columns and own:
            yield _slot(own, table, keys, "data", _units(table, unit), has_errors=own in _WITH_ERRORS)
        elif named:
            ours = [column for column in named if not is_borrowed(column)] or list(named)
            for column, (name, in_heading) in named.items():
                alone = ours == [column]
                units = in_heading or (_units(table, unit) if alone else "")
                yield _slot(name, table, keys, column, units, has_errors=alone and name in _WITH_ERRORS)
        else:
            raise table.error(None, None, "it has no values. Give a column 'value', or a column for each age.")

    def _long(self, table: Columns, keys: Mapping[str, Key]) -> Iterator[Slot]:
        if "data" not in table.columns:
            raise table.error(
                None, None, "there is no column 'data'. The long form has slot, age, year, iter and data."
            )
        (titles, codes), whole = table.coded("slot"), _slot("", table, keys, "data", "", has_errors=True)
        names = [slot_named(title) for title in titles]
        units, unit_codes = table.coded("units") if "units" in table.columns else ([""], 0 * codes)
        self._unknown += [title for title, (name, _) in zip(titles, names, strict=True) if not name]
        slot_codes = np.array([SLOTS.index(name) if name else -1 for name, _ in names], dtype=np.int64)[
            codes[whole.rows]
        ]
        for name, in_title in dict(names).items():
            own = whole.where(slot_codes == SLOTS.index(name)) if name else None
            if own and len(own.rows):
                stated = {units[code] for code in np.unique(unit_codes[own.rows])} - set(_NO_UNITS)
                if len(stated) > 1:
                    raise table.error(None, "units", f"{name} is in {' and '.join(sorted(stated))}. Use one unit.")
                own = replace(own, name=name, units=_GUARDED.sub("", stated.pop()) if stated else in_title)
                yield _with_plus_group(own)


def _names_quantities(title: str, rows: list[list[str]], borrowed: bool) -> bool:
    """Whether the title does, or a row near the top: as a long table's header, or beside the year or the age."""

    def is_quantity(name: str) -> bool:
        return bool(slot_named(name)[0]) and (borrowed or not is_borrowed(name))

    headers = ({column_named(key_of(cell)) for cell in row} for row in rows[:HEADER_WITHIN])
    return is_quantity(title) or any(
        "slot" in names or (names & {"year", "age"} and any(map(is_quantity, names))) for names in headers
    )


def _has_borrowed_column(table: Columns, name: str) -> bool:
    return any(slot_named(column)[0] == name and is_borrowed(column) for column in table.columns)


def _with_plus_group(slot: Slot) -> Slot:
    """Where a column has the ages, and the slot's oldest is written like 8+."""
    if "age" not in slot.table.columns or not slot.labels("age"):
        return slot
    texts, codes = slot.table.coded("age")
    oldest = max(slot.labels("age"))
    is_plus = any(is_marked_plus(texts[code]) for code in np.unique(codes[slot.at("age", oldest).rows]))
    return replace(slot, plus_group=oldest if is_plus else None)


def _slot(name: str, table: Columns, keys: Mapping[str, Key], column: str, units: str, has_errors: bool) -> Slot:
    values = table.numbers(column)
    se = np.full(len(values), np.nan)
    if has_errors and (given := [own for own in ("se", "cv") if own in table.columns]):
        se = table.numbers(given[0]) * (values if given[0] == "cv" else 1.0)
    return _with_plus_group(Slot(name, table, np.arange(len(values)), values, se, keys, units).where(~np.isnan(values)))


def _wide(name: str, table: Columns, keys: Mapping[str, Key], columns: list[str], units: str) -> Slot:
    """A column for each age, or for each year. R leaves the first column, which has the other, without a heading."""
    numbers, count = [int(column) for column in columns], len(table)
    across, down = ("year", "age") if "age" in keys or min(numbers) >= _FIRST_YEAR else ("age", "year")
    if across == "age" and (last := [column for column in table.columns if is_unnumbered_plus(table.heading(column))]):
        columns, numbers = [*columns, last[0]], [*numbers, max(numbers) + 1]
    is_plus = across == "age" and is_marked_plus(table.heading(columns[numbers.index(max(numbers))]))
    if down not in keys and "unnamed_1" in table.columns:
        keys = {**keys, down: _key(table, "unnamed_1", whole=True)}
    keys = {axis: (labels, np.tile(codes, len(columns))) for axis, (labels, codes) in keys.items()}
    keys[across] = numbers, np.arange(len(columns)).repeat(count)
    values = np.concatenate([table.numbers(column) for column in columns])
    rows = np.tile(np.arange(count), len(columns))
    slot = Slot(name, table, rows, values, values * np.nan, keys, units, max(numbers) if is_plus else None)
    return _with_plus_group(slot.where(~np.isnan(values)))


def _keys(table: Columns) -> dict[str, Key]:
    for column in ("season", "unit"):
        labels = table.coded(column)[0] if column in table.columns else []
        if len(set(labels) - set(_EVERY)) > 1 and not all(map(is_measure, labels)):
            raise table.error(
                None,
                column,
                f"the stock has several {column}s, and one annual stock of one sex is needed. Collapse it first, as "
                "FLCore's simplify() does.",
            )
    return {axis: _key(table, axis, axis in _WHOLE) for axis in AXES if axis in table.columns}


def _key(table: Columns, column: str, whole: bool) -> Key:
    texts, codes = table.coded(column)
    labels: list[Any] = [None if text.lower() in _EVERY else numerals.without_exponent(text) for text in texts]
    unnumbered = [code for code, label in enumerate(labels) if whole and label and is_unnumbered_plus(label)]
    if unnumbered and (found := [match for text in texts if (match := _WHOLE_NUMBER.fullmatch(text))]):
        labels[unnumbered[0]] = str(max(int(match[1]) for match in found) + 1)
    for code, label in enumerate(labels):
        if label is not None and whole and not _WHOLE_NUMBER.fullmatch(label):
            problem = (
                f"{quoted(label)} is not a whole number. Give one, or delete the row if it contains totals or notes."
            )
            raise table.error(int((codes == code).argmax()), column, problem)
        if label is not None:
            labels[code] = int(_WHOLE_NUMBER.sub(r"\1", label)) if whole else _GUARDED.sub("", label)
    return labels, codes


def _units(table: Columns, in_title: str) -> str:
    stated = {text for column in ("units", "unit") if column in table.columns for text in table.coded(column)[0]}
    stated -= {*_EVERY, *_NO_UNITS}
    if len(stated) > 1:
        raise table.error(None, None, f"it is in {' and '.join(sorted(stated))}. Use one unit.")
    return stated.pop() if stated else in_title
