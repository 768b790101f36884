"""A Report.sso as named sections, and a section as columns found by their names."""

import gzip
import re
import zlib
from collections.abc import Collection, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from mse.core.errors import InputError
from mse.core.types import Bools, Floats, Ints
from mse.readers.wording import quoted

MAX_BYTES = 500_000_000  # of a report, once unpacked
FILE_NAMES = ("report.sso", "report.sso.gz")

_GZIP = b"\x1f\x8b"
_WIDE_MARKS = (b"\xff\xfe", b"\xfe\xff")
_VERSION = re.compile(r"V(\d+)\.(\d+)(?:\.(\d+))?\w*")
_FIRST_READABLE = 3  # 3.30.03
_BLANK_LINE = re.compile(r"\n[ \t\r]*\n")
_FIRST_WORD = re.compile(r"\n[ \t]*([A-Z]\S{0,80})")
_HEADING = re.compile(r"\n[ \t]*([A-Z][A-Za-z_/]+(?:_\d)?)(?=[ \t]+report:\d|[ \t\r]*\n)")
_CLOSING = ("Dynamic_Bzero", "SPR/YPR_Profile")  # SS3 writes these last
_NOT_A_NUMBER = re.compile(r"(?<!\S)(?:_|NA|-|-?1\.#\w+|-?nan\(\w*\))(?!\S)")
_OLD_COLUMNS = {"birthseason": "birthseas", "year": "yr", "name": "fleet_name"}
_LARGEST = 1e60  # a larger value is taken as missing, and one below its inverse as zero, so that ratios stay finite


def find_report(path: Path) -> Path | None:
    """The report that a path means: the file itself, or the one in a folder."""
    if path.is_dir():
        found = {file.name.lower(): file for file in path.iterdir()}
        return next((found[name] for name in FILE_NAMES if name in found), None)
    if ".sso" in path.name.lower():
        return path
    return path if b"Stock_Synthesis" in _read(path, 1000)[:1000] else None


def _read(path: Path, size: int) -> bytes:
    """Up to `size` bytes, unpacked if they are gzipped."""
    if not path.is_file():
        raise InputError(f"{path} is not a file. Check the path.")
    try:
        with path.open("rb") as file:
            return (gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == _GZIP else file).read(size)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"{path} is a truncated or damaged gzip file ({error}). Copy or pack it again.") from error
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}). Check its permissions.") from error


class Report:
    """The text of a report of a version that can be read."""

    def __init__(self, name: str, text: str) -> None:
        self.name, self._text = name, text if "\n" in text else text.replace("\r", "\n")
        self.version = self._version()
        self._starts: dict[str, int] = {}  # of the first line that each capitalised word begins
        for found in _FIRST_WORD.finditer(self._text):
            self._starts.setdefault(found[1], found.start() + 1)

    @classmethod
    def read(cls, path: Path) -> "Report":
        content = _read(path, MAX_BYTES + 1)
        if len(content) > MAX_BYTES:
            raise InputError(
                f"{path} is over the limit of {MAX_BYTES // 10**6} MB, unpacked. Have SS3 leave out the tables at "
                "length, with the custom report of starter.ss."
            )
        return cls(str(path), content.decode("utf-16" if content.startswith(_WIDE_MARKS) else "latin-1", "replace"))

    def _optional(self, name: str) -> "Section | None":
        """The first section whose heading starts with `name`. It ends at a blank line."""
        if (start := self._starts.get(name)) is None:
            return None
        end = _BLANK_LINE.search(self._text, start)
        if end is None and name not in _CLOSING:
            raise self._truncated(name)
        lines = self._text[start : end.start() if end else None].split("\n")
        return Section(self.name, name, lines, self._text.count("\n", 0, start) + 1)

    def section(self, name: str) -> "Section":
        if section := self._optional(name):
            return section
        if not self._has_closing_section():
            raise InputError(
                f"{self.name} has no section {name}. It ends in {self._last_heading()}, so it may be truncated. Copy "
                "it again, or run SS3 again with the detailed report of starter.ss set to 1."
            )
        raise InputError(
            f"{self.name} has no section {name}. Run SS3 again with the detailed report of starter.ss set to 1."
        )

    def optional_rows(self, name: str, *columns: str, first_table: bool = False) -> "Rows | None":
        """`Section.rows`, if the report has the section and that has the columns."""
        section = self._optional(name)
        if section is None or section.header(columns) is None:
            return None
        return section.rows(*columns, first_table=first_table)

    def line_after(self, label: str) -> str:
        """The rest of the first line that starts with `label`, in any section."""
        start = next((start for word, start in self._starts.items() if word.startswith(label)), len(self._text))
        return self._text[start : start + 200].partition("\n")[0].strip()[len(label) :]

    def check_ending(self) -> None:
        """Refuse a report that stops in the middle of a line before its closing sections."""
        if not self._text.rstrip(" \t").endswith("\n") and not self._has_closing_section():
            raise self._truncated(self._last_heading())

    def _has_closing_section(self) -> bool:
        return any(name in self._starts for name in _CLOSING)

    def _last_heading(self) -> str:
        return ["its header", *_HEADING.findall(self._text)][-1]

    def _truncated(self, section: str) -> InputError:
        return InputError(f"{self.name} is truncated in section {section}. Copy it again, or run SS3 again.")

    def _version(self) -> str:
        found = _VERSION.search(self._text[:300])
        if found is None:
            raise InputError(
                f"{self.name} does not start with a version of Stock Synthesis, such as #V3.30.22. Name the "
                "Report.sso that SS3 wrote, unedited."
            )
        if (found[1], found[2]) != ("3", "30") or int(found[3] or _FIRST_READABLE) < _FIRST_READABLE:
            raise InputError(
                f"{self.name} is of Stock Synthesis version {found[0][1:]}, and only 3.30.03 and later 3.30 versions "
                "can be read. Run the model in a current SS3, or import its results as tables."
            )
        return found[0][1:]


class Section:
    """The lines of one section, from its heading on."""

    def __init__(self, file: str, name: str, lines: list[str], first_line: int) -> None:
        self.file, self.name, self.lines, self._first_line = file, name, lines, first_line

    def error(self, problem: str, row: int | None = None) -> InputError:
        """`problem` is damage, unless it ends with a full stop and so has its own fix."""
        place = f"{self.file}, section {self.name}" + ("" if row is None else f", line {self._first_line + row}")
        fix = "" if problem.endswith(".") else ". The report is damaged or the run failed: run SS3 again."
        return InputError(f"{place}: {problem}{fix}")

    def after(self, *labels: str) -> list[str]:
        """The words that follow the first of these labels to start a line. There are none if it is absent."""
        for line in map(str.strip, self.lines):
            for label in labels:
                if line.startswith(label):
                    return line[len(label) :].lstrip(":").partition("#")[0].split()
        return []

    def numbers_after(self, *labels: str) -> Floats:
        values = np.array([number(word) for word in self.after(*labels)])
        if not (values >= 0).all():
            raise self.error(f"'{labels[0]}' is not followed by numbers of 0 or more")
        return values

    def rows(self, *columns: str, starts: Collection[str] = (), first_table: bool = False) -> "Rows":
        """The rows beneath the header that has these columns: those that start with a digit, or with one of `starts`.

        With `first_table`, they end at the first line of another kind.
        """
        top = self.header(columns)
        if top is None:
            raise self.error(f"there is no header with the columns {', '.join(columns)}")
        places = []
        for place in range(top + 1, len(self.lines)):
            word = (self.lines[place].split(None, 1) or [""])[0]
            if word in starts if starts else word[:1].isdigit():
                places.append(place)
            elif first_table:
                break
        return Rows(self, _column_names(self.lines[top]), places)

    def header(self, columns: Sequence[str]) -> int | None:
        wanted = {column.lower() for column in columns}
        headers = (row for row, line in enumerate(self.lines) if line.lstrip()[:1].isalpha())
        return next((row for row in headers if wanted <= set(_column_names(self.lines[row]))), None)


class Rows:
    """A table within a section. The names of its columns are in lower case, and any last ones are the ages."""

    def __init__(self, section: Section, columns: list[str], places: list[int]) -> None:
        self.section, self._places = section, places
        keys = columns.index("0") if "0" in columns else len(columns)
        self.columns, self.ages = columns[:keys], len(columns) - keys
        self._cells = [section.lines[place].split(None, keys) for place in places]

    def __len__(self) -> int:
        return len(self._cells)

    def where(self, chosen: Bools) -> "Rows":
        kept, rows = np.flatnonzero(chosen).tolist(), Rows(self.section, self.columns, [])
        rows.ages = self.ages
        rows._places, rows._cells = [self._places[row] for row in kept], [self._cells[row] for row in kept]
        return rows

    def texts(self, column: str) -> np.ndarray:
        """Empty where a row is short."""
        if column.lower() not in self.columns:
            raise self.section.error(f"there is no column {column}")
        place = self.columns.index(column.lower())
        return np.array([row[place][:100] if place < len(row) else "" for row in self._cells], dtype=str)

    def numbers(self, column: str) -> Floats:
        """NaN where there is none."""
        words, rows = np.unique(self.texts(column), return_inverse=True)
        return np.array([number(word) for word in words.tolist()], dtype=np.float64)[rows]

    def integers(self, column: str) -> Ints:
        values = self.numbers(column)
        wrong = ~((abs(values) < 1e6) & (values == np.round(values)))
        if wrong.any():
            row = int(wrong.argmax())
            raise self._error(row, f"{quoted(str(self.texts(column)[row]))} in column {column} is not a whole number")
        return values.astype(np.int64)

    def at_age(self) -> Floats:
        """(row, age), with NaN for what is missing or not finite."""
        tails = [row[-1] if len(row) > len(self.columns) else "" for row in self._cells]
        if tails and all(tails):
            with suppress(ValueError):  # the slower way below takes any word, and names a row of the wrong length
                values = np.loadtxt(_NOT_A_NUMBER.sub("nan", "\n".join(tails)).split("\n"), ndmin=2, comments=None)
                if values.shape == (len(tails), self.ages):
                    return np.where(abs(values) < _LARGEST, values * (abs(values) > 1 / _LARGEST), np.nan)
        for row, tail in enumerate(tails):
            if len(tail.split()) != self.ages:
                raise self._error(row, f"the row has {len(tail.split())} values for {self.ages} ages")
        return np.array([[number(word) for word in tail.split()] for tail in tails]).reshape(len(tails), self.ages)

    def _error(self, row: int, problem: str) -> InputError:
        return self.section.error(problem, self._places[row])


def number(word: str) -> float:
    """NaN for anything else, such as `_` and `NA`."""
    try:
        value = float(word)
    except ValueError:
        return np.nan
    return value * (abs(value) > 1 / _LARGEST) if abs(value) < _LARGEST else np.nan


def _column_names(line: str) -> list[str]:
    return [_OLD_COLUMNS.get(word, word) for word in line.lower().split()]
