"""ITCAAN's config keys."""

from dataclasses import dataclass, fields
from enum import StrEnum
from typing import Annotated, Literal

from annotated_types import Ge, Le

from assessments.likelihood import RecruitmentPenalty, Sharing
from mse.core.errors import InputError
from mse.core.old_keys import report_replaced
from mse.core.streams import log_sd
from mse.core.types import Count, Positive, PositiveCount
from mse.core.unused_keys import report_no_effect, report_unused

# The sd of the yearly steps of ln catchability: a number, one tied to the catch's sd, or None for no steps.
Walk = Literal["estimated"] | Positive | None
Ratio = Annotated[float, Ge(1e-4), Le(1e4)]


class Selectivity(StrEnum):
    AT_AGE = "at_age"
    LOGISTIC = "logistic"


class Conditioning(StrEnum):
    RELEASE = "release"  # a cohort's multinomial includes the tags never reported
    RECOVERY = "recovery"  # it is over the reported tags alone


class Time(StrEnum):
    CONSTANT = "constant"
    BLOCKS = "blocks"
    ANNUAL = "annual"


@dataclass(frozen=True)
class Rate:
    """How movement, natural mortality or reporting is treated."""

    estimate: bool = True  # otherwise it is fixed
    shared: bool = False  # one estimate for all populations, areas or fleets
    time: Time = Time.CONSTANT  # how the rate varies over the years
    block_years: PositiveCount = 5  # counted from the first year fitted

    def check_keys(self, name: str) -> None:
        if not self.estimate:
            report_unused(self, "while estimate is false", "shared", "time", under=name)
        if self.time != Time.BLOCKS:
            report_unused(self, "unless time is blocks", "block_years", under=name)


@dataclass(frozen=True)
class Mortality(Rate):
    """The level of M, as a mean over ages. Its shape over ages is always the data's."""

    shared: bool = True
    value: Annotated[float, Ge(0.001), Le(5)] | None = None  # the fixed M, or the prior's median; None is the data's


@dataclass(frozen=True)
class Reporting(Rate):
    """The share of standard tags that each fleet reports."""

    value: Annotated[float, Ge(0.0001), Le(1)] | None = None  # the fixed rate; None is the data's
    walk_sd: Positive = 2.0  # of the annual steps of its logit

    def __post_init__(self) -> None:
        if self.estimate and self.value is not None:
            report_no_effect("has no effect while reporting is estimated. Set estimate=false too.", "value")


@dataclass(frozen=True)
class SourceSettings:
    """Settings of some fleets or surveys. None leaves one as it is. The ratios are over the variance of the area."""

    names: tuple[str, ...]  # of fleets, gears or surveys
    variance_ratio: Ratio | None = None  # of the ln catch or index
    walk_variance_ratio: Ratio | Literal[0] | None = None  # of the steps of ln catchability; 0 keeps it constant
    reporting_group: str | None = None  # fleets of one group share a reporting rate; each starts in one of its own name
    selectivity: Selectivity | None = None  # the form of its curve
    selectivity_blocks: tuple[int, ...] | None = None  # the years in which selectivity changes
    block_ages: tuple[Count, ...] | None = None  # the only ages at which it changes

    def __post_init__(self) -> None:
        if not self.names:
            raise InputError("is empty. List some fleets, gears or surveys.", "names")
        if all(getattr(self, field.name) is None for field in fields(self)[1:]):
            raise InputError("names some sources, but sets nothing. Add a setting, or remove it.")
        if not self.selectivity_blocks:
            report_unused(self, "without selectivity_blocks", "block_ages")


@dataclass(frozen=True)
class Settings:
    window: Annotated[int, Ge(5), Le(300)] | None = 20  # recent years fitted in the loop; None is all
    movement: Rate = Rate()
    natural_mortality: Mortality = Mortality()
    natural_mortality_sd: Positive | None = None  # of a normal prior on each estimate of ln M
    reporting: Reporting = Reporting()
    tag_likelihood: Conditioning = Conditioning.RELEASE  # what the tags' likelihood is conditioned on
    tag_weight: Positive = 1.0  # multiplies the tags' term
    origin: bool = False  # also fit the population of origin of the catch's samples
    correct_misclassification: bool = True  # allow for misread origins, where the data state their rates
    recruitment_penalty: RecruitmentPenalty = RecruitmentPenalty.RANDOM_WALK  # what ln recruits vary about
    recruitment_sd: Positive | None = None  # on the ln scale; None is 4 for a walk's steps, 2 for lognormal
    averaged_recruitments: Count = 0  # this many last years take the mean recruitment of the three before
    selectivity: Selectivity = Selectivity.AT_AGE  # the form of the fleets' curves
    selectivity_by: Sharing = Sharing.FLEET  # the fleets that share one curve
    survey_selectivity: Selectivity = Selectivity.AT_AGE  # the form of the surveys' curves
    flat_from_age: Count | None = None  # selectivity at age is the same from this age on
    catchability_walk: Walk = "estimated"  # the sd of the fleets' yearly steps in ln q; None keeps q constant
    survey_catchability_walk: Walk = None  # the sd of the surveys' yearly steps in ln q; None keeps q constant
    recruitment_index_power: bool = False  # estimate an exponent for each survey that sees only the first age
    catch_sd: Positive | None = None  # an old name
    survey_variance_ratio: Positive = 2.0  # the variance of a ln index, over that of its area's ln catch
    walk_variance_ratio: Positive = 1.0  # the same for an estimated step of ln catchability
    stated_cvs: bool = False  # weight catches and indices by the CVs given with them, where there are any
    fewest_aged: Count = 50  # a fleet's oldest ages share one selectivity until they hold this many aged fish
    # The sd of independent errors in ln effort, over that of ln catch.
    effort_sd_ratio: Annotated[float, Ge(0.01), Le(100)] | None = None
    sources: tuple[SourceSettings, ...] = ()  # settings of single fleets and surveys
    catch_cv: Annotated[float, Ge(0.001), Le(100)] | None = None  # None estimates one for each area

    def __post_init__(self) -> None:
        mortality, prior = self.natural_mortality, self.natural_mortality_sd
        if mortality.estimate and mortality.value is not None and prior is None:
            fix = "Set natural_mortality.estimate=false to fix it, or natural_mortality_sd for a prior."
            report_no_effect(f"has no effect while M is estimated freely. {fix}", "natural_mortality.value")
        if prior is not None and not mortality.estimate:
            report_no_effect("has no effect while M is fixed. Remove it, or estimate M.", "natural_mortality_sd")

    @property
    def sd_of_ln_catch(self) -> float | None:
        return self.catch_sd if self.catch_cv is None else float(log_sd(self.catch_cv))

    def walk(self, *, of_fleet: bool) -> Walk:
        return self.catchability_walk if of_fleet else self.survey_catchability_walk

    def check_keys(self) -> None:
        """Not on construction, since a wrapper may yet change `recruitment_penalty`."""
        report_replaced(self, "assessment.catch_cv")
        for name in ("movement", "natural_mortality", "reporting"):
            getattr(self, name).check_keys(name)
        if self.reporting.time != Time.ANNUAL:
            report_unused(self.reporting, "unless time is annual", "walk_sd", under="reporting")
        if self.recruitment_penalty == RecruitmentPenalty.NONE:
            report_unused(self, "while recruitment_penalty is none", "recruitment_sd")
        if not self.origin:
            report_unused(self, "while origin is false", "correct_misclassification")
        forms = {self.selectivity, *(entry.selectivity for entry in self.sources if entry.selectivity)}
        if forms | {self.survey_selectivity} == {Selectivity.LOGISTIC}:
            report_unused(self, "while every selectivity is logistic", "flat_from_age")
        for place, entry in enumerate(self.sources):
            if entry.reporting_group is not None and (self.reporting.shared or not self.reporting.estimate):
                key = f"sources[{place}].reporting_group"
                report_no_effect("has no effect while reporting is fixed, or shared by all fleets. Remove it.", key)
        if "estimated" not in (self.catchability_walk, self.survey_catchability_walk):
            report_unused(self, "while no catchability walk is estimated", "walk_variance_ratio")
        if self.fewest_aged and (self.flat_from_age is not None or forms == {Selectivity.LOGISTIC}):
            report_unused(self, "with flat_from_age, or a logistic selectivity", "fewest_aged")
