"""What fishing in the year of a TAC would catch, and the SSB that it would leave: for a forecast, or for its draws."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mse.core.conditions import CatchUnit, Conditions
from mse.core.fishery import grow_older
from mse.core.forecast import Forecast
from mse.core.types import Floats


@dataclass(frozen=True, eq=False)
class YearAhead:
    """A forecast without uncertainty is one draw. Each method takes the f (area,) of the median draw."""

    conditions: Conditions
    numbers: Floats  # (draw, population, age) at the start of the year
    recruits: Floats  # (draw, population, age) of the next year, with zero at the other ages
    errors: Floats | float = 1.0  # (draw, population, age) multiply the next year's numbers
    effort: Floats | float = 1.0  # (draw, area) each draw's F over the median

    def ssb(self, f: Floats) -> Floats:
        """(draw, population)."""
        return self.conditions.ssb(self.numbers, f * self.effort)

    def next_ssb(self, f: Floats) -> Floats:
        """(draw, population). The next year has the same F, which matters where spawning is late."""
        held, f = self.conditions, f * self.effort
        survivors = self.numbers * held.survival(held.layout.incidence @ held.fishing_mortality(f))
        return held.ssb((grow_older(survivors, np.zeros(1)) + self.recruits) * self.errors, f)

    def catch(self, f: Floats, unit: CatchUnit) -> Floats:
        """(draw, fleet), with zero for the fleets that are not managed."""
        managed = self.conditions.pattern.any(axis=1)
        return np.where(managed, self.conditions.catch(self.numbers, f * self.effort, unit), 0.0)


@dataclass(frozen=True, eq=False, kw_only=True)
class MedianForecast(Forecast):
    """A stochastic forecast. Its `numbers` have the median SSB of its draws."""

    draws: YearAhead


def year_ahead(forecast: Forecast) -> YearAhead:
    """The next year has the same recruits as the forecast's own."""
    if isinstance(forecast, MedianForecast):
        return forecast.draws
    layout, numbers = forecast.conditions.layout, forecast.numbers[None]
    return YearAhead(forecast.conditions, numbers, numbers * (layout.ages == layout.recruit_ages[:, None]))


def reaching(target: float, draws_at: Callable[[float], Floats], highest: float) -> float | None:
    """The level of fishing at which the median of some (draw,) is the target. None if none up to `highest` is."""
    from scipy.optimize import brentq

    def miss(level: float) -> float:
        return float(np.median(draws_at(level))) - target

    return None if miss(0.0) * miss(highest) > 0 else float(brentq(miss, 0.0, highest, xtol=1e-12))
