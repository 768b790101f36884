"""The steps from an estimate to a forecast and a last TAC, which the closed loop and `mse advise` share."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mse.core.conditions import CatchUnit
from mse.core.estimate import Estimate, Series
from mse.core.forecast import Advice, Forecast, Tac
from mse.core.observations import Observations
from mse.core.pattern import last_year_as_fished, recent_conditions
from mse.core.protocols import Management, World
from mse.core.reference import Reference
from mse.core.types import Floats

_LOWEST_RHO = -0.9


def years_between(management: Management, world: World) -> int:
    """From the last year of data to the year of the TAC. `management.lag` counts from the last year with a catch."""
    return max(management.lag - world.survey_only_years, 0)


def forecast_of(
    estimate: Estimate,
    year: int,
    management: Management,
    world: World,
    reference: Reference,
    decided: Sequence[Tac | None] = (),
    rho: Floats | None = None,
) -> Forecast:
    """The stock at the start of `year`, after the TACs already `decided` for the years since the last known catch.

    `rho` (population,) is Mohn's rho of SSB as estimated, for a management that asks for it.
    """
    stated = getattr(management, "mohns_rho", None)
    if stated is not None and (stated != "estimated" or rho is not None):
        estimate = _adjusted(estimate, rho if stated == "estimated" else stated)
    if world.survey_only_years and decided:
        estimate, decided = _with_last_catch(estimate, decided[0], management.unit(world)), decided[1:]
    more: dict[str, Any] = {}
    if any(decided):
        more = {"catches": [tac and tac.by_fleet for tac in decided], "unit": management.unit(world)}
    return management.project(estimate, year, **more).measured_by(reference)


def _with_last_catch(estimate: Estimate, tac: Tac | None, unit: CatchUnit) -> Estimate:
    """The last year has the F that takes the TAC, in place of one that no catch informed."""
    if tac is None:
        return estimate
    fishing = estimate.fishing_mortality.copy()
    fishing[-1] = recent_conditions(estimate).fishing_for(estimate.numbers[-1], tac.by_fleet, unit)[0]
    return replace(estimate, fishing_mortality=fishing)


def _adjusted(estimate: Estimate, rho: Any) -> Estimate:
    """The last year's numbers over 1 + rho. A population without a rho stays as it is."""
    scale = np.ones(estimate.ssb.shape)
    scale[-1] /= 1 + np.maximum(np.nan_to_num(rho), _LOWEST_RHO)
    series = {**estimate.series, "ssb": Series(estimate.layout.populations, estimate.ssb * scale)}
    return replace(estimate, numbers=estimate.numbers * scale[..., None], series=series)


def known_tacs(management: Management, world: World, last: Tac) -> list[Tac]:
    """`management.known_catch`, year by year, shared among fleets as the `last` catch was."""
    return [
        management.set_tac(Advice(catch=np.array(catch, dtype=np.float64)), world, None, last, limits=False)
        for catch in getattr(management, "known_catch", ())
    ]


def last_catch(observations: Observations, estimate: Estimate | None, unit: CatchUnit) -> Floats:
    """The reported catch (fleet,) of the last year, in a TAC's unit.

    The estimate's mean weight converts one in the other unit, and its catch stands in for one that is unknown.
    Without an estimate, either is NaN.
    """
    layout, data = observations.layout, observations.fishery
    reported = np.full(len(layout.gears), np.nan) if data is None else data.catch[-1]
    in_weight = np.zeros(len(reported), dtype=bool) if data is None else data.in_weight
    alike = (in_weight == (unit == CatchUnit.WEIGHT)) | (reported == 0)
    if estimate is None or (alike & np.isfinite(reported)).all():
        return np.where(alike, reported, np.nan)
    fished, ones = last_year_as_fished(estimate), np.ones(len(layout.areas))
    fitted = {each: fished.catch(estimate.numbers[-1], ones, each) for each in CatchUnit}
    as_reported = np.where(in_weight, fitted[CatchUnit.WEIGHT], fitted[CatchUnit.NUMBERS])
    converted = np.where(alike, reported, fitted[unit] * reported / np.maximum(as_reported, 1e-100))
    return np.where(np.isnan(reported), fitted[unit], converted)


def as_tac(catch: Floats, world: World) -> Tac:
    """A catch (fleet,) in the place of a TAC. That of unmanaged fleets is no part of it."""
    layout = world.layout
    by_fleet = catch if world.managed is None else np.where(world.managed, catch, 0.0)
    by_area = layout.incidence @ by_fleet
    return Tac(by_fleet, by_area, by_area, np.zeros(len(by_area), dtype=bool), layout.fleet_area)
