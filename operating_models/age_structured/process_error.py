"""The process error of a state-space fit, continued into the simulated years."""

from dataclasses import KW_ONLY, dataclass
from itertools import pairwise
from typing import Annotated, NamedTuple

import numpy as np
from annotated_types import Ge, Le

from mse.core.copying import copy_with
from mse.core.estimate import Estimate
from mse.core.streams import Streams
from mse.core.types import Floats
from mse.core.unused_keys import report_no_effect, report_unused
from operating_models.age_structured.stock import TrueStock, peaking_at_one
from operating_models.age_structured.variation import square_root

Multiple = Annotated[float, Ge(0), Le(10)]


class Steps(NamedTuple):
    """The yearly steps in a fit's log F."""

    root: Floats  # (fleet, age, shock) of their covariance
    weights: Floats  # (fleet, age) of the mean over the selected ages
    correlation: Floats | None  # (fleet,) of log selectivity from year to year; None lets it drift freely


@dataclass(frozen=True)
class FittedProcessError:
    """`survival` and `f` multiply the fit's standard deviations. With 0, that process is deterministic."""

    survival: Multiple = 1.0  # multiplies the fit's sd of survival; 0 removes the error
    f: Multiple = 1.0  # under a TAC, the random walk in F changes only the selectivity
    selectivity_years: Annotated[int, Ge(2), Le(1000)] | None = 10  # whose spread it keeps; null lets it drift freely
    bias_correct: bool = True  # the errors in survival have a mean of one; otherwise a median of one, as in SAM
    _: KW_ONLY
    after_catch: bool = False  # a year's catch is counted before its errors in survival, as in ICES's WKNSMSE

    def check(self, estimate: Estimate) -> None:
        if estimate.sampling.process_error is None and self != FittedProcessError():
            report_no_effect(
                "has no effect, since the fit has no process error. Remove it, or fit with assessment=sam.",
                "process_error",
            )
        if not self.survival:
            keys = "bias_correct", "after_catch"
            report_unused(self, "while process_error.survival is 0", *keys, under="process_error")
        if not self.f and self.selectivity_years != FittedProcessError.selectivity_years:
            report_no_effect("has no effect while process_error.f is 0. Remove it.", "process_error.selectivity_years")

    def steps(self, past: Estimate, selectivity: Floats) -> Steps | None:
        """None where F takes none."""
        if past.sampling.process_error is None or not self.f:
            return None
        root, years = square_root(past.sampling.process_error.f_covariance), self.selectivity_years
        weights = selectivity / np.maximum(selectivity.sum(axis=1, keepdims=True), 1e-100)
        return Steps(root, weights, _correlation(past.fishing_mortality[-years:], root, weights) if years else None)

    def applied_to(self, stock: TrueStock, steps: Steps | None, streams: Streams) -> TrueStock:
        fitted = stock.past.sampling.process_error if stock.past else None
        if fitted is None:
            return stock
        if self.survival:
            shocks = streams.generator("survival").standard_normal((stock.years + 1, *stock.numbers.shape))
            sd = self.survival * fitted.survival_sd
            errors = np.exp(sd * shocks - (sd**2 / 2 if self.bias_correct else 0.0))
            yearly = copy_with(stock.yearly, survival=errors[1:])
            stock = copy_with(stock, numbers=stock.numbers * errors[0], first_errors=errors[0], yearly=yearly)
        if steps:
            drawn = stock.yearly.selectivity  # resampled years take the place of the walk in selectivity
            walked = (stock.selectivity if drawn is None else drawn) * np.exp(self.f * _walk(stock, steps, streams))
            own_f = None if stock.own_f is None else stock.own_f * walked.max(axis=2)
            stock = copy_with(stock, yearly=copy_with(stock.yearly, selectivity=peaking_at_one(walked)), own_f=own_f)
        return stock


def _walk(stock: TrueStock, fitted: Steps, streams: Streams) -> Floats:
    """The change in log F (year, fleet, age) since the last fitted year. An area's fleets share their shocks.

    Its mean over the selected ages is a random walk. The rest is selectivity, which is an AR(1) process with the
    same steps, since a free walk puts nearly all of F on one age within a few decades.
    """
    layout, (root, weights, correlation) = stock.conditions.layout, fitted
    shocks = streams.generator("steps in F").standard_normal((stock.years, len(layout.areas), len(layout.ages)))
    steps = np.vecdot(root, shocks[:, layout.fleet_area, None])
    if stock.yearly.selectivity is not None:
        return (steps * weights).sum(axis=2, keepdims=True).cumsum(axis=0)
    if correlation is None:
        return steps.cumsum(axis=0)
    shape, kept = _about_the_mean(steps, weights), correlation[:, None]
    level = (steps - shape).cumsum(axis=0)
    for before, now in pairwise(shape):
        now += kept * before
    return level + shape


def _correlation(recent: Floats, root: Floats, weights: Floats) -> Floats:
    """(fleet,): it keeps log selectivity as far from the last year's as it was in `recent` F (year, fleet, age).

    An AR(1) process has the variance of its step over 1 - correlation^2. Both variances are summed over the ages.
    `root` (fleet, age, shock) gives the steps.
    """
    fished = (recent[:-1] > 0) & (recent[-1] > 0)
    changes = np.log(np.divide(recent[:-1], recent[-1], out=np.ones(fished.shape), where=fished))
    years = np.maximum(fished.any(axis=2).sum(axis=0), 1)
    spread = (_about_the_mean(changes, weights) ** 2).sum(axis=(0, 2)) / years
    step = (_about_the_mean(root.transpose(2, 0, 1), weights) ** 2).sum(axis=(0, 2))
    return np.sqrt(1 - np.divide(step, spread, out=np.ones_like(step), where=spread > step))


def _about_the_mean(changes: Floats, weights: Floats) -> Floats:
    """Changes in log F (..., fleet, age) less their weighted mean. An age that is never selected has none."""
    return (changes - (changes * weights).sum(axis=-1, keepdims=True)) * (weights > 0)
