"""One year's biology and fishing pattern, and what a level of fishing does under them."""

from dataclasses import KW_ONLY, dataclass, replace
from enum import StrEnum
from functools import cached_property
from typing import Any

import numpy as np

from mse.core import fishery
from mse.core.arrays import contiguous
from mse.core.biology import DETAILS, Biology, Rated, rows_of
from mse.core.kernels import Rates, solve_f
from mse.core.layout import Layout
from mse.core.types import Bools, Floats

MAX_F = 3.0  # the highest F at any age at which a projection takes a catch


class CatchUnit(StrEnum):
    """What a TAC counts."""

    NUMBERS = "numbers"  # fish landed
    WEIGHT = "weight"  # tonnes landed


@dataclass(frozen=True, eq=False)
class Conditions(Rated):
    """The basis for a TAC and for per-recruit sums.

    An area's `f` is the F of its managed fleets at the most selected age, or their mean over `reference.f_ages`.
    """

    layout: Layout
    natural_mortality: Floats  # (area, age)
    mixing: Floats  # (population, area)
    weight: Floats  # (population, age)
    fecundity: Floats  # (population, age)
    catch_weight: Floats  # (fleet, age)
    spawning_time: Any  # fraction of the year gone: one number, or (age,)
    pattern: Floats  # (fleet, age) F per unit of the area's f
    _: KW_ONLY
    unmanaged: Floats | None = None  # (fleet, age) F that goes on whatever f is
    landed: Floats | None = None  # (fleet, age) share of the fish killed that are landed; None is all
    mixing_at_age: Floats | None = None  # (population, area, age)
    population_mortality: Floats | None = None  # (population, area, age)
    population_catch_weight: Floats | None = None  # (population, fleet, age)
    population_spawning_time: Floats | None = None  # (population, age)

    @classmethod
    def in_year(cls, layout: Layout, biology: Biology, row: int, pattern: Floats) -> "Conditions":
        """The conditions of one row of a biology."""
        details = {name: rows_of(getattr(biology, name), row) for name in DETAILS} if biology.is_detailed else {}
        return cls(
            layout,
            biology.natural_mortality[row],
            biology.mixing[row],
            biology.weight[row],
            biology.fecundity[row],
            biology.catch_weight[row],
            biology.spawning_time if biology.spawning_time_at_age is None else biology.spawning_time_at_age[row],
            pattern,
            **details,
        )

    @property
    def elapsed_at_spawning(self) -> Any:
        return self.spawning_time

    @cached_property
    def rates(self) -> Rates:
        """These conditions as the kernels take them. Each fleet's f is that of its area, and unmanaged F joins M."""
        natural, times = self.full_mortality, self.population_spawning_time
        if self.unmanaged is not None:
            natural = natural + self.layout.incidence @ self.unmanaged
        return Rates(
            contiguous(self.full_mixing[:, None]),
            contiguous(natural),
            contiguous(self.fecundity),
            contiguous(self.full_catch_weight),
            contiguous(self.pattern),
            self.layout.fleet_area,
            np.array(self.spawning_time if times is None else times, dtype=np.float64, ndmin=2, order="C"),
        )

    def counting(self, rates: Rates, unit: CatchUnit) -> tuple[Rates, bool]:
        """The rates and the `in_weight` with which the kernels count landings in a TAC's unit."""
        if unit == CatchUnit.WEIGHT or self.landed is None:
            return rates, unit == CatchUnit.WEIGHT
        return rates._replace(catch_weight=contiguous(self.landed[None])), True

    def fishing_for(self, numbers: Floats, catch: Floats, unit: CatchUnit) -> tuple[Floats, Bools]:
        """The F (fleet, age) that lands `catch` (fleet,), and the areas (area,) where it had to stop at `MAX_F`."""
        rates, in_weight = self.counting(self.rates, unit)
        capped = np.zeros(len(self.layout.areas), dtype=bool)
        fishing = (
            solve_f(rates, contiguous(numbers), contiguous(catch), in_weight, MAX_F, capped)[:, None] * self.pattern
        )
        return fishing if self.unmanaged is None else fishing + self.unmanaged, capped

    def without_unmanaged(self) -> "Conditions":
        """The conditions in which an f of zero is no fishing at all."""
        return self if self.unmanaged is None else replace(self, unmanaged=None)

    def fishing_mortality(self, f: Floats) -> Floats:
        """F (..., fleet, age) when the areas are fished at f (..., area)."""
        managed = f[..., self.layout.fleet_area, None] * self.pattern
        return managed if self.unmanaged is None else managed + self.unmanaged

    def total_mortality(self, f: Floats) -> Floats:
        """Z (..., area, age)."""
        return fishery.total_mortality(self.natural_mortality, self.fishing_mortality(f), self.layout.incidence)

    def catch_fraction(self, f: Floats) -> Floats:
        """The share (..., fleet, age) of the fish in its area that each fleet kills."""
        return fishery.catch_fraction(
            self.fishing_mortality(f), self.total_mortality(f)[..., self.layout.fleet_area, :]
        )

    def catch(self, numbers: Floats, f: Floats, unit: CatchUnit) -> Floats:
        """The landings (..., fleet) from start-of-year numbers (..., population, age)."""
        area, fishing = self.layout.fleet_area, self.fishing_mortality(f)
        total = self.full_mortality + (self.layout.incidence @ fishing)[..., None, :, :]
        present = (numbers[..., None, :] * self.full_mixing)[..., area, :]  # (..., population, fleet, age)
        killed = present * fishery.catch_fraction(fishing[..., None, :, :], total[..., area, :])
        value = self.full_catch_weight if unit == CatchUnit.WEIGHT else self.landed
        return (killed if value is None else killed * value).sum(axis=(-3, -1))

    def ssb(self, numbers: Floats, f: Floats) -> Floats:
        """The SSB (..., population) that start-of-year numbers give."""
        surviving = self.survival(self.layout.incidence @ self.fishing_mortality(f), to_spawning=True)
        return fishery.spawning_output(numbers, self.fecundity, surviving)

    def numbers_per_recruit(self, f: Floats) -> Floats:
        """Equilibrium start-of-year numbers (..., population, age) per recruit."""
        return survivorship(self.survival(self.layout.incidence @ self.fishing_mortality(f)))


def unfished_ssb_per_recruit(conditions: Conditions) -> Floats:
    """(population,), without a kernel, so that a config can be checked at once."""
    unfished, closed = conditions.without_unmanaged(), np.zeros(len(conditions.layout.areas))
    return unfished.ssb(unfished.numbers_per_recruit(closed), closed)


def survivorship(surviving: Floats) -> Floats:
    """Numbers per recruit (..., age) under a constant annual survival, with a plus group."""
    numbers = np.ones_like(surviving)
    numbers[..., 1:] = np.cumprod(surviving[..., :-1], axis=-1)
    numbers[..., -1] /= 1 - surviving[..., -1]
    return numbers
