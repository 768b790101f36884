"""One year's biology and fishing pattern, and what a level of fishing does under them."""

from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

import numpy as np

from mse.core import fishery
from mse.core.arrays import contiguous
from mse.core.biology import Biology
from mse.core.kernels import Rates
from mse.core.layout import Layout
from mse.core.types import Floats


class CatchUnit(StrEnum):
    """What a TAC counts."""

    NUMBERS = "numbers"
    WEIGHT = "weight"  # tonnes landed


@dataclass(frozen=True, eq=False)
class Conditions:
    """The basis for a TAC and for per-recruit sums. An area's `f` is its F at the most selected age."""

    layout: Layout
    natural_mortality: Floats  # (area, age)
    mixing: Floats  # (population, area)
    weight: Floats  # (population, age)
    fecundity: Floats  # (population, age)
    catch_weight: Floats  # (fleet, age)
    spawning_time: float
    pattern: Floats  # (fleet, age) F per unit of the area's f

    @classmethod
    def in_year(cls, layout: Layout, biology: Biology, row: int, pattern: Floats) -> "Conditions":
        """The conditions of one row of a biology."""
        return cls(
            layout,
            biology.natural_mortality[row],
            biology.mixing[row],
            biology.weight[row],
            biology.fecundity[row],
            biology.catch_weight[row],
            biology.spawning_time,
            pattern,
        )

    @cached_property
    def rates(self) -> Rates:
        """These conditions as the kernels take them. Each fleet's f is that of its area."""
        return Rates(
            contiguous(self.mixing[:, None, :, None]),
            contiguous(self.natural_mortality[None]),
            contiguous(self.fecundity),
            contiguous(self.catch_weight[None]),
            contiguous(self.pattern),
            self.layout.fleet_area,
            np.array(self.spawning_time, dtype=np.float64, ndmin=1),
        )

    def fishing_mortality(self, f: Floats) -> Floats:
        """F (..., fleet, age) when the areas are fished at f (..., area)."""
        return f[..., self.layout.fleet_area, None] * self.pattern

    def total_mortality(self, f: Floats) -> Floats:
        """Z (..., area, age)."""
        return fishery.total_mortality(self.natural_mortality, self.fishing_mortality(f), self.layout.incidence)

    def catch_fraction(self, f: Floats) -> Floats:
        """The share (..., fleet, age) of the fish in its area that each fleet kills."""
        return fishery.catch_fraction(
            self.fishing_mortality(f), self.total_mortality(f)[..., self.layout.fleet_area, :]
        )

    def catch(self, numbers: Floats, f: Floats, unit: CatchUnit) -> Floats:
        """The catch (..., fleet) from start-of-year numbers (..., population, age)."""
        present = fishery.numbers_present(numbers, self.mixing)[..., self.layout.fleet_area, :]
        at_age = present * self.catch_fraction(f)
        return (at_age * self.catch_weight if unit is CatchUnit.WEIGHT else at_age).sum(axis=-1)

    def ssb(self, numbers: Floats, f: Floats) -> Floats:
        """The SSB (..., population) that start-of-year numbers give."""
        surviving = fishery.survival(self.mixing, self.total_mortality(f), self.spawning_time)
        return fishery.spawning_output(numbers, self.fecundity, surviving)

    def numbers_per_recruit(self, f: Floats) -> Floats:
        """Equilibrium start-of-year numbers (..., population, age) per recruit."""
        return survivorship(fishery.survival(self.mixing, self.total_mortality(f)))


def unfished_ssb_per_recruit(conditions: Conditions) -> Floats:
    """(population,), without a kernel, so that a config can be checked at once."""
    closed = np.zeros(len(conditions.layout.areas))
    return conditions.ssb(conditions.numbers_per_recruit(closed), closed)


def survivorship(surviving: Floats) -> Floats:
    """Numbers per recruit (..., age) under a constant annual survival, with a plus group."""
    numbers = np.ones_like(surviving)
    numbers[..., 1:] = np.cumprod(surviving[..., :-1], axis=-1)
    numbers[..., -1] /= 1 - surviving[..., -1]
    return numbers
