"""Substitutes for an assessment, which receive the true stock."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any, ClassVar

import numpy as np
from annotated_types import Ge, Gt, Le

from mse.core.estimate import Estimate
from mse.core.protocols import Told, TruthAssessment, World
from mse.core.refishing import f_landing, landings_of, revised_ssb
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
        scale = np.exp(self._sd * state + (math.log1p(self.bias) - 0.5 * self._sd**2))
        outlook, earlier = truth.outlook, truth.earlier
        if earlier:
            earlier = _scaled(earlier, scale, Told(told.earlier_biology or earlier.biology, None, told.in_weight))
        if outlook and told.future_biology:
            outlook = replace(outlook, biology=told.future_biology)
        return _scaled(truth, scale, told, warm_start=(year, state), outlook=outlook, earlier=earlier)

    @cached_property
    def _sd(self) -> float:
        return float(log_sd(self.cv))

    def _state(self, year: int, populations: int, streams: Streams, last: tuple[int, Floats] | None) -> Floats:
        """The standard normal AR(1) state (population,), which starts from its stationary distribution."""
        if last is None:
            return streams.generator(_ERROR, year).standard_normal(populations)
        since, state = last
        for later in range(since + 1, year + 1):
            shock = streams.generator(_ERROR, later).standard_normal(populations)
            state = self.autocorrelation * state + math.sqrt(1 - self.autocorrelation**2) * shock
        return state


def _scaled(truth: Estimate, scale: Floats, told: Told, **more: Any) -> Estimate:
    numbers, catch, biology = truth.numbers * scale[:, None], landings_of(truth, told.in_weight), told.biology
    if (true := truth.biology).has_discards:  # they are reported with the catch
        biology = biology.having(discard_share=true.discard_share, discard_weight=true.discard_weight)
    if told.reported_share is not None:
        catch *= told.reported_share
    fishing = f_landing(catch, told.in_weight, truth, numbers, biology)
    if not told.last_catch:
        fishing[-1] = fishing[-2:][0]
    series = {"ssb": revised_ssb(truth, numbers, fishing, biology)}
    if stated := truth.series.get("recruitment"):
        series["recruitment"] = replace(stated, values=stated.values * scale)
    curve = told.stock_recruit and told.stock_recruit.scaled(scale)
    return replace(
        truth, numbers=numbers, fishing_mortality=fishing, biology=biology, stock_recruit=curve, series=series, **more
    )
