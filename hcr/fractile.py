"""The ICES advice rule for a surplus production model."""

from dataclasses import dataclass
from statistics import NormalDist
from typing import ClassVar

import numpy as np

from mse.core.arrays import ratio
from mse.core.biomass import BiomassForecast
from mse.core.errors import InputError
from mse.core.forecast import Advice, Forecast
from mse.core.protocols import Rule
from mse.core.types import NonNegative, OpenProportion
from mse.reference.status import mean_f_by_area


@dataclass(frozen=True)
class Fractile(Rule):
    """A percentile of the catch at FMSY, with F lowered in proportion to the biomass below a trigger.

    A model that states no errors has only the median catch.
    """

    fractile: OpenProportion = 0.35  # of the forecast catch; 0.5 is the median
    trigger: NonNegative = 0.5  # MSY Btrigger, as a share of BMSY
    limit: NonNegative = 0.3  # Blim, as a share of BMSY; below it the TAC is zero

    uses_curve: ClassVar[bool] = False
    needs_production: ClassVar[bool] = True

    def __post_init__(self) -> None:
        if self.limit > self.trigger:
            raise InputError("is above hcr.trigger. Lower it, or raise the trigger.", "limit")

    def advise(self, forecast: Forecast) -> Advice:
        assert isinstance(forecast, BiomassForecast)
        points = forecast.estimate.points
        status = ratio(forecast.biomass, points.ssb_target)
        multiplier = np.minimum(status / max(self.trigger, 1e-100), 1.0) * ~(status < self.limit)
        f = mean_f_by_area(forecast, points.f_target * multiplier)
        catch = forecast.catch_at(f, NormalDist().inv_cdf(self.fractile))
        return Advice(catch=forecast.conditions.layout.incidence @ catch)
