"""Draws around a forecast, as in SAM's: from the error of the last assessed year, random recruits and process error.

Every assessment of a stock is taken to be as uncertain as its saved fit. The random numbers are always the same, so
that the same estimate gives the same TAC in advice and in the loop.
"""

from collections.abc import Sequence
from dataclasses import fields, replace
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from mse.core.arrays import median, ratio_or
from mse.core.conditions import CatchUnit, Conditions
from mse.core.estimate import Estimate
from mse.core.forecast import Forecast
from mse.core.pattern import last_year_as_fished
from mse.core.saved_fit import SavedFit
from mse.core.streams import Streams
from mse.core.types import Floats
from mse.reference.recruitment import pairs_of
from mse.reference.status import status_quo_f
from mse.reference.year_ahead import MedianForecast, YearAhead, year_ahead

DRAWS = 1000
_ROUNDS = 8  # of the search for the F at which the median draw takes a known catch


class _Axes(NamedTuple):
    populations: int
    areas: int
    ages: range


def drawn_year(
    forecast: Forecast,
    fits: tuple[SavedFit, ...],
    deviations: Floats,
    catches: Sequence[Floats | None],
    unit: CatchUnit,
) -> YearAhead:
    """The year of the TAC. Each draw is the forecast, times its own projection over one without errors.

    `deviations` (year, population) multiply the recruits. `catches` (fleet,) are those that the forecast took, from
    the last assessed year on. The draws share one selectivity, and each keeps its own level of F.
    """
    estimate, layout = forecast.estimate, forecast.estimate.layout
    axes = _Axes(len(layout.populations), len(layout.areas), range(layout.ages[0], layout.ages[-1] + 1))
    (errors, effort), years = _last_errors(fits, axes), int(forecast.year - estimate.years[-1])
    central, recruits, ones = estimate.numbers[-1], layout.recruits(forecast.numbers), np.ones(axes.areas)
    numbers, as_fished = central * errors, last_year_as_fished(estimate)

    def chance(step: int) -> Floats:
        drawn = _survival_errors(fits, axes, step).copy()
        layout.set_recruits(drawn, deviations[(_uniforms(step) * len(deviations)).astype(int)])
        return drawn

    def a_year_on(held: Conditions, fish: Floats, f: Floats) -> Floats:
        return layout.next_numbers(fish * held.survival(layout.incidence @ held.fishing_mortality(f)), recruits)

    for step, catch in enumerate([*catches, *[None] * years][:years]):
        held, f = as_fished, effort
        if catch is not None:
            if step:
                fishing = forecast.conditions.fishing_for(central, catch, unit)[0]
                held = forecast.conditions.having(pattern=fishing, unmanaged=None)
            wanted = layout.incidence @ held.catch(central, ones, unit)
            for _ in range(_ROUNDS):
                f = f * ratio_or(wanted, median(held.catch(numbers, f, unit) @ layout.incidence.T), 1.0)
        central, numbers = a_year_on(held, central, ones), a_year_on(held, numbers, f) * chance(step)
    numbers = forecast.numbers * ratio_or(numbers, central, 1.0)
    return YearAhead(forecast.conditions, numbers, year_ahead(forecast).recruits, chance(years), effort)


def median_forecast(forecast: Forecast, draws: YearAhead) -> MedianForecast:
    """The median numbers at each age, scaled to the median SSB."""
    middle, last = median(draws.numbers), status_quo_f(forecast)
    middle *= ratio_or(median(draws.ssb(last)), forecast.conditions.ssb(middle, last), 1.0)[:, None]
    kept = {item.name: getattr(forecast, item.name) for item in fields(Forecast)}
    return replace(MedianForecast(**kept, draws=draws), numbers=middle)


def curve_deviations(past: Estimate) -> Floats:
    """The recruits (year, population) over the stock-recruit curve's, with a mean of one. Without any, one row of 1."""
    none = np.ones((1, len(past.layout.populations)))
    if past.stock_recruit is None:
        return none
    pairs = pairs_of(past, past.stock_recruit)
    ratios, rows = pairs.ratios(past.stock_recruit), pairs.usable.any(axis=1)
    return np.where(pairs.usable, ratios / np.maximum(pairs.mean(ratios), 1e-100), 1.0)[rows] if rows.any() else none


@lru_cache(maxsize=4)
def _last_errors(fits: tuple[SavedFit, ...], axes: _Axes) -> tuple[Floats, Floats]:
    """Each draw's last numbers (draw, population, age) over the fit's, and its F (draw, area) over their median."""
    numbers, effort = [], []
    for fit in fits:
        draws, layout = fit.draws or (fit.estimate,), fit.estimate.layout
        last = [(draw.numbers[-1], draw.fishing_mortality[-1]) for draw in map(draws.__getitem__, range(len(draws)))]
        drawn, fishing = (np.array(part)[np.arange(DRAWS) % len(draws)] for part in zip(*last, strict=True))
        f = fit.reference.area_f(layout, fishing)
        numbers.append(ratio_or(drawn, fit.estimate.numbers[-1], 1.0))
        effort.append(ratio_or(f, median(f), 1.0))
    by_area = np.hstack(effort or [np.ones((DRAWS, 1))]).take(range(axes.areas), axis=1, mode="clip")
    return _side_by_side(numbers, fits, axes), by_area


@lru_cache(maxsize=16)
def _survival_errors(fits: tuple[SavedFit, ...], axes: _Axes, step: int) -> Floats:
    """(draw, population, age), in pairs whose product is one."""
    parts = []
    for fit in fits:
        noise, shape = fit.estimate.sampling.process_error, fit.estimate.numbers.shape[1:]
        shocks = Streams(0, 0).generator("forecast survival", step).standard_normal((DRAWS // 2, *shape))
        parts.append(np.exp(np.concatenate([shocks, -shocks]) * (noise.survival_sd if noise else 0.0)))
    return _side_by_side(parts, fits, axes)


@cache
def _uniforms(step: int) -> Floats:
    """(draw,), evenly spread, so that each year of recruits is drawn about equally often."""
    return (Streams(0, 0).generator("forecast recruits", step).permutation(DRAWS) + 0.5) / DRAWS


def _side_by_side(parts: Sequence[Floats], fits: Sequence[SavedFit], axes: _Axes) -> Floats:
    """Each fit's (draw, population, age) on an estimate's axes. A population or an age beyond them is as the last."""
    if not fits:
        return np.ones((DRAWS, axes.populations, len(axes.ages)))
    columns = (np.array(axes.ages) - fit.estimate.layout.ages[0] for fit in fits)
    joined = np.hstack([part.take(own, axis=2, mode="clip") for part, own in zip(parts, columns, strict=True)])
    return joined.take(range(axes.populations), axis=1, mode="clip")
