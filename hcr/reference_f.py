"""Rules that fish at a fraction of an estimated reference F."""

from dataclasses import dataclass
from typing import Annotated

from annotated_types import Ge, Le

from hcr.status import Combine, f_by_area
from mse.core.forecast import Advice, Forecast
from mse.core.types import OpenProportion
from mse.reference.points import PerRecruit, estimated_reference_points

Fraction = Annotated[float, Ge(0), Le(100)]


@dataclass(frozen=True)
class Fmsy:
    """A fraction of each population's FMSY."""

    fraction: Fraction = 1.0
    combine: Combine = Combine.MEAN  # an area's F, from those of the populations in it

    def advise(self, forecast: Forecast) -> Advice:
        fmsy = estimated_reference_points(forecast.estimate, forecast.conditions).fmsy
        return Advice(f=f_by_area(forecast, self.fraction * fmsy, self.combine))


@dataclass(frozen=True)
class Spr:
    """A fraction of the F that leaves each population a share of its unfished SSB per recruit."""

    spr: OpenProportion = 0.4  # 0.4 gives F40%
    fraction: Fraction = 1.0
    combine: Combine = Combine.MEAN  # an area's F, from those of the populations in it

    def advise(self, forecast: Forecast) -> Advice:
        f = PerRecruit(forecast.conditions).f_at_spr(self.spr)
        return Advice(f=f_by_area(forecast, self.fraction * f, self.combine))
