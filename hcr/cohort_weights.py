"""Catch weights for a forecast that follow each cohort's own growth, as ICES forecasts those of haddock."""

import numpy as np

from mse.core.arrays import ratio, ratio_or
from mse.core.conditions import Conditions
from mse.core.estimate import Estimate
from mse.core.forecast import Forecast
from mse.core.layout import Layout
from mse.core.traits import Traits, mean_by_area
from mse.core.types import Floats


def with_cohort_weights(forecast: Forecast, first_age: int, last_year: int) -> Conditions:
    """From `first_age` on, a fish caught weighs what a line through its cohort's weights up to `last_year` gives."""
    held, expected = forecast.conditions, _on_the_line(forecast.estimate, forecast.year, last_year)
    is_used = (expected > 0) & (held.layout.ages >= first_age)
    growth = np.where(is_used, ratio_or(expected, _weight_caught(held, held.layout), 1.0), 1.0)
    discarded = held.discard_weight * growth if held.has_discards else held.discard_weight
    return held.having(landed_weight=held.landed_weight * growth, discard_weight=discarded)


def _on_the_line(estimate: Estimate, year: int, last_year: int) -> Floats:
    """Weight (fleet, age) by least squares on age. It is zero for a cohort that was weighed in under two years."""
    layout, weights = estimate.layout, _weight_caught(estimate.biology, estimate.layout)
    oldest = layout.ages[-1:] if layout.last_ages is None else layout.last_ages[layout.fleet_area]
    back = np.arange(len(layout.ages)) + year - min(last_year, estimate.years[-1])  # years before `year`
    rows = year - back - estimate.years[0]
    columns = np.minimum(layout.ages, oldest[:, None])[..., None] - back - layout.ages[0]  # (fleet*, age, back)
    seen = weights[rows.clip(0), np.arange(weights.shape[1])[:, None, None], columns.clip(0)]
    known = (rows >= 0) & (columns >= 0) & (seen > 0)
    count = known.sum(axis=2)
    mean_back, mean_weight = (ratio((values * known).sum(axis=2), count) for values in (back, seen))
    centred = (back - mean_back[..., None]) * known
    slope = ratio((centred * seen).sum(axis=2), (centred**2).sum(axis=2))
    return np.where(count > 1, mean_weight - slope * mean_back, 0.0)


def _weight_caught(traits: Traits, layout: Layout) -> Floats:
    """Of a fish killed (..., fleet, age). Where the discards' weight is not known, it is that of a fish landed."""
    landed = mean_by_area(traits.landed_weight, traits.mixing[..., layout.fleet_area])
    whole = landed + traits.discard_weight
    return np.where(np.isnan(whole), ratio(landed, 1 - traits.discard_share), whole)
