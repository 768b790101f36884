"""Catch weights for a forecast that follow each cohort's own growth, as ICES forecasts those of haddock."""

import numpy as np

from mse.core.arrays import ratio, ratio_or
from mse.core.conditions import Conditions
from mse.core.estimate import Estimate
from mse.core.forecast import Forecast
from mse.core.traits import Traits, mean_by_area
from mse.core.types import Floats


def with_cohort_weights(forecast: Forecast, first_age: int, last_year: int) -> Conditions:
    """From `first_age` on, a fish caught weighs what a line through its cohort's weights up to `last_year` gives."""
    held, expected = forecast.conditions, _on_the_line(forecast.estimate, forecast.year, last_year)
    is_used = (expected > 0) & (held.layout.ages >= first_age)
    growth = np.where(is_used, ratio_or(expected, _weight_caught(held), 1.0), 1.0)
    discarded = held.discard_weight
    if held.has_discards:
        discarded = discarded * mean_by_area(growth, held.mixing[:, held.layout.fleet_area])
    return held.having(landed_weight=held.landed_weight * growth, discard_weight=discarded)


def _on_the_line(estimate: Estimate, year: int, last_year: int) -> Floats:
    """Weight (population, fleet, age) by least squares, or zero for a cohort that the fleet met in under two years."""
    layout, biology = estimate.layout, estimate.biology
    weights = _weight_caught(biology) * (biology.mixing[..., layout.fleet_area, None] > 0)
    populations, fleets = np.indices(weights.shape[1:3])[..., None, None]
    oldest = layout.ages[-1] if layout.last_ages is None else layout.last_ages[populations]
    back = np.arange(len(layout.ages)) + year - min(last_year, estimate.years[-1])  # years before `year`
    rows = year - back - estimate.years[0]
    columns = np.minimum(layout.ages[:, None], oldest) - back - layout.ages[0]  # (..., age, back)
    seen = weights[rows.clip(0), populations, fleets, columns.clip(0)]
    known = (rows >= 0) & (columns >= 0) & (seen > 0)
    count = known.sum(axis=-1)
    mean_back, mean_weight = (ratio((values * known).sum(axis=-1), count) for values in (back, seen))
    centred = (back - mean_back[..., None]) * known
    slope = ratio((centred * seen).sum(axis=-1), (centred**2).sum(axis=-1))
    return np.where(count > 1, mean_weight - slope * mean_back, 0.0)


def _weight_caught(traits: Traits) -> Floats:
    """Of a fish killed (..., population*, fleet, age). Discards of unknown weight weigh as much as a fish landed."""
    whole = traits.landed_weight + traits.discard_weight[..., None, :, :]
    return np.where(np.isnan(whole), ratio(traits.landed_weight, 1 - traits.discard_share[..., None, :, :]), whole)
