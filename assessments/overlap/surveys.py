"""Which surveys are fitted, and their data in the terms of the kernels."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from assessments.overlap.selectivity import Form, survey_form
from assessments.overlap.settings import Selectivity, Settings
from mse.core.errors import InputError
from mse.core.observations import Observations, SurveyData
from mse.core.schedule import has_flat_topped_survey
from mse.core.types import Bools, Floats, Ints


class Survey(NamedTuple):
    """All that a survey's parameters depend on."""

    column: int  # in the data
    name: str
    view: int  # its population or, counting on from the populations, its area
    timing: float | None  # None for the mean over the year
    seen: tuple[int, ...]  # the places of the ages that it tells apart
    pooled: bool  # the last of them holds the older fish too
    selectivity: Selectivity | None  # None without age compositions, when it sees its ages equally well
    has_index: bool

    @property
    def has_ages(self) -> bool:
        return self.selectivity is not None

    def classes(self, ages: int) -> Ints:
        """(age,): the place in `seen` that each age counts in, or -1."""
        classes = np.full(ages, -1)
        classes[list(self.seen)] = range(len(self.seen))
        if self.pooled:
            classes[self.seen[-1] :] = len(self.seen) - 1
        return classes

    def form(self, ages: Ints) -> Form:
        """Its selectivity over the ages seen."""
        if self.selectivity is None:
            return Form((), np.zeros((len(self.seen), 0)), np.zeros(0), np.zeros(0))
        return survey_form(self.selectivity, ages[list(self.seen)], self.seen[-1] == ages.size - 1)


@dataclass(frozen=True, eq=False)
class SurveySamples:
    """The data of the surveys that are fitted. Weights are zero at the ages that a survey does not see."""

    index: Floats  # (year, survey)
    cv: Floats | None  # (year, survey)
    counts: Floats  # (year, survey, age) a plus group's are at its first age
    index_weight: Floats  # (year, survey, age)
    composition_weight: Floats  # (year, survey, age)
    pooled: Bools  # (survey, age) the ages of a plus group that is younger than the stock's

    @property
    def has_index(self) -> Bools:
        return self.index > 0

    def by_class(self, at_age: Floats) -> Floats:
        """Values (year, survey, age), with those of each plus group summed at its first age."""
        first = self.pooled & (self.pooled.cumsum(axis=1) == 1)
        return at_age * ~self.pooled + first * (at_age * self.pooled).sum(axis=2, keepdims=True)


def fits_surveys(settings: Settings, observations: Observations) -> bool:
    """By default they are fitted if an area has a catch but no effort, since only they can then show its trend.

    So they are if one is known to be flat-topped, as an imported stock's is. Effort cannot tell a fishery that misses
    the old fish from one that has killed them, and such a survey can.
    """
    if settings.surveys is not None or (fishery := observations.fishery) is None:
        return bool(settings.surveys)
    caught, effort = (observations.layout.incidence @ (a > 0).any(axis=0) > 0 for a in (fishery.catch, fishery.effort))
    return bool((caught & ~effort).any()) or has_flat_topped_survey(observations)


def surveys_to_fit(settings: Settings, observations: Observations) -> tuple[Survey, ...]:
    """Those that have data in these years."""
    data, layout = observations.surveys, observations.layout
    if data is None or not fits_surveys(settings, observations):
        return ()
    has_index, view = np.asarray((data.index > 0).any(axis=0)), len(layout.populations) + data.area
    if data.population is not None:
        view = np.where(data.of_spawners, data.population, view)
    pooled, found = data.has_lower_plus_group.tolist(), []
    for s, selectivity in enumerate(_selectivities(settings, data, view)):
        seen, timing = tuple(np.flatnonzero(data.ages_seen[s]).tolist()), float(data.timing[s])
        if seen and (has_index[s] or selectivity):
            moment = None if math.isnan(timing) else timing
            found.append(
                Survey(s, data.names[s], int(view[s]), moment, seen, pooled[s], selectivity, bool(has_index[s]))
            )
    return tuple(found)


def _selectivities(settings: Settings, data: SurveyData, view: Ints) -> list[Selectivity | None]:
    """If every curve may fall with age, the data cannot rule out a stock of old fish that nothing catches.

    So unless the fishery's curve is logistic, that of the surveys which reach a view's oldest ages is, by default.
    """
    aged = (data.composition.any(axis=0) & data.ages_seen).any(axis=1) & (data.ages_seen.sum(axis=1) > 1)
    oldest = aged * ((data.recorded_as >= 0) * np.arange(data.ages_seen.shape[1])).max(axis=1)
    flat = (oldest == ((view[:, None] == view) * oldest).max(axis=1)) & (settings.selectivity != Selectivity.LOGISTIC)
    if data.flat_topped is not None:
        flat |= data.flat_topped
    usual = [Selectivity.LOGISTIC if is_flat else Selectivity.AT_AGE for is_flat in flat]
    return [
        (settings.survey_selectivity or form) if has_ages else None for form, has_ages in zip(usual, aged, strict=True)
    ]


def survey_samples(surveys: tuple[Survey, ...], classes: Ints, observations: Observations) -> SurveySamples:
    """`classes` is (survey, age), from `Survey.classes`."""
    data, columns = observations.surveys, [survey.column for survey in surveys]
    assert data is not None
    covered = np.broadcast_to(classes >= 0, (len(data.index), *classes.shape))
    index_weight, composition_weight = (
        np.where(covered, 1.0 if weight is None else weight[:, columns], 0.0)
        for weight in (data.index_weight, data.composition_weight)
    )
    last = np.array([len(survey.seen) - 1 if survey.pooled else -2 for survey in surveys])
    cv, counts = None if data.cv is None else data.cv[:, columns], np.zeros(covered.shape)
    samples = SurveySamples(
        data.index[:, columns], cv, counts, index_weight, composition_weight, classes == last[:, None]
    )
    aged = covered * np.array([[survey.has_ages] for survey in surveys])
    counts += samples.by_class(np.where(aged, data.composition[:, columns], 0.0)) * (
        samples.by_class(composition_weight) > 0
    )
    _check(surveys, samples, observations)
    return samples


def _check(surveys: tuple[Survey, ...], samples: SurveySamples, observations: Observations) -> None:
    occupied = observations.biology.mixing.any(axis=1)
    present = np.hstack([np.ones(observations.biology.mixing.shape[:2], dtype=np.bool_), occupied])
    faults = {
        "has data, but the mixing table puts no fish in its area. Give some population a share there.": (
            (samples.has_index | samples.counts.any(axis=2)) & ~present[:, [survey.view for survey in surveys]]
        ),
        "has an index, but no weights at the ages that it samples. Give them.": (
            samples.has_index & ~(samples.index_weight.sum(axis=2) > 0)
        ),
    }
    for fault, found in faults.items():
        if found.any():
            year, survey = np.argwhere(found)[0]
            raise InputError(f"In {observations.years[year]}, survey {surveys[survey].name} {fault}")
