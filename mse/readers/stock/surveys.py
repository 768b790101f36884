"""Survey indices and their age compositions."""

import numpy as np

from mse.core.findings import note, warning
from mse.core.observations import SurveyData
from mse.core.types import Bools, Floats, Ints
from mse.readers.names import BLANK, Names, distinct_names
from mse.readers.stock.axes import Axes, check_size, ordered_names
from mse.readers.stock.book import TIME_OF_YEAR, Book
from mse.readers.stock.columns import (
    ages_in,
    ages_listed,
    entries_of,
    one_each,
    refuse_repeats,
    relative_sds,
    yes_or_no,
)
from mse.readers.stock.grid import Units, read_grid
from mse.readers.stock.samples import read_composition
from mse.readers.table import Table
from mse.readers.wording import spans


class _Surveys:
    """The surveys in the index table. One name in several areas is a survey in each."""

    def __init__(self, book: Book, axes: Axes) -> None:
        table = book["surveys"]
        names = [name for name, _ in ordered_names(book, "survey")]
        found = distinct_names(table, "survey") if "survey" in table else ()
        self.titles = Names("survey", names or found or ("survey",), book["layout"].name if names else table.name)
        self._areas = axes.areas
        self.pairs = sorted(set(zip(self.titles.index(table).tolist(), _areas_of(table, axes).tolist(), strict=True)))
        self.title, self.area = np.array(self.pairs, dtype=np.int64).T.copy()
        self._repeated = np.bincount(self.title) > 1
        titles = self.titles.names
        self.names = tuple(
            f"{titles[title]} {axes.areas.names[area]}" if self._repeated[title] else titles[title]
            for title, area in self.pairs
        )

    def index(self, table: Table, areas: Ints | None = None) -> Ints:
        """Each row's survey. A name that is used in one area only needs no area beside it."""
        title, alone = self.titles.index(table), dict(self.pairs)
        if areas is None:
            areas = self._areas.optional_index(table)
            if (self._repeated[title.clip(max=len(self._repeated) - 1)] & (areas == BLANK)).any():
                areas = self._areas.index(table)
        area = [alone.get(own, BLANK) if given == BLANK else given for own, given in zip(title, areas, strict=True)]
        places = {pair: place for place, pair in enumerate(self.pairs)}
        index = np.array([places.get(pair, BLANK) for pair in zip(title.tolist(), area, strict=True)], dtype=np.int64)
        if (index == BLANK).any():
            fix = "the surveys table has no such survey in this area. Add it there, with an empty index if need be."
            raise table.error(int((index == BLANK).argmax()), "area" if "area" in table else "survey", fix)
        return index


def _areas_of(table: Table, axes: Axes) -> Ints:
    """Each row's area. That of a survey of one population is by default the area of its name, or of its place."""
    population, areas = axes.populations.optional_index(table), axes.areas.optional_index(table)
    paired = range(len(axes.areas)) if len(axes.areas) == len(axes.populations) else [BLANK] * len(axes.populations)
    named = map(axes.areas.find, axes.populations.names)
    homes = np.array([place if own is None else own for own, place in zip(named, paired, strict=True)])
    areas = np.where((areas == BLANK) & (population != BLANK), homes[population.clip(0)], areas)
    return axes.areas.index(table) if (areas == BLANK).any() else areas


def read_surveys(book: Book, axes: Axes) -> SurveyData | None:
    if not book.has("surveys", needed_by=("survey_composition", "survey_ages")):
        return None
    table, surveys = book["surveys"], _Surveys(book, axes)
    year, survey, count = axes.year_index(table), surveys.index(table, _areas_of(table, axes)), len(surveys.names)
    refuse_repeats(table, {"year": year, "survey": survey, "area": survey})
    shape = check_size(table.name, len(axes.years), count, len(axes.populations), len(axes.ages))

    def by_year(column: str) -> Floats:
        values = np.full(shape[:2], np.nan)
        values[year, survey] = table.numbers(column, 0) if column in table else np.nan
        return values

    timing, times = np.full(count, np.nan), None
    if "timing" in table:
        timing = one_each(table, "timing", table.numbers("timing", 0, 1), survey, count, "a survey")
    elif TIME_OF_YEAR in table:
        times = by_year(TIME_OF_YEAR)
        timing = np.nanmedian(times, axis=0)
        times = times if (abs(times - timing) > 1e-6).any() else None
    else:
        table.notes.add(
            note(
                "filled_in",
                f"{table.name} has no column 'timing', so each index is of the mean abundance over the year.",
            )
        )
    seen, pools = _age_range(table, axes, survey, _plus_groups_of_samples(book, axes, surveys))
    if (listed := _at_age(book, axes, surveys, "seen")) is not None:
        seen &= listed.any(axis=0)
    cv, weights = by_year("cv"), [_at_age(book, axes, surveys, name) for name in ("index_weight", "composition_weight")]
    composition = np.zeros((len(axes.years), count, len(axes.ages)))
    for samples in book.among("survey_composition"):
        composition = read_composition(samples, axes, surveys.index(samples), count)[0]
    stated_cv = None if np.isnan(cv).all() else cv
    data = SurveyData(
        surveys.names,
        surveys.area,
        timing,
        seen,
        by_year("index"),
        composition,
        stated_cv,
        weights[0],
        weights[1],
        plus_group=pools if pools.any() else None,
        flat_topped=_flat_topped(table, survey, count),
        population=_populations(table, axes, survey, count),
        relative_sd=by_year("relative_sd") if relative_sds(table) is not None else None,
        times=times,
    )
    _note_unsampled_ages(book, axes, data)
    return _with_older_fish_pooled(data)


def _age_range(table: Table, axes: Axes, survey: Ints, sampled_plus: Floats) -> tuple[Bools, Bools]:
    """The ages seen (survey, age), from `first_age` to `last_age`, and the surveys whose last is a plus group.

    By default a survey sees all ages, up to the plus group of its samples, `sampled_plus` (survey,).
    """

    def each_survey(column: str, values: Floats) -> Floats:
        return one_each(table, column, values, survey, len(sampled_plus), "a survey")

    limits, unstated = [], (np.full(len(table), BLANK), np.zeros(len(table), dtype=bool))
    for column, default in (("first_age", axes.ages[0]), ("last_age", np.fmin(sampled_plus, axes.ages[-1]))):
        ages, is_plus = ages_in(table, column) if column in table else unstated
        given = each_survey(column, np.where(ages == BLANK, np.nan, ages))
        limits.append(np.where(np.isnan(given), default, given))
    first, last = limits
    fix = "is above the plus group of its samples. Give that age, or leave the cell empty."
    table.refuse((last > sampled_plus)[survey], "last_age", fix)
    seen = (axes.ages >= first[:, None]) & (axes.ages <= last[:, None])
    column = "first_age" if "first_age" in table else "last_age"
    table.refuse(
        seen[survey].sum(axis=1) == 0, column, f"leaves the survey none of the ages {spans(axes.ages)}. Correct it."
    )
    return seen, (np.bincount(survey, is_plus, len(seen)) > 0) | (last == sampled_plus)


def _plus_groups_of_samples(book: Book, axes: Axes, surveys: _Surveys) -> Floats:
    """(survey,): the age that its composition writes as a plus group, if that is below the stock's, and else NaN."""
    plus = np.full(len(surveys.names), np.nan)
    for table in book.among("survey_composition"):
        if "age" in table:
            ages, is_plus = ages_in(table)
            np.fmin.at(plus, surveys.index(table)[is_plus], ages[is_plus])
        else:
            plus[surveys.index(table)] = min(ages_listed(table)[1], default=np.nan)
    return np.where(plus < axes.ages[-1], plus, np.nan)


def _with_older_fish_pooled(data: SurveyData) -> SurveyData:
    for survey in np.flatnonzero(data.has_lower_plus_group):
        last, counts = data.recorded_as[survey, -1], data.composition[:, survey]
        counts[:, last] += counts[:, last + 1 :].sum(axis=1)
        counts[:, last + 1 :] = 0
    return data


def _note_unsampled_ages(book: Book, axes: Axes, data: SurveyData) -> None:
    """Samples that merely stop short of the stock's oldest age would be read as finding no old fish."""
    for table in book.among("survey_composition"):
        oldest, is_aged = max(ages_listed(table)[0], default=axes.ages[-1]), data.composition.any(axis=(0, 2))
        if data.ages_seen[is_aged][:, axes.ages > oldest].any():
            table.notes.add(
                warning(
                    "suspect_data",
                    f"{table.name} stops at age {oldest}, so the surveys are taken to have caught no older fish. If "
                    f"that age includes them, write it as {oldest}+. If they are not counted, give the "
                    "surveys a last_age.",
                )
            )


def _flat_topped(table: Table, survey: Ints, count: int) -> Bools | None:
    if "flat_topped" not in table:
        return None
    return one_each(table, "flat_topped", yes_or_no(table, "flat_topped"), survey, count, "a survey") == 1


def _populations(table: Table, axes: Axes, survey: Ints, count: int) -> Ints | None:
    """(survey,): the one population that it sees, or -1."""
    named = axes.populations.optional_index(table)
    if (named == BLANK).all():
        return None
    populations = np.full(count, -1)
    populations[survey[named != BLANK]] = named[named != BLANK]
    fix = "differs from another row of this survey. Give each population's survey its own name."
    table.refuse((named != BLANK) & (named != populations[survey]), "population", fix)
    return populations


def _at_age(book: Book, axes: Axes, surveys: _Surveys, column: str) -> Floats | None:
    if "survey_ages" not in book or column not in book["survey_ages"]:
        return None
    units = Units("survey", surveys.names, {surveys.titles: surveys.title, axes.areas: surveys.area})
    return read_grid(entries_of(book["survey_ages"], axes.rules(surveys.titles), column, [column]), axes, units)
