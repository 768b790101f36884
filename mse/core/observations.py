"""What an assessment sees: the same types whether simulated or read from a user's files.

A missing total is NaN, a closed fishery has a catch of 0, and a composition without a sample is all zeros.
Compositions are counts, scaled to their effective sample size, so they need not be whole.
"""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from enum import StrEnum
from typing import Any, TypeVar

import numpy as np

from mse.core.biology import Biology, rows_of
from mse.core.copying import copy_with
from mse.core.layout import Layout
from mse.core.reference import Reference
from mse.core.types import Bools, Floats, Ints

Held = TypeVar("Held")
_FISHERY_BY_YEAR = (
    *("catch", "effort", "composition", "origin"),
    *("catch_cv", "discards", "discard_composition", "reported_share", "relative_sd"),
)
_SURVEYS_BY_YEAR = "index", "composition", "cv", "index_weight", "composition_weight", "relative_sd", "times"


class Data(StrEnum):
    """The kinds of data that an operating model can sample and a procedure can need."""

    FISHERY = "fishery"
    ORIGIN = "origin"
    SURVEYS = "surveys"
    TAGS = "tags"
    MARKS = "marks"


@dataclass(frozen=True, eq=False)
class FisheryData:
    """What the fleets report, and the samples of their catch."""

    catch: Floats  # (year, fleet)
    in_weight: Bools  # (fleet,) the catch is tonnes landed rather than numbers
    effort: Floats  # (year, fleet)
    composition: Floats  # (year, fleet, age) every fish aged
    origin: Floats | None = None  # (year, fleet, population, age) those of them whose origin was read too
    catch_cv: Floats | None = None  # (year, fleet) as stated with the data
    discards: Floats | None = None  # (year, fleet) dead discards, tonnes
    discard_composition: Floats | None = None  # (year, fleet, age)
    misclassification: Floats | None = None  # (true population, read population), where it is known
    _: KW_ONLY
    managed: Bools | None = None  # (fleet,) the fleets whose catch a TAC limits; None where all are
    reported_share: Floats | None = None  # (year, fleet) of `catch`, which includes the part that was not reported
    discards_in_composition: bool | None = None  # `composition` is of all the fish killed, landed or not
    relative_sd: Floats | None = None  # (year, fleet) multiplies the sd that a model estimates for the catch

    def during(self, rows: slice) -> "FisheryData":
        return _during(self, _FISHERY_BY_YEAR, rows)


@dataclass(frozen=True, eq=False)
class SurveyData:
    """Indices of the mixed stock in an area, or of one population on its spawning grounds.

    One that sees only the first age is a recruitment index. A survey of the spawning grounds sees all of its population
    that is alive at its time, wherever the fish were fished; its `area` is that population's home, and maturity is part
    of its selectivity.
    """

    names: tuple[str, ...]
    area: Ints  # (survey,)
    timing: Floats  # (survey,) fraction of the year gone; NaN for the mean over the year
    ages_seen: Bools  # (survey, age)
    index: Floats  # (year, survey)
    composition: Floats  # (year, survey, age)
    cv: Floats | None = None  # (year, survey) as stated with the data
    index_weight: Floats | None = None  # (year, survey, age) what a fish adds to the index; None is 1, numbers
    composition_weight: Floats | None = None  # (year, survey, age) the same for the composition
    _: KW_ONLY
    plus_group: Bools | None = None  # (survey,) the oldest age that it sees holds all older fish too; None is never
    flat_topped: Bools | None = None  # (survey,) its selectivity is known to be logistic; None is never
    population: Ints | None = None  # (survey,) the one population that it sees, or -1 for an area's mixed stock
    same_catchability: bool | None = None  # each area has one survey, and their indices show its share of the stock
    outrank_effort: bool | None = None  # they are real and the effort is simulated, so every assessment fits them
    relative_sd: Floats | None = None  # (year, survey) multiplies the sd that a model estimates for the index
    times: Floats | None = None  # (year, survey) each value's own `timing`, where that differs among years

    @property
    def of_spawners(self) -> Bools:
        """(survey,): it is a survey of one population's spawning grounds."""
        return np.zeros(len(self.names), dtype=bool) if self.population is None else self.population >= 0

    @property
    def recorded_as(self) -> Ints:
        """(survey, age): the column of `composition` in which a fish is recorded, or -1 if the survey does not see it.

        That is its own age's, except that all fish beyond a survey's plus group are recorded in that group.
        """
        columns = np.where(self.ages_seen, np.arange(self.ages_seen.shape[1]), -1)
        if self.plus_group is None:
            return columns
        last = columns.max(axis=1, keepdims=True)
        return np.where(self.plus_group[:, None] & (np.arange(columns.shape[1]) > last), last, columns)

    @property
    def has_lower_plus_group(self) -> Bools:
        """(survey,): its plus group starts below the stock's, so that it counts fish of ages outside `ages_seen`."""
        return (self.recorded_as[:, -1] >= 0) & ~self.ages_seen[:, -1]

    def only(self, chosen: Ints) -> "SurveyData":
        """Some of the surveys."""
        arrays = {name: values for name, values in vars(self).items() if isinstance(values, np.ndarray)}
        kept: dict[str, Any] = {
            name: values.take(chosen, axis=int(name in _SURVEYS_BY_YEAR)) for name, values in arrays.items()
        }
        return replace(self, names=tuple(self.names[survey] for survey in chosen), **kept)

    def during(self, rows: slice) -> "SurveyData":
        return _during(self, _SURVEYS_BY_YEAR, rows)


def _during(data: Held, by_year: tuple[str, ...], rows: slice) -> Held:
    held = vars(data)
    return copy_with(data, **{name: held[name][rows] for name in by_year if held[name] is not None})


def together(parts: Sequence[SurveyData]) -> SurveyData:
    """The surveys of several sets, which have the same years and ages, in one."""
    unstated: dict[str, tuple[str, Any]] = {  # the array whose shape it has, and what None stands for
        **dict.fromkeys(("cv", "relative_sd", "times"), ("index", np.nan)),
        "index_weight": ("composition", 1.0),
        "composition_weight": ("composition", 1.0),
        "plus_group": ("area", False),
        "flat_topped": ("area", False),
        "population": ("area", -1),
    }
    arrays: dict[str, Any] = {}
    for name in ("area", "timing", "ages_seen", "index", "composition", *unstated):
        given = [getattr(part, name) for part in parts]
        if any(values is not None for values in given):
            like, fill = unstated.get(name, (name, 0))
            blanks = (np.full(getattr(part, like).shape, fill) for part in parts)
            filled = [blank if values is None else values for values, blank in zip(given, blanks, strict=True)]
            arrays[name] = np.concatenate(filled, axis=int(name in _SURVEYS_BY_YEAR))
    return SurveyData(sum((part.names for part in parts), ()), **arrays)


@dataclass(frozen=True, eq=False)
class TagData:
    """Cohorts tagged on their spawning grounds at the start of a year, and the tags that fleets report."""

    year: Ints  # (cohort,) row of the release year
    population: Ints  # (cohort,)
    high_reward: Bools  # (cohort,) always reported
    retention: Floats  # (cohort, 2) share of tags kept in the release year, and in each later year
    releases: Floats  # (cohort, age)
    recoveries: Floats  # (cohort, year, fleet)
    reporting: Floats | None = None  # (year, fleet) rates assumed where a fit does not estimate them

    def during(self, rows: slice) -> "TagData":
        """Only the cohorts released within the rows."""
        first, stop, _ = rows.indices(self.recoveries.shape[1])
        kept = (self.year >= first) & (self.year < stop)
        return TagData(
            self.year[kept] - first,
            self.population[kept],
            self.high_reward[kept],
            self.retention[kept],
            self.releases[kept],
            self.recoveries[kept, rows],
            rows_of(self.reporting, rows),
        )


@dataclass(frozen=True, eq=False)
class MarkData:
    """Live-release marking of the whole stock: each fish counts once a year, by its assigned age."""

    marks: Floats  # (year, age) first captures
    recaptures: Floats  # (year, age) captures of fish marked in an earlier year
    recaptures_by_mark_year: Floats | None = None  # (year marked, year, age)
    length: Floats | None = None  # (age,) mm, for length-based survival

    def during(self, rows: slice) -> "MarkData":
        """Fish marked before the rows still count as recaptures, so a fit should start with the marking."""
        split = self.recaptures_by_mark_year
        return MarkData(
            self.marks[rows], self.recaptures[rows], None if split is None else split[rows, rows], self.length
        )


@dataclass(frozen=True)
class Source:
    """The text of a model's own input file, which holds its settings as well as the data."""

    format: str
    name: str
    text: str


@dataclass(frozen=True, eq=False)
class OwnData:
    """One of several joined stocks as its own agency sees it: one area, in its own years, ages and units."""

    observations: "Observations"
    abundance_factor: float = 1.0  # turns its numbers into those of the joined stocks
    ssb_factor: float = 1.0  # the same for its SSB
    reference: Reference = Reference()  # noqa: RUF009 (frozen)


@dataclass(frozen=True, eq=False)
class Observations:
    """Data over consecutive years, and the biology that the assessor takes as known. Never write to the arrays."""

    layout: Layout
    years: Ints  # (year,) calendar years, or simulated years from 1
    biology: Biology
    fishery: FisheryData | None = None
    surveys: SurveyData | None = None
    tags: TagData | None = None
    marks: MarkData | None = None
    source: Source | None = None
    _: KW_ONLY
    by_area: tuple[OwnData, ...] | None = None  # where separately assessed stocks are joined; all end in the last year

    @property
    def kinds(self) -> frozenset[Data]:
        """The kinds of data present."""
        held = {
            Data.FISHERY: self.fishery,
            Data.ORIGIN: self.fishery and self.fishery.origin,
            Data.SURVEYS: self.surveys,
            Data.TAGS: self.tags,
            Data.MARKS: self.marks,
        }
        return frozenset(kind for kind, data in held.items() if data is not None)

    def during(self, rows: slice) -> "Observations":
        """The data of some of the years: `slice(-20, None)` is a window, `slice(-3)` a retrospective peel."""
        return Observations(
            self.layout,
            self.years[rows],
            self.biology.during(rows),
            self.fishery and self.fishery.during(rows),
            self.surveys and self.surveys.during(rows),
            self.tags and self.tags.during(rows),
            self.marks and self.marks.during(rows),
            self.source,
            by_area=self.by_area and tuple(self._own_during(own, rows) for own in self.by_area),
        )

    def _own_during(self, own: OwnData, rows: slice) -> OwnData:
        """A stock keeps the years that it has before the others', unless a window leaves out the first shared one."""
        first, stop, _ = rows.indices(len(self.years))
        earlier = len(own.observations.years) - len(self.years)
        return replace(own, observations=own.observations.during(slice(first and first + earlier, stop + earlier)))


def no_tags(years: int, fleets: int, ages: int) -> TagData:
    none = np.zeros(0, dtype=np.int64)
    return TagData(none, none, none > 0, np.zeros((0, 2)), np.zeros((0, ages)), np.zeros((0, years, fleets)))
