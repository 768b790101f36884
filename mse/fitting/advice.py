"""The next TAC, through the same projection, rule and limits as in the closed loop."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from mse.core.conditions import CatchUnit, Conditions
from mse.core.errors import InputError, RunError
from mse.core.estimate import Estimate
from mse.core.forecast import Tac
from mse.core.protocols import OnFailure
from mse.core.types import Floats
from mse.fitting.assumptions import assumptions
from mse.fitting.estimation import Warn, fit_and_store
from mse.fitting.job import Job
from mse.loop.events import cause_of
from mse.results.fit import Fit, json_ready

if TYPE_CHECKING:
    import polars as pl

MIN_DRAWS = 20  # for an interval


@dataclass(frozen=True, eq=False)
class TacAdvice:
    """Each area's TAC for one year, and what it rests on."""

    year: int
    unit: str  # "numbers" or "tonnes"
    coverage: float  # of the interval from `lower` to `upper`
    areas: "pl.DataFrame"  # area, tac, lower, upper, advised (before any limit), limited, last_tac
    fleets: "pl.DataFrame"  # area, fleet, tac
    populations: "pl.DataFrame"  # population, ssb, and the reference points; empty without a fit
    assumptions: tuple[str, ...]
    fit: Fit | None  # None for a rule that reads the data itself

    def to_dict(self) -> dict[str, Any]:
        """What `mse advise --json` prints. Each column of `areas` is a map from area to value."""
        by_area = {name: dict(self.areas.select("area", name).iter_rows()) for name in self.areas.columns[1:]}
        summary = {"year": self.year, "unit": self.unit, "coverage": self.coverage, **by_area}
        more = {"fleets": self.fleets.to_dicts(), "populations": self.populations.to_dicts()}
        about = {"converged": self.fit and self.fit.converged, "output": self.fit and str(self.fit.path)}
        return dict(json_ready(summary | more | about | {"assumptions": self.assumptions}))


def advise_on(job: Job, warn: Warn, report: bool = True) -> TacAdvice:
    """Fit if need be, then apply the rule to the estimate and to each of its draws."""
    management = job.settings.management
    year, unit = int(job.observations.years[-1]) + 1 + management.lag, management.unit(job.world)
    stated = _stated_tac(job)
    fit = _usable_fit(job, warn, report)
    last = _last_tac(job, fit, unit, stated)
    try:
        tac = _tac(job, fit.estimate if fit else None, year, last)
    except Exception as error:  # a user's rule may raise anything
        raise RunError(f"The rule gave no TAC ({cause_of(error)}).") from error
    drawn = _drawn_tacs(job, fit.draws if fit else (), year, last, warn)
    tail = (1 - job.settings.coverage) / 2
    limits = np.full((2, len(tac.by_area)), np.nan)
    if len(drawn) >= MIN_DRAWS:
        limits = np.quantile(drawn, [tail, 1 - tail], axis=0)
    return TacAdvice(
        year,
        "tonnes" if unit is CatchUnit.WEIGHT else "numbers",
        job.settings.coverage,
        *_frames(job, tac, limits, last),
        _status(fit),
        assumptions(job, fit, year, len(drawn) if len(drawn) >= MIN_DRAWS else 0),
        fit,
    )


def _usable_fit(job: Job, warn: Warn, report: bool) -> Fit | None:
    if not job.needs_fit:
        for note in job.notes:
            warn(note)
        return None
    if not job.observations.layout.gears:
        raise InputError(f"{job.request.name} has no fishery, so there is no TAC to set. Add a catch table.")
    fit = job.saved or fit_and_store(job, warn, report)
    if not fit.converged:
        if job.settings.management.on_failure != OnFailure.USE_FIT:
            raise RunError(
                f"{fit.verdict} There is no advice. Look at the fit in {fit.path} and simplify the model, or add "
                "management.on_failure=use_fit to take it as it is."
            )
        warn(fit.verdict)
    return fit


def _tac(job: Job, estimate: Estimate | None, year: int, last: Tac) -> Tac:
    management, rule = job.settings.management, job.settings.hcr
    if estimate is None:
        advice = rule.advise_from_data(job.observations, last.by_area)  # type: ignore[union-attr]
        return management.set_tac(advice, job.world, None, last)
    forecast = management.project(estimate, year)
    return management.set_tac(rule.advise(forecast), job.world, forecast, last)  # type: ignore[union-attr]


def _drawn_tacs(job: Job, draws: tuple[Estimate, ...], year: int, last: Tac, warn: Warn) -> list[Floats]:
    tacs, causes = [], []
    for draw in draws:
        try:
            tacs.append(_tac(job, draw, year, last).by_area)
        except Exception as error:  # as above
            causes.append(cause_of(error))
    if causes:
        warn(f"The rule failed on {len(causes)} of {len(draws)} draws ({causes[0]}); the interval is from the rest.")
    return tacs


def _stated_tac(job: Job) -> Floats | None:
    areas = job.observations.layout.areas
    if job.settings.last_tac is None:
        return None
    stated = np.atleast_1d(np.array(job.settings.last_tac, dtype=np.float64))
    if len(stated) != len(areas):
        raise InputError(f"has {len(stated)} values. Give one for each area: {', '.join(areas)}.", "last_tac")
    return stated


def _last_tac(job: Job, fit: Fit | None, unit: CatchUnit, stated: Floats | None) -> Tac:
    """The stated TAC, shared among fleets as the last catch was; or that catch itself."""
    layout, fishery = job.observations.layout, job.observations.fishery
    catch = np.full(len(layout.gears), np.nan)
    if fishery is not None:
        catch = np.where(fishery.in_weight == (unit is CatchUnit.WEIGHT), fishery.catch[-1], np.nan)
    if fit is not None:  # the fitted catch stands in for one that is unknown, or in the other unit
        estimate = fit.estimate
        fished = Conditions.in_year(estimate.layout, estimate.biology, -1, pattern=estimate.fishing_mortality[-1])
        catch = np.where(np.isnan(catch), fished.catch(estimate.numbers[-1], np.ones(len(layout.areas)), unit), catch)
    elif stated is None and np.isnan(catch).any():
        raise InputError(
            f"is needed, since the last year's catch in {unit} is not known. Give one by area.", "last_tac"
        )
    catch = np.nan_to_num(catch)
    by_area = layout.incidence @ catch if stated is None else stated
    return Tac(catch, by_area, by_area, np.zeros(len(by_area), dtype=bool))


def _frames(job: Job, tac: Tac, limits: Floats, last: Tac) -> "tuple[pl.DataFrame, pl.DataFrame]":
    import polars as pl

    layout = job.observations.layout
    areas = {"area": layout.areas, "tac": tac.by_area, "lower": limits[0], "upper": limits[1]}
    more = {"advised": tac.advised, "limited": tac.limited, "last_tac": last.by_area}
    fleets = {"area": [layout.areas[area] for area in layout.fleet_area], "fleet": layout.gears, "tac": tac.by_fleet}
    return pl.DataFrame(areas | more).fill_nan(None), pl.DataFrame(fleets)


def _status(fit: Fit | None) -> "pl.DataFrame":
    import polars as pl

    from mse.reference.points import reference_table

    if fit is None:
        return pl.DataFrame(schema={"population": pl.String, "ssb": pl.Float64})
    points = {
        name: pl.Series(list(own.values()), dtype=pl.Float64) for name, own in reference_table(fit.estimate).items()
    }
    return pl.DataFrame({"population": fit.estimate.layout.populations, "ssb": fit.estimate.ssb[-1], **points})
