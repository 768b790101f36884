"""Future recruitment from a fitted history: its curve, and the spread and memory of its residuals."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mse.core.arrays import each
from mse.core.estimate import Estimate
from mse.core.stock_recruit import Curve, StockRecruit
from mse.core.types import Bools, Correlation, Floats
from mse.reference.recruitment_fit import collapsed, fit_stock_recruit
from operating_models.age_structured.life_history import MAX_CORRELATION, LogSd, Steepness, checked_steepness
from operating_models.age_structured.variation import recruitment_deviations

_SCALES = np.geomspace(1e-2, 1e2, 2001)  # of the mean recruitment, among which R0 is sought


class Residuals(NamedTuple):
    """Of ln recruits about a curve. Each is (population,)."""

    mean_ratio: Floats  # of the recruits to the curve's
    sd: Floats
    correlation: Floats
    last: Floats  # the last year's, in standard deviations from their mean


@dataclass(frozen=True)
class FittedRecruitment:
    """Overrides, by population. None is as the fit has it."""

    curve: Curve | None = None  # without a curve in the fit, None is Beverton-Holt
    steepness: Steepness | tuple[Steepness, ...] | None = None  # R0 is then refitted to the history
    sd: LogSd | tuple[LogSd, ...] | None = None  # of ln recruits, stationary
    correlation: Correlation | tuple[Correlation, ...] | None = None

    def check(self, estimate: Estimate) -> None:
        count = len(estimate.layout.populations)
        if self.steepness is not None:
            checked_steepness(self.steepness, count, self._kind(estimate))
        self._overridden(Residuals(*np.zeros((4, count))))

    def keeps_curve_of(self, estimate: Estimate) -> bool:
        own = estimate.stock_recruit
        return own is not None and self.steepness is None and self.curve in (None, own.curve)

    def is_beverton_holt(self, estimate: Estimate) -> bool:
        return self._kind(estimate) is Curve.BEVERTON_HOLT

    def future(self, history: Estimate, ssb_per_recruit: Floats, shocks: Floats) -> tuple[StockRecruit, Floats]:
        """The curve of mean recruitment, and multipliers shaped like `shocks` that go on from the last residual.

        The curve is scaled so that the history's recruits are on average as many as it expects.
        """
        curve = self._curve(history, ssb_per_recruit)
        ratio, sd, correlation, last = self._overridden(_residuals(history, curve))
        first = correlation * last + np.sqrt(1 - correlation**2) * shocks[0]
        return replace(curve, alpha=curve.alpha * ratio), recruitment_deviations(shocks, sd, correlation, first)

    def _kind(self, estimate: Estimate) -> Curve:
        return self.curve or (estimate.stock_recruit.curve if estimate.stock_recruit else Curve.BEVERTON_HOLT)

    def _curve(self, history: Estimate, ssb_per_recruit: Floats) -> StockRecruit:
        """Recruits of age 0 come from the SSB of the year before, since the year's own is not known at its start."""
        kind, own = self._kind(history), history.stock_recruit
        lag = max(own.lag if own else int(history.layout.ages[0]), 1)
        if self.steepness is None:
            return replace(own if own and self.keeps_curve_of(history) else fit_stock_recruit(history, kind), lag=lag)
        steepness = checked_steepness(self.steepness, len(ssb_per_recruit), kind)
        spawners, recruits, usable = _pairs(history, lag)
        unfished = _SCALES[:, None, None] * np.maximum(recruits.mean(axis=0), np.finfo(float).tiny)
        expected = StockRecruit.from_steepness(kind, steepness, unfished, ssb_per_recruit, lag).recruits(spawners)
        with np.errstate(all="ignore"):
            gaps = abs(np.log(np.where(usable, recruits / expected, 0).sum(axis=1) / usable.sum(axis=0)))
        best = unfished[np.nan_to_num(gaps, nan=np.inf).argmin(axis=0), 0, np.arange(len(steepness))]
        return StockRecruit.from_steepness(kind, steepness, best, ssb_per_recruit, lag)

    def _overridden(self, residuals: Residuals) -> Residuals:
        given = {key: getattr(self, key) for key in ("sd", "correlation") if getattr(self, key) is not None}
        count = len(residuals.sd)
        return residuals._replace(
            **{key: each(value, count, "population", f"recruitment.{key}") for key, value in given.items()}
        )


def _pairs(history: Estimate, lag: int) -> tuple[Floats, Floats, Bools]:
    """Spawners, their recruits, and whether the pair counts: each (year, population)."""
    lag = lag if len(history.years) > lag + 1 else 0
    spawners, recruits = history.ssb[: len(history.years) - lag], history.numbers[lag:, :, 0]
    return spawners, recruits, ~collapsed(spawners, recruits)


def _residuals(history: Estimate, curve: StockRecruit) -> Residuals:
    spawners, recruits, usable = _pairs(history, curve.lag)
    expected = curve.recruits(spawners)
    usable &= expected > 0
    ratios = np.divide(recruits, expected, out=np.ones(recruits.shape), where=usable)
    count = np.maximum(usable.sum(axis=0), 1)
    centred = (np.log(ratios) - np.log(ratios).sum(axis=0) / count) * usable
    squares = np.maximum((centred**2).sum(axis=0), np.finfo(float).eps)
    sd = np.sqrt(squares / np.maximum(count - 1, 1))
    correlation = ((centred[1:] * centred[:-1]).sum(axis=0) / squares).clip(-MAX_CORRELATION, MAX_CORRELATION)
    mean_ratio = np.where(usable.any(axis=0), (ratios * usable).sum(axis=0) / count, 1.0)
    return Residuals(mean_ratio, sd, correlation, centred[-1] / sd)
