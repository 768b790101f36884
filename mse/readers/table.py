"""A sheet as named columns, with errors that give the file, the row and the column."""

import math
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from difflib import get_close_matches

import numpy as np

from mse.core.errors import InputError
from mse.core.findings import Finding, Findings, note, warning
from mse.core.types import Bools, Floats, Ints
from mse.readers import numerals
from mse.readers.sheets import MAX_CELLS, Sheet
from mse.readers.wording import listed, quoted

HEADER_WITHIN = 50  # rows
_LARGEST = 1e100  # so that sums and ratios of values stay finite
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]?$)|```")  # but #N/A and #DIV/0! are values
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_NUMERIC_ONLY = re.compile(r"[0-9.eE+\-]*")


def key_of(name: str) -> str:
    """A heading without its case, spaces and punctuation: "Catch (kg)" is catch_kg."""
    return "_".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", name).casefold()))


class Table:
    """The rows beneath a sheet's header: the first row that has all the `required` columns.

    `rename` turns a heading's `key_of` into the column's name, for synonyms, and `known` columns help to find the
    header. Rows are indexed from 0 in the methods, and numbered as the user sees them in messages. Whatever is skipped
    or assumed is told in `notes`.
    """

    def __init__(
        self, sheet: Sheet, required: Collection[str], rename: Callable[[str], str] = str, known: Collection[str] = ()
    ) -> None:
        self.name = sheet.name
        self.notes = Findings(sheet.notes)
        self._separator = sheet.separator
        top = _find_header(sheet, required, rename, known)
        header = [numerals.without_exponent(cell) for cell in sheet.rows[top]]
        body = [index for index in range(top + 1, len(sheet.rows)) if not _is_comment(sheet.rows[index])]
        self._note_skipped(sheet, top, body)
        self.row_numbers: Sequence[int] = [sheet.row_numbers[index] for index in body]
        self._cells: dict[str, Sequence[str]] = {}
        self._headings: dict[str, str] = {}
        self._used: set[str] = set()
        for place, cells in enumerate(self._transposed([sheet.rows[index] for index in body], len(header))):
            if header[place] or any(cells):
                heading = header[place] or f"unnamed {place + 1}"
                self._add(rename(key_of(heading)) or heading, heading, cells, sheet.row_numbers[top])

    def __len__(self) -> int:
        return len(self.row_numbers)

    def __contains__(self, column: str) -> bool:
        return column in self._cells

    @property
    def columns(self) -> list[str]:
        return list(self._cells)

    def heading(self, column: str) -> str:
        """A column's name as the user wrote it."""
        return self._headings.get(column, column)

    def first_of(self, *columns: str) -> str | None:
        return next((column for column in columns if column in self), None)

    def adopt(self, other: str, column: str) -> None:
        """Let `other` stand for a column that the table lacks."""
        if other in self and column not in self:
            self._cells = {column if own == other else own: cells for own, cells in self._cells.items()}
            self._headings[column] = self._headings.pop(other)

    def split_decimal(self, column: str, fraction: str) -> None:
        """Leave the whole part of a column's numbers in it, and put the rest in a new column."""
        whole, rest = np.divmod(self.numbers(column, -(10**9), 10**9, required=True), 1)
        self._cells[column] = [f"{value:.0f}" for value in whole]
        self._cells[fraction] = [f"{value:.9e}" for value in rest]
        self._headings[fraction] = self.heading(column)

    def cells(self, column: str) -> Sequence[str]:
        """A column as it was written, trimmed."""
        self._used.add(column)
        return self._cells[column]

    def holds_words(self, column: str) -> bool:
        """Whether it has text and no number. Asking does not count as reading it."""
        given = {cell for cell in set(self._cells[column]) if not numerals.is_missing(cell)}
        return bool(given) and all(numerals.parse(cell, mark) is None for cell in given for mark in ".,")

    def texts(self, column: str, required: bool = True) -> list[str]:
        """A column of names, with single spaces. A missing one is refused if `required`, and otherwise empty."""
        cells = self.cells(column)
        tidy = {cell: "" if numerals.is_missing(cell) else _tidy(cell) for cell in set(cells)}
        texts = [tidy[cell] for cell in cells]
        if garbled := {cell for cell, text in tidy.items() if _CONTROL.search(text)}:
            self.refuse(np.array([cell in garbled for cell in cells]), column, "has control characters. Retype it.")
        if required and "" in tidy.values():
            raise self._missing(texts.index(""), column)
        return texts

    def coded(self, column: str) -> tuple[list[str], Ints]:
        """The distinct `texts`, in the order in which they first come, and each row's place among them."""
        places: dict[str, int] = {}
        codes = [places.setdefault(text, len(places)) for text in self.texts(column, required=False)]
        return list(places), np.array(codes, dtype=np.int64)

    def numbers(self, column: str, low: float = -math.inf, high: float = math.inf, required: bool = False) -> Floats:
        """A column of finite numbers from `low` to `high`. A missing one is refused if `required`, else NaN."""
        cells = self.cells(column)
        parsed = self.numbers_of(column, [cell for cell in dict.fromkeys(cells) if not numerals.is_missing(cell)])
        values = np.array([parsed.get(cell, math.nan) for cell in cells], dtype=np.float64)
        if required and np.isnan(values).any():
            raise self._missing(int(np.isnan(values).argmax()), column)
        self.refuse(abs(values) > _LARGEST, column, "is too large. Correct it, or leave it empty if it is not known.")
        values[abs(values) < 1 / _LARGEST] = 0.0
        allowed = f"of {low:g} or more" if high == math.inf else f"from {low:g} to {high:g}"
        fix = f"Give a number {allowed}{'' if required else ', or leave the cell empty if it is not known'}."
        self.refuse((values < 0) & (values < low), column, f"is negative. {fix}")
        self.refuse((values < low) | (values > high), column, f"is out of range. {fix}")
        return values

    def numbers_of(self, column: str, distinct: list[str]) -> dict[str, float]:
        """The number in each of these cells of a column."""
        if self._separator in ("", ",") and _NUMERIC_ONLY.fullmatch("".join(distinct)):
            with suppress(ValueError):  # the full grammar will name the cell
                return {cell: float(cell) for cell in distinct}
        mark, example = self._decimal_mark(column, distinct)
        values = {}
        for cell in distinct:
            if (value := numerals.parse(cell, mark)) is None:
                raise self.error(self._row_of(column, cell), column, _not_a_number(cell, example))
            values[cell] = value
        return values

    def integers(self, column: str, low: int = -(10**9), high: int = 10**9) -> Ints:
        """A column of whole numbers, none of them missing."""
        values = self.numbers(column, low, high, required=True)
        self.refuse(values != np.round(values), column, "is not a whole number. Give one.")
        return values.astype(np.int64)

    def refuse(self, wrong: Bools, column: str, problem: str) -> None:
        """Raise at the first wrong row, if there is one. `problem` follows the cell's text, and ends with the fix."""
        if wrong.any():
            row, more = int(wrong.argmax()), int(wrong.sum()) - 1
            others = f" The same applies to {more:,} more {'rows' if more > 1 else 'row'}." if more else ""
            raise self.error(row, column, f"{quoted(self._cells[column][row])} {problem}{others}")

    def error(self, row: int | None, column: str | None, message: str) -> InputError:
        """An error to raise, which says where it is."""
        place = [self.name]
        if row is not None:
            place.append(f"row {self.row_numbers[row]}")
        if column is not None:
            place.append(f"column {quoted(self.heading(column))}")
        return InputError(f"{', '.join(place)}: {message}")

    def tell(self, finding: Finding, row: int | None = None, column: str | None = None) -> None:
        """Add to the notes, with the place in front as in an error."""
        self.notes.add(finding.reworded(str(self.error(row, column, finding))))

    def account_for_columns(self, known: Iterable[str] = ()) -> None:
        """Call last: note the columns that were never read, and refuse one that looks like a misspelt `known` one."""
        absent = [column for column in known if column not in self]
        unread = [column for column in self._cells if column not in self._used and any(self._cells[column])]
        for column in unread:
            if near := get_close_matches(column, absent, n=1, cutoff=0.8):
                fix = f"Name it '{near[0]}' if that is meant; otherwise remove it, or name it 'note'."
                raise self.error(None, column, f"there is no such column. {fix}")
        if unread:
            headings = [quoted(self.heading(column)) for column in unread]
            self.tell(warning("unused_data", f"these columns are not used: {listed(headings)}."))

    def _add(self, column: str, heading: str, cells: Sequence[str], header_row: int) -> None:
        if column in self._cells:
            raise InputError(
                f"{self.name}, row {header_row}: the columns {quoted(self.heading(column))} and {quoted(heading)} "
                "mean the same. Keep one of them."
            )
        self._cells[column], self._headings[column] = cells, heading

    def _note_skipped(self, sheet: Sheet, top: int, body: list[int]) -> None:
        if len(body) + 1 < len(sheet.rows):
            skipped = sorted(set(range(len(sheet.rows))) - {top, *body})
            numbers = listed([sheet.row_numbers[index] for index in skipped])
            rows = f"rows {numbers} are" if len(skipped) > 1 else f"row {numbers} is"
            self.tell(note("read_as", f"{rows} taken for a title or a comment, and not read."))

    def _transposed(self, rows: list[list[str]], width: int) -> list[Sequence[str]]:
        if len(rows) * width > MAX_CELLS:
            raise self.error(None, None, f"the table is over the limit of {MAX_CELLS:,} cells. Remove unused columns.")
        ragged = [index for index, row in enumerate(rows) if len(row) != width]
        for index in ragged:
            if any(rows[index][width:]):
                fix = "Name every column, and put quotes around a cell that contains the separator, such as 1,234."
                raise self.error(index, None, f"it has {len(rows[index])} cells, and the header has {width}. {fix}")
        short = [index for index in ragged if len(rows[index]) < width]
        if short and self._separator:
            message = f"it has {len(rows[short[0]])} of {width} cells. The last cells of short rows count as empty."
            self.tell(note("read_as", message), short[0])
        for index in ragged:
            rows[index] = (rows[index] + [""] * width)[:width]
        return list(zip(*rows, strict=True)) if rows else [()] * width

    def _decimal_mark(self, column: str, distinct: list[str]) -> tuple[str, str]:
        """The column's decimal mark and a cell that shows it, from the column itself or else from the others."""
        if evidence := numerals.first_evidence(distinct):
            return evidence
        doubtful = next(filter(numerals.is_ambiguous, distinct), None)
        if doubtful is None:
            return ".", ""
        row = self._row_of(column, doubtful)
        others = dict(filter(None, (numerals.first_evidence(dict.fromkeys(cells)) for cells in self._cells.values())))
        if len(others) == 1 and self._separator:
            return others.popitem()
        if self._separator == "," and "," not in others:  # spreadsheets separate by commas only with decimal points
            reading = f"{quoted(doubtful)} is read as {numerals.parse(doubtful, '.'):g}, with a decimal point."
            self.tell(warning("suspect_data", reading), row, column)
            return ".", ""
        if not self._separator and "," not in "".join(distinct):
            return ".", ""
        with_point, with_comma = (numerals.parse(doubtful, mark) for mark in ".,")
        raise self.error(
            row,
            column,
            f"{quoted(doubtful)} could be {with_point:g} or {with_comma:g}, and nothing else in the table shows which. "
            "Remove the thousands separators, or show one more decimal place.",
        )

    def _row_of(self, column: str, cell: str) -> int:
        return next(row for row, own in enumerate(self.cells(column)) if _tidy(own) == _tidy(cell))

    def _missing(self, row: int, column: str) -> InputError:
        cell = self._cells[column][row]
        state = f"{quoted(cell)} marks a missing value" if cell else "the cell is empty"
        return self.error(
            row, column, f"{state}. Give a value, or delete the row if it contains units, totals or notes."
        )


def _find_header(sheet: Sheet, required: Collection[str], rename: Callable[[str], str], known: Collection[str]) -> int:
    noun = "columns" if len(required) > 1 else "column"
    wanted = f"the {noun} {', '.join(required)}" if required else "its columns' names"
    if not sheet.rows:
        raise InputError(f"{sheet.name} is empty. It needs a header row with {wanted}, and data beneath.")
    names = [{rename(key_of(cell)) for cell in row if cell} for row in sheet.rows[:HEADER_WITHIN]]
    # Of rows that match equally, a title has fewer cells than the header, and a row of data has numbers.
    words = [sum(not name[:1].isdigit() for name in row) for row in names]
    scores = [(len(row & set(required)), len(row & set(known)), count) for row, count in zip(names, words, strict=True)]
    best = scores.index(max(scores))
    if absent := [column for column in required if column not in names[best]]:
        found = ", ".join(quoted(cell) for cell in sheet.rows[best][:15] if cell)
        raise InputError(
            f"{sheet.name}, row {sheet.row_numbers[best]}: there is no column '{absent[0]}' among {found}. "
            f"Add or rename one: the header needs {wanted}."
        )
    return best


def _is_comment(row: list[str]) -> bool:
    """A comment has no number beside it, so that a row for the area "#1" is data."""
    return row[0].startswith(("#", "`")) and bool(_COMMENT.match(row[0])) and not any(c[:1].isdigit() for c in row[1:])


def _tidy(cell: str) -> str:
    return " ".join(unicodedata.normalize("NFC", cell).replace("\N{ZERO WIDTH SPACE}", "").split())


def _not_a_number(cell: str, example: str) -> str:
    if numerals.first_evidence([cell]):
        return f"{quoted(cell)} has a different decimal mark from {quoted(example)}. Use the same one throughout."
    return (
        f"{quoted(cell)} is not a number. Give a plain number, or leave the cell empty if it is not known. Delete any "
        "row of units, totals or notes."
    )
