"""What is unknown in the year of a TAC, beyond the parameters: the years since the last data."""

from dataclasses import replace

import numpy as np

from mse.core.forecast import Forecast
from mse.reference.recruitment import pairs_of


def with_random_years(forecast: Forecast, generator: np.random.Generator) -> Forecast:
    """The forecast with random recruitments for the years that it projects, and any process error in survival.

    Each of those cohorts is multiplied by the recruitment deviation of one past year, at random. All populations take
    the same year, which keeps their correlation.
    """
    past, numbers = forecast.estimate, forecast.numbers.copy()
    ahead = int(forecast.year - past.years[-1])
    if past.stock_recruit is not None:
        pairs = pairs_of(past, past.stock_recruit)
        ratios, rows = pairs.ratios(past.stock_recruit), np.flatnonzero(pairs.usable.any(axis=1))
        deviations = np.where(pairs.usable, ratios / np.maximum(pairs.mean(ratios), 1e-100), 1.0)
        if rows.size:
            unseen = min(ahead, numbers.shape[1] - 1)
            numbers[:, :unseen] *= deviations[generator.choice(rows, unseen)].T
    if (noise := past.sampling.process_error) is not None:
        steps = np.minimum(np.arange(numbers.shape[1]), ahead)  # that each age has survived since the last data
        numbers *= np.exp(noise.survival_sd * np.sqrt(steps) * generator.standard_normal(numbers.shape))
    return replace(forecast, numbers=numbers)
