"""The config keys of the overlap assessment."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Annotated

from annotated_types import Ge, Le

from assessments.likelihood import RecruitmentPenalty, Sharing
from mse.core.streams import log_sd

FEWEST_YEARS = 3
LogSd = Annotated[float, Ge(0.001), Le(100)]
Cv = Annotated[float, Ge(0.001), Le(100)]


class Selectivity(StrEnum):
    GAMMA = "gamma"
    LOGISTIC = "logistic"
    AT_AGE = "at_age"


@dataclass(frozen=True)
class Settings:
    origin: bool = False  # use the sampled fish's population of origin
    window: Annotated[int, Ge(FEWEST_YEARS), Le(1000)] | None = 20  # years of data in the loop; null for all
    recruitment_penalty: RecruitmentPenalty = RecruitmentPenalty.NONE  # what ln recruits vary about
    recruitment_sd: LogSd | None = None  # of the penalty; null is 2 for lognormal and 4 for random_walk
    selectivity: Selectivity = Selectivity.GAMMA  # the form of the fleets' curves
    selectivity_by: Sharing = Sharing.GEAR  # one curve for all, or one for each gear, area or fleet
    catchability_by: Sharing | None = None  # null is as selectivity_by
    catchability_walk: LogSd | None = None  # sd of the yearly step in ln q; null keeps q constant
    natural_mortality_sd: LogSd | None = None  # sd of a lognormal prior about the given M; null takes M as known
    catch_sd: LogSd | None = None  # an old name
    effort_sd_ratio: LogSd = 2.0  # sd of ln effort over that of ln catch
    correct_misclassification: bool = True  # allow for the data's matrix of misread origins, if they have one
    surveys: bool | None = None  # fit the surveys; null fits them if an area has no effort, or one is flat-topped
    survey_selectivity: Selectivity | None = None  # null is logistic for those that reach the oldest ages, else at_age
    survey_sd: LogSd | None = None  # an old name
    catch_cv: Cv | None = None  # null estimates it
    survey_cv: Cv | None = None  # null takes it from the stated CVs, or else estimates it

    @property
    def sd_of_ln_catch(self) -> float | None:
        return self.catch_sd if self.catch_cv is None else float(log_sd(self.catch_cv))

    @property
    def sd_of_ln_index(self) -> float | None:
        return self.survey_sd if self.survey_cv is None else float(log_sd(self.survey_cv))
