"""Future recruitment from a fitted history: its curve, and the spread and memory of its residuals."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, replace
from typing import Annotated, NamedTuple

import numpy as np
from annotated_types import Ge, Le

from mse.core.arrays import check_length, each
from mse.core.estimate import AssumedFuture, Estimate
from mse.core.findings import note, warning
from mse.core.reference import Candidate, Reference, check_range
from mse.core.stock_recruit import Curve, StockRecruit
from mse.core.streams import Streams, lognormal_errors
from mse.core.types import Correlation, Floats, Ints
from mse.core.unused_keys import no_effect, report_no_effect
from mse.reference.cautions import break_warnings, recruitment_warnings
from mse.reference.mixture import RecruitmentHistory
from mse.reference.recruitment import (
    Pairs,
    future_curve,
    is_fitted_afterwards,
    is_informative,
    last_ssb_per_recruit,
    pairs_of,
)
from operating_models.age_structured.life_history import MAX_CORRELATION, LogSd, Steepness, checked_steepness
from operating_models.age_structured.shapes import Lists
from operating_models.age_structured.variation import Correlations, correlation_root, recruitment_deviations

_FARTHEST = 4.0  # standard deviations, for a last year that lies outside the chosen ones
_SAME_SSB0 = 0.1


class _Unbent(NamedTuple):
    """The curve of mean recruitment before a steepness trial, with the noise (population,) that goes with it."""

    curve: StockRecruit
    sd: Floats | None = None  # None is that of the residuals, like the next
    correlation: Floats | None = None


class _Lognormal(NamedTuple):
    """Arrays are (population,)."""

    sd: Floats
    correlation: Floats
    last: Floats  # the residual of the history's last year, in standard deviations
    is_shared: bool  # there is one recruitment, which is shared out

    def deviations(self, streams: Streams, shocks: Floats) -> Floats:
        if self.is_shared:
            shocks = shocks[:, :1].repeat(len(self.sd), axis=1)
        first = self.correlation * self.last + np.sqrt(1 - self.correlation**2) * shocks[0]
        return recruitment_deviations(shocks, self.sd, self.correlation, first)


class _Resampled(NamedTuple):
    ratios: Floats  # (year, population) of the usable years
    width: Floats  # (population,) of the kernel

    def deviations(self, streams: Streams, shocks: Floats) -> Floats:
        """All populations take the same year of the history, which keeps the correlation among them."""
        uniform, years = streams.generator("recruitment resampling").random(len(shocks)), len(self.ratios)
        drawn = self.ratios[(uniform * years).astype(int)] if years else np.ones(shocks.shape)
        return drawn * lognormal_errors(streams.generator("recruitment kernel"), self.width, drawn.shape)


class FutureRecruitment(NamedTuple):
    curve: StockRecruit  # of the mean
    noise: _Lognormal | _Resampled  # its `deviations` are multipliers (year, population) with a mean of one


@dataclass(frozen=True)
class FittedRecruitment:
    """Overrides, by population. None is as the reference points have it.

    The methods take a fit, and `reference` settings whose `curve` is settled. With a replicate's `streams`, its
    `reference.curves` are fitted to its own resample.
    """

    curve: Curve | None = None  # None is reference.curve
    steepness: Steepness | tuple[Steepness, ...] | None = None  # bends the curve, and keeps its R0 and SSB0
    sd: LogSd | tuple[LogSd, ...] | None = None  # of ln recruits, stationary
    # From one year to the next; None is that of the residuals.
    correlation: Correlation | tuple[Correlation, ...] | None = None
    years: tuple[int, int] | None = None  # the first and last of the history whose recruits the future is like
    resample: bool = False  # deviations are drawn from those years' own, and not from a lognormal
    population_correlation: Correlations = 0.0  # of the yearly shocks to ln recruits, between populations
    lag: Annotated[int, Ge(0), Le(200)] | None = None  # years from spawning to recruitment; None is the first age
    _: KW_ONLY
    smooth: bool = False  # resampled deviations get a Gaussian kernel's noise, so that they are not only the past's
    bootstrap: bool = True  # a replicate fits `reference.curves` to a resample of its history; otherwise to all of it
    area_shares: Lists | None = None  # where the recruits enter
    by_area: bool = False  # each area's recruits come from the spawners that are there

    def check(self, fitted: Estimate) -> None:
        count = len(fitted.layout.populations)
        check_range(self.years, fitted.years, "years of the fit", "recruitment.years")
        if self.steepness is not None:
            checked_steepness(self.steepness, count, self._bent_shape(fitted.stock_recruit))
        for key in ("sd", "correlation"):
            check_length(getattr(self, key), count, "population", f"recruitment.{key}")
            if self.resample and getattr(self, key) is not None:
                report_no_effect("has no effect with recruitment.resample. Keep one of them.", f"recruitment.{key}")
        if self.smooth and not self.resample:
            report_no_effect("has no effect without recruitment.resample=true. Add that.", "recruitment.smooth")
        own = fitted.stock_recruit
        if self.correlation_root(count) is not None and own and own.ssb_share is not None:
            report_no_effect(
                "has no effect, since the populations share one recruitment. Remove it.",
                "recruitment.population_correlation",
            )

    def correlation_root(self, populations: int) -> Floats | None:
        if self.population_correlation and self.resample:
            report_no_effect(
                "has no effect with recruitment.resample. Keep one of them.", "recruitment.population_correlation"
            )
            return None
        return correlation_root(self.population_correlation, populations)

    def shocks(self, streams: Streams, years: int, populations: int) -> Floats:
        """Standard normal (year, population)."""
        shocks = streams.generator("recruitment").standard_normal((years, populations))
        root = self.correlation_root(populations)
        return shocks if root is None else shocks @ root

    def stock_recruit(self, fitted: Estimate, reference: Reference, streams: Streams | None = None) -> StockRecruit:
        """The curve of mean recruitment."""
        return self._bent(self._unbent(fitted, reference, streams).curve, fitted)

    def future(self, fitted: Estimate, reference: Reference, streams: Streams | None = None) -> FutureRecruitment:
        """A steepness trial leaves the deviations as they were."""
        unbent = self._unbent(fitted, reference, streams)
        years = self.years or reference.years or (fitted.outlook or AssumedFuture()).recruitment_years
        pairs, curve = pairs_of(fitted, unbent.curve, years), self._bent(unbent.curve, fitted)
        if not self.resample:
            return FutureRecruitment(curve, self._lognormal(fitted, unbent, pairs))
        ratios = pairs.ratios(unbent.curve)
        ratios = np.where(pairs.usable, ratios / np.maximum(pairs.mean(ratios), 1e-100), 1.0)
        return FutureRecruitment(curve, _Resampled(ratios[pairs.usable.any(axis=1)], self._width(pairs, unbent.curve)))

    def varies_by_replicate(self, reference: Reference) -> bool:
        """Whether a curve depends on the `streams`."""
        return bool(reference.curves) and self.bootstrap

    @property
    def without_trials(self) -> "FittedRecruitment":
        """The recruitment that status is measured against."""
        return replace(self, curve=None, steepness=None, years=None, lag=None)

    def _bent(self, curve: StockRecruit, fitted: Estimate) -> StockRecruit:
        if self.steepness is None:
            return curve
        shape = self._bent_shape(fitted.stock_recruit, curve)
        steepness = checked_steepness(self.steepness, len(curve.alpha), shape)
        return curve.reshaped(shape, last_ssb_per_recruit(fitted), steepness)

    def _lognormal(self, fitted: Estimate, unbent: _Unbent, pairs: Pairs) -> _Lognormal:
        curve, stated_sd, stated_correlation = unbent
        logs = np.log(pairs.ratios(curve))
        mean = pairs.mean(logs)
        sd, correlation = _spread_and_memory((logs - mean) * pairs.usable, pairs.usable.sum(axis=0))
        if stated_sd is not None:
            sd, mean = np.maximum(stated_sd, 1e-6), -(stated_sd**2) / 2
        if stated_correlation is not None:
            correlation = stated_correlation.clip(-MAX_CORRELATION, MAX_CORRELATION)
        latest = pairs_of(fitted, curve)
        last = ((np.log(latest.ratios(curve)[-1]) - mean) * latest.usable[-1] / sd).clip(-_FARTHEST, _FARTHEST)
        is_shared = curve.ssb_share is not None
        return _Lognormal(self._given("sd", sd), self._given("correlation", correlation), last, is_shared)

    def notes(self, fitted: Estimate, reference: Reference) -> Iterator[str]:
        group, own, curve = "operating_model.recruitment", fitted.stock_recruit, self.stock_recruit(fitted, reference)
        per_recruit = last_ssb_per_recruit(fitted)
        is_mixture = bool(reference.curves) and (self.curve is None or self.steepness is not None)
        if not (self.bootstrap or reference.curves):
            yield no_effect("has no effect without reference.curves. Remove it.", f"{group}.bootstrap")
        if is_mixture and reference.blim is None and Candidate.SEGMENTED_AT_BLIM in (reference.curves or ()):
            text = "Without reference.blim, segmented_at_blim bends at the breakpoint that is fitted to the history."
            yield note("assumed_recruitment", text)
        if is_mixture:
            yield note(
                "assumed_recruitment",
                f"Each replicate has its own stock-recruit curve ({', '.join(reference.curves or ())}), and its status "
                "is measured against that. Rules still take the one curve of reference.curve.",
            )
        elif self.curve is None and self.steepness is None and curve.curve is Curve.HOCKEY_STICK:
            cause = "The fit has no stock-recruit curve, so future"
            if reference.breakpoint:
                cause = "Future"
            elif own is not None:
                cause = "Steepness is 1 in the fit, so future" if own.curve is Curve.BEVERTON_HOLT else "Future"
            yield note(
                "assumed_recruitment",
                f"{cause} recruitment is a hockey stick that falls only below an SSB of "
                f"{', '.join(f'{ssb:,.10g}' for ssb in curve.beta.round())} {fitted.biology.ssb_unit}. "
                f"Try {group}.steepness=0.7 too.",
            )
        elif curve.curve is not Curve.HOCKEY_STICK and not is_informative(curve, per_recruit).all():
            yield warning(
                "no_recruitment_failure",
                "Steepness is 1, so the stock cannot fail to recruit however low it falls, and risk is understated. "
                f"Try {group}.curve=hockey_stick too.",
            )
        afterwards = self.steepness is None and is_fitted_afterwards(fitted, curve.curve)
        yield from recruitment_warnings(fitted, curve, self.years or reference.years, group, afterwards)
        yield from break_warnings(fitted, curve, reference.spr, group)
        true, scored = curve, self.without_trials.stock_recruit(fitted, reference)
        moved = true.equilibrium_ssb(per_recruit).sum() / max(scored.equilibrium_ssb(per_recruit).sum(), 1e-100)
        if abs(moved - 1) > _SAME_SSB0:
            yield note(
                "assumed_recruitment",
                f"This recruitment gives {moved:.2g} times the SSB0 that status is measured against, which stays that "
                "of the unchanged stock. reference.curve and reference.years move both.",
            )

    def _unbent(self, fitted: Estimate, reference: Reference, streams: Streams | None = None) -> _Unbent:
        shape, years = self.curve if self.steepness is None else None, self.years or reference.years
        curve = future_curve(fitted, shape or reference.curve, years, lag=self.lag, breakpoint=reference.breakpoint)
        if shape or not reference.curves:
            assumed = fitted.outlook if fitted.outlook and years is None else AssumedFuture()
            return _Unbent(curve, assumed.recruitment_sd, assumed.recruitment_correlation)
        generator = streams.generator("recruitment curves") if streams and self.bootstrap else None
        chosen, lags = replace(reference, years=years), curve.each_lag
        draws = [
            RecruitmentHistory.of(fitted, chosen, lags, column).draws(reference.curves, generator)
            for column in range(len(lags))
        ]
        median = StockRecruit.joined([own.curves for own in draws])
        sd, correlation, mean = np.hstack([(own.sd, own.correlation, own.mean_ratio) for own in draws])
        width = self._width(pairs_of(fitted, median, years), median)
        level = mean * np.exp(width**2 / 2) if self.resample else np.exp(sd**2 / 2)  # of the mean over the median
        return _Unbent(replace(median, alpha=median.alpha * level), sd, correlation)

    def _width(self, pairs: Pairs, curve: StockRecruit) -> Floats:
        """The sd (population,) of the kernel, by Silverman's (1986) rule of thumb, eq. 3.31."""
        width = np.zeros(len(curve.alpha))
        for column in np.flatnonzero(pairs.usable.sum(axis=0) > 1) if self.smooth else ():
            logs = np.log(pairs.ratios(curve)[pairs.usable[:, column], column])
            between_quartiles = np.ptp(np.quantile(logs, [0.25, 0.75]))
            width[column] = 0.9 * min(logs.std(ddof=1), between_quartiles / 1.34) * len(logs) ** -0.2
        return width

    def _bent_shape(self, *curves: StockRecruit | None) -> Curve:
        """A Ricker stays one, whether it is the fit's own curve or that of the reference points."""
        is_ricker = any(own and own.curve is Curve.RICKER for own in curves)
        return self.curve or (Curve.RICKER if is_ricker else Curve.BEVERTON_HOLT)

    def _given(self, key: str, estimated: Floats) -> Floats:
        value = getattr(self, key)
        return estimated if value is None else each(value, len(estimated), "population", f"recruitment.{key}")


def _spread_and_memory(centred: Floats, count: Ints) -> tuple[Floats, Floats]:
    """The sd and the lag-1 correlation (population,) of log residuals (year, population) that are zero if unused."""
    squares = np.maximum((centred**2).sum(axis=0), np.finfo(float).eps)
    correlation = (centred[1:] * centred[:-1]).sum(axis=0) / squares
    return np.sqrt(squares / np.maximum(count - 1, 1)), correlation.clip(-MAX_CORRELATION, MAX_CORRELATION)
