"""What a reader of a TAC should check."""

from collections.abc import Iterator

import numpy as np

from mse.core.arrays import ratio_or
from mse.core.biomass import BiomassForecast
from mse.core.conditions import MAX_F, CatchUnit
from mse.core.estimate import Estimate
from mse.core.findings import note, warning
from mse.core.forecast import Forecast, Tac
from mse.core.pattern import RECENT_YEARS
from mse.fitting.biomass_advice import f_taking
from mse.fitting.job import Job
from mse.reference.status import forecast_points
from mse.results.landings import tac_covers

_FAR = 2.0  # times the highest catch, MSY, the reference F or the last F


def advice_warnings(job: Job, tac: Tac, forecast: Forecast | None, unit: CatchUnit) -> Iterator[str]:
    if not unit.in_weight and (job.observations.source or (job.saved and job.saved.has_foreign_units)):
        yield note(
            "assumed_units", "The TAC is in the input file's unit of abundance, which is usually thousands of fish."
        )
    taken = tac_covers(job.observations, job.saved, unit)
    total, highest = tac.by_area.sum(), _highest_catch(job, forecast.estimate if forecast else None, unit)
    if total > _FAR * highest > 0:
        yield warning(
            "extreme_tac",
            f"The TAC is {total / highest:.3g} times the highest {taken} in the data, which is {highest:,.0f}.",
        )
    if forecast:
        yield from _of_the_intermediate_year(job, forecast)
        yield from _against_the_stock(tac, forecast, unit)


def _of_the_intermediate_year(job: Job, forecast: Forecast) -> Iterator[str]:
    """A year without a known catch is projected at the recent mean F, which misleads after a sharp change in F."""
    management, estimate = job.config["management"], forecast.estimate
    known = max(len(management.get("known_catch") or ()) - job.world.survey_only_years, 0)
    first = int(estimate.years[-1]) + 1 + known
    if first >= forecast.year or not job.projection or isinstance(forecast, BiomassForecast):
        return
    years = job.projection["mortality_years"] or RECENT_YEARS
    recent = estimate.fishing_mortality[-years:].max(axis=2).sum(axis=1)
    if recent[-1] > 0 and not 1 / _FAR <= recent.mean() / recent[-1] <= _FAR:
        yield warning(
            "intermediate_year",
            f"The projection fishes {first} at the mean F of the last {len(recent)} years, which is "
            f"{recent.mean() / recent[-1]:.2g} times the F of {estimate.years[-1]}. Give the catch that is expected as "
            "management.known_catch, or set management.projection.mortality_years=1.",
        )


def _highest_catch(job: Job, estimate: Estimate | None, unit: CatchUnit) -> float:
    """As reported where the data are in the TAC's unit, or else as fitted. It is zero if neither is known."""
    data = job.observations.fishery
    if data is not None and not unit.with_discards and (data.in_weight == unit.in_weight).all():
        return float(np.nansum(data.catch, axis=1).max())
    if estimate is None:
        return 0.0
    caught = estimate.killed * unit.per_fish(estimate.biology)
    return float(np.nansum(caught, axis=(1, 2, 3)).max())


def _against_the_stock(tac: Tac, forecast: Forecast, unit: CatchUnit) -> Iterator[str]:
    points, conditions = forecast_points(forecast), forecast.conditions
    if isinstance(forecast, BiomassForecast):
        by_area = f_taking(forecast, tac.by_area)
        f, capped, target = conditions.mixing @ by_area, by_area >= MAX_F, "FMSY"
    else:
        fishing, capped = conditions.fishing_for(forecast.numbers, tac.by_fleet, unit)
        f, target = points.equivalent_f(fishing), points.target_name("F")
    if forecast.capped:
        yield warning(
            "intermediate_year",
            f"The stock cannot yield management.known_catch at any F up to {MAX_F:g}. Check its unit.",
            "management.known_catch",
        )
    if capped.any():
        yield warning("extreme_tac", f"The stock cannot yield this TAC at any F up to {MAX_F:g}.")
    over = ratio_or(f, points.f_target, 0.0)
    if over.max() > _FAR:
        fish = "a population" if len(over) > 1 else "the stock"
        yield warning("extreme_tac", f"This TAC fishes {fish} at {over.max():.2g} times {target}.")
    if isinstance(forecast, BiomassForecast):
        return
    fished = conditions.having(pattern=fishing, unmanaged=None)
    tonnes = fished.catch(forecast.numbers, np.ones(len(capped)), CatchUnit.WEIGHT)[tac.by_fleet > 0].sum()
    sustained = points.yield_target.sum()
    if tonnes > _FAR * sustained > 0:
        yield warning(
            "extreme_tac",
            f"The TAC lands {tonnes / sustained:.2g} times the long-term yield at {target} (MSY or "
            f"its proxy, {sustained:,.0f} t), so it cannot last.",
        )
