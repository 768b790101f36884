"""Write `Observations` as a folder of CSV files or a workbook, by default at full precision."""

import csv
import io
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from mse.core.errors import InputError
from mse.core.observations import Observations
from mse.readers.stock.book import SETTINGS_FILE
from mse.readers.stock.rows import Row, Rows
from mse.storage.atomic import write_atomically
from mse.storage.folders import check_writable, write_folder


def write_tables(
    observations: Observations,
    path: str | Path,
    settings: Mapping[str, Any] | None = None,
    *,
    digits: int | None = None,
) -> Path:
    """Write the tables that `mse fit` reads back as the same observations, to a new folder or a new `.xlsx` file.

    `settings`, such as `{"assessment": "origin"}`, go in a folder's settings.yaml. With `digits`, fractional numbers
    are rounded to so many significant digits, as a person would type them.
    """
    target = Path(path)
    check_unused(target)
    tables = Rows(observations, exact=digits is None).tables()
    if digits is not None:
        kept = dict.fromkeys(tables, digits) | dict.fromkeys(("mixing", "misclassification"), 7)  # these sum to 1
        tables = {name: [_rounded(row, kept[name]) for row in rows] for name, rows in tables.items()}
    if target.suffix.lower() == ".xlsx":
        if settings:
            raise InputError(f"A workbook cannot carry a {SETTINGS_FILE}. Name a folder instead of {target}.")
        write_atomically(target, _workbook(tables))
        return target
    files = {f"{name}.csv": _csv(rows) for name, rows in tables.items()}
    if settings:
        files[SETTINGS_FILE] = yaml.safe_dump(dict(settings), sort_keys=False, allow_unicode=True).encode()
    write_folder(target, files)
    return target


def check_unused(target: Path) -> None:
    """Refuse a path that holds anything."""
    if target.exists() and not (target.is_dir() and target.suffix.lower() != ".xlsx" and not any(target.iterdir())):
        raise InputError(f"{target} already exists, and has not been changed. Name a new folder or a new .xlsx file.")
    if target.suffix.lower() in (".csv", ".xls", ".xlsm", ".ods"):
        raise InputError(f"There are several tables, which {target} cannot hold. Name a folder or an .xlsx file.")
    check_writable(target)


def _cell(value: Any) -> str | int | float | None:
    plain = value.item() if isinstance(value, np.generic | np.ndarray) else value
    if isinstance(plain, float):
        return None if math.isnan(plain) else int(plain) if plain.is_integer() and abs(plain) < 2**53 else plain
    return plain


def _rounded(row: Row, digits: int) -> Row:
    cells = {name: _cell(value) for name, value in row.items()}
    return {name: float(f"{cell:.{digits}g}") if isinstance(cell, float) else cell for name, cell in cells.items()}


def _csv(rows: list[Row]) -> bytes:
    """Names that a spreadsheet would run as formulas gain an apostrophe, and a byte-order mark shows it the accents."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(rows[0])
    for row in rows:
        cells = map(_cell, row.values())
        writer.writerow(re.sub(r"^(?=[=+@-])", "'", cell) if isinstance(cell, str) else cell for cell in cells)
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")


class _AllDigits(float):
    """XlsxWriter formats a number to 16 digits, and it takes 17 to read every one back unchanged."""

    def __format__(self, _: str) -> str:
        return repr(float(self))


def _workbook(tables: Mapping[str, list[Row]]) -> bytes:
    import xlsxwriter

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        bold = book.add_format({"bold": True})
        for name, rows in tables.items():
            sheet = book.add_worksheet(name)
            sheet.write_row(0, 0, list(rows[0]), bold)
            sheet.freeze_panes(1, 0)
            for place, heading in enumerate(rows[0]):
                sheet.set_column(place, place, max(len(heading) + 2, 12))
            for number, row in enumerate(rows, start=1):
                for place, cell in enumerate(map(_cell, row.values())):
                    if isinstance(cell, str):
                        sheet.write_string(number, place, cell)
                    elif cell is not None:
                        sheet.write_number(number, place, _AllDigits(cell) if isinstance(cell, float) else cell)
    return content.getvalue()
