"""What is unknown in the year of a TAC, beyond the parameters: the years since the last data."""

from collections.abc import Sequence
from dataclasses import fields, replace

import numpy as np

from mse.core.arrays import ratio_or
from mse.core.estimate import Estimate
from mse.core.forecast import Forecast
from mse.core.types import Floats
from mse.reference.recruitment import pairs_of
from mse.reference.status import status_quo_f
from mse.reference.year_ahead import MedianForecast, YearAhead, year_ahead


def with_random_years(forecast: Forecast, generator: np.random.Generator, deviations: Floats | None = None) -> Forecast:
    """The forecast with random recruitments for the years that it projects, and any process error in survival."""
    years = int(forecast.year - forecast.estimate.years[-1])
    return replace(forecast, numbers=forecast.numbers * random_errors(forecast.estimate, years, generator, deviations))


def random_errors(past: Estimate, years: int, generator: np.random.Generator, deviations: Floats | None) -> Floats:
    """Multipliers (population, age) of the numbers after some projected years.

    Each new cohort has one of the `deviations` (year, population) at random, which are by default those from the
    stock-recruit curve. All populations take the same year, which keeps their correlation.
    """
    errors = np.ones(past.numbers.shape[1:])
    if deviations is None and past.stock_recruit is not None:
        pairs = pairs_of(past, past.stock_recruit)
        ratios, rows = pairs.ratios(past.stock_recruit), pairs.usable.any(axis=1)
        deviations = np.where(pairs.usable, ratios / np.maximum(pairs.mean(ratios), 1e-100), 1.0)[rows]
    if deviations is not None and len(deviations):
        unseen = min(years, len(past.layout.ages) - 1)
        errors[:, :unseen] = deviations[generator.choice(len(deviations), unseen)].T
    if (noise := past.sampling.process_error) is not None:
        steps = np.minimum(np.arange(len(past.layout.ages)), years)  # that each age has survived since the last data
        errors *= np.exp(noise.survival_sd * np.sqrt(steps) * generator.standard_normal(errors.shape))
    return errors


def drawn_year(forecast: Forecast, drawn: Sequence[tuple[Forecast, Floats]]) -> YearAhead:
    """From each draw's random forecast, and the errors (population, age) of its next year.

    As in SAM's forecast, the draws share one selectivity, and each keeps its own level of F relative to the others.
    """
    numbers, f = np.array([own.numbers for own, _ in drawn]), np.array([status_quo_f(own) for own, _ in drawn])
    errors, effort = np.array([errors for _, errors in drawn]), ratio_or(f, np.median(f, axis=0), 1.0)
    return YearAhead(forecast.conditions, numbers, year_ahead(forecast).recruits, errors, effort)


def median_forecast(forecast: Forecast, draws: YearAhead) -> MedianForecast:
    """The median numbers at each age, scaled to the median SSB."""
    middle, last = np.median(draws.numbers, axis=0), status_quo_f(forecast)
    middle *= ratio_or(np.median(draws.ssb(last), axis=0), forecast.conditions.ssb(middle, last), 1.0)[:, None]
    kept = {item.name: getattr(forecast, item.name) for item in fields(Forecast)}
    return replace(MedianForecast(**kept, draws=draws), numbers=middle)
