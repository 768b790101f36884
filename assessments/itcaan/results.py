"""The kernels' state at one vector of parameters, as an `Estimate`."""

from dataclasses import dataclass, replace

import numpy as np

from assessments.itcaan.data import Sources
from assessments.itcaan.kernels.arrays import Arrays, State
from assessments.itcaan.kernels.tags import expected_reports
from assessments.likelihood.multinomial import TINY
from mse.core.estimate import Estimate, Sampling, Series
from mse.core.observations import Observations
from mse.core.saved_fit import series_of
from mse.core.streams import cv_of
from mse.core.types import Floats


@dataclass(frozen=True, eq=False)
class Results:
    observations: Observations
    sources: Sources
    arrays: Arrays
    values: Floats  # (slot,)
    state: State

    def stock(self) -> Estimate:
        observations, fleets, state = self.observations, self.sources.fleets, self.state
        return Estimate(
            observations.layout,
            observations.years,
            state.numbers,
            state.rate[:, :fleets].copy(),
            np.exp(self.values[self.arrays.slots.selectivity[:fleets]]),
            replace(observations.biology, natural_mortality=state.natural, mixing=state.mixing),
            sampling=self._sampling(),
            managed=observations.fishery.managed if observations.fishery else None,
        )

    def _sampling(self) -> Sampling:
        (slots, _, samples, tags, _), sources, values = self.arrays, self.sources, self.values
        fleets, selectivity = sources.fleets, np.exp(values[slots.selectivity]) * sources.ages_seen
        catchability = np.exp(values[slots.catchability[:, :fleets]]) * selectivity[:fleets].max(axis=1)
        scale = np.exp(values[slots.scale[:, fleets:]])
        cv = cv_of(np.exp(values[slots.sd] + samples.sd_shift)).mean(axis=0)
        surveyed = len(sources.names) > fleets
        proportional = (slots.power < 0).all()  # an index with an exponent has no catchability to continue it with
        return Sampling(
            catchability=_carried(catchability, sources.has_effort),
            survey_catchability=scale[:, :, None] * selectivity[fleets:] if surveyed and proportional else None,
            reporting=None if tags.on_recoveries or tags.high_reward.all() else self.state.reporting,
            catch_cv=cv[:fleets],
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


def known_reports(arrays: Arrays, state: State) -> tuple[Floats, Floats]:
    """D (cohort, year, fleet), 0 where reports are not known; and the factor (cohort,) that conditions it."""
    tags = arrays.tags
    expected = expected_reports(state, tags, arrays.samples.area) * ~np.isnan(tags.recoveries)
    if not tags.on_recoveries:
        return expected, np.ones(len(expected))
    return expected, np.nansum(tags.recoveries, axis=(1, 2)) / np.maximum(expected.sum(axis=(1, 2)), TINY)


def _carried(values: Floats, known: np.ndarray) -> Floats:
    """Values (year, fleet), with each unknown one taken from the last known or else the first; NaN without any."""
    rows = np.maximum.accumulate(np.where(known, np.arange(len(known))[:, None], known.argmax(axis=0)), axis=0)
    return np.where(known.any(axis=0), np.take_along_axis(values, rows, axis=0), np.nan)
