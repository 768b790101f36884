"""A mixture of stock-recruit curves, by the bootstrap (Buckland, Burnham and Augustin 1997).

Each replicate resamples the pairs of SSB and recruits, fits every candidate by least squares on logs, and keeps the
best. Given beta, the best ln alpha is the mean residual. So only beta is searched, on a grid that all replicates share.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mse.core.arrays import each, ratio
from mse.core.errors import InputError
from mse.core.estimate import Estimate
from mse.core.reference import Candidate, Reference
from mse.core.stock_recruit import Curve, StockRecruit
from mse.core.types import Bools, Floats, Ints
from mse.reference.recruitment import pairs_of

MIN_PAIRS = 4
_POINTS = 1000  # of the grid
_SHAPES = {Candidate.RICKER: Curve.RICKER, Candidate.BEVERTON_HOLT: Curve.BEVERTON_HOLT}
_RICKER_RANGE = 1e-4, 30.0  # of beta times the highest SSB
_BEVERTON_HOLT_RANGE = 1e-5, 1e3  # of beta over the highest SSB
_LEVEL = 1e-12  # a smaller fall in the variance is rounding
_MAX_CORRELATION = 0.99


@dataclass(frozen=True, eq=False)
class CurveDraws:
    """A curve for each replicate. Each array is (replicate,)."""

    candidates: tuple[Candidate, ...]
    curves: StockRecruit  # of the median recruitment, with replicates in the place of populations
    sd: Floats  # of ln recruits about it
    correlation: Floats  # of the residuals of consecutive years
    mean_ratio: Floats  # of the recruits that it was fitted to, over those that it expects


@dataclass(frozen=True, eq=False)
class RecruitmentHistory:
    """One population's pairs of SSB and recruits. Each array is (pair,)."""

    years: Ints  # of the recruits
    spawners: Floats
    recruits: Floats
    fitted: Bools  # the others count only towards the autocorrelation
    lag: int
    given_blim: float | None
    breakpoint: float | None  # of `segmented`; None is estimated

    @classmethod
    def of(
        cls,
        estimate: Estimate,
        reference: Reference,
        lags: Ints,
        column: int = 0,
        ssb_years_left_out: Sequence[int] = (),
    ) -> "RecruitmentHistory":
        """Those of `reference.years` whose spawners the estimate covers. `lags` is (population,)."""
        ones, lag = np.ones(len(lags)), int(lags[column])
        pairs = pairs_of(estimate, StockRecruit(Curve.RICKER, ones, ones, 0).lagged(lags), reference.years)
        rows = np.flatnonzero(pairs.usable[lag:, column]) + lag
        fitted = ~np.isin(estimate.years[rows] - lag, ssb_years_left_out)
        if fitted.sum() < MIN_PAIRS:
            raise InputError(
                f"need at least {MIN_PAIRS} pairs of SSB and recruits, and the chosen years have {fitted.sum()} at a "
                f"lag of {lag}. Choose more years.",
                "reference.curves",
            )
        blim, corner = (
            None if value is None else float(each(value, len(lags), "population", f"reference.{key}")[column])
            for key, value in (("blim", reference.blim), ("breakpoint", reference.breakpoint))
        )
        series = estimate.years[rows], pairs.spawners[rows, column], pairs.recruits[rows, column]
        return cls(*series, fitted, lag, blim, corner)

    @cached_property
    def blim(self) -> float:
        """By default the breakpoint, which is the lowest SSB if recruitment shows no impairment."""
        return float(self.draws([Candidate.SEGMENTED]).curves.beta[0]) if self.given_blim is None else self.given_blim

    def draws(
        self, candidates: Sequence[Candidate], generator: np.random.Generator | None = None, replicates: int = 1
    ) -> CurveDraws:
        """Without a generator, there is one replicate, which has the pairs as they are."""
        shares = (self.fitted / self.fitted.sum())[None]  # (replicate, pair) of its sample
        if generator:
            rows = np.flatnonzero(self.fitted)
            sample = generator.choice(rows, (replicates, len(rows)))
            shares = (sample[..., None] == np.arange(len(self.years))).mean(axis=1)
        betas, variances = np.array([self._best_beta(candidate, shares) for candidate in candidates]).swapaxes(0, 1)
        best, replicate = variances.argmin(axis=0), np.arange(len(shares))
        chosen = tuple(candidates[index] for index in best)
        shapes = tuple(_SHAPES.get(candidate, Curve.HOCKEY_STICK) for candidate in chosen)
        curves = StockRecruit(shapes[0], np.ones(len(shares)), betas[best, replicate], self.lag)
        curves = replace(curves, curves=shapes if len(set(shapes)) > 1 else None)
        residuals = self._residuals(curves).T
        level = (shares * residuals).sum(axis=1)
        residuals = residuals - level[:, None]
        return CurveDraws(
            chosen,
            replace(curves, alpha=np.exp(level)),
            np.sqrt((shares * residuals**2).sum(axis=1)),
            _autocorrelation(residuals),
            (shares * np.exp(residuals)).sum(axis=1),
        )

    def _residuals(self, curves: StockRecruit) -> Floats:
        """(pair, curve), on the log scale."""
        return np.log(self.recruits[:, None] / np.maximum(curves.recruits(self.spawners[:, None]), 1e-100))

    def _best_beta(self, candidate: Candidate, shares: Floats) -> tuple[Floats, Floats]:
        """Beta (replicate,), and the variance of the residuals there."""
        grid = self._grid(candidate)
        shape = _SHAPES.get(candidate, Curve.HOCKEY_STICK)
        residuals = self._residuals(StockRecruit(shape, np.ones(len(grid)), grid, 0))
        residuals -= residuals.mean(axis=0)
        variance = shares @ residuals**2 - (shares @ residuals) ** 2  # (replicate, beta)
        best = variance.argmin(axis=1)
        if candidate is Candidate.SEGMENTED and len(grid) > 1:
            order = self.spawners.argsort()
            median = self.spawners[order[(shares[:, order].cumsum(axis=1) > 0.5 - _LEVEL).argmax(axis=1)]]
            best = _downhill(variance, grid.searchsorted(median))
        return grid[best], variance[np.arange(len(best)), best]

    def _grid(self, candidate: Candidate) -> Floats:
        """A breakpoint is kept within the SSB that was seen, since the fit is the same anywhere beyond it."""
        seen = self.spawners[self.fitted]
        if candidate is Candidate.RICKER:
            return np.geomspace(*_RICKER_RANGE, _POINTS) / seen.max()
        if candidate is Candidate.BEVERTON_HOLT:
            return np.geomspace(*_BEVERTON_HOLT_RANGE, _POINTS) * seen.max()
        corner = self.blim if candidate is Candidate.SEGMENTED_AT_BLIM else self.breakpoint
        if corner is not None:
            return np.array([max(corner, _LEVEL * seen.min())])
        return np.union1d(seen, np.geomspace(seen.min(), seen.max(), _POINTS)[1:-1])


def _downhill(values: Floats, start: Ints) -> Ints:
    """The local minimum of each row of values (row, point) that is reached from its start, as ICES's tools search."""
    points, rows = np.arange(values.shape[1]), np.arange(len(values))
    steps = np.diff(values, axis=1, prepend=np.inf, append=np.inf)
    right = ((steps[:, 1:] > -_LEVEL) & (points >= start[:, None])).argmax(axis=1)
    left = points[-1] - ((steps[:, :-1] < _LEVEL) & (points <= start[:, None]))[:, ::-1].argmax(axis=1)
    return np.where(values[rows, left] < values[rows, right], left, right)


def _autocorrelation(series: Floats) -> Floats:
    """Pearson's correlation (row,) of each value of series (row, year) with the next."""
    before, after = (part - part.mean(axis=1, keepdims=True) for part in (series[:, :-1], series[:, 1:]))
    spread = np.sqrt((before**2).sum(axis=1) * (after**2).sum(axis=1))
    return ratio((before * after).sum(axis=1), spread).clip(-_MAX_CORRELATION, _MAX_CORRELATION)
