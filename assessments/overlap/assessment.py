"""The assessment as the engine sees it."""

from dataclasses import dataclass

from assessments.inference import Solution, fit_model
from assessments.likelihood import RecruitmentPenalty, Sharing
from assessments.overlap.data import prepare
from assessments.overlap.model import OverlapModel
from assessments.overlap.plan import make_plan
from assessments.overlap.settings import FEWEST_YEARS, Settings
from assessments.overlap.start import cold_guess, warm_guess
from assessments.overlap.surveys import fits_surveys, surveys_to_fit
from mse.core.errors import InputError
from mse.core.estimate import Estimate
from mse.core.layout import Layout
from mse.core.observations import Data, Observations
from mse.core.old_keys import report_replaced
from mse.core.protocols import Assessment, World
from mse.core.repeatable import repeatable
from mse.core.unused_keys import report_unused

_SURVEY_KEYS = ("survey_selectivity", "survey_cv", "survey_sd")


@repeatable
@dataclass(frozen=True)
class Overlap(Settings, Assessment):
    """Statistical catch-at-age for populations that mix where they are fished, and return home to spawn."""

    @property
    def needs(self) -> frozenset[Data]:
        return self._essential | ({Data.SURVEYS} if self.surveys else set())

    def wants_in(self, world: World) -> frozenset[Data]:
        """Real data may have effort in one area, and only surveys in another."""
        may_lack_effort = world.history_years or not world.has_effort
        return frozenset({Data.SURVEYS} if self.surveys is None and may_lack_effort else ())

    @property
    def _essential(self) -> frozenset[Data]:
        """Not the surveys, which one of several areas may lack."""
        return frozenset({Data.FISHERY, Data.ORIGIN} if self.origin else {Data.FISHERY})

    @property
    def aic_keys(self) -> tuple[str, ...]:
        """The keys that change only the parameters, so that fits which differ in them can be compared by AIC."""
        of_catchability = () if self.catchability_walk else ("selectivity_by", "catchability_by")
        return "selectivity", "survey_selectivity", "catch_cv", "survey_cv", "catch_sd", "survey_sd", *of_catchability

    def check(self, world: World) -> None:
        make_plan(self, world.layout, FEWEST_YEARS if world.history_years else self.window or FEWEST_YEARS)
        report_replaced(self, "assessment.catch_cv", "assessment.survey_cv")
        if self.recruitment_penalty == RecruitmentPenalty.NONE:
            report_unused(self, "while recruitment_penalty is none", "recruitment_sd")
        if not self.origin:
            report_unused(self, "while origin is false", "correct_misclassification")
        if self.surveys is False or Data.SURVEYS not in world.data:
            report_unused(self, "without surveys", *_SURVEY_KEYS)
        elif self.surveys is None and not _may_fit_surveys(world):
            report_unused(self, "where there is effort, unless surveys is true", *_SURVEY_KEYS)
        if _group_alike(self.selectivity_by, Settings.selectivity_by, world.layout):
            report_unused(self, "here, since it groups the fleets as the default does", "selectivity_by")
        if self.catchability_by and _group_alike(self.catchability_by, self.selectivity_by, world.layout):
            report_unused(self, "here, since it groups the fleets as selectivity_by does", "catchability_by")

    def unread_in(self, observations: Observations) -> frozenset[Data]:
        """What it asks for, but fits neither in these real data nor in years like their last."""
        spans = observations, observations.during(slice(-1, None))
        return frozenset(() if any(fits_surveys(self, span) for span in spans) else {Data.SURVEYS})

    def report_unused_keys(self, observations: Observations) -> None:
        if self.surveys is None and self.unread_in(observations):
            report_unused(self, "where there is effort, unless surveys is true", *_SURVEY_KEYS)

    def fit(self, observations: Observations, previous: Estimate | None = None) -> Estimate:
        return fit_model(self._model(observations, previous))

    def _model(self, observations: Observations, previous: Estimate | None = None) -> OverlapModel:
        years, earlier = observations.years.size, Solution.of(previous, OverlapModel)
        if missing := self._essential - observations.kinds:
            fix = "Add them" if Data.FISHERY in missing else "Add them, or use assessment=standard"
            raise InputError(f"This assessment needs {' and '.join(sorted(missing))} data. {fix}.")
        if years < FEWEST_YEARS:
            raise InputError(f"This assessment needs at least {FEWEST_YEARS} years of data, and has {years}.")
        plan, surveys = earlier.model.plan if earlier else None, surveys_to_fit(self, observations)
        if not (plan and len(plan.log_f) == years and plan.describes(self, observations.layout, surveys)):
            plan = make_plan(self, observations.layout, years, surveys)
        data = prepare(plan, observations)
        guess = warm_guess(plan, data, previous, earlier) if previous and earlier else None
        return OverlapModel(plan, data, guess or cold_guess(plan, data))


def _group_alike(one: Sharing, other: Sharing, layout: Layout) -> bool:
    firsts, seconds = one.groups(layout), other.groups(layout)
    return len(set(firsts)) == len(set(seconds)) == len(set(zip(firsts, seconds, strict=True)))


def _may_fit_surveys(world: World) -> bool:
    """By default. One of several real areas may lack effort."""
    has_real_areas = world.history_years > 0 and len(world.layout.areas) > 1
    return not world.has_effort or has_real_areas or world.flat_topped_survey
