"""Rules without feedback."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from mse.core.arrays import check_length
from mse.core.forecast import Advice, Forecast
from mse.core.observations import Data, Observations
from mse.core.protocols import EmpiricalRule, Rule, World
from mse.core.types import Amounts, Floats


@dataclass(frozen=True)
class NoFishing(EmpiricalRule):
    """A TAC of zero."""

    needs: ClassVar[frozenset[Data]] = frozenset()

    def advise_from_data(self, observations: Observations, last_tac: Floats) -> Advice:
        return Advice(catch=0.0)


@dataclass(frozen=True)
class ConstantCatch(EmpiricalRule):
    """The same TAC every year, whatever an assessment says."""

    catch: Amounts | None = None  # each area's TAC, in its unit; None holds it where the warm-up left it

    needs: ClassVar[frozenset[Data]] = frozenset()

    def check(self, world: World) -> None:
        check_length(self.catch, len(world.layout.areas), "area", "catch")

    def advise_from_data(self, observations: Observations, last_tac: Floats) -> Advice:
        return Advice(catch=last_tac if self.catch is None else np.array(self.catch))


@dataclass(frozen=True)
class ConstantF(Rule):
    """The same F every year, applied to the estimated stock."""

    f: Amounts = 0.3  # each area's F at its most selected age, or over reference.f_ages

    uses_curve: ClassVar[bool] = False

    def check(self, world: World) -> None:
        check_length(self.f, len(world.layout.areas), "area", "f")

    def advise(self, forecast: Forecast) -> Advice:
        return Advice(f=np.array(self.f))
