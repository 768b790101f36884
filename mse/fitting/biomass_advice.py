"""What goes with a TAC from a model without ages: its catch options, its status and what it assumes."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mse.core.arrays import ratio
from mse.core.biomass import LOG_F, BiomassForecast
from mse.core.conditions import MAX_F
from mse.core.forecast import Tac
from mse.core.types import Floats
from mse.fitting.catch_options import scenario_levels
from mse.fitting.settings import Scenarios
from mse.reference.status import mean_f_by_area
from mse.results.fit import Fit

REFERENCE = {"reference_basis": "msy", "f_reference": "FMSY", "ssb_reference": "BMSY", "f_ages": None}


def biomass_options(
    forecast: BiomassForecast, asked: Scenarios, last_tac: float, tacs: Mapping[str, Tac]
) -> list[dict[str, Any]]:
    """A row for each option, with medians and with totals over areas. A target out of reach is blank."""

    def left_at(f: Floats) -> Floats:
        return np.array([[year.end for year in forecast.years_at(f) if year]])

    def outcome(f: Floats) -> dict[str, float]:
        catch, left, biomass = forecast.catch_at(f).sum(), left_at(f).sum(), forecast.biomass.sum()
        mean_f = (forecast.biomass @ forecast.conditions.mixing) @ f / biomass
        row = {"catch": catch, "f": mean_f, "biomass": biomass, "next_biomass": left}
        return row | {"biomass_change": left / biomass - 1, "total_catch": catch, "landings": catch}

    last = mean_f_by_area(forecast, np.array([np.exp(state.z[LOG_F]) if state else 0.0 for state in forecast.states]))
    levels = {
        "no fishing": np.zeros(len(last)),
        "status quo F": last,
        "FMSY": mean_f_by_area(forecast, forecast.estimate.points.f_target),
        **dict(scenario_levels(asked, forecast, last, last_tac, lambda f: forecast.catch_at(f)[None], left_at)),
        **{name: f_taking(forecast, tac.by_area) for name, tac in tacs.items()},
    }
    blank = dict.fromkeys(outcome(last), np.nan)
    return [{"option": name} | (blank if f is None else outcome(f)) for name, f in levels.items()]


def f_taking(forecast: BiomassForecast, catch: Floats) -> Floats:
    """The F (area,), up to `MAX_F`, whose median catch is this (area,)."""
    f = np.full(len(catch), 1e-3)
    for _ in range(60):
        last, f = f, np.minimum(f * ratio(catch, forecast.conditions.layout.incidence @ forecast.catch_at(f)), MAX_F)
        if abs(f - last).max() < 1e-8:
            break
    return f


def biomass_status(forecast: BiomassForecast) -> dict[str, Any]:
    """Columns by population, for the last year of data."""
    estimate, points = forecast.estimate, forecast.estimate.points
    biomass, f = estimate.biomass[-1], estimate.population_f[-1]
    of_biomass = {"biomass": biomass, "k": points.ssb0, "bmsy": points.ssb_target}
    of_f = {"f": f, "fmsy": points.f_target, "f_over_fmsy": ratio(f, points.f_target), "msy": points.yield_target}
    relative = {"b_over_bmsy": ratio(biomass, points.ssb_target)}
    return {"population": estimate.layout.populations} | of_biomass | relative | of_f


def biomass_assumptions(fit: Fit, has_interval: bool) -> list[str]:
    lines = [
        f"Assessment: a surplus production model, without ages. {fit.verdict}",
        f"After {fit.estimate.years[-1]}, F stays as it ended, except in a year of management.known_catch.",
        "Biomass is the exploitable biomass on 1 January, and F is the catch over the year's mean biomass.",
    ]
    if has_interval:
        lines.append("The interval is of the TACs under draws of the fit, each taken as known, so without a buffer.")
    return [*lines, *fit.details.notes]
