"""How depleted each population is believed to be, and how populations' Fs become areas'."""

from enum import StrEnum

import numpy as np

from mse.core.errors import InputError
from mse.core.forecast import Forecast
from mse.core.types import Floats, NonNegative, Positive
from mse.reference.points import dynamic_ssb0, estimated_reference_points

ControlPoints = tuple[tuple[NonNegative, NonNegative], ...]


class Baseline(StrEnum):
    """The estimated SSB that a population's status is measured against."""

    SSB0 = "ssb0"
    DYNAMIC_SSB0 = "dynamic_ssb0"
    SSBMSY = "ssbmsy"


RelativeTo = Baseline | Positive | tuple[Positive, ...]


class Combine(StrEnum):
    """An area's F, from those of the populations in it."""

    MEAN = "mean"  # weighted by their fishable biomass there
    LOWEST = "lowest"


def status(forecast: Forecast, relative_to: RelativeTo) -> Floats:
    """SSB (population,) in the forecast year, at status quo F, over the baseline.

    The dynamic SSB0 is known only for past years, so against it the last data year's SSB is used.
    """
    estimate, conditions = forecast.estimate, forecast.conditions
    if relative_to == Baseline.DYNAMIC_SSB0:
        ssb, baseline = estimate.ssb[-1], dynamic_ssb0(estimate)[-1]
    else:
        recent_f = (conditions.layout.incidence @ estimate.fishing_mortality[-1]).max(axis=1)
        ssb = conditions.ssb(forecast.numbers, recent_f)
        if isinstance(relative_to, str):
            points = estimated_reference_points(estimate, conditions)
            baseline = points.ssb0 if relative_to == Baseline.SSB0 else points.ssbmsy
        else:
            baseline = _stated_baseline(np.array(relative_to, ndmin=1), len(ssb))
    return np.divide(ssb, baseline, out=np.zeros(len(ssb)), where=baseline > 0)


def ramp(points: ControlPoints, status: Floats) -> Floats:
    """Straight lines through the control points, level beyond the first and the last."""
    levels, multipliers = np.transpose(points)
    return np.interp(status, levels, multipliers)


def check_points(points: ControlPoints) -> None:
    levels = [level for level, _ in points]
    if not levels or levels != sorted(set(levels)):
        raise InputError(
            "must be [status, multiplier] pairs in rising order of status, such as [[0.1,0],[0.4,1]].", "points"
        )


def f_by_area(forecast: Forecast, f: Floats, combine: Combine) -> Floats:
    """F (area,) from F (population,). An area without fishable biomass gets zero."""
    conditions = forecast.conditions
    selected = conditions.layout.incidence @ conditions.pattern  # (area, age)
    fishable = conditions.mixing * ((forecast.numbers * conditions.weight) @ selected.T)  # (population, area)
    total = fishable.sum(axis=0)
    if combine == Combine.LOWEST:
        return np.where(fishable > 0, f[:, None], f.max()).min(axis=0) * (total > 0)
    return f @ fishable / np.where(total > 0, total, 1.0)


def _stated_baseline(stated: Floats, populations: int) -> Floats:
    """A pooled estimate is measured against the sum of the populations' baselines."""
    if populations == 1:
        return stated.sum(keepdims=True)
    if len(stated) not in (1, populations):
        raise ValueError(f"hcr.relative_to has {len(stated)} values, but the estimate has {populations} populations")
    return stated * np.ones(populations)
