"""The file of `operating_model.movement`: the share of the fish that move from one area to another after a season."""

import csv
import hashlib
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mse.core.errors import InputError, errors_under, suggestion
from mse.core.findings import warning
from mse.core.layout import Layout
from mse.core.types import Floats
from mse.storage.text import read_decoded
from operating_models.age_structured.change_keys import CALENDAR
from operating_models.age_structured.shapes import ROUNDING

KEY = "movement"
_NEEDED, _OPTIONAL = ("from", "to", "rate"), ("population", "year", "season", "age")
_ALSO = {"fromarea": "from", "toarea": "to", "share": "rate", "proportion": "rate", "quarter": "season"}
_EVERY = ("", "all", "*", "na", "n/a", "null", "nan", "-")
_ALL = slice(None)


class _Rate(NamedTuple):
    year: int  # simulated; 0 is the typical stock
    order: tuple[float, int, bool]  # among that year's rows, a later one overrides an earlier
    cells: tuple[Any, ...]  # in (population, season, from, to, age)
    value: float
    line: int


@dataclass(frozen=True, eq=False)
class MovementTable:
    path: Path
    headings: list[str]
    rows: tuple[tuple[int, dict[str, str]], ...]  # each with its line

    @classmethod
    def read(cls, path: Path) -> "MovementTable":
        with errors_under(KEY):
            text, _ = read_decoded(path)  # a name that an assumed code page misreads matches no area, and is refused
        lines = text.replace("\N{ZERO WIDTH SPACE}", "").split("\n")
        for number, line in enumerate(lines):
            for delimiter in ",;\t| ":
                names = [_heading(cell) for cell in _cells(line.lstrip("#"), delimiter)]
                if set(_NEEDED) <= set(names):
                    return cls(path, names, tuple(_rows(path, lines, number + 1, names, delimiter)))
        columns = f"{', '.join(_NEEDED)}, and perhaps {', '.join(_OPTIONAL)}"
        raise InputError(f"{path} has no line of headings. Give a CSV file with the columns {columns}.", KEY)

    @property
    def fingerprint(self) -> str:
        return hashlib.sha256(repr([row for _, row in self.rows]).encode()).hexdigest()

    @property
    def notes(self) -> Iterator[str]:
        if unused := [name for name in self.headings if name and name not in (*_NEEDED, *_OPTIONAL)]:
            yield warning("unused_data", f"These columns of {self.path} are not used: {', '.join(unused)}.")

    def moves(self, layout: Layout, seasons: int, first_year: int) -> tuple[Floats, tuple[int, ...]]:
        """`Space.moves` and `.first_years`. The typical table is the one before year 1, or else that of year 1."""
        rates = sorted((self._rate(*row, layout, seasons, first_year) for row in self.rows), key=lambda rate: rate[:2])
        if not rates:
            raise InputError(f"{self.path} has no rows. Add some, or set movement=null.", KEY)
        for one, other in pairwise(rates):
            if one[:3] == other[:3] and one.value != other.value:
                raise self._error(other.line, f"line {one.line} gives this move another rate. Keep one of them.")
        areas = len(layout.areas)
        shape = len(layout.populations), seasons, areas, areas, len(layout.ages)
        given, lines, tables = np.zeros(shape), np.zeros(shape, dtype=np.int64), {}
        staying = np.full((*shape[:3], shape[4]), np.nan)  # where a row states it, and no later one changes it
        for year, own in groupby(rates, key=lambda rate: rate.year):
            for rate in own:
                given[rate.cells], lines[rate.cells] = rate.value, rate.line
                staying[(*rate.cells[:3], rate.cells[4])] = rate.value if rate.order[2] else np.nan
            tables[year] = self._completed(given, staying, lines, layout)
        typical = (
            tables.pop(0) if 0 in tables else tables.get(1, self._completed(0 * given, staying * np.nan, lines, layout))
        )
        return np.array([typical, *tables.values()]), tuple(tables)

    def _completed(self, given: Floats, staying: Floats, lines: np.ndarray, layout: Layout) -> Floats:
        """The fish that no row moves stay."""
        same = np.eye(len(layout.areas))[..., None]
        leaving = (given * (1 - same)).sum(axis=3)
        total = leaving + np.where(np.isnan(staying), np.maximum(1 - leaving, 0), staying)
        for cell in np.argwhere(abs(total - 1) > ROUNDING)[:1]:
            population, season, area, age = cell
            listed = sorted(set(lines[population, season, area, :, age].tolist()) - {0})
            raise self._error(
                " and ".join(map(str, listed)),
                f"the rates from {layout.areas[area]} sum to {total[tuple(cell)]:g} at age {layout.ages[age]} in "
                f"season {season + 1}. Make them sum to at most 1, or to 1 if they include the share that stays.",
            )
        return (given * (1 - same) + same * (total - leaving)[..., None, :]) / total[..., None, :]

    def _rate(self, line: int, row: dict[str, str], layout: Layout, seasons: int, first_year: int) -> _Rate:
        def named(column: str, names: Sequence[str], noun: str) -> int | slice:
            text, known = row.get(column, ""), [unicodedata.normalize("NFC", name).casefold() for name in names]
            if text in names or text.casefold() in known:
                return names.index(text) if text in names else known.index(text.casefold())
            if text.casefold() in _EVERY and column != "to":
                return _ALL
            if (place := _whole(text)) is not None and 1 <= place <= len(names):
                return place - 1
            raise self._error(line, f"'{text}' under `{column}` is no {noun}. {suggestion(text, names)}")

        def counted(column: str, first: int, last: int, fix: str) -> int | None:
            text = row.get(column, "")
            if text.casefold() in _EVERY:
                return None
            if (
                value := _whole(text.removesuffix("+") if column == "age" else text)
            ) is None or not first <= value <= last:
                raise self._error(line, f"the {column} is '{text}'. Give a whole number from {first} to {last}{fix}.")
            return value

        season = counted("season", 1, seasons, ", or raise operating_model.seasons")
        age = counted("age", layout.ages[0], layout.ages[-1], ", with a + for older fish too")
        ages = (
            _ALL
            if age is None
            else slice(age - layout.ages[0], None if "+" in row["age"] else age - layout.ages[0] + 1)
        )
        stated = counted("year", 0, 10_000, "")
        year = stated or 0
        if year > CALENDAR < first_year:
            year -= first_year - 1
        elif year > CALENDAR:
            raise self._error(line, f"the year is {year}, but this stock has no calendar. Count the years from 1.")
        source, target = named("from", layout.areas, "area"), named("to", layout.areas, "area")
        population = named("population", layout.populations, "population")
        cells = population, _ALL if season is None else season - 1, source, target, ages
        value = _number(row["rate"])
        if not 0 <= value <= 1:
            raise self._error(line, f"the rate is '{row['rate']}'. Give a share from 0 to 1, such as 0.05 or 5%.")
        precision = 2 * sum(cell != _ALL for cell in cells[:3]) + 2 * (age is not None) - ("+" in row.get("age", ""))
        return _Rate(
            max(year, 0), (-np.inf if stated is None else year, precision, source == target), cells, value, line
        )

    def _error(self, line: int | str, problem: str) -> InputError:
        return InputError(f"{self.path}, line {line}: {problem}", KEY)


def _cells(line: str, delimiter: str) -> list[str]:
    text = " ".join(line.split()) if delimiter == " " else line
    try:
        return [cell.strip() for cell in next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])]
    except csv.Error:  # it is far too long to be a row
        return [line[:40]]


def _heading(cell: str) -> str:
    name = re.sub(r"[\s_.]", "", cell.casefold())
    return _ALSO.get(name) or next((known for known in (*_NEEDED, *_OPTIONAL) if name in (known, f"{known}s")), cell)


def _rows(
    path: Path, lines: list[str], first: int, names: list[str], delimiter: str
) -> Iterator[tuple[int, dict[str, str]]]:
    if twice := [name for name in (*_NEEDED, *_OPTIONAL) if names.count(name) > 1]:
        raise InputError(f"{path}, line {first}: there are two columns for `{twice[0]}`. Keep one.", KEY)
    for number, line in enumerate(lines[first:], first + 1):
        cells = _cells(line, delimiter)
        if not any(cells) or cells[0].startswith("#") or list(map(_heading, cells)) == names:
            continue
        if any(cells[len(names) :]) or any(name in _NEEDED for name in names[len(cells) :]):
            raise InputError(
                f"{path}, line {number}: there are {len(cells)} values for {len(names)} columns. Correct it, "
                "or start it with # if it is a note.",
                KEY,
            )
        yield number, dict(zip(names, cells, strict=False))


def _number(text: str) -> float:
    """NaN if it is none. No value here reaches the thousands with a separator, so a comma is a decimal one."""
    try:
        return float(text.removesuffix("%").replace(",", ".")) / (100 if text.endswith("%") else 1)
    except ValueError:
        return np.nan


def _whole(text: str) -> int | None:
    return int(value) if (value := _number(text)).is_integer() else None
