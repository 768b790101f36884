"""Rows of cells, from a CSV file or from the sheets of a workbook."""

import csv
import io
import re
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, time
from pathlib import Path
from typing import Any

from mse.core.errors import InputError
from mse.storage.text import read_bytes, read_decoded

MAX_CELLS = 5_000_000  # in one file
MAX_COLUMNS = 16_384  # as in a spreadsheet
MAX_UNPACKED_BYTES = 256_000_000  # of a workbook
TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")

_SAMPLE_LINES = 200
_FORMULA = re.compile(
    rb"<(?:\w+:)?c\b(?P<attributes>[^<>]*)>\s*<(?:\w+:)?f\b[^<>]*(?:/>|>[^<]*</(?:\w+:)?f>)"
    rb"\s*(?:<(?:\w+:)?v\b[^<>/]*>(?P<value>[^<]*))?"
)
_NOT_CALCULATED = re.compile(rb'fullCalcOnLoad="(?:1|true)"|(?:calcOnSave|calcCompleted)="(?:0|false)"')
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell\s+ref="([A-Z]{1,3}\d+:[A-Z]{1,3}\d+)"')


@dataclass(frozen=True, eq=False)
class Sheet:
    """Cells as trimmed text, without the blank rows."""

    name: str  # what messages call it: the file, and the sheet within a workbook
    rows: list[list[str]]
    row_numbers: list[int]  # (row,) from 1, as an editor or a spreadsheet shows them
    separator: str = ""  # none in a workbook
    notes: tuple[str, ...] = ()


def is_workbook(path: Path) -> bool:
    return path.suffix.lower() in WORKBOOK_SUFFIXES


def visible_in(folder: Path) -> list[Path]:
    """What a folder contains, but for hidden files and Excel's locks."""
    return [file for file in sorted(folder.iterdir()) if not file.name.startswith((".", "~$"))]


def read_sheets(path: str | Path) -> dict[str, Sheet]:
    """A workbook's sheets by their titles, or a CSV file as one sheet under the file's stem."""
    file = Path(path)
    return read_workbook(file) if is_workbook(file) else {file.stem: read_csv(file)}


def read_csv(path: str | Path) -> Sheet:
    """A file of cells separated by commas, semicolons, tabs or bars."""
    text, notes = read_decoded(path)
    if declared := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):  # Excel's hint
        separator, text = declared[1], text[declared.end() - 1 :]
    else:
        separator = _find_separator(text)
    if text.count(separator) + text.count("\n") > MAX_CELLS:
        raise _too_many_cells(str(path))
    rows, numbers, line = [], [], 1
    try:
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        for cells in reader:
            if len(cells) > MAX_COLUMNS:
                raise InputError(
                    f"{path}, row {line} is over the limit of {MAX_COLUMNS:,} columns. Put years down the rows."
                )
            if reader.line_num > line and any(cell.count(separator) > 1 and "\n" in cell for cell in cells):
                raise csv.Error("a quoted cell runs on into the rows below")
            if any(row := [cell.strip() for cell in cells]):
                rows.append(row)
                numbers.append(line)
            line = reader.line_num + 1
    except InputError:
        raise
    except (csv.Error, ValueError) as error:
        raise InputError(f'{path}, row {line}: {error}. Close or remove any lone quotation mark (").') from error
    return Sheet(str(path), rows, numbers, separator, notes)


def _find_separator(text: str) -> str:
    """The separator that splits the most lines alike. Commas lose ties, since they also occur within numbers."""
    lines = [line[:10_000] for line in text.lstrip().split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]]
    unquoted = [re.sub(r'"[^"]*"', "", line) for line in lines]
    alike = {}  # by separator: how many lines have its usual count, and that count
    for separator in "\t;|,":
        counts = Counter(line.count(separator) for line in unquoted if separator in line.strip())
        alike[separator] = max(((times, count) for count, times in counts.items()), default=(0, 0))
    commas, other = alike.pop(","), max(alike, key=alike.__getitem__)
    lines_alike, count = alike[other]
    is_within_names = lines_alike < commas[0] and count < commas[1]
    return "," if is_within_names or lines_alike <= 0.75 * commas[0] else other


def read_workbook(path: str | Path) -> dict[str, Sheet]:
    """The sheets of an xlsx file. Formulas give their stored values, and dates become ISO text."""
    import openpyxl

    content = io.BytesIO(read_bytes(path))
    sheets, room = {}, MAX_CELLS
    try:
        archive = zipfile.ZipFile(content)
        _check_size(archive, str(path))
        zeros_are_stand_ins = "xl/workbook.xml" in archive.namelist() and _NOT_CALCULATED.search(
            archive.read("xl/workbook.xml")
        )
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(content, read_only=True, data_only=True)
            for page in book.worksheets:
                name, xml = f"{path}, sheet '{page.title}'", archive.read(page._worksheet_path)
                _check_formulas(xml, name, bool(zeros_are_stand_ins))
                page.reset_dimensions()  # the stated ones are often wrong
                sheets[page.title], room = _sheet(name, page.values, room)
                for merged in _MERGED.findall(xml):
                    room -= _fill(sheets[page.title], openpyxl.utils.range_boundaries(merged.decode()), room)
    except InputError:
        raise
    except Exception as error:  # a damaged archive can fail anywhere in the zip and XML libraries
        raise InputError(
            f"{path} is not a readable xlsx workbook ({type(error).__name__}: {str(error)[:80]}). Open it in a "
            "spreadsheet and save it again as xlsx, without a password."
        ) from error
    return sheets


def _check_size(archive: zipfile.ZipFile, name: str) -> None:
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise InputError(f"{name} unpacks to over {MAX_UNPACKED_BYTES // 10**6} MB. Remove what is not data.")
    cells = 0
    for member in archive.namelist():
        content = archive.read(member) if "worksheets/" in member else b""
        cells += content.count(b"<c ") + content.count(b"<c>")  # far quicker than parsing up to the limit
        if cells > MAX_CELLS:
            raise _too_many_cells(name)


def _check_formulas(xml: bytes, name: str, zeros_are_stand_ins: bool) -> None:
    """A program that cannot calculate stores nothing for a formula, or stores 0 and asks for a recalculation."""
    for cell in _FORMULA.finditer(xml):
        value, is_text = (cell["value"] or b"").strip(), b'"str"' in cell["attributes"]
        if (not value and not is_text) or (zeros_are_stand_ins and value in (b"", b"0", b"0.0")):
            place = re.search(rb'\br="(\w+)"', cell["attributes"])
            raise InputError(
                f"{name}{f', cell {place[1].decode()}' if place else ''}: the formula has no stored value, since it "
                "was never calculated. Open the workbook in a spreadsheet, recalculate it (Ctrl+Alt+F9 in Excel, "
                "Ctrl+Shift+F9 in LibreOffice) and save it; or write values in the place of formulas."
            )


def _fill(sheet: Sheet, bounds: tuple[int, int, int, int], room: int) -> int:
    """Give each cell of a merged range its value, and count them. A title, alone in its row, stays one cell."""
    left, top, right, bottom = bounds
    first, end = bisect_left(sheet.row_numbers, top), bisect_right(sheet.row_numbers, bottom)
    if first == end or sheet.row_numbers[first] != top or not "".join(sheet.rows[first][left - 1 : left]):
        return 0
    if (end - first) * right > room:
        raise _too_many_cells(sheet.name)
    value = sheet.rows[first][left - 1]
    for row in sheet.rows[first:end]:
        if any(row[: left - 1]) or any(row[right:]):
            row += [""] * (right - len(row))
            row[left - 1 : right] = [value] * (right - left + 1)
    return (end - first) * (right - left + 1)


def _sheet(name: str, values: Iterable[Sequence[Any]], room: int) -> tuple[Sheet, int]:
    """The sheet, and how many more cells the workbook may have."""
    rows, numbers = [], []
    for number, cells in enumerate(values, start=1):
        room -= len(cells) or 1
        if room < 0:
            raise _too_many_cells(name)
        if any(row := [_as_text(cell) for cell in cells]):
            rows.append(row)
            numbers.append(number)
    return Sheet(name, rows, numbers), room


def _as_text(cell: Any) -> str:
    if isinstance(cell, datetime) and cell.time() == time():
        return cell.date().isoformat()
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 2**53:
        return str(int(cell))
    return "" if cell is None else str(cell).strip()


def _too_many_cells(name: str) -> InputError:
    return InputError(f"{name} is over the limit of {MAX_CELLS:,} cells a file. Remove the rows and columns not used.")
