"""The mean recruitment that a fitted stock is taken to have from now on."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mse.core.conditions import Conditions, unfished_ssb_per_recruit
from mse.core.estimate import Estimate
from mse.core.stock_recruit import Curve, StockRecruit
from mse.core.types import Bools, Floats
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
    rows, lag = np.arange(len(estimate.years)), curve.lag
    spawners, recruits = estimate.ssb[np.maximum(rows - lag, 0)], estimate.numbers[:, :, 0]
    chosen = _within(estimate, years)
    if chosen is None:
        chosen = rows >= (lag if len(rows) > lag + 1 and curve.curve is not Curve.MEAN else 0)
    return Pairs(spawners, recruits, ~collapsed(spawners, recruits) & chosen[:, None])


def last_ssb_per_recruit(estimate: Estimate) -> Floats:
    """Unfished SSB per recruit (population,) under the biology of the future, which is usually the last year's."""
    last = Conditions.in_year(estimate.layout, estimate.future_biology, -1, estimate.selectivity)
    return np.maximum(unfished_ssb_per_recruit(last), 1e-100)


def is_informative(curve: StockRecruit, ssb_per_recruit: Floats) -> Bools:
    """(population,): whether the curve says how recruitment depends on SSB, so that MSY can rest on it."""
    if curve.curve is Curve.BEVERTON_HOLT:
        ratio = curve.alpha * ssb_per_recruit  # over beta, the compensation ratio k; steepness is k / (4 + k)
        return ratio <= _FLAT * (4 * curve.beta + ratio)
    return np.full(len(curve.alpha), curve.curve is Curve.RICKER)


def default_curve(estimate: Estimate) -> Curve:
    """The shape of the fit's own curve; or a hockey stick if it has none, or one with a steepness of 1.

    An imported curve is kept, whatever its steepness.
    """
    own = estimate.stock_recruit
    if own is None:
        return Curve.HOCKEY_STICK
    if estimate.outlook:
        return own.curve
    is_flat = own.curve is Curve.BEVERTON_HOLT and not is_informative(own, last_ssb_per_recruit(estimate)).all()
    return Curve.HOCKEY_STICK if is_flat else own.curve


def is_fitted_afterwards(estimate: Estimate, curve: Curve | None) -> bool:
    """Whether a curve of this shape would be a Ricker or a Beverton-Holt that the assessment did not estimate."""
    return curve in _SLOPING and (estimate.stock_recruit is None or estimate.stock_recruit.curve is not curve)


def future_curve(estimate: Estimate, curve: Curve | None = None, years: Years = None) -> StockRecruit:
    """The estimate's own curve if it has this shape, or else one fitted to its SSB and recruits.

    Its level is such that the recruits of `years` are on average as many as it expects. So it is a curve of the mean,
    even where the model's is of the median. Recruits of age 0 come from the SSB of the year before. An imported
    curve keeps its own level unless `years` are given.
    """
    curve, own = curve or default_curve(estimate), estimate.stock_recruit
    lag, ones = max(int(estimate.layout.ages[0]), 1), np.ones(len(estimate.layout.populations))
    if own is not None and own.curve is curve:
        shape = replace(own, lag=max(own.lag, 1))
        if estimate.outlook and years is None:
            return shape
    elif curve is Curve.MEAN:
        shape = StockRecruit(curve, ones, 0 * ones, lag)
    elif curve is Curve.HOCKEY_STICK:
        pairs = pairs_of(estimate, StockRecruit(curve, ones, ones, lag), years)
        ssb0 = pairs.mean(pairs.recruits) * last_ssb_per_recruit(estimate)
        shape = StockRecruit(curve, ones, np.minimum(estimate.ssb.min(axis=0), _HIGHEST_BREAK * ssb0), lag)
    else:
        shape = replace(fit_stock_recruit(estimate, curve, chosen=_within(estimate, years)), lag=lag)
    pairs = pairs_of(estimate, shape, years)
    return replace(shape, alpha=shape.alpha * pairs.mean(pairs.ratios(shape)))


def _within(estimate: Estimate, years: Years) -> Bools | None:
    """(year,), or None if no years are chosen or the estimate has none of them."""
    if years is None or years[1] < estimate.years[0] or years[0] > estimate.years[-1]:
        return None
    return (estimate.years >= years[0]) & (estimate.years <= years[1])
