"""Find a stock's tables in a folder or a workbook."""

from collections.abc import Callable, Collection, Iterator
from difflib import get_close_matches
from functools import partial
from pathlib import Path

from mse.core.errors import InputError
from mse.core.findings import Findings, note, warning
from mse.readers.labels import age_columns
from mse.readers.sheets import TEXT_SUFFIXES, Sheet, is_workbook, read_csv, read_workbook, visible_in
from mse.readers.stock.schema import BIOLOGY, TABLES, column_named, table_named
from mse.readers.table import HEADER_WITHIN, Table, key_of
from mse.readers.vocabulary import quantity_named
from mse.readers.wording import listed
from mse.storage.text import find_yaml

SETTINGS_FILE = "settings.yaml"
TIME_OF_YEAR = "time of year"  # the column that holds the fractions of decimal years
_OTHER_SPREADSHEETS = (".xls", ".ods", ".xlsb", ".numbers")


class Book:
    """The tables of one stock by their own names, and what the user should be told about reading them."""

    def __init__(self, path: Path, wanted: Collection[str] = TABLES, among_others: bool = False) -> None:
        """Only the `wanted` tables are read. With `among_others`, another reader accounts for the rest."""
        self.path = path
        self.tables: dict[str, Table] = {}
        self.units: dict[str, str] = {}  # of the tables that have one in their title
        self.notes = Findings()
        self._unused: list[str] = []
        self._others: dict[str, tuple[str, str, Callable[[], Sheet]]] = {}  # under other programs' names, by quantity
        self.unreadable: dict[str, InputError] = {}  # why any of those was set aside, by the table's own name
        for title, shown, read in self._in_folder() if path.is_dir() else self._in_workbook(path):
            name, unit = table_named(title)
            if name in wanted:
                self._add(name, read(), unit)
            else:
                self._unused.append(shown)
                quantity, unit = quantity_named(title)
                self._others.setdefault(quantity, (shown, unit, read))
        if among_others:
            self._unused.clear()
        self._refuse_misspelt(wanted)

    def __contains__(self, name: str) -> bool:
        return name in self.tables

    def __getitem__(self, name: str) -> Table:
        return self.tables[name]

    def among(self, *names: str) -> list[Table]:
        return [self.tables[name] for name in names if name in self.tables]

    def adopt(self, name: str) -> bool:
        """Take in the table that another name for this quantity stands for, if there is one."""
        if name not in BIOLOGY or (quantity := quantity_named(name)[0]) not in self._others:
            return False
        shown, unit, read = self._others[quantity]
        self._unused.remove(shown)
        self._add(name, read(), unit)
        return True

    def lacks(self, name: str, reason: str) -> InputError:
        """The error for a table that must be added."""
        wanted = f"{name}.csv" if self.path.is_dir() else f"sheet '{name}'"
        others = f" These were not recognised: {listed(self._unused)}." if self._unused else ""
        return self.unreadable.get(name) or InputError(f"{self.path} has no {wanted}. {reason}{others}")

    def has(self, *names: str, needed_by: Collection[str] = ()) -> bool:
        """Whether these tables are given. All must be, if one of them is, or one that they are `needed_by`."""
        absent, present = [name for name in names if name not in self], self.among(*names, *needed_by)
        if absent and present:
            raise self.lacks(absent[0], f"{present[0].name} needs it.")
        return not absent

    def close(self) -> tuple[str, ...]:
        """Account for whatever was not read, and return all the notes."""
        for name, table in self.tables.items():
            table.account_for_columns(TABLES[name].optional)
        text = f"{self.path}: not a known table, so not read: {listed(self._unused)}."
        unused = [warning("unused_data", text)] if self._unused else []
        return (*unused, *(one for table in self.tables.values() for one in table.notes), *self.notes)

    def _in_folder(self) -> Iterator[tuple[str, str, Callable[[], Sheet]]]:
        settings = find_yaml(self.path / SETTINGS_FILE)
        for file in visible_in(self.path):
            if file == settings:
                continue
            named = bool(table_named(file.stem)[0])
            if file.suffix.lower() in TEXT_SUFFIXES:
                yield file.stem, file.name, partial(read_csv, file)
            elif (named or quantity_named(file.stem)[0]) and is_workbook(file):
                yield file.stem, file.name, partial(_only_sheet, file)
            elif named and file.suffix.lower() in _OTHER_SPREADSHEETS:
                raise InputError(f"{file} is in a format that cannot be read. Save it as CSV or xlsx, and remove it.")
            else:
                self._unused.append(file.name)

    def _in_workbook(self, path: Path) -> Iterator[tuple[str, str, Callable[[], Sheet]]]:
        sheets = read_workbook(path)
        for title, sheet in sheets.items():
            if sheet.rows or table_named(title)[0]:
                yield title, title, partial(sheets.__getitem__, title)

    def _add(self, name: str, sheet: Sheet, unit: str) -> None:
        if name in self.tables:
            raise InputError(f"{self.tables[name].name} and {sheet.name} are both the {name} table. Keep one.")
        columns = TABLES[name]
        own = _names_of_indices(sheet) if name == "surveys" else {}
        table = self.tables[name] = Table(
            sheet, columns.required, lambda key: own.get(key) or column_named(name, key), columns.optional
        )
        if "time" in own and "timing" not in table:
            table.split_decimal("year", TIME_OF_YEAR)
        self.units[name] = unit
        table.adopt("units", "unit")
        if "age" in columns.optional and not age_columns(table):
            table.adopt("ages", "age")
        if not len(table):
            if not name.endswith("composition"):
                raise table.error(None, None, "there are no rows beneath the header. Add data, or remove the table.")
            table.notes.add(note("read_as", f"{table.name} has no rows, so there are no samples."))

    def _refuse_misspelt(self, wanted: Collection[str]) -> None:
        absent = [name for name in wanted if name not in self.tables]
        biology = {quantity_named(name)[0] for name in BIOLOGY}
        for shown in self._unused:
            is_table = not self.path.is_dir() or Path(shown).suffix.lower() in TEXT_SUFFIXES
            title = Path(shown).stem if self.path.is_dir() else shown
            near = get_close_matches(key_of(title), absent, n=1, cutoff=0.85)
            if is_table and near and quantity_named(title)[0] not in biology:
                raise InputError(
                    f"{self.path}: there is no table '{shown}'. Name it '{near[0]}' if that is meant; otherwise "
                    "remove it, or name it 'notes'."
                )


def _names_of_indices(sheet: Sheet) -> dict[str, str]:
    """Beside `value`, a column `index` names the survey. In place of `year`, `time` is a decimal year."""
    for row in sheet.rows[:HEADER_WITHIN]:
        keys = set(map(key_of, row))
        names = {column_named("surveys", key) for key in keys}
        if "index" in names and names & {"year", "time"}:
            own = {"index": "survey"} if {"index", "value"} <= keys else {}
            return own if "year" in names else own | {"time": "year"}
    return {}


def _only_sheet(file: Path) -> Sheet:
    filled = [sheet for sheet in read_workbook(file).values() if sheet.rows]
    if len(filled) != 1:
        raise InputError(f"{file} has {len(filled)} filled sheets. Within a folder, a workbook must contain one table.")
    return filled[0]
