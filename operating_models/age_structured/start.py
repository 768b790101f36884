"""How a stock without a history starts, and fishes itself."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le, Lt

from mse.core.conditions import Conditions, unfished_ssb_per_recruit
from mse.core.layout import Layout
from mse.core.stock_recruit import StockRecruit
from mse.core.types import Correlation, Floats, NonNegative, OpenProportion
from operating_models.age_structured import shapes
from operating_models.age_structured.variation import truncated_ar1

Rate = Annotated[float, Ge(0), Le(10)]


@dataclass(frozen=True)
class Start:
    mortality: Annotated[float, Ge(0), Lt(1)] | None = None  # annual, at the most selected age; None is unfished
    fallback_depletion: OpenProportion = 0.01  # for a population that has no equilibrium under it
    cv: shapes.Cv = 0.0  # of an error in the first year's numbers at each age

    def equilibrium(self, conditions: Conditions, curve: StockRecruit) -> tuple[Floats, Floats]:
        """Numbers (population, age) and SSB (population,)."""
        most_selected = (conditions.layout.incidence @ conditions.pattern).argmax(axis=1)
        natural = conditions.natural_mortality[np.arange(len(most_selected)), most_selected]
        f = np.maximum(-np.log1p(-(self.mortality or 0.0)) - natural, 0.0)
        per_recruit = conditions.numbers_per_recruit(f)
        ssb_per_recruit = conditions.ssb(per_recruit, f)
        ssb = curve.equilibrium_ssb(ssb_per_recruit)
        unfished = curve.equilibrium_ssb(unfished_ssb_per_recruit(conditions))
        ssb = np.where(ssb > 0, ssb, self.fallback_depletion * unfished)
        return per_recruit * (ssb / ssb_per_recruit)[:, None], ssb


@dataclass(frozen=True)
class OwnFishing:
    """Each fleet's F at its most selected age where nobody sets a catch: AR(1), truncated at zero (Vincent 2017)."""

    mean: Rate | tuple[Rate, ...]  # by fleet; or by area, shared equally among its gears
    step_sd: Rate = 0.0
    correlation: Correlation = 0.0

    def by_fleet(self, layout: Layout) -> Floats:
        mean = shapes.by_fleet(self.mean, layout, "fishing.mean")
        for_fleets = isinstance(self.mean, tuple) and len(self.mean) == len(mean)
        return mean if for_fleets else mean * len(layout.areas) / len(mean)

    def series(self, generator: np.random.Generator, layout: Layout, years: int) -> Floats:
        mean = np.tile(self.by_fleet(layout), (years, 1))
        return truncated_ar1(generator, mean, self.step_sd, self.correlation) * (mean > 0)


@dataclass(frozen=True)
class Redraw:
    """A replicate is drawn again if, under the model's own F, a population would fall too low.

    The test does not depend on the procedure, so all procedures keep the same replicates.
    """

    below: NonNegative  # fish of all ages
    years: Annotated[int, Ge(1), Le(10_000)] = 40
    attempts: Annotated[int, Ge(1), Le(100_000)] = 1000
