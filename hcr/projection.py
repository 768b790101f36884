"""Carry an estimate over the management lag (Li et al. 2018, Methods)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated

from annotated_types import Ge, Le

from hcr import kernels
from mse.core.arrays import contiguous
from mse.core.conditions import CatchUnit, Conditions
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
        if catches or conditions.is_detailed or estimate.outlook or estimate.layout.first_ages is not None:
            return self._year_by_year(estimate, year, conditions, catches, unit)
        natural = contiguous(estimate.biology.natural_mortality[-self._years :])
        fishing = contiguous(estimate.fishing_mortality[-self._years :])
        recent = contiguous(estimate.numbers[-self.recruitment_years :])
        return Forecast(year, kernels.project(conditions.rates, recent, natural, fishing, ahead), conditions, estimate)

    def _year_by_year(
        self, estimate: Estimate, year: int, conditions: Conditions, catches: Sequence[Floats | None], unit: CatchUnit
    ) -> Forecast:
        """The same projection for any estimate. The kernel is a quicker way for the usual one."""
        layout, recent = estimate.layout, slice(-self._years, None)
        recruits = layout.recruits(estimate.numbers[-self.recruitment_years :]).mean(axis=0)
        fishing = layout.incidence @ estimate.fishing_mortality[recent]
        last = estimate.biology.during(slice(-1, None)).survival(fishing[-1:])[0]
        numbers, capped = layout.next_numbers(estimate.numbers[-1] * last, recruits), False
        usual = replace(conditions, population_mortality=estimate.future_biology.full_mortality[recent].mean(axis=0))
        for step in range(int(year - estimate.years[-1]) - 1):
            catch = catches[step] if step < len(catches) else None
            if catch is None:
                surviving = usual.survival(fishing.mean(axis=0))
            else:
                taking, at_cap = conditions.fishing_for(numbers, catch, unit)
                surviving, capped = conditions.survival(layout.incidence @ taking), capped or bool(at_cap.any())
            numbers = layout.next_numbers(numbers * surviving, recruits)
        return Forecast(year, numbers, conditions, estimate, capped=capped)
