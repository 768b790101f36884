"""The operating model as a saved fit describes it."""

import json
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated

import numpy as np
from annotated_types import Ge, Gt, Le

from mse.core import fishery
from mse.core.arrays import each
from mse.core.conditions import CatchUnit, Conditions
from mse.core.errors import InputError
from mse.core.estimate import Estimate
from mse.core.observations import Data, Observations
from mse.core.pattern import RECENT_YEARS, recent_conditions
from mse.core.protocols import World
from mse.core.reference import Reference
from mse.core.saved_fit import SavedFit
from mse.core.schedule import has_running_survey, schedule_of, survey_only_years
from mse.core.streams import Streams
from mse.reference.cautions import catch_notes, soundness_warnings, weight_warnings
from mse.reference.outlook import managed_fleets, with_outlook, with_usual_weights
from mse.reference.points import ReferencePoints, estimated_reference_points
from mse.reference.recruitment import default_curve
from mse.storage.fit_folder import read_fit, read_manifest
from operating_models.age_structured import mixing, shapes
from operating_models.age_structured.fitted_recruitment import FittedRecruitment
from operating_models.age_structured.measured import Measured
from operating_models.age_structured.model import MaxF, Mortalities
from operating_models.age_structured.monitoring import Monitor, fitted_plans
from operating_models.age_structured.monitoring.fishery import FisheryMonitor, FisheryPlan, FisherySampling
from operating_models.age_structured.monitoring.late import reporting_late
from operating_models.age_structured.monitoring.surveys import SurveyMonitor
from operating_models.age_structured.monitoring.tags import TagMonitor
from operating_models.age_structured.process_error import FittedProcessError
from operating_models.age_structured.simulation import Monitoring, StockSimulation
from operating_models.age_structured.stock import TrueStock, biology_of, followed_by, max_years, peaking_at_one


@dataclass(frozen=True)
class Fitted(Measured):
    """A fitted history, continued with its last year's biology, fleets and sampling.

    Overrides change the truth from year 1 on. The assessment is not told of them, which makes a robustness trial.
    Status is still measured against the reference points of the unchanged stock.
    """

    path: Path  # the folder that `mse fit` wrote
    uncertainty: bool = True  # each replicate takes one of the fit's draws of the parameters
    natural_mortality: Mortalities | None = None  # one value, a list by age, or such a list for each area
    mortality_multiplier: Annotated[float, Gt(0), Le(10)] = 1.0  # of M
    stay_rates: shapes.Proportions | None = None
    mixing: shapes.Matrix | None = None  # replaces stay_rates
    recruitment: FittedRecruitment = field(default_factory=FittedRecruitment)
    status_quo_years: Annotated[int, Ge(1), Le(100)] = 1  # each fleet keeps their mean F until the first TAC
    max_f: MaxF = 3.0
    sampling: FisherySampling = field(default_factory=FisherySampling)
    process_error: FittedProcessError = field(default_factory=FittedProcessError)  # of a state-space fit

    def __post_init__(self) -> None:
        estimate = self.saved_fit.estimate  # the fit is read now, and travels with the model
        if self.saved_fit.observations.fishery is None:
            raise InputError(
                "has no fishery to go on with. For a marking study, use operating_model=individuals.", "path"
            )
        if self.stay_rates is not None and self.mixing is not None:
            raise InputError("has no effect when mixing is given. Keep one of them.", "stay_rates")
        self.recruitment.check(estimate)
        self.process_error.check(estimate)
        _ = self.fingerprint, self._as_overridden(self._last_year(estimate)), self._fishery_plan(estimate)

    @cached_property
    def fingerprint(self) -> str:
        """Tells one fit from another at the same path."""
        return json.dumps(read_manifest(self.path)["checksums"], sort_keys=True)

    def world(self) -> World:
        data, estimate = self._data, self.saved_fit.estimate
        assert data.fishery
        kinds = data.kinds - {Data.TAGS} | {Data.ORIGIN}
        return World(
            data.layout,
            biology_of(self._as_overridden(self._last_year(estimate)), estimate.biology.ssb_unit),
            kinds if fitted_plans.tag_reporting(data, estimate) is None else kinds | {Data.TAGS},
            history_years=len(data.years),
            first_year=int(data.years[-1]) + 1,
            catch_unit=CatchUnit.WEIGHT if data.fishery.in_weight.any() else CatchUnit.NUMBERS,
            fishes_itself=True,
            notes=self._notes(),
            max_years=max_years(data.layout),
            managed=managed_fleets(data, estimate),
            has_effort=bool(np.isfinite(self._fishery_plan(estimate).catchability).any()),
            surveys_running=has_running_survey(data),
            takes_effort=True,
            survey_only_years=survey_only_years(data),
        )

    @cached_property
    def reference_points(self) -> ReferencePoints:
        """Those of the fit's estimates, which its advice shows too. Each draw has its own, on the same basis."""
        return estimated_reference_points(self._with_outlook(self.saved_fit.estimate), reference=self._settled)

    def start(self, streams: Streams, years: int, needs: frozenset[Data]) -> StockSimulation:
        draws = self.saved_fit.draws if self.uncertainty else ()
        fitted = draws[streams.generator("parameters").integers(len(draws))] if draws else self.saved_fit.estimate
        stock = self.process_error.applied_to(self._stock(fitted, streams, years), streams)
        data, plan = self._data, self._fishery_plan(fitted)
        monitors: dict[str, Monitor] = {
            "fishery": FisheryMonitor(plan, self.sampling, stock, streams, Data.ORIGIN in needs)
        }
        if data.surveys:
            monitors["surveys"] = SurveyMonitor(
                fitted_plans.survey_plan(data.surveys, fitted), plan.ageing, stock, streams
            )
        if survey_only_years(data):
            monitors = reporting_late(monitors, data, fitted)
        reporting = None
        if data.tags and Data.TAGS in needs and (rates := fitted_plans.tag_reporting(data, fitted)) is not None:
            tags = fitted_plans.tag_plan(data.tags, rates, years)
            monitors["tags"], reporting = TagMonitor(tags, np.ones(1), stock, streams), tags.reporting
        last = self._last_year(replace(fitted, biology=data.biology))
        future = self.sampling.believed(biology_of(last, data.biology.ssb_unit, years), streams)
        return StockSimulation(stock, Monitoring(followed_by(data.biology, future), monitors, reporting, data.source))

    @cached_property
    def saved_fit(self) -> SavedFit:
        try:
            saved = read_fit(self.path)
        except InputError as error:
            raise error.under("path") from error
        return replace(saved, peels=())

    @cached_property
    def _data(self) -> Observations:
        """The real data of the years fitted. A fit that pooled the populations has no use for origins or tags."""
        data, estimate = self.saved_fit.observations, self.saved_fit.estimate
        first = int(estimate.years[0] - data.years[0])
        data = replace(data.during(slice(first, first + len(estimate.years))), marks=None)
        if estimate.layout.populations == data.layout.populations:
            return data
        unread = data.fishery and replace(data.fishery, origin=None, misclassification=None)
        return replace(data, layout=estimate.layout, biology=estimate.biology, fishery=unread, tags=None)

    def _fishery_plan(self, past: Estimate) -> FisheryPlan:
        assert self._data.fishery
        return self.sampling.applied_to(fitted_plans.fishery_plan(self._data.fishery, past), past.layout)

    @property
    def _settled(self) -> Reference:
        """The reference settings with the shape of the curve chosen, so that all draws have the same."""
        return replace(self._reference, curve=self._reference.curve or default_curve(self.saved_fit.estimate))

    def _with_outlook(self, fitted: Estimate) -> Estimate:
        return with_outlook(fitted, self._settled, managed_fleets(self._data, self.saved_fit.estimate))

    @staticmethod
    def _last_year(fitted: Estimate) -> Conditions:
        biology = with_usual_weights(fitted.future_biology, fitted.sampling.discard_share)
        return Conditions.in_year(fitted.layout, biology, -1, fitted.selectivity)

    def _as_overridden(self, last: Conditions) -> Conditions:
        (populations, areas), natural, spread = last.mixing.shape, last.natural_mortality, last.mixing
        if self.natural_mortality is not None:
            natural = shapes.at_age(self.natural_mortality, areas, "area", natural.shape[1], "natural_mortality")
        if self.mixing is not None:
            spread = shapes.shares(self.mixing, populations, areas, "population", "mixing")
        elif self.stay_rates is not None:
            if areas == 1 and np.min(self.stay_rates) < 1:
                raise InputError("has no effect, since the fit has one area. Remove it.", "stay_rates")
            if populations != areas:
                raise InputError(f"cannot spread {populations} populations on {areas} areas. Use mixing.", "stay_rates")
            spread = mixing.from_stay_rates(each(self.stay_rates, populations, "population", "stay_rates"))
        return replace(last, natural_mortality=natural * self.mortality_multiplier, mixing=spread)

    def _stock(self, fitted: Estimate, streams: Streams, years: int) -> TrueStock:
        past, reference = self._with_outlook(fitted), self._settled
        typical = self._as_overridden(recent_conditions(past, max(self.status_quo_years, RECENT_YEARS)))
        own = replace(past, stock_recruit=fitted.stock_recruit)
        curve = self.recruitment.stock_recruit(own, reference)
        deviations = self.recruitment.deviations(own, reference, streams, years + 1)
        spawners = past.ssb[np.maximum(np.arange(-curve.lag, 0) + len(past.years), 0)]
        survivors = past.numbers[-1] * fishery.survival(past.biology.mixing[-1], past.total_mortality[-1])
        status_quo = past.fishing_mortality[-self.status_quo_years :].max(axis=2).mean(axis=0)
        return TrueStock(
            typical,
            curve,
            estimated_reference_points(past, reference=self.reference_points.settled_reference),
            typical.mixing[None],
            peaking_at_one(past.selectivity),
            self.max_f,
            past.biology.ssb_unit,
            fishery.grow_older(survivors, curve.recruits(spawners[0]) * deviations[0]),
            spawners,
            deviations[1:],
            np.ones(years),
            np.tile(status_quo if past.managed is None else status_quo * past.managed, (years, 1)),
            past,
        )

    def _notes(self) -> tuple[str, ...]:
        saved, surveys = self.saved_fit, self._data.surveys
        estimate = saved.estimate
        stopped: list[str] = np.array(surveys.names)[~schedule_of(surveys.index).running].tolist() if surveys else []
        notes = {
            "The fit has no draws of its parameters, so every replicate starts from its estimates.": (
                self.uncertainty and not saved.draws
            ),
            "The fit estimated no reporting rates, so simulated tag returns may not match the real ones. To test an "
            "assessment that uses tags, start from a fit by assessment=itcaan.": (
                self._data.tags is not None and estimate.sampling.reporting is None
            ),
            f"These surveys have stopped, and are not continued: {', '.join(stopped)}.": len(stopped),
        }
        own = replace(self._with_outlook(estimate), stock_recruit=estimate.stock_recruit)
        return (
            *soundness_warnings(saved),
            *saved.details.warnings,
            *weight_warnings(estimate),
            *self.recruitment.notes(own, self._settled),
            *catch_notes(self._data, estimate),
            *(note for note, applies in notes.items() if applies),
        )
