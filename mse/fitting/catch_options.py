"""Catch options: what other levels of fishing would land and discard, and the SSB that they would leave."""

from typing import Any

import numpy as np

from mse.core import fishery
from mse.core.conditions import CatchUnit
from mse.core.forecast import Forecast, Tac
from mse.core.types import Floats
from mse.reference.points import F_LIMIT
from mse.reference.status import fishable_biomass, forecast_points, mean_f_by_area, status_quo_f
from mse.results.landings import LANDINGS

RULE = "the rule"


def catch_options(forecast: Forecast, tac: Tac, unit: CatchUnit, covers: str) -> list[dict[str, Any]]:
    """A row for each option, with totals over areas, populations and managed fleets. `covers` is the TAC's word."""
    conditions, points = forecast.conditions, forecast_points(forecast)
    levels = {"no fishing": np.zeros(len(tac.by_area)), "status quo F": status_quo_f(forecast)}
    if (points.f_proxy < F_LIMIT).all():
        levels[f"F{points.proxy_name}"] = mean_f_by_area(forecast, points.f_proxy)
    if (points.determines_msy | ~points.by_proxy).all() and (points.fmsy < F_LIMIT).all():
        levels["FMSY"] = mean_f_by_area(forecast, points.fmsy)
    fishing = {name: conditions.fishing_mortality(f) for name, f in levels.items()}
    fishing[RULE] = conditions.fishing_for(forecast.numbers, tac.by_fleet, unit)[0]
    discarded = conditions.discard_weight if unit == CatchUnit.WEIGHT else conditions.discard_share
    if covers == LANDINGS and not conditions.has_discards:  # the fit leaves them out
        discarded = discarded * np.nan
    return [{"option": name} | _outcome(forecast, at_age, unit, discarded) for name, at_age in fishing.items()]


def _outcome(forecast: Forecast, fishing: Floats, unit: CatchUnit, discarded: Floats) -> dict[str, float]:
    """At F (fleet, age). The next year has the same F, which matters where spawning is late, and the same recruits."""
    numbers, layout, managed = forecast.numbers, forecast.conditions.layout, forecast.estimate.managed
    managed = np.ones(len(fishing), dtype=bool) if managed is None else managed
    fished, ones = forecast.conditions.having(pattern=fishing, unmanaged=None), np.ones(len(layout.areas))
    survivors = numbers * fished.survival(layout.incidence @ fishing)
    ssb, next_ssb = (fished.ssb(at, ones).sum() for at in (numbers, fishery.grow_older(survivors, numbers[:, 0])))
    weights = fishable_biomass(forecast).sum(axis=0)
    f = forecast.reference.area_f(layout, fishing * managed[:, None]) @ weights / max(weights.sum(), 1e-100)
    landings = float(fished.catch(numbers, ones, unit) @ managed)
    discards = float((fished.killed(numbers, fishing, layout) * discarded).sum(axis=(0, 2)) @ managed)
    return {
        "catch": landings,
        "f": float(f),
        "ssb": float(ssb),
        "next_ssb": float(next_ssb),
        "ssb_change": float(next_ssb / ssb - 1) if ssb > 0 else np.nan,
        "total_catch": landings + discards,
        "landings": landings,
        "discards": discards,
    }
