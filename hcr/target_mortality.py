"""The Great Lakes rule: a fixed total annual mortality (Li et al. 2018)."""

import math
from dataclasses import dataclass

from hcr import kernels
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
        check_above_natural(self.target, world.biology.natural_mortality[-1].min(axis=1).max(), "target")

    def advise(self, forecast: Forecast) -> Advice:
        return Advice(f=kernels.f_for_total(forecast.conditions.rates, -math.log1p(-self.target)))


def check_above_natural(annual: float, natural: float, key: str) -> None:
    """Refuse a total annual mortality that M alone exceeds."""
    unfished = -math.expm1(-natural)
    if annual < unfished:
        raise InputError(
            f"{annual:g} is below natural mortality, which alone kills {unfished:.3f} a year (M = {natural:.3g}). "
            "Raise it, or use hcr=no_fishing.",
            key,
        )
