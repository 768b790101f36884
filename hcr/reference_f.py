"""Rules that fish at a fraction of an estimated reference F."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

import numpy as np
from annotated_types import Ge, Le

from hcr.status import Combine, check_combine, f_by_area
from mse.core.forecast import Advice, Forecast
from mse.core.protocols import Rule, World
from mse.core.reference import Reference
from mse.core.types import Floats, OpenProportion
from mse.reference.cautions import spr_warnings
from mse.reference.points import PerRecruit
from mse.reference.status import forecast_points

Fraction = Annotated[float, Ge(0), Le(100)]


@dataclass(frozen=True)
class Fmsy(Rule):
    """A fraction of each population's FMSY, or of its proxy where `reference.basis` takes that."""

    fraction: Fraction = 1.0  # multiplies the reference F
    combine: Combine = Combine.MEAN  # an area's F, from those of the populations in it

    def check(self, world: World) -> None:
        check_combine(self.combine, world)

    def advise(self, forecast: Forecast) -> Advice:
        return Advice(f=f_by_area(forecast, self.fraction * forecast_points(forecast).f_target, self.combine))


@dataclass(frozen=True)
class Spr(Rule):
    """A fraction of the F that leaves each population a share of its unfished SSB per recruit."""

    spr: OpenProportion | None = None  # 0.4 gives F40%; None is reference.spr
    fraction: Fraction = 1.0  # multiplies the reference F
    combine: Combine = Combine.MEAN  # an area's F, from those of the populations in it

    uses_curve: ClassVar[bool] = False
    needs_ages: ClassVar[bool] = True

    def check(self, world: World) -> None:
        check_combine(self.combine, world)

    def findings_on(self, world: World, reference: Reference, points: Any) -> Iterable[str]:
        return spr_warnings(points, self.spr) if points and self.spr and self.spr != reference.spr else ()

    def advise(self, forecast: Forecast) -> Advice:
        return Advice(f=f_by_area(forecast, self.fraction * f_at_spr(forecast, self.spr), self.combine))


def f_at_spr(forecast: Forecast, spr: float | None) -> Floats:
    """Fx% (population,), by default at the SPR of the proxy. F0.1 stands in where it cannot be reached."""
    points, each = PerRecruit(forecast.lasting or forecast.conditions), forecast.reference.each(len(forecast.numbers))
    return points.reachable(points.f_at_spr(np.array([spr or own.spr for own in each])))
