"""A file's columns, by the table reader or, where a program wrote more rows than that can take, by polars."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from mse.core.errors import InputError
from mse.core.findings import Findings
from mse.core.types import Floats, Ints
from mse.readers import numerals
from mse.readers.sheets import Sheet, is_workbook, read_sheets
from mse.readers.table import Table, key_of
from mse.readers.vocabulary import COLUMNS, QUANTITY_COLUMNS, RESULT_COLUMNS, VALUE_COLUMNS, numbered
from mse.readers.wording import quoted

SURVEY_TABLES = ("surveys", "survey_composition", "survey_ages")  # real data, which may lie among the results
AXES = ("iter", "year", "age", "population", "area", "fleet", "other_age")
MAX_BYTES = 1_000_000_000  # of a file in the long form
_LARGE = 8_000_000  # bytes
_LARGEST_VALUE = 1e100
_COLUMNS = COLUMNS | RESULT_COLUMNS | dict.fromkeys(QUANTITY_COLUMNS, "slot") | dict.fromkeys(VALUE_COLUMNS, "data")


def column_named(key: str) -> str:
    """A column's own name, from the key of its heading."""
    return numbered(key) or _COLUMNS.get(key, key)


def table_of(sheet: Sheet) -> Table:
    return Table(sheet, (), column_named, (*AXES, "slot", "data"))


class LargeTable(Table):
    """A CSV file as R or `mse export` writes it: UTF-8, with commas and decimal points. Its columns stay in polars."""

    def __init__(self, path: Path) -> None:
        import polars as pl

        self.name, self.notes, self._separator, self._used = str(path), Findings(), ",", {""}  # R's names of the rows
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path} is over the limit of {MAX_BYTES // 10**6:,} MB. Keep fewer iterations.")
        try:
            frame = pl.read_csv(path, infer_schema=False, glob=False)
        except pl.exceptions.PolarsError as error:
            problem = str(error).partition("\n")[0][:150]
            raise InputError(f"{path} cannot be read ({problem}). Save it as plain CSV in UTF-8.") from error
        self._headings = {column_named(key_of(name)): name for name in frame.columns}
        self._cells: dict[str, Any] = {column: frame[name].fill_null("") for column, name in self._headings.items()}
        self._coded: dict[str, tuple[list[str], Ints]] = {}
        self.row_numbers = range(2, len(frame) + 2)

    def coded(self, column: str) -> tuple[list[str], Ints]:
        import polars as pl

        if column not in self._coded:
            self._used.add(column)
            distinct = self._cells[column].unique(maintain_order=True)
            texts = ["" if numerals.is_missing(text.strip()) else text.strip() for text in distinct]
            self._coded[column] = texts, self._cells[column].cast(pl.Enum(distinct)).to_physical().to_numpy()
        texts, codes = self._coded[column]
        return texts, codes.astype(np.int64)

    def numbers(self, column: str, low: float = -math.inf, high: float = math.inf, required: bool = False) -> Floats:
        """Results are checked quantity by quantity, so there is no range to check here."""
        import polars as pl

        self._used.add(column)
        cells = self._cells[column].str.strip_chars()
        values = cells.cast(pl.Float64, strict=False).to_numpy()
        is_missing = cells.str.to_lowercase().is_in(list(numerals.MISSING)).to_numpy()
        if (wrong := ~(abs(values) < _LARGEST_VALUE) & ~is_missing).any():
            row = int(wrong.argmax())
            raise self.error(row, column, f"{quoted(cells[row])} is not a number. Give one, with a decimal point.")
        return values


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
