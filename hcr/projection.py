"""Carry an estimate over the management lag (Li et al. 2018, Methods)."""

from dataclasses import dataclass
from typing import Annotated

from annotated_types import Ge, Le

from hcr import kernels
from mse.core.arrays import contiguous
from mse.core.estimate import Estimate
from mse.core.forecast import Forecast
from mse.core.pattern import RECENT_YEARS, recent_conditions

Years = Annotated[int, Ge(1), Le(10_000)]


@dataclass(frozen=True)
class Projection:
    """The last data year ends under its own mortality; later years have recent mean mortality and recruitment."""

    mortality_years: Years = RECENT_YEARS  # years averaged for Z by area and age, and for the balance among fleets
    recruitment_years: Years = 10  # years averaged for each population's recruits

    def forecast(self, estimate: Estimate, year: int) -> Forecast:
        """The stock at the start of `year`, which must follow the estimate's last."""
        ahead = int(year - estimate.years[-1])
        if ahead < 1:
            raise ValueError(f"cannot project to {year} from an estimate that runs through {estimate.years[-1]}")
        conditions = recent_conditions(estimate, self.mortality_years)
        natural = contiguous(estimate.biology.natural_mortality[-self.mortality_years :])
        fishing = contiguous(estimate.fishing_mortality[-self.mortality_years :])
        recent = contiguous(estimate.numbers[-self.recruitment_years :])
        numbers = kernels.project(conditions.rates, recent, natural, fishing, ahead)
        return Forecast(year, numbers, conditions, estimate)
