"""One saved fit, continued with the biology, fleets and sampling of its last year, or of chosen years."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from mse.core import fishery
from mse.core.arrays import ratio_or
from mse.core.conditions import CatchUnit, Conditions
from mse.core.estimate import Estimate, Sampling
from mse.core.findings import note, warning
from mse.core.observations import Data, Observations
from mse.core.pattern import RECENT_YEARS, last_year_as_fished, recent_conditions
from mse.core.protocols import World
from mse.core.reference import Reference
from mse.core.refishing import with_last_catch
from mse.core.saved_fit import SavedFit
from mse.core.schedule import (
    has_flat_topped_survey,
    has_running_survey,
    running_surveys,
    schedule_of,
    survey_only_years,
)
from mse.core.stock_recruit import Curve
from mse.core.streams import Streams
from mse.core.types import Floats, Ints
from mse.core.unused_keys import no_effect, report_no_effect
from mse.reference.cautions import catch_notes, retrospective_warnings, soundness_warnings, weight_notes
from mse.reference.chosen_years import averaged
from mse.reference.future import managed_fleets, with_assumed_future, with_usual_weights
from mse.reference.points import ReferencePoints, estimated_reference_points
from mse.reference.recruitment import default_curve
from operating_models.age_structured.fitted_recruitment import FittedRecruitment
from operating_models.age_structured.monitoring import Monitor, fitted_plans
from operating_models.age_structured.monitoring.briefing import Briefing
from operating_models.age_structured.monitoring.fishery import FisheryMonitor, FisheryPlan, FisherySampling
from operating_models.age_structured.monitoring.late import reporting_late
from operating_models.age_structured.monitoring.programme import Monitoring
from operating_models.age_structured.monitoring.survey_keys import FittedSurveys, survey_areas
from operating_models.age_structured.monitoring.surveys import SurveyMonitor, SurveyPlan, beside
from operating_models.age_structured.monitoring.tags import FittedTagging, TagMonitor
from operating_models.age_structured.process_error import FittedProcessError
from operating_models.age_structured.resampled_years import with_resampled_years, years_differ
from operating_models.age_structured.stock import TrueStock, max_years, peaking_at_one

_NOTES_ON_THE_STOCK = "read_as", "filled_in", "draws", "real_data", "simulated_data"  # a fit's others are of its model


class LastCatch(NamedTuple):
    """That of a history's last year, where its data end before the catch is known."""

    by_fleet: Floats  # (fleet,)
    unit: CatchUnit


@dataclass(frozen=True, eq=False)
class JoinedPlace:
    """Where a stock is one of several joined ones."""

    populations: tuple[str, ...]
    place: int
    own_surveys: tuple[bool, ...]  # (survey,) it sees only this population


@dataclass(frozen=True, eq=False)
class FittedStock:
    """The settings are those of `Fitted`."""

    saved: SavedFit
    uncertainty: bool
    status_quo_years: int
    max_f: float
    recruitment: FittedRecruitment
    sampling: FisherySampling
    surveys: FittedSurveys
    tagging: FittedTagging
    process_error: FittedProcessError
    joined: JoinedPlace | None = None
    resample_biology: bool = False

    def check(self) -> None:
        estimate = self.saved.estimate
        self.recruitment.check(estimate)
        self.process_error.check(estimate)
        self.surveys.check(self.survey_names, joined=False)
        if self.tagging != FittedTagging() and fitted_plans.tag_reporting(self.data, estimate) is None:
            report_no_effect("has no effect, since the fit has no tags to go on with. Remove it.", "tagging")
        _ = self._fishery_plan(estimate), self.survey_area

    @cached_property
    def data(self) -> Observations:
        """The real data of the years fitted. A fit that pooled the populations has no use for origins or tags."""
        data, estimate = self.saved.observations, self.saved.estimate
        first = int(estimate.years[0] - data.years[0])
        data = replace(data.during(slice(first, first + len(estimate.years))), marks=None)
        if estimate.layout.populations == data.layout.populations:
            return data
        unread = data.fishery and replace(data.fishery, origin=None, misclassification=None)
        surveys = data.surveys
        if surveys and surveys.population is not None:
            is_pooled = len(estimate.layout.populations) == 1
            surveys = replace(surveys, population=surveys.population.clip(max=0) if is_pooled else None)
        return replace(
            data, layout=estimate.layout, biology=estimate.biology, fishery=unread, surveys=surveys, tags=None
        )

    @cached_property
    def last_year(self) -> Conditions:
        return self.typical_year(self.saved.reference)

    def typical_year(self, reference: Reference) -> Conditions:
        """The biology and the selectivity of the future, without a kernel."""
        return _typical_year(self.saved.estimate, reference)

    @property
    def survey_names(self) -> tuple[str, ...]:
        return self.data.surveys.names if self.data.surveys else ()

    @cached_property
    def survey_area(self) -> Ints:
        """(survey,), with any that are added."""
        added = survey_areas(self._spawning_plan(self.saved.reference))
        return added if self.data.surveys is None else np.concatenate([self.data.surveys.area, added])

    def world(self, reference: Reference) -> World:
        data, estimate, added = self.data, self.saved.estimate, self.surveys.spawning_grounds
        assert data.fishery
        kinds = data.kinds - {Data.TAGS} | {Data.ORIGIN} | ({Data.SURVEYS} if added else set())
        return World(
            data.layout,
            self.typical_year(reference).repeated(estimate.biology.ssb_unit),
            kinds if fitted_plans.tag_reporting(data, estimate) is None else kinds | {Data.TAGS},
            history_years=len(data.years),
            first_year=int(data.years[-1]) + 1,
            catch_unit=CatchUnit.WEIGHT if data.fishery.in_weight.any() else CatchUnit.NUMBERS,
            fishes_itself=True,
            notes=tuple(self._notes(self._settled(reference))),
            max_years=max_years(data.layout),
            managed=managed_fleets(data, estimate),
            has_effort=self.has_effort,
            surveys_running=added or has_running_survey(data),
            running_surveys=None if added or self.joined else running_surveys(data),
            flat_topped_survey=has_flat_topped_survey(data),
            takes_effort=True,
            survey_only_years=survey_only_years(data),
        )

    @property
    def has_effort(self) -> bool:
        assert self.data.fishery
        return bool(np.isfinite(fitted_plans.fishery_plan(self.data.fishery, self.saved.estimate).catchability).any())

    def points(self, reference: Reference) -> ReferencePoints:
        """Those of the fit's estimates, which its advice shows too."""
        settled = self._settled(reference)
        return estimated_reference_points(self._with_assumed_future(self.saved.estimate, settled), reference=settled)

    def begin(
        self,
        streams: Streams,
        years: int,
        needs: frozenset[Data],
        reference: Reference,
        last_catch: LastCatch | None = None,
        shocks: Floats | None = None,
    ) -> tuple[TrueStock, Monitoring]:
        """One replicate. `shocks` (year, population) to its recruitment replace those that it would draw."""
        draws = self.saved.draws if self.uncertainty else ()
        fitted = draws[streams.generator("parameters").integers(len(draws))] if draws else self.saved.estimate
        if shocks is None:
            shocks = self.recruitment.shocks(streams, years + 1, len(fitted.layout.populations))
        stock = self._stock(fitted, self._settled(reference), streams, shocks, last_catch)
        if self.resample_biology:
            stock = with_resampled_years(stock, fitted, reference, streams)
        stock = self.process_error.applied_to(stock, streams)
        monitoring = self._monitoring(fitted, stock, streams, needs, reference)
        if reference.curves:  # no procedure is told the replicate's own curve
            own = self.recruitment.without_trials.stock_recruit(
                averaged(fitted, reference), self._settled(reference), streams
            )
            stock = replace(stock, points=replace(stock.points, stock_recruit=own))
        return stock, monitoring

    def _stock(
        self, fitted: Estimate, reference: Reference, streams: Streams, shocks: Floats, last_catch: LastCatch | None
    ) -> TrueStock:
        past = self._with_assumed_future(fitted, reference)
        own, points = (
            replace(past, stock_recruit=fitted.stock_recruit),
            estimated_reference_points(past, None, reference),
        )
        curve = self.recruitment.stock_recruit(own, reference, streams)
        deviations = self.recruitment.deviations(own, reference, streams, shocks)
        past = with_last_catch(past, *last_catch) if last_catch else past
        spawners = past.ssb[-min(max(curve.lag, 1), len(past.years))]
        survivors = past.numbers[-1] * last_year_as_fished(past).survival(
            past.layout.incidence @ past.fishing_mortality[-1]
        )
        return TrueStock(
            recent_conditions(past, max(self.status_quo_years, RECENT_YEARS)),
            curve,
            points,
            peaking_at_one(past.selectivity),
            self.max_f,
            past.biology.ssb_unit,
            fishery.grow_older(survivors, curve.recruits(spawners) * deviations[0]),
            past.ssb[0],
            deviations,
            own_f=np.tile(self._status_quo(past, points), (len(shocks) - 1, 1)),
            past=past,
        )

    def _status_quo(self, past: Estimate, points: ReferencePoints) -> Floats:
        """The managed fleets' f (fleet,). Under a forecast selectivity, it keeps the same SPR.

        Under the mean selectivity of chosen years, it keeps the same F in each area.
        """
        recent = past.fishing_mortality[-self.status_quo_years :]
        managed = np.ones(recent.shape[1], dtype=bool) if past.managed is None else past.managed
        f = recent.max(axis=2).mean(axis=0) * managed
        last = past.fishing_mortality[-1]
        if points.reference.selectivity_years:
            area_f, selectivity = partial(points.reference.area_f, past.layout), peaking_at_one(past.selectivity)
            factor = ratio_or(area_f(recent.mean(axis=0) * managed[:, None]), area_f(f[:, None] * selectivity), 1.0)
            return f * factor[past.layout.fleet_area]
        if not np.allclose(last, last.max(axis=1, keepdims=True) * peaking_at_one(past.selectivity), 1e-6, 1e-12):
            wanted, others = points.equivalent_f(recent.mean(axis=0)).mean(), recent[-1] * ~managed[:, None]
            for _ in range(4):
                given = points.equivalent_f(f[:, None] * peaking_at_one(past.selectivity) + others).mean()
                f = f * wanted / given if given > 0 else f
        return f

    def _monitoring(
        self, fitted: Estimate, stock: TrueStock, streams: Streams, needs: frozenset[Data], reference: Reference
    ) -> Monitoring:
        data, plan = self.data, self._fishery_plan(averaged(fitted, reference))
        origins = len((self.joined or fitted.layout).populations) * (Data.ORIGIN in needs)
        monitors: dict[str, Monitor] = {"fishery": FisheryMonitor(plan, self.sampling, stock, streams, origins)}
        if data.surveys:
            surveys = self.surveys.applied_to(fitted_plans.survey_plan(data.surveys, fitted))
            if self.joined:
                own = np.where(self.joined.own_surveys, self.joined.place, -1)
                surveys = replace(surveys, past=replace(surveys.past, population=own))
            monitors["surveys"] = SurveyMonitor(surveys, plan.ageing, stock, streams)
        if late := survey_only_years(data):
            assert stock.past
            monitors = reporting_late(monitors, data, replace(fitted, fishing_mortality=stock.past.fishing_mortality))
        if spawning := self._spawning_plan(reference):
            added = SurveyMonitor(spawning, plan.ageing, stock, streams)
            monitors["surveys"] = beside(monitors.get("surveys"), added)
        reporting = None
        if data.tags and Data.TAGS in needs and (rates := fitted_plans.tag_reporting(data, fitted)) is not None:
            tags = self.tagging.applied_to(fitted_plans.tag_plan(data.tags, rates, stock.years))
            monitors["tags"], reporting = TagMonitor(tags, stock, streams), tags.reporting
        as_data = replace(fitted, biology=data.biology)
        stated = averaged(replace(as_data, sampling=Sampling(), outlook=None), reference).future_biology
        last = stated.during(np.full(stock.years, -1))  # with the discards that the data state, if any
        future = _typical_year(as_data, reference).repeated(data.biology.ssb_unit, stock.years)
        assumed = data.biology.followed_by(
            future.having(discard_share=last.discard_share, discard_weight=last.discard_weight)
        )
        one_mixing = self.sampling.stay_error_by_assessment
        briefing = Briefing(stock.conditions, stock.points.stock_recruit, plan.in_weight, bool(late))
        return Monitoring(
            assumed, monitors, reporting, data.source, plan.catchability, one_mixing=one_mixing, briefing=briefing
        )

    def _fishery_plan(self, past: Estimate) -> FisheryPlan:
        assert self.data.fishery
        layout = replace(past.layout, populations=self.joined.populations) if self.joined else past.layout
        return self.sampling.applied_to(fitted_plans.fishery_plan(self.data.fishery, past), layout)

    def _spawning_plan(self, reference: Reference) -> SurveyPlan | None:
        if not self.surveys.spawning_grounds:
            return None
        plan = self.surveys.spawning_plan(self.typical_year(reference), len(self.data.years), len(self.survey_names))
        if plan is None or self.joined is None:
            return plan
        return replace(plan, past=replace(plan.past, names=("spawners",), population=np.array([self.joined.place])))

    def _settled(self, reference: Reference) -> Reference:
        """The settings with the shape of the curve chosen, so that all draws have the same."""
        return replace(reference, curve=reference.curve or self._default_curve)

    @cached_property
    def _default_curve(self) -> Curve:
        return default_curve(self.saved.estimate)

    def _with_assumed_future(self, fitted: Estimate, reference: Reference) -> Estimate:
        return with_assumed_future(fitted, reference, managed_fleets(self.data, self.saved.estimate))

    def _notes(self, reference: Reference) -> Iterator[str]:
        saved, surveys = self.saved, self.data.surveys
        estimate = saved.estimate
        own = replace(self._with_assumed_future(estimate, reference), stock_recruit=estimate.stock_recruit)
        yield from soundness_warnings(saved)
        yield from saved.details.warnings
        yield from (one for one in saved.details.findings.notes if one.code in _NOTES_ON_THE_STOCK)
        yield from retrospective_warnings(
            saved, "The simulated stock starts from them, and lacks the cause of that bias."
        )
        yield from weight_notes(estimate)
        yield from self.recruitment.notes(own, reference)
        yield from catch_notes(self.data, estimate)
        if self.resample_biology and not years_differ(estimate, reference):
            text = "has no effect without years that differ. Give reference.biology_years or .selectivity_years."
            yield no_effect(text, "operating_model.resample_biology")
        resampled = self.resample_biology and reference.selectivity_years
        if resampled and self.process_error.selectivity_years != FittedProcessError.selectivity_years:
            text = "has no effect, since selectivity is resampled. Remove it."
            yield no_effect(text, "operating_model.process_error.selectivity_years")
        if self.uncertainty and not saved.draws:
            yield note("draws", "The fit has no draws of its parameters, so every replicate starts from its estimates.")
        if self.data.tags is not None and estimate.sampling.reporting is None:
            yield warning(
                "model_mismatch",
                "The fit estimated no reporting rates, so simulated tag returns may not match the real ones. To test "
                "an assessment that uses tags, start from a fit by assessment=itcaan.",
            )
        if surveys and len(stopped := np.array(surveys.names)[~schedule_of(surveys.index).running]):
            yield note("assumed_future", f"These surveys have stopped, and are not continued: {', '.join(stopped)}.")


def _typical_year(fitted: Estimate, reference: Reference) -> Conditions:
    fitted = averaged(fitted, reference)
    biology = with_usual_weights(fitted.future_biology)
    return Conditions.in_year(fitted.layout, biology, -1, peaking_at_one(fitted.selectivity))
