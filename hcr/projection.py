"""Carry an estimate over the management lag (Li et al. 2018, Methods)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from annotated_types import Ge, Le

from hcr import kernels
from mse.core.arrays import contiguous
from mse.core.conditions import CatchUnit
from mse.core.estimate import Estimate
from mse.core.forecast import Forecast
from mse.core.pattern import RECENT_YEARS, recent_conditions
from mse.core.refishing import with_last_f
from mse.core.types import Floats

Years = Annotated[int, Ge(1), Le(10_000)]


@dataclass(frozen=True)
class Projection:
    """The last data year ends under its own mortality; later years have recent mean mortality and recruitment."""

    # Years averaged for Z by area and age, and for the balance among fleets. None is 3, and leaves a last year that
    # has no catch the F that the assessment gives it.
    mortality_years: Years | None = None
    recruitment_years: Years = 10  # years averaged for each population's recruits
    use_tacs: bool = False  # in an MSE, the years before the TAC's have the TACs that were set for them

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
        ahead = int(year - estimate.years[-1])
        if ahead < 1:
            raise ValueError(f"cannot project to {year} from an estimate that runs through {estimate.years[-1]}")
        conditions = recent_conditions(estimate, self._years)
        layout, recent = estimate.layout, slice(-self._years, None)
        entry, past = layout.recruit_ages - layout.ages[0], contiguous(estimate.numbers[-self.recruitment_years :])

        def a_year_on(numbers: Floats, mixing: Floats, natural: Floats, fishing: Floats) -> Floats:
            mixing, natural, fishing = map(contiguous, (mixing, natural, fishing))
            return kernels.project(numbers, mixing, natural, fishing, layout.fleet_area, past, entry)

        biology, fishing, capped = estimate.biology, estimate.fishing_mortality, False
        numbers = a_year_on(past[-1], biology.distribution[-1], biology.mortality[-1:], fishing[-1:])
        for catch in [*catches, *[None] * ahead][: ahead - 1]:
            natural, taking = estimate.future_biology.mortality[recent], fishing[recent]
            if catch is not None:
                f, at_cap = conditions.fishing_for(numbers, catch, unit)
                natural, taking, capped = conditions.mortality[None], f[None], capped or bool(at_cap.any())
            numbers = a_year_on(numbers, conditions.distribution, natural, taking)
        return Forecast(year, numbers, conditions, estimate, capped=capped)
