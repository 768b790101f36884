"""An assessment of one stock with one fleet: Z from the ages in the catch, then numbers from Baranov's equation."""

from dataclasses import dataclass

import numpy as np

from mse.core import Estimate, Observations, fishery, selectivity


@dataclass(frozen=True)
class CatchCurve:
    full_age: int = 9  # fish this old are taken to be fully selected
    window: int = 10  # the loop shows it this many recent years

    def fit(self, observations: Observations, previous: Estimate | None = None) -> Estimate:
        data, biology, ages = observations.fishery, observations.biology, observations.layout.ages
        old = data.composition.sum(axis=(0, 1))[ages >= self.full_age]
        total = -np.log((old[1:].sum() + 0.5) / (old.sum() + 1))  # Heincke's estimate of Z, kept finite
        selected = selectivity.logistic(ages, midpoint=self.full_age - 1.7, width=0.9)
        effort = np.maximum(data.effort / data.effort.mean(), 0.01)[:, :, None]  # spreads that Z over the years
        f = np.maximum(total - biology.natural_mortality, 0.05) * effort * selected  # (year, fleet, age)
        proportions = data.composition / np.maximum(data.composition.sum(axis=2, keepdims=True), 1)
        catch = data.catch[:, :, None] * proportions  # in numbers, as the whitefish fishery reports it
        numbers = catch / fishery.catch_fraction(f, f + biology.natural_mortality)
        return Estimate(observations.layout, observations.years, numbers, f, selected[None], biology)
