"""The Lowestoft tables by year and age, and the file of surveys."""

from dataclasses import dataclass

import numpy as np

from assessments.sam.data import MOST_AGES, MOST_YEARS
from assessments.sam.files.lines import Line, lines_of
from mse.core.errors import InputError
from mse.core.types import Floats, Ints

MOST_SURVEYS = 200
_TITLE_LINES = 2
_BY_YEAR_AND_AGE, _BY_AGE, _CONSTANT, _BY_YEAR = 1, 2, 3, 5


@dataclass(frozen=True, eq=False)
class LowestoftTable:
    years: range
    ages: range  # starts below zero for an index without ages
    values: Floats  # (year, age)
    year_line: Line
    age_line: Line
    rows: list[Line]  # (year,) the line of each year's values

    def over(self, years: range, ages: range) -> Floats:
        """The values (year, age) of other years and ages, with NaN where it has none."""
        rows, columns = np.array(years) - self.years[0], np.array(ages) - self.ages[0]
        padded = np.pad(self.values, (0, 1), constant_values=np.nan)
        return padded[np.ix_(_within(rows, len(self.years)), _within(columns, len(self.ages)))]

    def covering(self, years: range, ages: range) -> "LowestoftTable":
        for own, needed, line, axis in (
            (self.years, years, self.year_line, "years"),
            (self.ages, ages, self.age_line, "ages"),
        ):
            if own[0] > needed[0] or own[-1] < needed[-1]:
                raise line.error(
                    f"the {axis} are {own[0]} to {own[-1]}, but the model needs {needed[0]} to {needed[-1]}. Add the "
                    f"{axis} that are missing."
                )
        return self


@dataclass(frozen=True, eq=False)
class Survey:
    name: str
    timing: float
    index: LowestoftTable  # already divided by the effort

    @property
    def has_ages(self) -> bool:
        return self.index.ages[0] >= 0


def read_table(file: str, text: str) -> LowestoftTable:
    lines = [line for line in lines_of(file, text, _TITLE_LINES) if line.words]
    if len(lines) < 4:
        raise InputError(
            f"{file}, line {len(text.rstrip().splitlines()) + 1}: the file ends too early. A table has a title, a line "
            "of codes, the years, the ages, a layout code, and then its values."
        )
    year_line, age_line, layout_line, *rows = lines
    years, ages = _years(year_line), _ages(age_line)
    if ages[0] < 0:
        raise age_line.error("ages cannot be negative. Give the first and the last age.")
    (layout,) = layout_line.integers(1, "the layout code")
    if layout not in (_BY_YEAR_AND_AGE, _BY_AGE, _CONSTANT, _BY_YEAR):
        raise layout_line.error(
            f"the layout code is {layout}. Give 1 for a row for each year, 2 for one row for all years, 3 for one "
            "number, or 5 for a number for each year."
        )
    if layout == _BY_YEAR and len(rows) == 1 and len(rows[0].words) == len(years):
        rows = [rows[0]._replace(text=word) for word in rows[0].words]
    count = len(years) if layout in (_BY_YEAR_AND_AGE, _BY_YEAR) else 1
    if len(rows) != count:
        raise rows[min(count, len(rows) - 1)].error(
            f"the years {years[0]} to {years[-1]} in layout {layout} take {count} rows, and there are {len(rows)}. "
            f"Correct the rows, or the years on line {year_line.number}."
        )
    width = len(ages) if layout in (_BY_YEAR_AND_AGE, _BY_AGE) else 1
    values = np.array([row.numbers(width, f"ages {ages[0]} to {ages[-1]}") for row in rows])
    full = np.broadcast_to(values, (len(years), len(ages)))
    return LowestoftTable(years, ages, full, year_line, age_line, rows * (len(years) // count))


def read_surveys(file: str, text: str) -> list[Survey]:
    lines, surveys = lines_of(file, text, _TITLE_LINES), list[Survey]()
    starts = [place for place, line in enumerate(lines) if _is_name(line)]
    if not lines or starts[:1] != [0]:
        raise InputError(
            f"{file}, line {lines[0].number if lines else _TITLE_LINES + 1}: expected the name of the first survey, "
            "after a title and a line with the count. A name starts with a letter."
        )
    for start, stop in zip(starts, [*starts[1:], len(lines)], strict=True):
        if len(surveys) == MOST_SURVEYS:
            raise lines[start].error(f"there are more than {MOST_SURVEYS} surveys, which is the limit. Remove some.")
        if stop - start > 1 or lines[start].words:  # or else it is only a comment
            surveys.append(_survey(lines[start], lines[start + 1 : stop], [survey.name for survey in surveys]))
    if not surveys:
        raise lines[0].error("there is no survey. SAM needs at least one.")
    return surveys


def _is_name(line: Line) -> bool:
    """A row of data may start with NA, and a name with a digit if a letter follows in the same word."""
    first = line._replace(text=" ".join(line.words[:1]))
    if first.is_numeric:
        return first.text.isalpha() and not line.is_numeric
    return not line.words or line.words[0][0].isalpha() or sum(map(str.isalpha, line.words[0])) > 1


def _survey(title: Line, lines: list[Line], taken: list[str]) -> Survey:
    name = " ".join(title.text.replace('"', " ").lstrip("# \t").split())[:100] or "survey"
    if len(lines) < 4:
        raise title.error(
            f"{name!r} is read as the name of a survey, but is not followed by its years, its timing, its ages and a "
            "row for each year. Complete the survey, or correct this line."
        )
    year_line, time_line, age_line, *rows = lines
    years, ages = _years(year_line), _ages(age_line)
    *_, start, end = time_line.numbers(4, "two codes, and the start and end of the survey")
    if not (0 <= start <= 1 and 0 <= end <= 1):
        raise time_line.error("the start and end of a survey are fractions of the year. Give them from 0 to 1.")
    if len(rows) != len(years):
        raise rows[min(len(years), len(rows) - 1)].error(
            f"{name} has {len(rows)} rows for the {len(years)} years {years[0]} to {years[-1]}. Correct the rows, or "
            f"the years on line {year_line.number}."
        )
    values = np.array([row.numbers(1 + len(ages), f"the effort, and each age of {name}") for row in rows])
    index = values[:, 1:] / np.where(values[:, :1] > 1e-30, values[:, :1], np.nan)
    while name in taken:
        name += f" ({len(taken) + 1})"
    return Survey(name, (start + end) / 2, LowestoftTable(years, ages, index, year_line, age_line, rows))


def _years(line: Line) -> range:
    first, last = line.integers(2, "the first and last year")
    if not (0 <= first <= last <= 9999 and last - first < MOST_YEARS):
        raise line.error(
            f"the years run from {first} to {last}. Give the first and then the last, of at most {MOST_YEARS}."
        )
    return range(first, last + 1)


def _ages(line: Line) -> range:
    first, last = line.integers(2, "the first and last age")
    if first < 0:
        return range(-1, 0)
    if not first <= last < MOST_AGES:
        raise line.error(f"the ages run from {first} to {last}. Give the first and then the last, below {MOST_AGES}.")
    return range(first, last + 1)


def _within(places: Ints, size: int) -> Ints:
    return np.where((places >= 0) & (places < size), places, size)
