"""The penalties that keep poorly seen recruitments near the others."""

from enum import StrEnum


class RecruitmentPenalty(StrEnum):
    NONE = "none"
    LOGNORMAL = "lognormal"  # log recruits vary about a free mean for each population (Li et al. 2018)
    RANDOM_WALK = "random_walk"  # log recruits vary about last year's (Vincent et al. 2017)

    @property
    def usual_sd(self) -> float:
        """The standard deviation in the paper that the penalty comes from."""
        return 4.0 if self is RecruitmentPenalty.RANDOM_WALK else 2.0
