"""One saved fit, continued with the biology, fleets and sampling of its last year, or of chosen years."""

import pickle
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from mse.core.biology import Biology
from mse.core.conditions import CatchUnit, Conditions
from mse.core.copying import copy_with
from mse.core.estimate import Estimate, Sampling
from mse.core.findings import note, warning
from mse.core.observations import Data, Observations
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
from operating_models.age_structured.fitted_draw import Draw, Plans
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
    own_selectivity: bool = True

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
        number = int(streams.generator("parameters").integers(len(draws))) if draws else None
        kept = _draws_of(self.saved, self._settings + pickle.dumps((years, copy_with(reference), last_catch)))
        if (draw := kept.get(number)) is None:
            fitted = self.saved.estimate if number is None else draws[number]
            draw = kept[number] = self._draw(fitted, years, reference, last_catch)
        if shocks is None:
            shocks = self.recruitment.shocks(streams, years + 1, len(draw.fitted.layout.populations))
        stock = draw.stock(streams, shocks)
        if self.resample_biology:
            fished = draw.fitted if self.own_selectivity else self.saved.estimate
            years_of = copy_with(draw.fitted, fishing_mortality=fished.fishing_mortality)
            stock = with_resampled_years(stock, years_of, reference, streams)
        stock = self.process_error.applied_to(stock, draw.steps, streams)
        return stock, self._monitoring(draw, stock, streams, needs)

    @cached_property
    def _settings(self) -> bytes:
        return pickle.dumps([vars(self)[item.name] for item in fields(self) if item.name != "saved"])

    def _draw(self, fitted: Estimate, years: int, reference: Reference, last_catch: LastCatch | None) -> Draw:
        data, settled, mean = self.data, self._settled(reference), averaged(fitted, reference)
        past = self._with_assumed_future(fitted, settled)
        own, points = replace(past, stock_recruit=fitted.stock_recruit), estimated_reference_points(past, None, settled)
        past = with_last_catch(past, *last_catch) if last_catch else past
        fishery_plan, survey_plan = self._fishery_plan(mean), None
        if data.surveys:
            survey_plan = self.surveys.applied_to(fitted_plans.survey_plan(data.surveys, fitted))
            if self.joined:
                population = np.where(self.joined.own_surveys, self.joined.place, -1)
                survey_plan = replace(survey_plan, past=replace(survey_plan.past, population=population))
        return Draw(
            fitted,
            own,
            mean,
            past,
            points,
            self.recruitment,
            self.process_error.steps(past, peaking_at_one(past.selectivity)),
            years,
            self.status_quo_years,
            self.max_f,
            _assumed_biology(fitted, data.biology, reference, years),
            Plans(fishery_plan, survey_plan, self._spawning_plan(reference), bool(survey_only_years(data))),
        )

    def _monitoring(self, draw: Draw, stock: TrueStock, streams: Streams, needs: frozenset[Data]) -> Monitoring:
        data, fitted, (plan, surveys, spawning, is_late) = self.data, draw.fitted, draw.plans
        origins = len((self.joined or fitted.layout).populations) if Data.ORIGIN in needs else 0
        monitors: dict[str, Monitor] = {"fishery": FisheryMonitor(plan, self.sampling, stock, streams, origins)}
        if surveys:
            monitors["surveys"] = SurveyMonitor(surveys, plan.ageing, stock, streams)
        if is_late:
            monitors = reporting_late(monitors, data, draw.last_year)
        if spawning:
            monitors["surveys"] = beside(monitors.get("surveys"), SurveyMonitor(spawning, plan.ageing, stock, streams))
        reporting = None
        if data.tags and Data.TAGS in needs and (rates := fitted_plans.tag_reporting(data, fitted)) is not None:
            tags = self.tagging.applied_to(fitted_plans.tag_plan(data.tags, rates, stock.years))
            monitors["tags"], reporting = TagMonitor(tags, stock, streams), tags.reporting
        one_mixing = self.sampling.stay_error_by_assessment
        briefing = Briefing(stock.conditions, draw.points.stock_recruit, plan.in_weight, is_late)  # not its own curve
        return Monitoring(
            draw.assumed, monitors, reporting, data.source, plan.catchability, one_mixing=one_mixing, briefing=briefing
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
        if not (self.own_selectivity or (resampled and self.uncertainty and saved.draws)):
            text = "has no effect unless the selectivity of the fit's draws is resampled. Remove it."
            yield no_effect(text, "operating_model.own_selectivity")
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


@lru_cache(maxsize=4)
def _draws_of(saved: SavedFit, settings: bytes) -> dict[int | None, Draw]:
    """Those used so far, by number. The procedures of a case have equal settings, and so share them in a process."""
    return {}


def _assumed_biology(fitted: Estimate, given: Biology, reference: Reference, years: int) -> Biology:
    """That of the data, continued for so many years. It has the discards that the data state, if any."""
    as_data = replace(fitted, biology=given)
    stated = averaged(replace(as_data, sampling=Sampling(), outlook=None), reference).future_biology
    last, future = stated.during(np.full(years, -1)), _typical_year(as_data, reference).repeated(given.ssb_unit, years)
    return given.followed_by(future.having(discard_share=last.discard_share, discard_weight=last.discard_weight))


def _typical_year(fitted: Estimate, reference: Reference) -> Conditions:
    fitted = averaged(fitted, reference)
    biology = with_usual_weights(fitted.future_biology)
    return Conditions.in_year(fitted.layout, biology, -1, peaking_at_one(fitted.selectivity))
