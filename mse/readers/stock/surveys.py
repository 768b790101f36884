"""Survey indices and their age compositions."""

import numpy as np

from mse.core.observations import SurveyData
from mse.core.types import Bools, Floats, Ints
from mse.readers.stock.axes import Axes, check_size, ordered_names
from mse.readers.stock.book import Book
from mse.readers.stock.entries import ages_in, entries_of, one_each, refuse_repeats, spans
from mse.readers.stock.grid import Units, read_grid
from mse.readers.stock.names import BLANK, Names, distinct_names
from mse.readers.stock.samples import read_composition
from mse.readers.table import Table


class _Surveys:
    """The surveys in the index table. One name in several areas is a survey in each."""

    def __init__(self, book: Book, axes: Axes) -> None:
        table = book["surveys"]
        names = [name for name, _ in ordered_names(book, "survey")]
        found = distinct_names(table, "survey") if "survey" in table else ()
        self.titles = Names("survey", names or found or ("survey",), book["layout"].name if names else table.name)
        self._areas = axes.areas
        self.pairs = sorted(set(zip(self.titles.index(table).tolist(), axes.areas.index(table).tolist(), strict=True)))
        self.title, self.area = np.array(self.pairs, dtype=np.int64).T.copy()
        self._repeated = np.bincount(self.title) > 1
        self.names = tuple(
            self.titles.names[title] + f" {axes.areas.names[area]}" * int(self._repeated[title])
            for title, area in self.pairs
        )

    def index(self, table: Table) -> Ints:
        title = self.titles.index(table)
        if "area" in table or self._repeated.any():
            area = self._areas.index(table).tolist()
        else:
            areas = dict(self.pairs)
            area = [areas.get(own, BLANK) for own in title.tolist()]
        places = {pair: place for place, pair in enumerate(self.pairs)}
        index = np.array([places.get(pair, BLANK) for pair in zip(title.tolist(), area, strict=True)], dtype=np.int64)
        if (index == BLANK).any():
            fix = "the surveys table has no such survey in this area. Add it there, with an empty index if need be."
            raise table.error(int((index == BLANK).argmax()), "area" if "area" in table else "survey", fix)
        return index


def read_surveys(book: Book, axes: Axes) -> SurveyData | None:
    if "surveys" not in book:
        for table in book.among("survey_composition", "survey_ages"):
            raise book.lacks("surveys", f"{table.name} needs it.")
        return None
    table, surveys = book["surveys"], _Surveys(book, axes)
    year, survey, count = axes.year_index(table), surveys.index(table), len(surveys.names)
    refuse_repeats(table, {"year": year, "survey": survey, "area": survey})
    shape = check_size(table.name, len(axes.years), count, len(axes.populations), len(axes.ages))

    def by_year(column: str) -> Floats:
        values = np.full(shape[:2], np.nan)
        values[year, survey] = table.numbers(column, 0) if column in table else np.nan
        return values

    timing = np.full(count, np.nan)
    if "timing" in table:
        timing = one_each(table, "timing", table.numbers("timing", 0, 1), survey, count, "a survey")
    else:
        table.notes.append(
            f"{table.name} has no column 'timing', so each index is of the mean abundance over the year."
        )
    seen = _age_range(table, axes, survey, count)
    if (listed := _at_age(book, axes, surveys, "seen")) is not None:
        seen &= listed.any(axis=0)
    cv, weights = by_year("cv"), [_at_age(book, axes, surveys, name) for name in ("index_weight", "composition_weight")]
    composition = _composition(book, axes, surveys)
    stated_cv = None if np.isnan(cv).all() else cv
    return SurveyData(
        surveys.names, surveys.area, timing, seen, by_year("index"), composition, stated_cv, weights[0], weights[1]
    )


def _age_range(table: Table, axes: Axes, survey: Ints, count: int) -> Bools:
    """(survey, age): from `first_age` to `last_age`, by default all."""
    limits = []
    for column, default in (("first_age", axes.ages[0]), ("last_age", axes.ages[-1])):
        ages = ages_in(table, column, required=False)[0] if column in table else np.full(len(table), BLANK)
        given = one_each(table, column, np.where(ages == BLANK, np.nan, ages), survey, count, "a survey")
        limits.append(np.nan_to_num(given, nan=default)[:, None])
    seen = (axes.ages >= limits[0]) & (axes.ages <= limits[1])
    column = "first_age" if "first_age" in table else "last_age"
    table.refuse(
        seen[survey].sum(axis=1) == 0, column, f"leaves the survey none of the ages {spans(axes.ages)}. Correct it."
    )
    return seen


def _at_age(book: Book, axes: Axes, surveys: _Surveys, column: str) -> Floats | None:
    if "survey_ages" not in book or column not in book["survey_ages"]:
        return None
    units = Units("survey", surveys.names, {surveys.titles: surveys.title, axes.areas: surveys.area})
    return read_grid(entries_of(book["survey_ages"], [column], aged=False), axes, units, column)


def _composition(book: Book, axes: Axes, surveys: _Surveys) -> Floats:
    for table in book.among("survey_composition"):
        return read_composition(table, axes, surveys.index(table), len(surveys.names))[0]
    return np.zeros((len(axes.years), len(surveys.names), len(axes.ages)))
