"""Carry an estimate over the management lag (Li et al. 2018, Methods)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from annotated_types import Ge, Le

from hcr import kernels
from mse.core import fishery
from mse.core.arrays import contiguous
from mse.core.conditions import CatchUnit
from mse.core.estimate import Estimate
from mse.core.forecast import Forecast
from mse.core.pattern import RECENT_YEARS, recent_conditions
from mse.core.types import Floats

Years = Annotated[int, Ge(1), Le(10_000)]


@dataclass(frozen=True)
class Projection:
    """The last data year ends under its own mortality; later years have recent mean mortality and recruitment."""

    mortality_years: Years = RECENT_YEARS  # years averaged for Z by area and age, and for the balance among fleets
    recruitment_years: Years = 10  # years averaged for each population's recruits
    use_tacs: bool = False  # in an MSE, the years before the TAC's have the TACs that were set for them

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
        conditions = recent_conditions(estimate, self.mortality_years)
        natural = contiguous(estimate.biology.natural_mortality[-self.mortality_years :])
        fishing = contiguous(estimate.fishing_mortality[-self.mortality_years :])
        recent = contiguous(estimate.numbers[-self.recruitment_years :])
        stepwise = bool(catches) or estimate.future_biology is not estimate.biology
        numbers = kernels.project(conditions.rates, recent, natural, fishing, 1 if stepwise else ahead)
        natural = estimate.future_biology.natural_mortality[-self.mortality_years :]
        capped, incidence = False, estimate.layout.incidence
        for step in range(ahead - 1 if stepwise else 0):
            catch = catches[step] if step < len(catches) else None
            if catch is None:
                total = fishery.total_mortality(natural, fishing, incidence).mean(axis=0)
            else:
                taking, at_cap = conditions.fishing_for(numbers, catch, unit)
                total = fishery.total_mortality(conditions.natural_mortality, taking, incidence)
                capped = capped or bool(at_cap.any())
            numbers = fishery.grow_older(numbers * fishery.survival(conditions.mixing, total), numbers[:, 0])
        return Forecast(year, numbers, conditions, estimate, capped=capped)
