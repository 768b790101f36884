"""The mean recruitment that a fitted stock is taken to have from now on."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mse.core.arrays import each
from mse.core.conditions import Conditions, unfished_ssb_per_recruit
from mse.core.estimate import Estimate
from mse.core.stock_recruit import Curve, StockRecruit
from mse.core.types import Amounts, Bools, Floats, Ints
from mse.reference.recruitment_fit import collapsed, fit_stock_recruit

Years = tuple[int, int] | None

_FLAT = 0.99  # a Beverton-Holt steepness from which recruitment all but ignores the spawners
_SLOPING = Curve.RICKER, Curve.BEVERTON_HOLT
_HIGHEST_BREAK = 0.8  # of SSB0, so that the unfished stock persists


class Pairs(NamedTuple):
    """Each year's recruits beside their spawners. Each is (year, population)."""

    spawners: Floats  # the first year's stand for those before it
    recruits: Floats
    usable: Bools  # the recruits have not collapsed, and lie in the chosen years

    def ratios(self, curve: StockRecruit) -> Floats:
        """Recruits over the curve's, and 1 where they are not usable."""
        expected = curve.recruits(self.spawners)
        return np.divide(self.recruits, expected, out=np.ones(expected.shape), where=self.usable & (expected > 0))

    def mean(self, values: Floats) -> Floats:
        """The mean (population,) over the usable years."""
        return (values * self.usable).sum(axis=0) / np.maximum(self.usable.sum(axis=0), 1)


def pairs_of(estimate: Estimate, curve: StockRecruit, years: Years = None) -> Pairs:
    """Without `years`, those whose spawners the estimate covers are chosen; or all, for a mean."""
    rows, lags = np.arange(len(estimate.years))[:, None], curve.each_lag
    spawners = estimate.ssb[np.maximum(rows - lags, 0), np.arange(len(lags))]
    recruits, within = estimate.layout.recruits(estimate.numbers), _within(estimate, years)
    if within is None:
        chosen = rows >= lags * ((len(rows) > lags + 1) & ~curve.has_shape(Curve.MEAN))
    else:
        chosen = within[:, None]
    return Pairs(spawners, recruits, ~collapsed(spawners, recruits) & chosen)


def last_ssb_per_recruit(estimate: Estimate) -> Floats:
    """Unfished SSB per recruit (population,) under the biology of the future, which is usually the last year's."""
    last = Conditions.in_year(estimate.layout, estimate.future_biology, -1, estimate.selectivity)
    return np.maximum(unfished_ssb_per_recruit(last), 1e-100)


def is_informative(curve: StockRecruit, ssb_per_recruit: Floats) -> Bools:
    """(population,): whether the curve says how recruitment depends on SSB, so that MSY can rest on it."""
    ratio = curve.alpha * ssb_per_recruit  # over beta, the compensation ratio k; steepness is k / (4 + k)
    slopes = curve.has_shape(Curve.BEVERTON_HOLT) & (ratio <= _FLAT * (4 * curve.beta + ratio))
    return slopes | curve.has_shape(Curve.RICKER)


def default_curve(estimate: Estimate) -> Curve:
    """The shape of the fit's own curve; or a hockey stick if it has none, or one with a steepness of 1.

    An imported curve is kept, whatever its steepness.
    """
    own = estimate.stock_recruit
    if own is None:
        return Curve.HOCKEY_STICK
    if estimate.keeps_curve:
        return own.curve
    is_flat = own.curve is Curve.BEVERTON_HOLT and not is_informative(own, last_ssb_per_recruit(estimate)).all()
    return Curve.HOCKEY_STICK if is_flat else own.curve


def is_fitted_afterwards(estimate: Estimate, curve: Curve | None) -> bool:
    """Whether a curve of this shape would be a Ricker or a Beverton-Holt that the assessment did not estimate."""
    return curve in _SLOPING and (estimate.stock_recruit is None or estimate.stock_recruit.curve is not curve)


def future_curve(
    estimate: Estimate,
    curve: Curve | None = None,
    years: Years = None,
    *,
    lag: int | None = None,
    breakpoint: Amounts | None = None,
) -> StockRecruit:
    """The estimate's own curve if it has this shape, or else one fitted to its SSB and recruits.

    Its level is such that the recruits of `years` are on average as many as it expects. So it is a curve of the mean,
    even where the model's is of the median. An imported curve keeps its own level unless `years` are given. `lag`
    replaces the years from spawning to recruitment, and `breakpoint` the SSB at which a hockey stick bends.
    """
    own, ones = estimate.stock_recruit, np.ones(len(estimate.layout.populations))
    is_kept = curve is None and estimate.keeps_curve
    curve, lags = curve or default_curve(estimate), _usable(estimate, estimate.layout.recruit_ages, lag)
    if breakpoint and curve is Curve.HOCKEY_STICK:
        corner = each(breakpoint, len(ones), "population", "reference.breakpoint")
        shape = StockRecruit(curve, ones, corner, 0).lagged(_usable(estimate, own.each_lag, lag) if own else lags)
    elif own is not None and (is_kept or own.has_shape(curve).all()):
        shape = own.lagged(_usable(estimate, own.each_lag, lag))
        if estimate.keeps_curve and years is None:
            return shape
    elif curve is Curve.MEAN:
        shape = StockRecruit(curve, ones, 0 * ones, 0).lagged(lags)
    elif curve is Curve.HOCKEY_STICK:
        shape = StockRecruit(curve, ones, ones, 0).lagged(lags)
        pairs = pairs_of(estimate, shape, years)
        ssb0 = pairs.mean(pairs.recruits) * last_ssb_per_recruit(estimate)
        return _levelled(replace(shape, beta=np.minimum(estimate.ssb.min(axis=0), _HIGHEST_BREAK * ssb0)), pairs)
    else:
        shape = fit_stock_recruit(estimate, curve, chosen=_within(estimate, years)).lagged(lags)
    return _levelled(shape, pairs_of(estimate, shape, years))


def _levelled(shape: StockRecruit, pairs: Pairs) -> StockRecruit:
    return replace(shape, alpha=shape.alpha * pairs.mean(pairs.ratios(shape)))


def _usable(estimate: Estimate, lags: Ints, given: int | None) -> Ints:
    """Recruits come from their own year's SSB unless they are a part of it, and then from that of the year before."""
    lags = lags if given is None else np.full(len(lags), given)
    return lags if lags.all() else np.maximum(lags, estimate.layout.recruits(estimate.future_biology.fecundity[-1]) > 0)


def _within(estimate: Estimate, years: Years) -> Bools | None:
    """(year,), or None if no years are chosen or the estimate has none of them."""
    if years is None or years[1] < estimate.years[0] or years[0] > estimate.years[-1]:
        return None
    return (estimate.years >= years[0]) & (estimate.years <= years[1])
