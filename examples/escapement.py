"""A rule: leave a fixed biomass in each area, and take a share of the rest."""

from dataclasses import dataclass

import numpy as np

from mse.core import Advice, Forecast
from mse.core.types import NonNegative, OpenProportion


@dataclass(frozen=True)
class Escapement:
    tonnes: NonNegative = 300.0  # left unfished in each area
    share: OpenProportion = 0.5  # of the surplus

    def advise(self, forecast: Forecast) -> Advice:
        conditions = forecast.conditions
        biomass = (forecast.numbers * conditions.weight).sum(axis=1) @ conditions.mixing  # (area,)
        surplus = np.maximum(biomass - self.tonnes, 0)
        harvest_rate = self.share * surplus / np.maximum(biomass, 1e-9)
        return Advice(f=-np.log1p(-harvest_rate))
