"""The ASMR assessment."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from assessments.asmr.model import AsmrModel
from assessments.asmr.problem import Problem
from assessments.asmr.settings import Settings, Survival
from assessments.inference import Solution, fit_model
from assessments.inference.uncertainty import Uncertainty
from assessments.unit_stock.pooling import pool
from assessments.unit_stock.spreading import spread
from mse.core.errors import InputError
from mse.core.estimate import Estimate
from mse.core.observations import Data, Observations
from mse.core.protocols import Assessment, World
from mse.core.types import Ints
from mse.core.unused_keys import report_no_effect, report_unused


@dataclass(frozen=True)
class Asmr(Settings, Assessment):
    """Age-structured mark-recapture (Martell 2010). Any catch is removed by age, and all areas are one stock."""

    needs: ClassVar[frozenset[Data]] = frozenset({Data.MARKS})
    wants: ClassVar[frozenset[Data]] = frozenset({Data.FISHERY})
    needs_mixing: ClassVar[bool] = False
    # Not the variant, since the capture probabilities are solved for and are not counted among the parameters.
    aic_keys: ClassVar[tuple[str, ...]] = ("epochs", "terminal_age", "survival", "natural_mortality")

    def __post_init__(self) -> None:
        if self.epochs and list(self.epochs) != sorted(set(self.epochs)):
            raise InputError("must be the last year of each epoch, in rising order.", "epochs")

    @property
    def reads_mortality(self) -> bool:
        return self.survival in (None, Survival.BIOLOGY)

    def check(self, world: World) -> None:
        self._check_ages(world.layout.ages, Data.FISHERY in world.data)
        if self.by_cohort:
            raise InputError(
                "needs recaptures by year of marking, which no operating model records. Remove it.", "by_cohort"
            )
        if self.variant == 3:
            report_unused(self, "in ASMR-3, which has no vulnerability curve", "epochs")
        if self.variant == 1:
            report_unused(self, "in ASMR-1, where the last year's marks give its unmarked fish", "terminal_age")
        if self.survival != Survival.LORENZEN:
            report_unused(self, "unless survival is lorenzen", "growth_rate")
        if self.survival not in (Survival.LENGTH, None):
            report_unused(self, f"while survival is {self.survival}", "asymptotic_length")

    def report_unused_keys(self, observations: Observations) -> None:
        if self.survival is None and observations.marks is not None and observations.marks.length is None:
            report_unused(self, "without lengths at age", "asymptotic_length")

    def fit(self, observations: Observations, previous: Estimate | None = None) -> Estimate:
        if observations.marks is None:
            raise InputError("ASMR needs marks and recaptures, and these data have none.")
        self._check_ages(observations.layout.ages, observations.fishery is not None)
        model = AsmrModel(Problem.of(pool(observations), self), Solution.of(previous, AsmrModel))
        estimate = fit_model(model)
        with np.errstate(all="ignore"):  # simulation tests judge the intervals of every fit
            series = Uncertainty(model, estimate.warm_start.optimum).series()
        estimate = replace(estimate, series={name: series[name] for name in estimate.series})
        if not model.problem.free.any():
            failed = replace(estimate.convergence, converged=False, reason="no marked fish has been recaptured")
            estimate = replace(estimate, convergence=failed)
        return spread(estimate, observations)

    def _check_ages(self, ages: Ints, fished: bool) -> None:
        plus_group = fished if self.plus_group is None else self.plus_group
        if len(ages) < 2 + plus_group:
            raise InputError("ASMR follows cohorts, so it needs two ages or more besides any plus group.")
        if self.variant == 1 and (fished or plus_group):
            raise InputError("1 cannot use a catch or a plus group. Choose 2 or 3.", "variant")
        if not fished:
            report_unused(self, "without a fishery", "max_f")
        if self.adult_age > ages[-1]:
            raise InputError(f"is above the last age. Give {ages[-1]} or less.", "adult_age")
        if self.terminal_age is not None and plus_group:
            report_no_effect(
                "has no effect with a plus group, where each cohort is estimated. Remove it.", "terminal_age"
            )
        if self.terminal_age is not None and not ages[0] < self.terminal_age <= ages[-1]:
            raise InputError(f"must be from {ages[0] + 1} to {ages[-1]}.", "terminal_age")
