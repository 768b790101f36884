"""A file's columns, by the table reader or, where a program wrote more rows than that can take, by polars."""

from collections.abc import Iterator
from pathlib import Path
from typing import Protocol

import numpy as np

from mse.core.errors import InputError
from mse.core.types import Floats, Ints
from mse.importing.tables.names import AXES, column_named
from mse.readers import numerals
from mse.readers.sheets import TEXT_SUFFIXES, Sheet, is_workbook, read_sheets
from mse.readers.table import Table, key_of, quoted

MAX_BYTES = 1_000_000_000  # of a file in the long form
_LARGE = 8_000_000  # bytes
_LARGEST_VALUE = 1e100


class Columns(Protocol):
    name: str
    notes: list[str]

    @property
    def columns(self) -> list[str]: ...

    def __len__(self) -> int: ...

    def heading(self, column: str) -> str:
        """As it was written."""

    def account_for_columns(self) -> None:
        """Call last: add the columns that were never read to the notes."""

    def coded(self, column: str) -> tuple[list[str], Ints]:
        """The distinct texts, in the order in which they first come, and each row's place among them."""

    def numbers(self, column: str) -> Floats:
        """NaN where a cell is empty."""

    def error(self, row: int | None, column: str | None, message: str) -> InputError: ...


class TypedTable(Table):
    """A table as people and spreadsheets write it."""

    def __init__(self, sheet: Sheet) -> None:
        super().__init__(sheet, (), column_named, (*AXES, "slot", "data"))

    def coded(self, column: str) -> tuple[list[str], Ints]:
        places: dict[str, int] = {}
        codes = [places.setdefault(text, len(places)) for text in self.texts(column, required=False)]
        return list(places), np.array(codes, dtype=np.int64)


class LargeTable:
    """A CSV file as R or `mse export` writes it: UTF-8, with commas and decimal points."""

    def __init__(self, path: Path) -> None:
        import polars as pl

        self.name, self.notes = str(path), list[str]()
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path} is over the limit of {MAX_BYTES // 10**6:,} MB. Keep fewer iterations.")
        try:
            frame = pl.read_csv(path, infer_schema=False, glob=False)
        except pl.exceptions.PolarsError as error:
            problem = str(error).partition("\n")[0][:150]
            raise InputError(f"{path} cannot be read ({problem}). Save it as plain CSV in UTF-8.") from error
        self._columns = {column_named(key_of(name)): frame[name].fill_null("") for name in frame.columns}
        self._headings = {column_named(key_of(name)): name for name in frame.columns}
        self._used = {""}  # R's names of the rows

    @property
    def columns(self) -> list[str]:
        return list(self._columns)

    def __len__(self) -> int:
        return len(self._columns["slot"])

    def heading(self, column: str) -> str:
        return self._headings[column]

    def account_for_columns(self) -> None:
        if unread := [quoted(self.heading(column)) for column in self._columns if column not in self._used]:
            self.notes.append(f"{self.name}: these columns are not used: {', '.join(unread)}.")

    def coded(self, column: str) -> tuple[list[str], Ints]:
        import polars as pl

        self._used.add(column)
        cells = self._columns[column]
        distinct = cells.unique(maintain_order=True)
        texts = ["" if numerals.is_missing(text.strip()) else text.strip() for text in distinct]
        return texts, cells.cast(pl.Enum(distinct)).to_physical().to_numpy().astype(np.int64)

    def numbers(self, column: str) -> Floats:
        import polars as pl

        self._used.add(column)
        cells = self._columns[column].str.strip_chars()
        values = cells.cast(pl.Float64, strict=False).to_numpy()
        is_missing = cells.str.to_lowercase().is_in(list(numerals.MISSING)).to_numpy()
        if (wrong := ~(abs(values) < _LARGEST_VALUE) & ~is_missing).any():
            row = int(wrong.argmax())
            raise self.error(row, column, f"{quoted(cells[row])} is not a number. Give one, with a decimal point.")
        return values

    def error(self, row: int | None, column: str | None, message: str) -> InputError:
        place = ("" if row is None else f", row {row + 2}") + ("" if column is None else f", column '{column}'")
        return InputError(f"{self.name}{place}: {message}")


def files_in(path: Path) -> list[Path]:
    """A file itself, or those of a folder but for hidden ones and Excel's locks."""
    if not path.is_dir():
        return [path]
    return [file for file in sorted(path.iterdir()) if file.is_file() and not file.name.startswith((".", "~$"))]


def is_table(file: Path) -> bool:
    return file.suffix.lower() in TEXT_SUFFIXES or is_workbook(file)


def tables_in(file: Path, is_alone: bool) -> Iterator[tuple[str, Sheet | LargeTable]]:
    """Each table of a workbook or a file, with its title. Among other files, a lone sheet goes by its file's name."""
    if not is_workbook(file) and _is_large_and_plain(file):
        yield file.stem, LargeTable(file)
        return
    filled = {title: sheet for title, sheet in read_sheets(file).items() if sheet.rows}
    yield from ((file.stem if len(filled) == 1 and not is_alone else title, sheet) for title, sheet in filled.items())


def _is_large_and_plain(file: Path) -> bool:
    try:
        with file.open("rb") as content:
            headings = content.readline(1000).decode("utf-8", "replace").split(",")
        return file.stat().st_size > _LARGE and {"slot", "data"} <= {column_named(key_of(name)) for name in headings}
    except OSError:  # the table reader will say why
        return False
