"""Substitutes for an assessment, which receive the true stock."""

from dataclasses import dataclass, replace
from typing import Annotated, ClassVar

import numpy as np
from annotated_types import Ge, Gt, Le

from mse.core.estimate import Estimate
from mse.core.observations import Data
from mse.core.streams import Streams, log_sd
from mse.core.types import Correlation, Floats

__all__ = ["Perfect", "Shortcut"]

Window = Annotated[int, Ge(1), Le(10_000)]

_ERROR = "shortcut assessment"


@dataclass(frozen=True)
class Perfect:
    """The true history through the last data year. The future is still projected, as for any other estimate."""

    window: Window | None = 20  # recent years that the rule is shown; None is all

    needs: ClassVar[frozenset[Data]] = frozenset()

    def from_truth(self, truth: Estimate, streams: Streams, previous: Estimate | None = None) -> Estimate:
        return truth


@dataclass(frozen=True)
class Shortcut:
    """The truth, with each population's numbers in all years and ages scaled by one lognormal AR(1) error.

    The error moves on every year, assessed or not, so a year's error does not depend on `management.interval`.
    """

    cv: Annotated[float, Ge(0), Le(10)] = 0.25  # of the error in any one year
    autocorrelation: Correlation = 0.5  # of the log error from one year to the next
    bias: Annotated[float, Gt(-1), Le(100)] = 0.0  # 0.2 is a mean estimate 20% above the truth
    window: Window | None = 20  # recent years that the rule is shown; None is all

    needs: ClassVar[frozenset[Data]] = frozenset()

    def from_truth(self, truth: Estimate, streams: Streams, previous: Estimate | None = None) -> Estimate:
        year = int(truth.years[-1])
        state = self._state(year, len(truth.layout.populations), streams, previous.warm_start if previous else None)
        sd = log_sd(self.cv)
        scale = (1 + self.bias) * np.exp(sd * state - 0.5 * sd * sd)
        series = {
            name: replace(stated, values=stated.values * scale)
            for name, stated in truth.series.items()
            if name in ("ssb", "recruitment")
        }
        numbers = truth.numbers * scale[:, None]
        curve = truth.stock_recruit and truth.stock_recruit.scaled(scale)
        return replace(truth, numbers=numbers, stock_recruit=curve, series=series, warm_start=(year, state))

    def _state(self, year: int, populations: int, streams: Streams, last: tuple[int, Floats] | None) -> Floats:
        """The standard normal AR(1) state (population,), which starts from its stationary distribution."""
        if last is None:
            return streams.generator(_ERROR, year).standard_normal(populations)
        since, state = last
        for later in range(since + 1, year + 1):
            shock = streams.generator(_ERROR, later).standard_normal(populations)
            state = self.autocorrelation * state + np.sqrt(1 - self.autocorrelation**2) * shock
        return state
