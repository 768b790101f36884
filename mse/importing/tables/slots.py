"""The rows of each quantity, whatever table and layout they came in."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from mse.core.errors import InputError
from mse.core.findings import Findings, warning
from mse.importing.tables.columns import AXES, SURVEY_TABLES, LargeTable, column_named, table_of, tables_in
from mse.importing.tables.flstock import R_SUFFIXES, StockTable
from mse.readers.entries import ROW_NAMES, Entries, EntryReader, Rules
from mse.readers.labels import first_alike
from mse.readers.names import unguarded
from mse.readers.sheets import TEXT_SUFFIXES, Sheet, is_workbook, visible_in
from mse.readers.stock.schema import table_named
from mse.readers.table import HEADER_WITHIN, Table, key_of
from mse.readers.vocabulary import EVERY, MIXING_COLUMNS, PLACE_COLUMNS, TOTALS, is_borrowed, is_measure, quantity_named
from mse.readers.wording import quoted

_FOLDERS = ("output", "data")  # of the ICES Transparent Assessment Framework
_WITH_ERRORS = ("ssb", "stock.n")
_TOTALS = (*TOTALS, "fbar")
_SETTINGS = ("minfbar", "maxfbar")  # which may be columns of the long form
_NO_UNITS = (*EVERY, "NC")  # FLR's mark for units that it could not combine


class Slots:
    """All the quantities that a folder, a workbook or a file gives."""

    def __init__(self, path: Path) -> None:
        self.path, self.findings = path, Findings()
        self._slots: dict[str, Entries] = {}
        self._unknown: list[str] = []
        self._ranks: dict[str, tuple[bool, ...]] = {}
        self._read(path)
        if path.is_dir() and "stock.n" not in self:
            for folder in (path / name for name in _FOLDERS if (path / name).is_dir()):
                self._read(folder)
        if self._unknown:
            names = ", ".join(map(quoted, self._unknown[:20]))
            more = f" and {len(self._unknown) - 20} more" if len(self._unknown) > 20 else ""
            self.leave_out(f"{path}: not a known quantity, so not read: {names}{more}.")

    def __contains__(self, name: str) -> bool:
        return name in self._slots

    def first(self, *names: str) -> Entries | None:
        return next((self._slots[name] for name in names if name in self._slots), None)

    def required(self, meaning: str, *names: str) -> Entries:
        if slot := self.first(*names):
            return slot
        raise InputError(
            f"{self.path} gives no {meaning}. Add a table of that name with the columns year, age and value, or the "
            f"slot {names[-1]} to a long table (slot, age, year, iter, data). For Stock Synthesis, name its "
            f"Report.sso.{self.unread}"
        )

    @property
    def unread(self) -> str:
        """The warnings, to follow a message: what was not read is often why something is missing."""
        return "".join(f" {text}" for text in self.findings.warnings)

    def leave_out(self, why: str) -> None:
        """Warn of something in the tables that is not used."""
        self.findings.add(warning("unused_data", why))

    def all(self) -> list[Entries]:
        return list(self._slots.values())

    def _read(self, place: Path) -> None:
        if place.is_file() and place.suffix.lower() in R_SUFFIXES:
            self._add("", StockTable(place))
            return
        for file in filter(Path.is_file, visible_in(place)) if place.is_dir() else [place]:
            if file != place and not (file.suffix.lower() in TEXT_SUFFIXES or is_workbook(file)):
                self._unknown.append(file.name)
                continue
            for title, source in tables_in(file, is_alone=file == place):
                if (
                    place == self.path
                    and table_named(title)[0] in SURVEY_TABLES
                    and (file != place or is_workbook(file))
                ):
                    continue
                is_ours = not isinstance(source, Sheet) or _names_quantities(title, source.rows, borrowed=False)
                if isinstance(source, Sheet) and not (is_ours or _names_quantities(title, source.rows, borrowed=True)):
                    self._unknown.append(title)
                    continue
                try:
                    self._add(title, source if isinstance(source, LargeTable) else table_of(source))
                except InputError as error:
                    if is_ours and place == self.path:
                        raise
                    self.leave_out(f"{error} That table is not read.")  # it may be something else of that name

    def _add(self, title: str, table: Table) -> None:
        """Of two tables of one quantity, the one with ages, with our name for it, or with its title is kept."""
        for slot in [slot for slot in self._slots_of(title, table) if len(slot.values)]:
            is_titled = quantity_named(title)[0] == slot.name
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
                self.leave_out(f"{other.table.name}: its {slot.name} is not used, since {kept.table.name} gives it.")
        if ROW_NAMES in table and table.first_of("slot", "year", "age"):
            table.cells(ROW_NAMES)
        table.account_for_columns()
        self.findings.add(*table.notes)

    def _slots_of(self, title: str, table: Table) -> Iterator[Entries]:
        own, unit = quantity_named(title)
        _refuse_several_stocks(table)
        _adopt_places(table, own)
        reader = EntryReader(table, Rules(AXES))
        if "slot" in table:
            yield from self._long(reader)
            return
        slots = list(reader.quantities(own))
        if not slots:
            raise table.error(None, None, "it has no values. Give a column 'value', or a column for each age.")
        ours = [slot for slot in slots if not is_borrowed(slot.columns[0])] or slots
        for slot in slots:
            if ours == [slot]:  # the table's units and errors are then its own
                slot = _with_errors(slot if slot.units else _with_units(slot, unit))
            yield slot.given()

    def _long(self, reader: EntryReader) -> Iterator[Entries]:
        table = reader.table
        if "data" not in table:
            raise table.error(
                None, None, "there is no column 'data'. The long form has slot, age, year, iter and data."
            )
        self._unknown += [title for title in table.coded("slot")[0] if not quantity_named(title)[0]]
        if errors := table.first_of("se", "cv"):
            table.cells(errors)  # it counts as used, whichever quantities have one
        for slot in map(Entries.given, reader.quantities("")):
            yield _with_errors(_with_units(slot, slot.units, ("units",)))
        yield from (replace(reader.in_column(name, name), keys={}).given() for name in _SETTINGS if name in table)


def _names_quantities(title: str, rows: list[list[str]], borrowed: bool) -> bool:
    """Whether the title does, or a row near the top: as a long table's header, or beside the year or the age."""

    def is_quantity(name: str) -> bool:
        return bool(quantity_named(name)[0]) and (borrowed or not is_borrowed(name))

    if borrowed and key_of(title) == "biology":
        return True
    headers = ({column_named(key_of(cell)) for cell in row} for row in rows[:HEADER_WITHIN])
    return is_quantity(title) or any(
        "slot" in names or (names & {"year", "age"} and any(map(is_quantity, names))) for names in headers
    )


def _has_borrowed_column(table: Table, name: str) -> bool:
    return any(quantity_named(column)[0] == name and is_borrowed(column) for column in table.columns)


def _refuse_several_stocks(table: Table) -> None:
    for column in ("season", "unit"):
        labels = table.coded(column)[0] if column in table else []
        if len(set(labels) - set(EVERY)) > 1 and not all(map(is_measure, labels)):
            raise table.error(
                None,
                column,
                f"the stock has several {column}s, and one annual stock of one sex is needed. Collapse it first, as "
                "FLCore's simplify() does.",
            )


def _adopt_places(table: Table, quantity: str) -> None:
    """In results, a column such as `stock` may be a total or a remark. It is a place if it tells rows apart."""
    for other, column in (PLACE_COLUMNS | MIXING_COLUMNS if quantity == "mixing" else PLACE_COLUMNS).items():
        if other in table and (other != "stock" or quantity == "mixing" or table.holds_words(other)):
            keys = [table.coded(own)[1] for own in ("slot", *AXES) if own in table]
            if other in MIXING_COLUMNS or (first_alike(keys, len(table)) != np.arange(len(table))).any():
                table.adopt(other, column)


def _with_units(slot: Entries, in_title: str, columns: tuple[str, ...] = ("units", "unit")) -> Entries:
    coded = [slot.table.coded(column) for column in columns if column in slot.table]
    stated = {texts[code] for texts, codes in coded for code in np.unique(codes[slot.rows])} - set(_NO_UNITS)
    if len(stated) > 1:
        problem = f"{slot.name} is in {' and '.join(sorted(stated))}. Use one unit."
        raise slot.table.error(None, slot.table.first_of(*columns), problem)
    return replace(slot, units=unguarded(stated.pop()) if stated else in_title)


def _with_errors(slot: Entries) -> Entries:
    column = slot.table.first_of("se", "cv")
    if column is None or slot.across or slot.name not in _WITH_ERRORS:
        return slot
    return replace(slot, se=slot.table.numbers(column)[slot.rows] * (slot.values if column == "cv" else 1.0))
