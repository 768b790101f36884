"""Terms of the likelihood, and choices of parameters, that several assessments share."""

from enum import StrEnum

from mse.core.layout import ALL, Layout


class RecruitmentPenalty(StrEnum):
    """The penalties that keep poorly seen recruitments near the others."""

    NONE = "none"
    LOGNORMAL = "lognormal"  # log recruits vary about a free mean for each population (Li et al. 2018)
    RANDOM_WALK = "random_walk"  # log recruits vary about last year's (Vincent et al. 2017)

    @property
    def usual_sd(self) -> float:
        """The standard deviation in the paper that the penalty comes from."""
        return 4.0 if self is RecruitmentPenalty.RANDOM_WALK else 2.0


class Sharing(StrEnum):
    """Which fleets share a parameter."""

    ALL = "all"
    GEAR = "gear"
    AREA = "area"
    FLEET = "fleet"

    def groups(self, layout: Layout) -> tuple[str, ...]:
        """(fleet,) the name of each fleet's group."""
        if self is Sharing.AREA:
            return tuple(layout.areas[area] for area in layout.fleet_area)
        if self is Sharing.FLEET:
            return layout.fleets
        return layout.gears if self is Sharing.GEAR else (ALL,) * len(layout.gears)
