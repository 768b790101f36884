"""A stock's SSB and F beside its reference points."""

from collections.abc import Sequence
from typing import cast

import numpy as np

from mse.core.arrays import ratio
from mse.core.biomass import BiomassForecast
from mse.core.estimate import Estimate
from mse.core.forecast import Forecast
from mse.core.reference import Basis, Reference
from mse.core.types import Amounts, Floats
from mse.reference.points import F_LIMIT, ReferencePoints, dynamic_ssb0, estimated_reference_points

_TONNES = {"t": 1.0, "kg": 1e-3}


def relative_status(estimate: Estimate, points: ReferencePoints, *, moved: bool = False) -> tuple[Floats, Floats]:
    """SSB and F (year, population) over their targets. NaN where there is no such reference point.

    `moved` says that the estimate's mixing is not that of the points, so that a population meets other areas' F.
    """
    f = points.equivalent_f(estimate.fishing_mortality, mixing=estimate.biology.full_mixing if moved else None)
    return relative_to(estimate.ssb, points.ssb_target), relative_to(f, points.f_target)


def relative_to(values: Floats, reference: Floats) -> Floats:
    """NaN, which is stored and shown as missing, where the reference is not above zero."""
    return np.divide(values, reference, out=np.full(values.shape, np.nan), where=reference > 0)


def reference_table(estimate: Estimate, reference: Reference | None = None) -> dict[str, dict[str, float | None]]:
    """An estimate's reference points and last year's status, as {name: {population: value}}.

    A value is None where it does not exist, such as Fmax where yield per recruit never falls, or where the data do
    not determine it, such as FMSY without an informative curve.
    """
    points = estimated_reference_points(estimate, reference=reference)
    ssb, f = estimate.ssb[-1], points.equivalent_f(estimate.fishing_mortality[-1])
    has_msy = points.fmsy < F_LIMIT if points.reference.basis == Basis.MSY else points.determines_msy
    ssbmsy, msy, fmsy = (np.where(has_msy, value, np.nan) for value in (points.ssbmsy, points.msy, points.fmsy))
    f01, fmax, proxy = (np.where(f < F_LIMIT, f, np.nan) for f in (points.f01, points.fmax, points.f_proxy))
    name, ssb_proxy = points.proxy_name, np.where(np.isnan(proxy), np.nan, points.ssb_proxy)
    columns = {
        "ssb0": points.ssb0,
        "dynamic_ssb0": dynamic_ssb0(estimate, points.stock_recruit)[-1],
        "ssbmsy": ssbmsy,
        "msy": msy,
        "fmsy": fmsy,
        "f0.1": f01,
        "fmax": fmax,
        f"f{name}": proxy,
        "depletion": relative_to(ssb, points.ssb0),
        "ssb_over_ssbmsy": relative_to(ssb, ssbmsy),
        "f_over_fmsy": relative_to(f, fmsy),
        "f": f,
        f"ssb{name}": ssb_proxy,
        f"ssb_over_ssb{name}": relative_to(ssb, ssb_proxy),
        f"f_over_f{name}": relative_to(f, proxy),
    }
    if points.by_f01.any():
        f01 = np.minimum(points.f01, points.highest_f)
        columns |= {"ssb0.1": points.ssb01, "ssb_over_ssb0.1": relative_to(ssb, points.ssb01)}
        columns |= {"f0.1": f01, "f_over_f0.1": relative_to(f, f01)}
    return _by_population(estimate, columns) | limits_table(estimate, points.reference)


def limits_table(estimate: Estimate, reference: Reference) -> dict[str, dict[str, float | None]]:
    """The same for Blim and Bpa, with the last year's SSB over each. It has only those that are known."""
    columns: dict[str, Floats] = {}
    for name, level in stated_limits(estimate, reference).items():
        columns |= {name.lower(): level, f"ssb_over_{name.lower()}": relative_to(estimate.ssb[-1], level)}
    return _by_population(estimate, columns)


def stated_limits(estimate: Estimate, reference: Reference) -> dict[str, Floats]:
    """Blim and Bpa (population,) by name, if they are known."""
    stated, count = {"Blim": reference.blim, "Bpa": reference.bpa}, len(estimate.layout.populations)
    return {name: stated_ssb(level, count) for name, level in stated.items() if level is not None}


def stated_ssb(level: Amounts, estimated: int, true: int | None = None) -> Floats:
    """(population,). One number is each true population's. An estimate with others shares their sum equally."""
    stated = np.array(level, dtype=np.float64, ndmin=1)
    if len(stated) == 1 < (true or estimated):
        stated = stated.repeat(true or estimated)
    return stated if len(stated) == estimated else np.full(estimated, stated.sum() / estimated)


def joined_ssb(units: Sequence[str]) -> tuple[str, list[float]]:
    """The unit of joined stocks' SSB, and each one's factor to it. Weights that differ are converted to tonnes."""
    if len(set(units)) > 1 and set(units) <= set(_TONNES):
        return "t", [_TONNES[unit] for unit in units]
    return " or ".join(dict.fromkeys(units)), [1.0] * len(units)


def _by_population(estimate: Estimate, columns: dict[str, Floats]) -> dict[str, dict[str, float | None]]:
    return {
        name: {
            population: float(value) if np.isfinite(value) else None
            for population, value in zip(estimate.layout.populations, values, strict=True)
        }
        for name, values in columns.items()
    }


def forecast_points(forecast: Forecast) -> ReferencePoints:
    """The reference points that a rule steers by. Without ages, there are only SSB0 and the targets."""
    if isinstance(forecast, BiomassForecast):
        return cast(ReferencePoints, forecast.estimate.points)
    return estimated_reference_points(forecast.estimate, forecast.lasting or forecast.conditions, forecast.reference)


def status_quo_f(forecast: Forecast) -> Floats:
    """The F (area,) of the managed fleets in the last data year."""
    estimate = forecast.estimate
    last = estimate.fishing_mortality[-1]
    managed = last if estimate.managed is None else last * estimate.managed[:, None]
    return forecast.reference.area_f(forecast.conditions.layout, managed)


def fishable_biomass(forecast: Forecast) -> Floats:
    """(population, area)."""
    conditions = forecast.conditions
    selected = conditions.layout.incidence.dot(conditions.pattern)  # (area, age)
    return np.vecdot(conditions.full_mixing * selected, (forecast.numbers * conditions.weight)[:, None])


def mean_f_by_area(forecast: Forecast, f: Floats) -> Floats:
    """F (area,) from F (population,), weighted by fishable biomass. An area without any gets zero."""
    fishable = fishable_biomass(forecast)
    return ratio(f.dot(fishable), fishable.sum(axis=0))
