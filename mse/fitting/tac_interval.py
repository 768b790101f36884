"""What is unknown in the year of a TAC, beyond the parameters: the years since the last data."""

from dataclasses import replace

import numpy as np

from mse.core.forecast import Forecast
from mse.core.types import Floats
from mse.reference.stochastic_forecast import curve_deviations


def with_random_years(forecast: Forecast, generator: np.random.Generator, deviations: Floats | None = None) -> Forecast:
    """The forecast with random recruitments for the years that it projects, and any process error in survival.

    Each new cohort has one of the `deviations` (year, population) at random, which are by default those from the
    stock-recruit curve. All populations take the same year, which keeps their correlation.
    """
    past, errors = forecast.estimate, np.ones(forecast.numbers.shape)
    years, ages = int(forecast.year - past.years[-1]), len(past.layout.ages)
    deviations, unseen = curve_deviations(past) if deviations is None else deviations, min(years, ages - 1)
    errors[:, :unseen] = deviations[generator.choice(len(deviations), unseen)].T
    if (noise := past.sampling.process_error) is not None:
        steps = np.minimum(np.arange(ages), years)  # that each age has survived since the last data
        errors *= np.exp(noise.survival_sd * np.sqrt(steps) * generator.standard_normal(errors.shape))
    return replace(forecast, numbers=forecast.numbers * errors)
