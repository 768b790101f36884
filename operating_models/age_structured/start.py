"""How a stock without a history starts, and fishes itself."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, NamedTuple

import numpy as np
from annotated_types import Ge, Le, Lt

from mse.core.arrays import each
from mse.core.conditions import Conditions
from mse.core.errors import InputError
from mse.core.layout import Layout
from mse.core.stock_recruit import StockRecruit
from mse.core.types import Correlation, Floats, NonNegative, OpenProportion
from operating_models.age_structured import shapes
from operating_models.age_structured.space import shares_of, ssb_by_place
from operating_models.age_structured.steady import SteadyYear
from operating_models.age_structured.variation import truncated_ar1

Rate = Annotated[float, Ge(0), Le(10)]
Depletion = Annotated[float, Ge(0.001), Le(1)]
MAX_FISH = 1e15  # in an unfished population
_ROUNDS = 8  # F changes where the populations are, and so an area's mean M, and so F
_HELD = 0.02  # the relative error within which an equilibrium is at a stated depletion


class Equilibrium(NamedTuple):
    numbers: Floats  # (place, population, age)
    ssb: Floats  # (place, population)
    f: Floats  # (area,)
    is_held: bool = True  # that F keeps every population at its stated depletion


@dataclass(frozen=True)
class Start:
    mortality: Annotated[float, Ge(0), Lt(1)] | None = None  # annual, at the most selected age; None is unfished
    fallback_depletion: OpenProportion = 0.01  # for a population that has no equilibrium under it
    cv: shapes.Cv = 0.0  # of an error in the first year's numbers at each age
    depletion: Depletion | tuple[Depletion, ...] | None = None  # SSB over SSB0, by population; replaces mortality
    _: KW_ONLY
    numbers: shapes.Lists | None = None  # by age in year 1, for each population or for each area of each in turn

    def first_year(self, year: SteadyYear, curve: StockRecruit, max_f: float) -> Equilibrium:
        """The equilibrium, with any numbers that are given. The spawners of earlier years are then theirs."""
        found = self.equilibrium(year, curve, max_f)
        if self.numbers is None:
            return found
        held, (places, populations, ages) = year.conditions, found.numbers.shape
        rows = self.numbers if shapes.is_nested(self.numbers) else (self.numbers,)
        if len(rows) not in (populations, populations * places):
            fix = "or for each area of each in turn" if places > 1 else "since fish keep their area only with movement"
            raise InputError(
                f"needs a list by age for each of the {populations} populations, {fix}.", "initial.numbers"
            )
        fish = np.array([each(row, ages, "age", "initial.numbers") for row in rows]).reshape(populations, -1, ages)
        if not (fish.any(axis=(1, 2)).all() and fish.max() < MAX_FISH):
            raise InputError(f"must give every population some fish, and under {MAX_FISH:g}.", "initial.numbers")
        fish = fish.swapaxes(0, 1)
        if len(fish) < places:
            fish = fish * shares_of(found.numbers, year.space.entry[..., None])
        return found._replace(numbers=fish, ssb=ssb_by_place(year.walk(found.f, fish).spawners, held.fecundity, places))

    def equilibrium(self, year: SteadyYear, curve: StockRecruit, max_f: float) -> Equilibrium:
        unfished, space = year.ssb0(curve), year.space
        if self.depletion is None:
            f = np.minimum(_f_at_mortality(year.conditions, self.mortality or 0.0), max_f)
            for _ in range(_ROUNDS if space.places > 1 and len(year.conditions.mortality) > 1 else 0):
                spread = year.conditions.having(distribution=year.distribution(f, year.recruits(f, curve)))
                f = np.minimum(_f_at_mortality(spread, self.mortality or 0.0), max_f)
            return _settled(year, f, year.recruits(f, curve), self.fallback_depletion * unfished)
        ssb = unfished * each(self.depletion, len(unfished), "population", "initial.depletion")
        expected = space.entry * curve.recruits(ssb)

        def left_by(f: Floats) -> Floats:
            return np.maximum(year.ssb(f, curve), 1e-100) if space.by_area else year.stock(f, expected)[1].sum(axis=0)

        f = _f_leaving(year, left_by, ssb, max_f)
        for recruits in expected, year.recruits(f, curve):  # below a hockey stick's break, only the first
            found = _settled(year, f, recruits, ssb)
            replaces_itself = np.allclose(space.recruits(curve, found.ssb), found.numbers[..., 0], rtol=1e-7, atol=0)
            is_close = np.allclose(found.ssb.sum(axis=0), ssb, rtol=_HELD, atol=0)
            if recruits.any(axis=0).all() and replaces_itself and is_close:
                return found
        found = _settled(year, f, expected, ssb)
        scale = ssb / found.ssb.sum(axis=0)
        return Equilibrium(found.numbers * scale[:, None], found.ssb * scale, f, is_held=False)


def _settled(year: SteadyYear, f: Floats, recruits: Floats, fallback_ssb: Floats) -> Equilibrium:
    """The stock that these recruits give. A population without any starts at its `fallback_ssb`."""
    fallback = year.one_recruit * fallback_ssb / np.maximum(year.own_ssb_per_recruit(f), 1e-100)
    return Equilibrium(*year.stock(f, np.where(recruits.any(axis=0), recruits, fallback)), f)


def _f_at_mortality(conditions: Conditions, annual: float) -> Floats:
    """The f (area,) of the rule target_mortality. M is the mean over the populations at the most selected age."""
    ages = (conditions.layout.incidence @ conditions.pattern).argmax(axis=1)
    natural, mixing = np.broadcast_arrays(conditions.mortality, conditions.full_mixing + 1e-12)
    mean = np.average(natural, axis=0, weights=mixing)[np.arange(len(ages)), ages]
    return np.maximum(-np.log1p(-annual) - mean, 0.0)


def _f_leaving(year: SteadyYear, left_by: Callable[[Floats], Floats], ssb: Floats, max_f: float) -> Floats:
    """The f (area,) that comes closest to leaving this SSB (population,)."""
    from scipy.optimize import least_squares

    def gap(f: Floats) -> Floats:
        return np.log(left_by(f) / ssb)

    closed = year.closed
    if (gap(closed) < 1e-12).all():
        return closed
    if year.moves is None and (gap(closed + max_f) > _HELD).all():
        raise InputError(
            f"is lower than even an F of {max_f:g} leaves, since fish spawn before they are caught. Raise it, or "
            "max_f, or select younger fish.",
            "initial.depletion",
        )
    return least_squares(gap, closed + 0.01 * max_f, bounds=(0, max_f), xtol=1e-15, ftol=1e-15, gtol=1e-15).x


@dataclass(frozen=True)
class OwnFishing:
    """Each fleet's F at its most selected age where nobody sets a catch: AR(1), truncated at zero (Vincent 2017)."""

    mean: Rate | tuple[Rate, ...]  # by fleet; or by area, shared equally among its gears
    step_sd: Rate = 0.0  # of the yearly innovation
    correlation: Correlation = 0.0  # from one year to the next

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
    years: Annotated[int, Ge(1), Le(10_000)] = 40  # the first years, in which it is tested
    attempts: Annotated[int, Ge(1), Le(100_000)] = 1000  # the most draws of one replicate
