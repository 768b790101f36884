"""The ASMR assessment."""

from dataclasses import dataclass
from typing import ClassVar

from assessments.asmr.problem import Problem
from assessments.asmr.results import Results
from assessments.asmr.settings import Settings
from assessments.asmr.solution import solve
from assessments.unit_stock.pooling import pool
from assessments.unit_stock.spreading import spread
from assessments.unused_keys import refuse_unused
from mse.core.errors import InputError
from mse.core.estimate import Estimate
from mse.core.observations import Data, Observations
from mse.core.protocols import World
from mse.core.types import Ints


@dataclass(frozen=True)
class Asmr(Settings):
    """ASMR-3 (Martell 2010), with any catch removed by age. All areas are fitted as one stock."""

    needs: ClassVar[frozenset[Data]] = frozenset({Data.MARKS})
    wants: ClassVar[frozenset[Data]] = frozenset({Data.FISHERY})
    needs_mixing: ClassVar[bool] = False

    def check(self, world: World) -> None:
        self._check_ages(world.layout.ages, Data.FISHERY in world.data)
        if self.survival:
            self.check_keys(self.survival)

    def fit(self, observations: Observations, previous: Estimate | None = None) -> Estimate:
        if observations.marks is None:
            raise InputError("ASMR needs marks and recaptures, and these data have none.")
        self._check_ages(observations.layout.ages, observations.fishery is not None)
        start = previous.warm_start if previous and isinstance(previous.warm_start, dict) else {}
        solution = solve(Problem.of(pool(observations), self), start)
        return spread(Results(solution).estimate(), observations)

    def _check_ages(self, ages: Ints, fished: bool) -> None:
        plus_group = fished if self.plus_group is None else self.plus_group
        if len(ages) < 2 + plus_group:
            raise InputError("ASMR follows cohorts, so it needs two ages or more besides any plus group.")
        if not fished:
            refuse_unused(self, "without a fishery", "max_f")
        if self.adult_age > ages[-1]:
            raise InputError(f"is above the last age. Give {ages[-1]} or less.", "adult_age")
        if self.terminal_age is not None and plus_group:
            raise InputError("has no use with a plus group, where each cohort is estimated. Remove it.", "terminal_age")
        if self.terminal_age is not None and not ages[0] < self.terminal_age <= ages[-1]:
            raise InputError(f"must be from {ages[0] + 1} to {ages[-1]}.", "terminal_age")
