"""How a stock without a history starts, and fishes itself."""

from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np
from annotated_types import Ge, Le, Lt

from mse.core.arrays import each
from mse.core.conditions import Conditions, unfished_ssb_per_recruit
from mse.core.errors import InputError
from mse.core.layout import Layout
from mse.core.stock_recruit import StockRecruit
from mse.core.types import Correlation, Floats, NonNegative, OpenProportion
from operating_models.age_structured import shapes
from operating_models.age_structured.straying import equilibrium_numbers
from operating_models.age_structured.variation import truncated_ar1

Rate = Annotated[float, Ge(0), Le(10)]
Depletion = Annotated[float, Ge(0.001), Le(1)]
_HELD = 0.02  # the error in ln SSB per recruit within which an F holds a depletion


class Equilibrium(NamedTuple):
    numbers: Floats  # (population, age)
    ssb: Floats  # (population,)
    f: Floats  # (area,)
    is_held: bool = True  # that F keeps every population at its stated depletion


@dataclass(frozen=True)
class Start:
    mortality: Annotated[float, Ge(0), Lt(1)] | None = None  # annual, at the most selected age; None is unfished
    fallback_depletion: OpenProportion = 0.01  # for a population that has no equilibrium under it
    cv: shapes.Cv = 0.0  # of an error in the first year's numbers at each age
    depletion: Depletion | tuple[Depletion, ...] | None = None  # SSB over SSB0, by population; replaces mortality

    def equilibrium(
        self, conditions: Conditions, curve: StockRecruit, moves: Floats | None, max_f: float
    ) -> Equilibrium:
        """`moves` (from, to, age) are the shares that stray."""
        unfished = curve.equilibrium_ssb(unfished_ssb_per_recruit(conditions))
        if self.depletion is not None:
            ssb = unfished * each(self.depletion, len(unfished), "population", "initial.depletion")
            f, is_held = _f_leaving(conditions, ssb / curve.recruits(ssb), max_f)
            per_recruit = conditions.numbers_per_recruit(f)
            return Equilibrium(per_recruit * (ssb / conditions.ssb(per_recruit, f))[:, None], ssb, f, is_held)
        most_selected = (conditions.layout.incidence @ conditions.pattern).argmax(axis=1)
        natural = conditions.natural_mortality[np.arange(len(most_selected)), most_selected]
        f = np.maximum(-np.log1p(-(self.mortality or 0.0)) - natural, 0.0)
        per_recruit = conditions.numbers_per_recruit(f)
        ssb_per_recruit = conditions.ssb(per_recruit, f)
        ssb = curve.equilibrium_ssb(ssb_per_recruit)
        persists, ssb = ssb.any(), np.where(ssb > 0, ssb, self.fallback_depletion * unfished)
        numbers = per_recruit * (ssb / ssb_per_recruit)[:, None]
        if moves is None or not persists:
            return Equilibrium(numbers, ssb, f)
        fishing = conditions.layout.incidence @ conditions.fishing_mortality(f)
        output = conditions.fecundity * conditions.survival(fishing, to_spawning=True)
        numbers = equilibrium_numbers(conditions.survival(fishing), output, moves, curve, numbers[:, 0])
        return Equilibrium(numbers, (numbers * output).sum(axis=1), f)


def _f_leaving(conditions: Conditions, ssb_per_recruit: Floats, max_f: float) -> tuple[Floats, bool]:
    """The f (area,) that comes closest to leaving each population this SSB per recruit, and whether it does so."""
    from scipy.optimize import least_squares

    def gap(f: Floats) -> Floats:
        return np.log(conditions.ssb(conditions.numbers_per_recruit(f), f) / ssb_per_recruit)

    closed = np.zeros(len(conditions.layout.areas))
    if (gap(closed) < 1e-12).all():
        return closed, True
    if (gap(closed + max_f) > _HELD).all():
        raise InputError(
            f"is lower than even an F of {max_f:g} leaves, since fish spawn before they are caught. Raise it, or "
            "max_f, or select younger fish.",
            "initial.depletion",
        )
    found = least_squares(gap, closed + 0.01 * max_f, bounds=(0, max_f), xtol=1e-15, ftol=1e-15, gtol=1e-15)
    return found.x, bool(abs(found.fun).max() < _HELD)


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
