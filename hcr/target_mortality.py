"""The Great Lakes rule: a fixed total annual mortality (Li et al. 2018)."""

import math
from dataclasses import dataclass

import numpy as np

from mse.core.errors import InputError
from mse.core.forecast import Advice, Forecast
from mse.core.protocols import World
from mse.core.types import OpenProportion


@dataclass(frozen=True)
class TargetMortality:
    """F = -ln(1 - target) - M at each area's most selected age, or zero if the estimated M is above the target."""

    target: OpenProportion = 0.65  # the share of fish of the most selected age that die in a year, from all causes

    def check(self, world: World) -> None:
        # The most selected age is not known yet, so only a target below M at every age is surely unreachable.
        natural = float(world.biology.natural_mortality[-1].min(axis=1).max())
        if self.target < -math.expm1(-natural):
            raise InputError(
                f"{self.target:g} is below natural mortality, which alone kills {-math.expm1(-natural):.3f} a year "
                f"(M = {natural:.3g}). Raise it, or use hcr=no_fishing.",
                "target",
            )

    def advise(self, forecast: Forecast) -> Advice:
        conditions = forecast.conditions
        most_selected = (conditions.layout.incidence @ conditions.pattern).argmax(axis=1)
        natural = conditions.natural_mortality[np.arange(len(most_selected)), most_selected]
        return Advice(f=np.maximum(-math.log1p(-self.target) - natural, 0.0))
