"""A fit with what must be assumed to carry it into the future. Advice, rules and the operating model start here."""

from dataclasses import replace

import numpy as np

from mse.core.biology import Biology
from mse.core.estimate import Estimate, Series
from mse.core.observations import Observations
from mse.core.pattern import RECENT_YEARS
from mse.core.reference import Reference
from mse.core.stock_recruit import StockRecruit
from mse.core.types import Bools, Floats
from mse.reference.chosen_years import averaged
from mse.reference.recruitment import future_curve


def with_assumed_future(estimate: Estimate, reference: Reference, managed: Bools | None = None) -> Estimate:
    """The same history, with the curve of its future recruitment, its managed fleets and no unsampled last weights.

    `managed` stands in where the assessment does not name those fleets.
    """
    if not estimate.layout.has_ages:  # its production curve is its future
        return replace(estimate, managed=managed if estimate.managed is None else estimate.managed)
    biology = with_usual_weights(estimate.biology)
    if biology is not estimate.biology:
        series = {**estimate.series, "ssb": Series(estimate.layout.populations, estimate.ssb)}
        estimate = replace(estimate, biology=biology, series=series)
    estimate = averaged(estimate, reference)
    return replace(
        estimate,
        stock_recruit=_curve(estimate, reference),
        managed=managed if estimate.managed is None else estimate.managed,
    )


def _curve(estimate: Estimate, reference: Reference) -> StockRecruit:
    """Joined stocks each have their own shape and years."""
    each = reference.each(len(estimate.layout.populations))
    keys = [(own.curve, own.years, own.breakpoint) for own in each]
    curves = {key: future_curve(estimate, *key[:2], breakpoint=key[2]) for key in set(keys)}
    if len(curves) == 1:
        return curves.popitem()[1]
    return StockRecruit.joined([_of_population(curves[key], place) for place, key in enumerate(keys)])


def _of_population(curve: StockRecruit, place: int) -> StockRecruit:
    shape = curve.curves[place] if curve.curves else curve.curve
    return StockRecruit(shape, curve.alpha[[place]], curve.beta[[place]], int(curve.each_lag[place]))


def managed_fleets(observations: Observations, estimate: Estimate | None = None) -> Bools | None:
    """(fleet,), as the estimate or else the data say. None where all are managed."""
    managed = None if estimate is None else estimate.managed
    if managed is None and observations.fishery is not None:
        managed = observations.fishery.managed
    return None if managed is None or managed.all() else managed


def with_usual_weights(biology: Biology) -> Biology:
    """The biology with each zero weight of the last year, which means no sample, replaced by its recent mean.

    It is the same object if there is none. Young fish may truly spawn nothing, and discarded fish land nothing.
    """
    weight, fecundity, landed = biology.weight, biology.fecundity, biology.catch_weight
    unweighed = weight[-1] == 0
    past_maturity = np.maximum.accumulate(fecundity[-1] > 0, axis=-1)
    kept = biology.discard_share[-1] < 1
    filled = _filled(weight, unweighed), _filled(fecundity, past_maturity | unweighed), _filled(landed, kept)
    if all(new is old for new, old in zip(filled, (weight, fecundity, landed), strict=True)):
        return biology
    return biology.having(weight=filled[0], fecundity=filled[1], landed_weight=filled[2][:, None])


def _filled(values: Floats, expected: Bools) -> Floats:
    """Values (year, unit, age), with the last year's zeros filled where a value is `expected` and there was one."""
    if not (expected & ~(values[-1] > 0)).any():
        return values
    sampled = values > 0
    gaps = expected & ~sampled[-1] & sampled.any(axis=0)
    if not gaps.any():
        return values
    recent = sampled & (sampled[::-1].cumsum(axis=0)[::-1] <= RECENT_YEARS)
    usual = (values * recent).sum(axis=0) / np.maximum(recent.sum(axis=0), 1)
    return np.concatenate([values[:-1], np.where(gaps, usual, values[-1])[None]])
