"""How depleted each population is believed to be, and how populations' Fs become areas'."""

import math
from enum import StrEnum

import numpy as np

from mse.core.errors import InputError
from mse.core.forecast import Forecast
from mse.core.protocols import World
from mse.core.traits import spawns_at_once
from mse.core.types import Amounts, Floats, NonNegative, Positive
from mse.core.unused_keys import report_no_effect
from mse.reference.points import dynamic_ssb0
from mse.reference.status import fishable_biomass, forecast_points, mean_f_by_area, stated_ssb, status_quo_f

ControlPoints = tuple[tuple[NonNegative, NonNegative], ...]


class Baseline(StrEnum):
    """The estimated SSB that a population's status is measured against."""

    SSB0 = "ssb0"
    DYNAMIC_SSB0 = "dynamic_ssb0"
    SSBMSY = "ssbmsy"  # or its proxy, as `reference.basis` says


RelativeTo = Baseline | Positive | tuple[Positive, ...]


class Combine(StrEnum):
    """An area's F, from those of the populations in it."""

    MEAN = "mean"  # weighted by their fishable biomass there
    LOWEST = "lowest"


class StatusYear(StrEnum):
    """The year whose SSB a rule reads."""

    TAC = "tac"  # as forecast, at status quo F
    LAST_ASSESSED = "last_assessed"


def status(forecast: Forecast, relative_to: RelativeTo, year: StatusYear = StatusYear.TAC) -> Floats:
    """SSB (population,) over the baseline.

    The dynamic SSB0 is known only for past years, so against it the last assessed year's SSB is always used.
    """
    if year == StatusYear.LAST_ASSESSED or relative_to == Baseline.DYNAMIC_SSB0:
        return assessed_status(forecast, relative_to)[-1]
    return _over_baseline(_forecast_ssb(forecast), forecast, relative_to)


def assessed_status(forecast: Forecast, relative_to: RelativeTo) -> Floats:
    """SSB (year, population) over the baseline, in all the years of the estimate."""
    return _over_baseline(forecast.estimate.ssb, forecast, relative_to)


def share_of_level(forecast: Forecast, level: Amounts, year: StatusYear = StatusYear.TAC) -> Floats:
    """SSB (population,) over a stated level, up to 1. Any SSB reaches a level of zero."""
    ssb = forecast.estimate.ssb[-1] if year == StatusYear.LAST_ASSESSED else _forecast_ssb(forecast)
    return np.minimum(ssb / np.maximum(stated_ssb(level, len(ssb), forecast.populations), 1e-100), 1.0)


def ramp(points: ControlPoints, status: Floats) -> Floats:
    """Straight lines through the control points, level beyond the first and the last.

    Two points with one status make a step, and the second holds at that status.
    """
    levels, multipliers = map(list, zip(*points, strict=True))
    for place in range(len(levels) - 1):
        if levels[place] == levels[place + 1]:  # np.interp needs levels that rise
            levels[place] = math.nextafter(levels[place], -math.inf)
    return np.interp(status, levels, multipliers)


def check_points(points: ControlPoints) -> None:
    levels = [level for level, _ in points]
    if not levels or levels != sorted(levels) or max(map(levels.count, levels)) > 2:
        raise InputError(
            "must be [status, multiplier] pairs in rising order of status, such as [[0.1,0],[0.4,1]]. For a step, give "
            "one status twice.",
            "points",
        )


def check_status_year(year: StatusYear, relative_to: RelativeTo) -> None:
    if year != StatusYear.TAC and relative_to == Baseline.DYNAMIC_SSB0:
        report_no_effect(
            "has no effect, since dynamic_ssb0 always takes the last assessed year. Remove it.", "status_year"
        )


def f_by_area(forecast: Forecast, f: Floats, combine: Combine) -> Floats:
    """F (area,) from F (population,). An area without fishable biomass gets zero."""
    if combine == Combine.MEAN or len(forecast.numbers) == 1:
        return mean_f_by_area(forecast, f)
    present = fishable_biomass(forecast) > 0
    return np.where(present, f[:, None], f.max()).min(axis=0) * present.any(axis=0)


def stated_f(f: Amounts, forecast: Forecast) -> Floats:
    """An F that is given for all populations, or for each. An estimate that does not tell them apart has the lowest."""
    values = np.array(f, ndmin=1)
    return values if len(values) == len(forecast.numbers) else values.min(keepdims=True)


def check_combine(combine: Combine, world: World) -> None:
    if combine != Combine.MEAN and len(world.layout.populations) == 1:
        report_no_effect("has no effect on a single population. Remove it.", "combine")


def _forecast_ssb(forecast: Forecast) -> Floats:
    """(population,), at status quo F."""
    conditions = forecast.conditions
    if spawns_at_once(conditions):
        return np.vecdot(forecast.numbers, conditions.fecundity)
    return conditions.ssb(forecast.numbers, status_quo_f(forecast))


def _over_baseline(ssb: Floats, forecast: Forecast, relative_to: RelativeTo) -> Floats:
    """Of SSB (..., population). It is zero where the baseline is."""
    if relative_to == Baseline.DYNAMIC_SSB0:
        baseline = dynamic_ssb0(forecast.estimate)
    elif isinstance(relative_to, str):
        points = forecast_points(forecast)
        baseline = points.ssb0 if relative_to == Baseline.SSB0 else points.ssb_target
    else:
        baseline = stated_ssb(relative_to, ssb.shape[-1], forecast.populations)
    return np.divide(ssb, baseline, out=np.zeros(ssb.shape), where=baseline > 0)
