"""One year's biology and fishing pattern, and what a level of fishing does under them."""

from dataclasses import KW_ONLY, dataclass
from enum import StrEnum
from typing import Any

import numpy as np

from mse.core import fishery
from mse.core.arrays import contiguous
from mse.core.biology import Biology
from mse.core.caching import cached_property
from mse.core.kernels import Rates, solve_f
from mse.core.layout import Layout
from mse.core.released import PlainViews
from mse.core.traits import ARRAYS, Traits, mean_by_area, ssb_of
from mse.core.types import Bools, Floats

MAX_F = 3.0  # the highest F at any age at which a projection takes a catch


class CatchUnit(StrEnum):
    """What a TAC counts."""

    NUMBERS = "numbers"  # fish landed
    WEIGHT = "weight"  # tonnes landed
    TOTAL_NUMBERS = "total_numbers"  # fish landed or discarded; only a stock with discards is given these two
    TOTAL_WEIGHT = "total_weight"

    @classmethod
    def of(cls, *, in_weight: bool, with_discards: bool = False) -> "CatchUnit":
        return cls(("total_" if with_discards else "") + ("weight" if in_weight else "numbers"))

    @property
    def in_weight(self) -> bool:
        return self.endswith("weight")

    @property
    def with_discards(self) -> bool:
        return self.startswith("total")

    def per_fish(self, traits: Traits) -> Floats:
        """What one fish killed counts for (..., population*, fleet, age*)."""
        if self is CatchUnit.WEIGHT:
            return traits.landed_weight
        if self is CatchUnit.TOTAL_WEIGHT:
            return traits.landed_weight + traits.discard_weight[..., None, :, :]
        landed = 1 - traits.discard_share[..., None, :, :]
        return landed if self is CatchUnit.NUMBERS else np.ones(landed.shape)


@dataclass(frozen=True, eq=False, init=False)
class Conditions(PlainViews):
    """The basis for a TAC and for per-recruit sums: one year of a biology, and how its fleets fish.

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
    unmanaged: Floats | None  # (fleet, age) F that goes on whatever f is
    landed: Floats | None  # (fleet, age) share of the fish killed that are landed; None is all
    maturity: Floats  # (population, age)
    discard_weight: Floats  # (fleet, age)
    mixing_at_age: Floats | None  # (population, area, age)
    population_mortality: Floats | None  # (population, area, age)
    population_catch_weight: Floats | None  # (population, fleet, age)
    population_spawning_time: Floats | None  # (population, age)

    _HELD = (*ARRAYS, "layout", "spawning_time", "pattern", "unmanaged")

    def __init__(
        self,
        layout: Layout,
        natural_mortality: Floats,
        mixing: Floats,
        weight: Floats,
        fecundity: Floats,
        catch_weight: Floats,
        spawning_time: Any,
        pattern: Floats,
        *,
        unmanaged: Floats | None = None,
        landed: Floats | None = None,
        **more: Floats | None,
    ) -> None:
        time, discarded = np.array(spawning_time, dtype=np.float64, ndmin=1), None if landed is None else 1 - landed
        self._hold(natural_mortality, mixing, weight, fecundity, catch_weight, time, discard_share=discarded, **more)
        vars(self).update(layout=layout, spawning_time=spawning_time, pattern=pattern, unmanaged=unmanaged)

    @classmethod
    def in_year(cls, layout: Layout, biology: Biology, row: int, pattern: Floats) -> "Conditions":
        """The conditions of one row of a biology."""
        by_age = biology.spawning_time_at_age
        time = biology.spawning_time if by_age is None else by_age[row]
        return biology._of_years(cls, row, layout=layout, spawning_time=time, pattern=pattern, unmanaged=None)

    def repeated(self, ssb_unit: str, years: int = 1) -> Biology:
        """The same year after year."""
        arrays = {name: vars(self)[name][None].repeat(years, axis=0) for name in ARRAYS}
        return Biology.of(**arrays, spawning_time=float(np.mean(self.spawning_time)), ssb_unit=ssb_unit)

    def as_assessed(self, biology: Biology) -> Biology:
        """A biology as assessments take it, with no seasons, no mixing by age, and one M and catch weight for all fish.

        Mixing is the mean over the ages, weighted by the numbers per recruit that these conditions' fleets can catch.
        """
        if not biology.is_detailed:
            return biology.annual
        fishable = survivorship(self.annual.survival()) * (self.pattern.sum(axis=0) + 1e-12) * self.layout.has_fish
        mixing = (biology.full_mixing * fishable[:, None]).sum(axis=-1) / fishable.sum(axis=1, keepdims=True)
        by_population = biology.spawning.shape[1] > 1
        return biology.having(
            distribution=mixing[:, :, None, :, None],
            mortality=mean_by_area(biology.mortality, mixing)[:, None],
            landed_weight=mean_by_area(biology.landed_weight, mixing[..., self.layout.fleet_area])[:, None],
            spawning=np.full((len(mixing), 1, 1), biology.spawning_time) if by_population else biology.spawning,
        )

    @property
    def elapsed_at_spawning(self) -> Any:
        return self.spawning_time

    @cached_property
    def rates(self) -> Rates:
        """These conditions as the kernels take them. Each fleet's f is that of its area, and unmanaged F joins M."""
        natural = self.mortality if self.unmanaged is None else self.mortality + self.layout.incidence @ self.unmanaged
        arrays = self.distribution, natural, self.fecundity, self.landed_weight, self.pattern, self.spawning
        mixing, natural, fecundity, landed, pattern, spawning = map(contiguous, arrays)
        return Rates(mixing, natural, fecundity, landed, pattern, self.layout.fleet_area, spawning)

    def counting(self, rates: Rates, unit: CatchUnit) -> tuple[Rates, bool]:
        """The rates and the `in_weight` with which the kernels count a catch in a TAC's unit."""
        if unit == "weight" or not self.has_discards:
            return rates, unit.endswith("weight")
        return rates._replace(catch_weight=contiguous(CatchUnit(unit).per_fish(self))), True

    def fishing_for(self, numbers: Floats, catch: Floats, unit: CatchUnit) -> tuple[Floats, Bools]:
        """The F (fleet, age) that takes `catch` (fleet,), and the areas (area,) where it had to stop at `MAX_F`."""
        rates, in_weight = self.counting(self.rates, unit)
        capped = np.zeros(len(self.layout.areas), dtype=bool)
        fishing = (
            solve_f(rates, contiguous(numbers), contiguous(catch), in_weight, MAX_F, capped)[:, None] * self.pattern
        )
        return fishing if self.unmanaged is None else fishing + self.unmanaged, capped

    def without_unmanaged(self) -> "Conditions":
        """The conditions in which an f of zero is no fishing at all."""
        return self if self.unmanaged is None else self.having(unmanaged=None)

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
        """The catch (..., fleet) from start-of-year numbers (..., population, age)."""
        killed = self.killed(numbers, self.fishing_mortality(f), self.layout)
        return (killed * CatchUnit(unit).per_fish(self)).sum(axis=(-3, -1))

    def ssb(self, numbers: Floats, f: Floats) -> Floats:
        """The SSB (..., population) that start-of-year numbers give."""
        return ssb_of(self, numbers, self.fishing_mortality(f), self.layout)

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
