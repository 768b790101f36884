"""Carry an estimate over the management lag (Li et al. 2018, Methods)."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from enum import StrEnum
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le

from hcr import kernels
from mse.core.arrays import check_length, contiguous, median, ratio, ratio_or
from mse.core.conditions import CatchUnit, Conditions
from mse.core.estimate import Estimate
from mse.core.forecast import Forecast
from mse.core.pattern import RECENT_YEARS, recent_conditions
from mse.core.protocols import World
from mse.core.reference import check_range
from mse.core.refishing import with_last_f
from mse.core.types import Amounts, Count, Floats
from mse.core.unused_keys import report_unused
from mse.reference.chosen_years import discarding_as_in, recent_rows
from mse.reference.status import stated_ssb

Years = Annotated[int, Ge(1), Le(10_000)]
Period = Years | tuple[int, int | None]  # the last so many, or [first, last]; a last of None is each estimate's own


class Recruits(StrEnum):
    """The recruitment of the projected years, from that of `recruitment_years`."""

    MEAN = "mean"
    GEOMETRIC_MEAN = "geometric_mean"
    RESAMPLED = "resampled"  # the TAC is then the median of a stochastic forecast


@dataclass(frozen=True)
class Projection:
    """The last data year ends under its own mortality; later years have recent mean mortality and recruitment."""

    # Years averaged for Z by area and age, and for the balance among fleets. None is 3, and leaves a last year that
    # has no catch the F that the assessment gives it.
    mortality_years: Years | None = None
    recruitment_years: Period = 10  # years averaged for each population's recruits
    use_tacs: bool = False  # in an MSE, the years before the TAC's have the TACs that were set for them
    _: KW_ONLY
    recruitment: Recruits | Amounts = Recruits.MEAN  # from past recruits, or a number for each population
    discard_years: Period | None = None  # years averaged for the discarded share; None leaves it to `reference`
    cohort_weights_from: Count | None = None  # the age from which the TAC's catch weights follow each cohort's growth

    def check(self, world: World) -> None:
        check_length(self.recruitment, len(world.layout.populations), "population", "projection.recruitment")
        years = np.arange(-world.history_years, world.warm_up_years) + world.first_year
        for key in ("recruitment_years", "discard_years"):
            if isinstance(ends := vars(self)[key], tuple):
                check_range((ends[0], ends[1] or ends[0]), years, "years of data", f"projection.{key}")
        if self.cohort_weights_from is not None and self.cohort_weights_from > world.layout.ages[-1]:
            report_unused(self, "above the last age", "cohort_weights_from", under="projection")
        if not world.biology.has_discards:
            report_unused(self, "on a stock without discards at age", "discard_years", under="projection")

    def recruits(self, estimate: Estimate) -> Floats:
        """(population,). An estimate that pools the populations has the sum of those that are given."""
        if not isinstance(self.recruitment, str):
            return stated_ssb(self.recruitment, len(estimate.layout.populations))
        past = self._past_recruits(estimate)
        if self.recruitment == Recruits.GEOMETRIC_MEAN:  # of the years that had any
            logs = np.log(past, out=np.zeros(past.shape), where=past > 0)
            return np.exp(ratio(logs.sum(axis=0), (past > 0).sum(axis=0))) * past.any(axis=0)
        return median(past) if self.recruitment == Recruits.RESAMPLED else past.sum(axis=0) / len(past)

    def deviations(self, estimate: Estimate) -> Floats | None:
        """The past recruits (year, population) over their median, unless the mean is projected."""
        if self.recruitment == Recruits.MEAN:
            return None
        past = self._past_recruits(estimate)
        return ratio_or(past, median(past), 1.0)

    def _past_recruits(self, estimate: Estimate) -> Floats:
        return estimate.layout.recruits(estimate.numbers)[recent_rows(estimate, self.recruitment_years)]

    @property
    def _years(self) -> int:
        return self.mortality_years or RECENT_YEARS

    def without_last_catch(self, estimate: Estimate) -> Estimate:
        if self.mortality_years is None or len(estimate.years) < 2:
            return estimate
        return with_last_f(estimate, estimate.fishing_mortality[-self.mortality_years - 1 : -1].mean(axis=0))

    def forecast(
        self,
        estimate: Estimate,
        year: int,
        *,
        catches: Sequence[Floats | None] = (),
        unit: CatchUnit = CatchUnit.WEIGHT,
    ) -> Forecast:
        """The stock at the start of `year`, which must follow the estimate's last.

        `catches` are those (fleet,) already decided for the years between, with None for a year that has none.
        """
        ahead = int(year) - int(estimate.years[-1])
        if ahead < 1:
            raise ValueError(f"cannot project to {year} from an estimate that runs through {estimate.years[-1]}")
        conditions = recent_conditions(estimate, self._years)
        layout, recent = estimate.layout, slice(-self._years, None)
        if self.discard_years is not None and conditions.has_discards:
            future = discarding_as_in(estimate, recent_rows(estimate, self.discard_years))
            conditions = Conditions.in_year(layout, future, 0, conditions.pattern).having(
                unmanaged=conditions.unmanaged
            )
        entry, recruits = layout.recruit_columns, contiguous(self.recruits(estimate))

        def a_year_on(numbers: Floats, mixing: Floats, natural: Floats, fishing: Floats) -> Floats:
            numbers, mixing, natural, fishing = map(contiguous, (numbers, mixing, natural, fishing))
            return kernels.project(numbers, mixing, natural, fishing, layout.fleet_area, recruits, entry)

        biology, fishing, capped = estimate.biology, estimate.fishing_mortality, False
        numbers = a_year_on(estimate.numbers[-1], biology.distribution[-1], biology.mortality[-1:], fishing[-1:])
        for catch in [*catches, *[None] * ahead][: ahead - 1]:
            natural, taking = estimate.future_biology.mortality[recent], fishing[recent]
            if catch is not None:
                f, at_cap = conditions.fishing_for(numbers, catch, unit)
                natural, taking, capped = conditions.mortality[None], f[None], capped or bool(at_cap.any())
            numbers = a_year_on(numbers, conditions.distribution, natural, taking)
        return Forecast(year, numbers, conditions, estimate, capped=capped)
