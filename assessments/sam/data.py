"""Observations as SAM sees them: one catch at age, and indices with or without ages."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from assessments.sam.configuration import Configuration, Fleet, Measure, default_configuration
from assessments.unit_stock.pooling import catch_in_numbers
from mse.core.arrays import ratio
from mse.core.errors import InputError
from mse.core.observations import FisheryData, Observations, SurveyData
from mse.core.types import Bools, Floats, Ints

CATCH = "catch"
MID_YEAR = 0.5
LEAST_SD = 0.02  # without a model.cfg; data from a simulation may have no process error at all
FEWEST_YEARS, MOST_YEARS, MOST_AGES = 5, 500, 100
NO_CATCH = "SAM needs the catch at age. Give catches, and their age compositions."
NO_INDEX = "SAM needs an index as well as the catch. Give a survey, or the effort of a fleet."


@dataclass(frozen=True, eq=False)
class SamData:
    observations: Observations  # of one population in one area
    configuration: Configuration
    values: tuple[Floats, ...]  # for each fleet (year, its ages); NaN where missing
    index_weights: tuple[Floats | None, ...]  # for each fleet without ages (year, age): what a fish adds to it
    fished: Bools  # (year,) False where the fishery was closed
    running: Bools  # (fleet, year) the years of its file, and any others in which it has a value

    @cached_property
    def spawning_time(self) -> Floats:
        """(year, age)."""
        biology = self.observations.biology
        if biology.spawning_time_at_age is not None:
            return biology.spawning_time_at_age
        return np.full(biology.natural_mortality[:, 0].shape, float(biology.spawning_time))

    @cached_property
    def uses_state(self) -> Floats:
        """(age, F state)."""
        model = self.configuration
        return (np.array(model.f_state)[:, None] == np.arange(len(model.f_sd))).astype(np.float64)

    @cached_property
    def weights(self) -> list[tuple[int, int, int, float]]:
        """The configuration's, within these years. A fleet's years after those of its file repeat its last."""
        first, last = self.observations.years[[0, -1]].tolist()
        rows = []
        for year, number, age, weight in self.configuration.weights:
            span = self.configuration.fleets[number - 1].years
            through = last if span and year == span[1] else min(year, last)
            rows += [(each, number, age, weight) for each in range(max(year, first), through + 1)]
        return rows

    @cached_property
    def unseen_at_first(self) -> Bools:
        """(age,): the ages after the first of which the first year has no observation."""
        unseen = np.arange(self.configuration.n_ages) > 0
        for fleet, values in zip(self.configuration.fleets, self.values, strict=True):
            if fleet.measure.at_age:
                unseen[list(fleet.ages)] &= np.isnan(values[0])
        return unseen

    @cached_property
    def fleet_shares(self) -> Floats:
        """(year, fleet, age): each of the data's fleets' share of F, which is its share of the catch at that age."""
        fishery = _fishery(self.observations)
        if fishery.catch.shape[1] == 1:
            return np.ones(fishery.composition.shape)
        caught = np.nan_to_num(catch_at_age(self.observations))
        usual = caught.mean(axis=0) + 1e-9 * caught.mean(axis=(0, 2))[:, None]
        caught += 1e-6 * usual * (fishery.catch != 0)[:, :, None] + 1e-12 * usual  # for the ages without a sample
        return ratio(caught, caught.sum(axis=1, keepdims=True))


def sam_data(observations: Observations, configuration: Configuration) -> SamData:
    fishery, caught = _fishery(observations), catch_at_age(observations)
    is_sampled = not configuration.fleets[0].years  # Lowestoft files hold estimates at age, not samples of fish
    if is_sampled:
        caught = caught + _for_empty_ages(caught, fishery.composition) / caught.shape[1]
    indices = [_index(observations, fleet, is_sampled) for fleet in configuration.fleets[1:]]
    values = [caught.sum(axis=1)[:, configuration.fleets[0].ages], *(value for value, _ in indices)]
    weights = [None, *(weight for _, weight in indices)]
    years, fleets = observations.years, configuration.fleets
    running = np.array(
        [_years_of(fleet, years) | (value > 0).any(axis=1) for fleet, value in zip(fleets, values, strict=True)]
    )
    running[:, -1] &= ~_not_yet_reported(configuration, int(years[-1]))
    values = [np.where((value > 0) & rows[:, None], value, np.nan) for value, rows in zip(values, running, strict=True)]
    if np.isnan(values[0]).all():
        raise InputError(NO_CATCH)
    return SamData(
        observations, configuration, tuple(values), tuple(weights), (fishery.catch != 0).any(axis=1), running
    )


def catch_at_age(observations: Observations) -> Floats:
    """Numbers killed (year, fleet, age), which are NaN in a year without a catch or without a sample."""
    fishery = _fishery(observations)
    total = catch_in_numbers(fishery, observations.biology.catch_weight)
    sample = fishery.composition.sum(axis=2)
    per_fish_aged = np.where(total == 0, 0.0, total / np.where(sample > 0, sample, np.nan))
    return fishery.composition * per_fish_aged[:, :, None]


def _index(observations: Observations, fleet: Fleet, is_sampled: bool) -> tuple[Floats, Floats | None]:
    """Its values (year, its ages) and, if it has no ages, what a fish adds to it (year, age)."""
    surveys = observations.surveys
    if surveys is None or fleet.name not in surveys.names:
        return _catch_rate(observations, fleet)
    number = surveys.names.index(fleet.name)
    index, counts, seen = surveys.index[:, [number]], surveys.composition[:, number], surveys.ages_seen[number]
    weight = np.ones(counts.shape) if surveys.index_weight is None else surveys.index_weight[:, number]
    if not fleet.measure.at_age:
        return index, weight * (surveys.recorded_as[number] >= 0)
    numbers = seen * (counts if seen.sum() > 1 else np.ones(counts.shape))
    if surveys.composition_weight is not None:
        numbers = ratio(numbers, surveys.composition_weight[:, number])
    numbers *= ratio(index, (numbers * weight).sum(axis=1, keepdims=True))
    if is_sampled:
        numbers += _for_empty_ages(numbers[:, None], counts[:, None])[:, 0]
    return numbers[:, fleet.ages], None


def _for_empty_ages(numbers: Floats, counts: Floats) -> Floats:
    """What half a sampled fish stands for (year, 1, age), where a sample has none of an age that other years have.

    Both arguments are (year, fleet, age). To leave out a count of zero would make the rare ages seem commoner than they
    are. Compositions that are not whole numbers are no counts, and get nothing.
    """
    sampled = counts.sum(axis=(1, 2), keepdims=True)
    empty = ~counts.any(axis=1, keepdims=True) & counts.any(axis=(0, 1)) & are_counts(counts)[:, None, None]
    return np.where(empty, 0.5 * ratio(numbers.sum(axis=(1, 2), keepdims=True), sampled), 0.0)


def are_counts(compositions: Floats) -> Bools:
    """(year,): whether the compositions (year, unit, age) are all whole numbers."""
    return np.asarray((compositions == np.round(compositions)).all(axis=(1, 2)))


def configuration_for(observations: Observations) -> Configuration:
    """The default model of data without a model.cfg. Each survey, and each fleet's catch per effort, is an index."""
    fishery, ages = _fishery(observations), observations.layout.ages
    if fishery.discards is not None and (fishery.discards > 0).any():
        raise InputError(
            "SAM needs the whole catch at age, and these data list the discards separately. Add the discards to the "
            "catch and its composition, or choose assessment=asap."
        )
    caught = np.nansum(catch_at_age(observations), axis=1)
    seen = np.flatnonzero(caught.any(axis=0))
    if not seen.size:
        raise InputError(NO_CATCH)
    fleets = [Fleet(CATCH, Measure.CATCH, tuple(range(int(seen[0]), len(ages))), plus_group=True)]
    if surveys := observations.surveys:
        fleets += [_survey(surveys, int(number)) for number in np.flatnonzero((surveys.index > 0).any(axis=0))]
    with_effort = ((fishery.effort > 0) & (fishery.catch > 0)).any(axis=0)
    fleets += [
        Fleet(name, Measure.EXPLOITABLE, timing=MID_YEAR)
        for name in np.array(catch_rate_names(observations))[with_effort].tolist()
    ]
    if len(fleets) == 1:
        raise InputError(NO_INDEX)
    usual = default_configuration(int(ages[0]), len(ages), tuple(fleets), main_ages(caught, int(ages[0])))
    last_state = max(usual.f_state[seen[-1]], 0)  # ages that were never caught share the F of the oldest that was
    f_state = tuple(min(state, last_state) for state in usual.f_state)
    return replace(usual, f_state=f_state, f_sd=usual.f_sd[: last_state + 1], least_sd=LEAST_SD, first_year_prior=True)


def main_ages(caught: Floats, first_age: int) -> tuple[int, int]:
    """The default ages of Fbar, from the catch (year, age): from its median age, to that below which 95% of it lies."""
    shares = np.cumsum(ratio(caught, caught.sum(axis=1, keepdims=True)).sum(axis=0))
    low, high = np.searchsorted(shares / shares[-1], [0.5, 0.95]).tolist()
    return first_age + low, first_age + high


def catch_rate_names(observations: Observations) -> list[str]:
    return [f"{name} catch per effort" for name in observations.layout.fleets]


def check_size(years: int, ages: int) -> None:
    if not (FEWEST_YEARS <= years <= MOST_YEARS and 2 <= ages <= MOST_AGES):
        raise InputError(
            f"SAM takes {FEWEST_YEARS} to {MOST_YEARS} years and 2 to {MOST_AGES} ages, and these data have {years} "
            f"years and {ages} ages. Change the years fitted, or the plus group."
        )


def _fishery(observations: Observations) -> FisheryData:
    if observations.fishery is None:
        raise InputError(NO_CATCH)
    return observations.fishery


def _survey(surveys: SurveyData, number: int) -> Fleet:
    name, timing = surveys.names[number], float(np.nan_to_num(surveys.timing[number], nan=MID_YEAR))
    aged = surveys.composition[:, number].any(axis=0) & surveys.ages_seen[number]
    seen = np.flatnonzero(aged if aged.any() else surveys.ages_seen[number]).tolist()
    if len(seen) > 1 and not aged.any():
        return Fleet(name, Measure.TOTAL, timing=timing)
    plus_group = surveys.plus_group is not None and bool(surveys.plus_group[number])
    return Fleet(name, Measure.NUMBERS, tuple(range(seen[0], seen[-1] + 1)), timing, plus_group)


def _catch_rate(observations: Observations, fleet: Fleet) -> tuple[Floats, Floats]:
    """A fleet's catch per effort (year, 1) and its weights. An index that the data lack is missing throughout."""
    fishery, names, weights = _fishery(observations), catch_rate_names(observations), observations.biology.catch_weight
    if fleet.name not in names:
        return np.full((len(weights), len(fleet.ages)), np.nan), np.ones(weights[:, 0].shape)
    number = names.index(fleet.name)
    weight = weights[:, number] if fishery.in_weight[number] else np.ones(weights[:, 0].shape)
    return ratio(fishery.catch[:, number, None], fishery.effort[:, number, None]), weight


def _years_of(fleet: Fleet, years: Ints) -> Bools:
    first, last = fleet.years or (1, 0)
    return (years >= first) & (years <= last)


def _not_yet_reported(configuration: Configuration, year: int) -> Bools:
    """(fleet,). Where the files' last year has no catch, a retrospective peel ends in the same way, as in SAM."""
    ends = np.array([fleet.years[1] if fleet.years else 0 for fleet in configuration.fleets])
    return (ends == ends[0]) & (year <= ends[0] == ends.max() - 1)
