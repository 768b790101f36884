"""The kernels' state at one vector of parameters, as an `Estimate`."""

from dataclasses import dataclass, replace

import numpy as np

from assessments.itcaan.data import Sources
from assessments.itcaan.kernels.arrays import Arrays, State, Tags
from assessments.itcaan.settings import Settings
from mse.core import fishery
from mse.core.estimate import Estimate, Sampling, Series
from mse.core.observations import Observations
from mse.core.saved_fit import series_of
from mse.core.streams import cv_of
from mse.core.types import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Results:
    observations: Observations
    settings: Settings
    sources: Sources
    arrays: Arrays
    state: State

    def stock(self) -> Estimate:
        observations, fleets, state = self.observations, self.sources.fleets, self.state
        return Estimate(
            observations.layout,
            observations.years,
            state.numbers,
            state.rate[:, :fleets].copy(),
            np.exp(self.state.values[self.arrays.slots.selectivity[-1, :fleets]]),
            replace(observations.biology, natural_mortality=state.natural, mixing=state.mixing),
            sampling=self._sampling(),
            managed=self._managed(),
        )

    def _managed(self) -> Bools | None:
        """A TAC cannot limit a fleet whose catch nobody records."""
        stated, recorded = (
            self.observations.fishery.managed if self.observations.fishery else None,
            ~self.sources.tags_only,
        )
        if recorded.all():
            return stated
        return recorded if stated is None else stated & recorded

    def _sampling(self) -> Sampling:
        (slots, _, samples, tags, _), sources, values = self.arrays, self.sources, self.state.values
        fleets, selectivity = sources.fleets, np.exp(values[slots.selectivity]) * sources.ages_seen
        catchability = np.exp(values[slots.catchability[:, :fleets]]) * selectivity[:, :fleets].max(axis=2)
        scale = np.exp(values[slots.scale[:, fleets:]])
        sd, ratio = np.exp(values[slots.sd] + samples.sd_shift), self.settings.effort_sd_ratio
        cv = cv_of(sd).mean(axis=0)
        of_area = np.exp(values[slots.sd[sources.has_effort.argmax(axis=0), np.arange(fleets)]])
        surveyed = len(sources.names) > fleets
        proportional = (slots.power < 0).all()  # an index with an exponent has no catchability to continue it with
        return Sampling(
            catchability=_carried(catchability, sources.has_effort),
            survey_catchability=scale[:, :, None] * selectivity[:, fleets:] if surveyed and proportional else None,
            reporting=None if tags.on_recoveries or tags.high_reward.all() else self.state.reporting,
            catch_cv=cv[:fleets],
            effort_cv=None if ratio is None else cv_of(ratio * of_area),
            survey_cv=cv[fleets:] if surveyed else None,
        )

    def series(self) -> dict[str, Series]:
        stock = self.stock()
        layout, biology, series = stock.layout, stock.biology, series_of(stock)
        series["natural_mortality"] = Series(layout.areas, biology.natural_mortality.mean(axis=2))
        if len(layout.areas) > 1:
            routes = tuple(f"{population}>{area}" for population in layout.populations for area in layout.areas)
            series["movement"] = Series(routes, biology.mixing.reshape(len(stock.years), -1))
        if stock.sampling.reporting is not None:
            series["reporting"] = Series(layout.fleets, stock.sampling.reporting)
        return series


def expected_reports(state: State, tags: Tags, source_area: Ints) -> Floats:
    """D (cohort, year, fleet), with each cohort followed on its own."""
    _, years, fleets = tags.recoveries.shape
    expected, alive = np.zeros(tags.recoveries.shape), np.zeros(tags.releases.shape)
    for year in range(years):
        alive += (tags.year == year)[:, None] * tags.releases * tags.retention[:, :1]
        there = state.mixing[year, tags.population][:, source_area[:fleets]]
        reporting = np.where(tags.high_reward[:, None], 1.0, state.reporting[year])
        expected[:, year] = reporting * there * (alive @ state.exposure[year, :fleets].T)
        alive = fishery.grow_older(
            alive * state.survival[year, tags.population] * tags.retention[:, 1:], np.zeros(len(alive))
        )
    return expected


def _carried(values: Floats, known: np.ndarray) -> Floats:
    """Values (year, fleet), with each unknown one taken from the last known or else the first; NaN without any."""
    rows = np.maximum.accumulate(np.where(known, np.arange(len(known))[:, None], known.argmax(axis=0)), axis=0)
    return np.where(known.any(axis=0), np.take_along_axis(values, rows, axis=0), np.nan)
