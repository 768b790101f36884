"""The next TAC, through the same projection, rule and limits as in the closed loop."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from mse.config.build import construct
from mse.core.adapting import adapted
from mse.core.biomass import BiomassForecast, Year
from mse.core.errors import InputError, RunError, errors_under
from mse.core.estimate import Estimate
from mse.core.findings import Findings, warning
from mse.core.forecast import Forecast, Tac
from mse.core.plain_data import json_ready
from mse.core.protocols import Rule
from mse.core.streams import Streams
from mse.core.types import Floats
from mse.fitting.advice_warnings import advice_warnings
from mse.fitting.assumptions import assumptions
from mse.fitting.biomass_advice import REFERENCE, biomass_options, biomass_status
from mse.fitting.catch_options import RULE, CatchOptions
from mse.fitting.checks import refuse_unsound
from mse.fitting.job import Job
from mse.fitting.tac_interval import with_random_years
from mse.loop.events import cause_of
from mse.reference.cautions import catch_notes, fit_findings
from mse.reference.future import managed_fleets, with_assumed_future
from mse.reference.recruitment import default_curve
from mse.reference.status import forecast_points
from mse.reference.year_ahead import MedianForecast, YearAhead
from mse.results.fit import Fit
from mse.results.landings import CATCH, LANDINGS, tac_covers

if TYPE_CHECKING:
    import polars as pl

MIN_DRAWS = 20  # for an interval


@dataclass(frozen=True, eq=False)
class TacAdvice:
    """Each area's TAC for one year, with its interval and its assumptions."""

    year: int  # the year of the TAC
    unit: str  # "numbers" or "tonnes"
    coverage: float  # the coverage of the interval from `lower` to `upper`
    areas: "pl.DataFrame"  # a table of area, tac, lower, upper, advised (before any limit), limited, last_tac
    fleets: "pl.DataFrame"  # a table of area, fleet, tac
    populations: "pl.DataFrame"  # a table of population, ssb and the reference points; empty without a fit
    assumptions: tuple[str, ...]  # what the advice assumes, as sentences
    fit: Fit | None  # the fit that was used; None for a rule that reads the data itself
    _: KW_ONLY
    options: "pl.DataFrame | None" = None  # a table of each option's total_catch, landings, discards, f and SSB
    findings: Findings = field(default_factory=Findings)  # each note and warning, with its code
    reference: Mapping[str, Any] = field(default_factory=dict)  # reference_basis, f_reference, ssb_reference, f_ages
    total: Mapping[str, float] = field(default_factory=dict)  # the tac, lower and upper of all areas together
    tac_covers: str = CATCH  # what the TAC counts: "landings" where it leaves discards out, or else "catch"

    @property
    def warnings(self) -> tuple[str, ...]:
        """The findings that are warnings."""
        return self.findings.warnings

    def to_dict(self) -> dict[str, Any]:
        """What `mse advise --json` prints. Each column of `areas` is a map from area to value."""
        by_area = {name: dict(self.areas.select("area", name).iter_rows()) for name in self.areas.columns[1:]}
        summary = {"year": self.year, "unit": self.unit, "coverage": self.coverage, **by_area, "total": self.total}
        more = {"fleets": self.fleets.to_dicts(), "populations": self.populations.to_dicts()}
        options = {"options": [] if self.options is None else self.options.to_dicts(), "reference": self.reference}
        fit = self.fit
        about = {
            "converged": fit and fit.converged,
            "plausible": fit and fit.plausible,
            "output": fit and str(fit.path),
        }
        words = {"tac_covers": self.tac_covers, "assumptions": self.assumptions} | self.findings.to_dict()
        return dict(json_ready(summary | more | options | about | words))


def advise_on(job: Job, fit: Fit | None) -> TacAdvice:
    """Apply the rule to the estimate and to each of its draws, or to the data alone."""
    import polars as pl

    from mse.results.advice_tables import status_frame

    if fit:
        refuse_unsound(job, fit, "There is no advice.")
    decision = _Decision(job, fit)
    drawn, lost = _drawn_tacs(decision, fit) if fit else ([], [])
    draws = len(drawn) if len(drawn) >= MIN_DRAWS else 0
    try:
        forecast = decision.forecast(fit.estimate) if fit else None
        others = job.settings.scenarios.named("rule", RULE + " at F = {:g}") if forecast else ()
        tacs = {name: decision.tac(forecast, f) for name, f in others}
        tac = tacs[RULE] = decision.tac(forecast)
    except Exception as error:  # a user's rule may raise anything
        raise RunError(f"The rule gave no TAC ({cause_of(error)}).") from error
    limits = _limits(drawn, job.settings.coverage) if draws else np.full((2, len(tac.by_area) + 1), np.nan)
    covers, last = tac_covers(job.observations, fit, decision.unit), float(decision.last.by_area.sum())
    points, reference, options = None, {}, []
    status = pl.DataFrame(schema={"population": pl.String, "ssb": pl.Float64})
    if isinstance(forecast, BiomassForecast):
        options = biomass_options(forecast, job.settings.scenarios, last, tacs)
        status, reference = pl.DataFrame(biomass_status(forecast)), dict(REFERENCE)
    elif fit and forecast:
        points, knows_discards = forecast_points(forecast), covers != LANDINGS or forecast.conditions.has_discards
        ahead = decision.draws_of(forecast, bool(draws))
        table = CatchOptions(forecast, ahead, decision.unit, knows_discards, last, job.settings.last_advice)
        options = table.rows(job.settings.scenarios, job.config["hcr"], tacs)
        status = status_frame(decision.with_assumed_future(fit.estimate), decision.reference)
        reference = points.description
    found = (
        *(fit_findings(fit, decision.reference) if fit else ()),
        *job.notes,
        *(one for one in decision.procedure.findings(points) if not (job.has_species and one.code == "default_target")),
        *advice_warnings(job, tac, forecast, decision.unit),
        *catch_notes(job.observations, fit.estimate if fit else None),
        *lost,
    )
    return TacAdvice(
        decision.year,
        "tonnes" if decision.unit.in_weight else "numbers",
        job.settings.coverage,
        *_frames(job, tac, limits[:, :-1], decision.last),
        status,
        assumptions(job, fit, decision.year, decision.unit, draws, points),
        fit,
        options=pl.DataFrame(options).fill_nan(None) if options else None,
        findings=Findings(found),
        reference=reference,
        total={"tac": float(tac.by_area.sum()), "lower": float(limits[0, -1]), "upper": float(limits[1, -1])},
        tac_covers=covers,
    )


class _Decision:
    """All that is the same for the estimate and for its draws."""

    def __init__(self, job: Job, fit: Fit | None) -> None:
        world, self.reference, self._rho = job.world, job.settings.reference, None
        if fit:
            managed = managed_fleets(job.observations, fit.estimate)
            world = replace(world, layout=fit.estimate.layout, managed=managed)
            self.reference = self.reference.for_estimate(fit.estimate)
            self._curve = self.reference.curve or default_curve(fit.estimate)
            if rho := fit.mohns_rho.get("ssb") or fit.mohns_rho.get("biomass"):
                self._rho = np.array(list(rho.values()))
        self._job = job
        fitted = fit or job.saved  # even a rule that reads the data may need the fit's catch in the TAC's unit
        stock = with_assumed_future(fitted.estimate, self.reference) if fitted else None
        if stock:  # it may have discards that the data state in another way
            world = replace(world, biology=stock.future_biology.during(slice(-1, None)))
        fits = (fit,) if fit else ()
        self.procedure = procedure = replace(job.procedure, world=world, reference=self.reference, fits=fits)
        self.year, self.unit = int(job.observations.years[-1]) + 1 + procedure.lag, procedure.unit
        if job.config["management"].get("tac_covers") == CATCH:
            if tac_covers(job.observations, fitted, self.unit) == LANDINGS:
                raise InputError(
                    "is catch, but the ages of this stock's discards are not known. Give them in the data and fit "
                    "again, or set management.tac_covers=landings.",
                    "management.tac_covers",
                )
            with errors_under("management"):  # only the fit shows whether their weights are known
                procedure.management.check(world)
        catch = procedure.last_catch(job.observations, stock)
        self.last = replace(catch, by_fleet=np.nan_to_num(catch.by_fleet))
        self._known = procedure.known_tacs(self.last)
        if job.stated_tac is not None:
            self.last = replace(self.last, by_area=job.stated_tac, advised=job.stated_tac)
        elif self._known:
            self.last = self._known[-1]
        elif np.isnan(catch.by_area).any():
            raise InputError(
                f"is needed, since the last year's catch in {self.unit} is not known. Give one by area.", "last_tac"
            )

    def with_assumed_future(self, estimate: Estimate) -> Estimate:
        return with_assumed_future(estimate, replace(self.reference, curve=self._curve), self.procedure.world.managed)

    def forecast(self, estimate: Estimate) -> Forecast:
        return self.procedure.forecast(self.with_assumed_future(estimate), self.year, self._known, self._rho)

    def draws_of(self, forecast: Forecast, has_draws: bool) -> YearAhead | None:
        """For the chance of falling below Blim, which needs the error of the fit."""
        if not has_draws or self.reference.blim is None:
            return None
        if isinstance(forecast, MedianForecast):
            return forecast.draws
        return self.procedure.draws_around(forecast, self._known)

    def random_forecast(self, draw: Estimate, generator: np.random.Generator) -> Forecast:
        forecast = self.procedure.projected(self.with_assumed_future(draw), self.year, self._known, self._rho)
        if isinstance(forecast, BiomassForecast):  # a draw has no errors of its own, and a rule may allow for them
            pairs = zip(forecast.states, self._fitted_states, strict=True)
            states = tuple(own and fitted and own._replace(covariance=fitted.covariance) for own, fitted in pairs)
            forecast = replace(forecast, states=states)
        return with_random_years(forecast, generator, self.procedure.management.recruit_deviations(draw))

    @cached_property
    def _fitted_states(self) -> tuple[Year | None, ...]:
        return cast(BiomassForecast, self.forecast(self.procedure.fits[0].estimate)).states

    def tac(self, forecast: Forecast | None, f: float | None = None) -> Tac:
        """`f` replaces the rule's own."""
        procedure, rule = self.procedure, self._job.settings.hcr
        if f is not None:
            procedure = replace(procedure, rule=adapted(construct(type(rule), {"f": f}, "hcr", rule), Rule))
        return procedure.tac(forecast, self._job.observations, self.last)


def _drawn_tacs(decision: _Decision, fit: Fit) -> tuple[list[Floats], list[str]]:
    """The TAC (area,) under each draw, and a warning if some gave none."""
    tacs, causes, draws = [], [], fit.draws
    for number, draw in enumerate(draws, start=1):
        generator = Streams(fit.config.get("seed", 1), number).generator("projected years")
        try:
            tacs.append(decision.tac(decision.random_forecast(draw, generator)).by_area)
        except Exception as error:  # as above
            causes.append(cause_of(error))
    lost = f"The rule failed on {len(causes)} of {len(draws)} draws"
    found: list[str] = [warning("rule_failed", f"{lost} ({one}); the interval is from the rest.") for one in causes[:1]]
    return tacs, found


def _limits(drawn: list[Floats], coverage: float) -> Floats:
    """(lower and upper, area), with those of the total in a last column.

    The k-th of n draws is taken as the quantile k / (n + 1), so that one more draw lies between the limits with the
    stated chance. NumPy's default would give 88% for 90% from 100 draws.
    """
    tacs = np.column_stack([drawn, np.sum(drawn, axis=1)])
    return np.quantile(tacs, [(1 - coverage) / 2, (1 + coverage) / 2], axis=0, method="weibull")


def _frames(job: Job, tac: Tac, limits: Floats, last: Tac) -> "tuple[pl.DataFrame, pl.DataFrame]":
    import polars as pl

    layout = job.observations.layout
    areas = {"area": layout.areas, "tac": tac.by_area, "lower": limits[0], "upper": limits[1]}
    more = {"advised": tac.advised, "limited": tac.limited, "last_tac": last.by_area}
    fleets = {"area": [layout.areas[area] for area in layout.fleet_area], "fleet": layout.gears, "tac": tac.by_fleet}
    return pl.DataFrame(areas | more).fill_nan(None), pl.DataFrame(fleets)
