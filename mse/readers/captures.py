"""Raw capture records (tag, date, length) as marks and recaptures by year and age, after Martell 2010."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le

from mse.core.errors import InputError, errors_under, suggestion
from mse.core.findings import Finding, note, warning
from mse.core.marking import MAX_AGES, MAX_YEARS, Ageing, marking_study
from mse.core.observations import MarkData, Observations
from mse.core.types import Bools, Floats, Ints, NonNegative
from mse.readers import numerals
from mse.readers.dates import DateOrder, Dates, read_dates
from mse.readers.sheets import Sheet, read_sheets
from mse.readers.table import HEADER_WITHIN, Table, key_of

KEY = "records"
_USUAL_NAMES = {
    "tag": ("tag", "tagno", "tag_no", "tag_number", "tag_id", "pit", "pit_tag", "pittag", "fish_id"),
    "date": ("date", "dates", "capture_date", "datetime", "date_time"),
    "length": ("length", "length_mm", "tl", "tl_mm", "total_length", "total_length_mm"),
}
_STOCK_TABLES = {"catch", "marks", "surveys"}  # a workbook with one of these is read as tables
_ROUNDED_TAG = re.compile(r"\d[.,]\d*E\+\d+")
_LONGEST_FISH = 20_000  # mm

Month = Annotated[int, Ge(1), Le(12)]
Age = Annotated[int, Ge(0), Le(MAX_AGES)]


@dataclass(frozen=True)
class Records:
    """How to read a table with a row for each capture."""

    tag: str | None = None  # the columns' names, where they are not the usual ones
    date: str | None = None  # the same, for the date of capture
    length: str | None = None  # in mm
    sheet: str | None = None  # of a workbook; the first that has the columns
    date_order: DateOrder | None = None  # where the dates do not show it
    start_month: Month = 4  # earlier dates belong to the year before
    start_day: Annotated[int, Ge(1), Le(31)] = 1  # the day of that month on which the model's year starts
    first_year: int | None = None  # rows outside these years are left out
    last_year: int | None = None  # the last year that is kept
    first_age: Age = 2  # smaller fish are given this age
    last_age: Age = 50  # older recaptures are left out
    ageing: Ageing = field(default_factory=Ageing)
    min_length: NonNegative = 0.0  # captures of shorter fish are left out
    exclude_months: tuple[Month, ...] = ()  # captures in these months are left out
    exclude: str | None = None  # an SQL condition, such as "month = 9 and river_km < 1.2"

    def __post_init__(self) -> None:
        if not 0 < self.last_age - self.first_age < MAX_AGES:
            raise InputError(f"must be above first_age, by less than {MAX_AGES}.", "last_age")
        if self.exclude and re.search(r"\bselect\b", self.exclude, re.IGNORECASE):
            raise InputError("must be a condition on a row, such as month = 9. Remove the query.", "exclude")
        with errors_under("ageing"):
            self.ageing.length_at(self._ages)

    def find(self, path: Path) -> Sheet | None:
        """The file's sheet of records, if it has one: the first with two or more of the columns."""
        sheets = read_sheets(path)
        if self.sheet is not None:
            if self.sheet not in sheets:
                raise InputError(f"{path} has no such sheet. {suggestion(self.sheet, sheets)}", f"{KEY}.sheet")
            return sheets[self.sheet]
        if len(sheets) > 1 and _STOCK_TABLES & set(map(key_of, sheets)):
            return None
        for sheet in sheets.values():
            for row in sheet.rows[:HEADER_WITHIN]:
                if len({self._column(key_of(cell)) for cell in row} & set(_USUAL_NAMES)) > 1:
                    return sheet
        return None

    def read(self, sheet: Sheet) -> tuple[Observations, tuple[str, ...]]:
        """The marks and recaptures, and notes on what was assumed or left out."""
        table = self._table(sheet)
        dates = read_dates(table, "date", self.date_order, f"{KEY}.date_order")
        early = dates.month * 100 + dates.day < self.start_month * 100 + self.start_day
        year, length, tags = dates.year - early, table.numbers("length", 0, _LONGEST_FISH), _tags(table)
        length[length == 0] = np.nan
        kept, notes = self._kept(table, dates, year, length, tags)
        rows = np.flatnonzero(kept)[np.argsort(dates.moment[kept], kind="stable")]
        if not len(rows) or year[rows[0]] == year[rows[-1]]:
            raise table.error(None, None, " ".join(["fewer than two years of captures are left to fit.", *notes]))
        if year[rows[-1]] - year[rows[0]] >= MAX_YEARS:
            span = f"the dates run from {year[rows[0]]} here to {year[rows[-1]]} in row {table.row_numbers[rows[-1]]}"
            raise table.error(
                int(rows[0]), "date", f"{span}, over the limit of {MAX_YEARS} years. Correct the wrong date."
            )
        years = np.arange(year[rows[0]], year[rows[-1]] + 1)
        fish = np.unique(tags[rows], return_inverse=True)[1]
        marks, lost = self._tally(fish, year[rows] - years[0], length[rows])
        read = (
            f"{len(table):,} rows give {marks.marks.sum():,.0f} marks and {marks.recaptures.sum():,.0f} recaptures in "
            f"{years[0]}-{years[-1]}. A year starts on day {self.start_day} of month {self.start_month}."
        )
        for finding in (*notes, *lost, note("read_as", read)):
            table.tell(finding)
        if self.ageing.is_for_chub:
            text = f"lengths are aged as those of humpback chub, in mm. For other fish, set {KEY}.ageing."
            table.tell(note("model_assumption", text))
        return marking_study(years, self._ages, marks), tuple(table.notes)

    @property
    def _ages(self) -> Ints:
        return np.arange(self.first_age, self.last_age + 1)

    def _column(self, heading: str) -> str:
        for column, usual in _USUAL_NAMES.items():
            given = getattr(self, column)
            if heading in (usual if given is None else (key_of(given),)):
                return column
        return f"other_{heading}" if heading in _USUAL_NAMES else heading

    def _table(self, sheet: Sheet) -> Table:
        try:
            return Table(sheet, list(_USUAL_NAMES), self._column)
        except InputError as error:
            if "column" not in error.message:
                raise
            raise InputError(f"{error} Name your own with {KEY}.tag=, {KEY}.date= and {KEY}.length=.") from error

    def _kept(
        self, table: Table, dates: Dates, year: Ints, length: Floats, tags: np.ndarray
    ) -> tuple[Bools, list[Finding]]:
        """The rows to use. They are chosen first, so that a fish is marked at its first capture that is kept."""
        reasons = {
            "having no tag": tags == "",
            f"{KEY}.first_year": year < (self.first_year or 0),
            f"{KEY}.last_year": year > (np.inf if self.last_year is None else self.last_year),
            f"{KEY}.min_length": length < self.min_length,
            f"{KEY}.exclude_months": np.isin(dates.month, self.exclude_months),
        }
        if self.exclude:
            known = {"year": year, "month": dates.month, "day": dates.day, "length": length}
            known["date"] = np.array([f"{y:04}-{m:02}-{d:02}" for y, m, d in zip(*dates[:3], strict=True)])
            reasons[f"{KEY}.exclude"] = _matching(self.exclude, table, known)
        notes = [
            note("left_out", f"{rows.sum():,} rows are left out by {why}.")
            for why, rows in reasons.items()
            if rows.any()
        ]
        if self.exclude and not reasons[f"{KEY}.exclude"].any():
            notes.append(warning("no_effect", f"{KEY}.exclude matches no row."))
        return ~np.any(list(reasons.values()), axis=0), notes

    def _tally(self, fish: Ints, year: Ints, length: Floats) -> tuple[MarkData, list[Finding]]:
        """Count each fish once a year. The captures are in order of date, and years count from 0."""
        ages, years = self._ages, int(year[-1]) + 1
        marked = year[np.unique(fish, return_index=True)[1]]  # (fish,)
        measured = np.flatnonzero(~np.isnan(length))
        aged, first = np.unique(fish[measured], return_index=True)
        rows = measured[first]
        born = np.full(len(marked), np.nan)  # (fish,) the year in which it had the first age
        born[aged] = np.minimum(year[rows] - (self.ageing.age_of(length[rows], ages) - ages[0]), marked[aged])

        fish, year = np.divmod(np.unique(fish * years + year), years)
        age = year - born[fish]
        inside = age < len(ages)
        counts = np.zeros((years, years, len(ages)))  # (year marked, year, age)
        np.add.at(counts, (marked[fish][inside], year[inside], age[inside].astype(np.int64)), 1)
        same = np.arange(years)
        marks, counts[same, same] = counts[same, same], 0
        lost = {
            "fish were never measured, and are left out": len(marked) - len(aged),
            f"recaptures are older than {KEY}.last_age, and are left out": int((age >= len(ages)).sum()),
        }
        data = MarkData(marks, counts.sum(axis=0), counts, self.ageing.length_at(ages))
        return data, [note("left_out", f"{count:,} {what}.") for what, count in lost.items() if count]


def _tags(table: Table) -> np.ndarray:
    tags = [tag.upper() for tag in table.texts("tag", required=False)]
    table.refuse(np.array([len(tag) > 100 for tag in tags]), "tag", "is over 100 characters. Give the tag alone.")
    rounded = np.array([bool(_ROUNDED_TAG.fullmatch(tag)) for tag in tags])
    table.refuse(rounded, "tag", "has been rounded by a spreadsheet. Export the tags again, as text.")
    return np.array(tags)


def _matching(condition: str, table: Table, known: dict[str, np.ndarray]) -> Bools:
    """The rows for which an SQL condition is true. A column whose cells are all numbers is compared as numbers."""
    import polars as pl

    def values(name: str) -> pl.Series:
        if name in known:
            return pl.Series(known[name], nan_to_null=True)
        if name not in table:
            raise InputError(
                f"there is no column '{name}'. {suggestion(name, {*known, *table.columns})}", f"{KEY}.exclude"
            )
        cells = {cell for cell in table.cells(name) if not numerals.is_missing(cell)}
        if all(any(numerals.parse(cell, mark) is not None for mark in ".,") for cell in cells):
            return pl.Series(table.numbers(name), nan_to_null=True)
        return pl.Series([text or None for text in table.texts(name, required=False)])

    try:
        expression = pl.sql_expr(condition)
        names = expression.meta.root_names()
        frame = pl.DataFrame({"year": known["year"]} | {name: values(key_of(name)) for name in names})
        matches = frame.with_columns(expression.alias("year"))["year"]
        if matches.dtype != pl.Boolean:
            raise InputError("is not true or false for a row. Write a condition, such as month = 9.", f"{KEY}.exclude")
    except pl.exceptions.PolarsError as error:
        cause = str(error).partition("\n")[0]
        fix = "Write an SQL condition, such as month in (9, 10) and length < 200."
        raise InputError(f"cannot be applied ({cause}). {fix}", f"{KEY}.exclude") from error
    return matches.fill_null(False).to_numpy()
