"""The Great Lakes rule: a fixed total annual mortality (Li et al. 2018)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

from hcr import kernels
from mse.core.errors import InputError
from mse.core.findings import Finding, warning
from mse.core.forecast import Advice, Forecast
from mse.core.protocols import Rule, World
from mse.core.reference import Reference
from mse.core.types import OpenProportion


@dataclass(frozen=True)
class TargetMortality(Rule):
    """F = -ln(1 - target) - M at each area's most selected age, or zero if the estimated M is above the target."""

    target: OpenProportion = 0.65  # the share of fish of the most selected age that die in a year, from all causes

    uses_curve: ClassVar[bool] = False
    needs_ages: ClassVar[bool] = True

    def check(self, world: World) -> None:
        # The most selected age is not known yet, so only a target below M at every age is surely unreachable.
        check_above_natural(self.target, world.biology.natural_mortality[-1].min(axis=1).max(), "target")

    def findings_on(self, world: World, reference: Reference, points: Any) -> Iterator[Finding]:
        if self.target == TargetMortality.target and (world.history_years or world.from_life_history):
            text = (
                "target is a total annual mortality of 65%, which was made for lake whitefish and is far too high for "
                "most stocks. Set it for yours, or choose another rule; `mse list hcr` shows them all."
            )
            yield warning("default_target", text, "target")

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
