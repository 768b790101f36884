"""Substitutes for an assessment, which receive the true stock."""

from dataclasses import dataclass, replace
from typing import Annotated, ClassVar

import numpy as np
from annotated_types import Ge, Gt, Le

from mse.core.estimate import DYNAMIC_SSB0, Estimate
from mse.core.protocols import Told, TruthAssessment, World
from mse.core.refishing import f_landing, landings_of, revised
from mse.core.streams import Streams, log_sd
from mse.core.types import Correlation, Floats
from mse.core.unused_keys import report_unused

__all__ = ["Perfect", "Shortcut"]

Window = Annotated[int, Ge(1), Le(10_000)]

_ERROR = "shortcut assessment"


@dataclass(frozen=True)
class Perfect(TruthAssessment):
    """The true history through the last data year. The future is still projected, as for any other estimate."""

    window: Window | None = 20  # recent years that the rule is shown; None is all

    revises_history: ClassVar[bool] = False

    def from_truth(self, truth: Estimate, streams: Streams, previous: Estimate | None = None) -> Estimate:
        return truth


@dataclass(frozen=True)
class Shortcut(TruthAssessment):
    """The truth, with each population's numbers in all years and ages scaled by one lognormal AR(1) error.

    Its biology is what an assessment would be told, and its F is that at which these numbers give the reported catch.
    The error moves on every year, assessed or not, so a year's error does not depend on `management.interval`.
    """

    cv: Annotated[float, Ge(0), Le(10)] = 0.25  # of the error in any one year
    autocorrelation: Correlation = 0.5  # of the log error from one year to the next
    bias: Annotated[float, Gt(-1), Le(100)] = 0.0  # 0.2 is a mean abundance 20% above the truth
    window: Window | None = 20  # recent years that the rule is shown; None is all

    revises_history: ClassVar[bool] = False
    is_told: ClassVar[bool] = True

    def check(self, world: World) -> None:
        if not self.cv:
            report_unused(self, "while assessment.cv is 0", "autocorrelation")

    def from_truth(
        self, truth: Estimate, streams: Streams, previous: Estimate | None = None, *, told: Told | None = None
    ) -> Estimate:
        told = told or Told(truth.biology, truth.stock_recruit, np.zeros(len(truth.layout.gears), dtype=bool))
        year = int(truth.years[-1]) - told.first_year + 1
        state = self._state(year, len(truth.layout.populations), streams, previous.warm_start if previous else None)
        sd = log_sd(self.cv)
        scale = (1 + self.bias) * np.exp(sd * state - 0.5 * sd * sd)
        numbers, catch = truth.numbers * scale[:, None], landings_of(truth, told.in_weight)
        catch = catch if told.reported_share is None else catch * told.reported_share
        fishing = f_landing(replace(truth, numbers=numbers, biology=told.biology), catch, told.in_weight)
        if not told.last_catch:
            fishing[-1] = fishing[-2:][0]
        estimate = revised(truth, numbers=numbers, fishing=fishing, biology=told.biology)
        series = {"ssb": estimate.series["ssb"]}
        for name in truth.series.keys() & {"recruitment", DYNAMIC_SSB0}:
            series[name] = replace(truth.series[name], values=truth.series[name].values * scale)
        curve = told.stock_recruit and told.stock_recruit.scaled(scale)
        return replace(estimate, stock_recruit=curve, series=series, warm_start=(year, state))

    def _state(self, year: int, populations: int, streams: Streams, last: tuple[int, Floats] | None) -> Floats:
        """The standard normal AR(1) state (population,), which starts from its stationary distribution."""
        if last is None:
            return streams.generator(_ERROR, year).standard_normal(populations)
        since, state = last
        for later in range(since + 1, year + 1):
            shock = streams.generator(_ERROR, later).standard_normal(populations)
            state = self.autocorrelation * state + np.sqrt(1 - self.autocorrelation**2) * shock
        return state
