"""The axes that every array shares: populations, areas, fleets and ages."""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property

import numpy as np

from mse.core.fishery import grow_older
from mse.core.types import Bools, Floats, Ints

ALL = "all"  # the unit that stands for every population or area together


@dataclass(frozen=True, eq=False)
class Layout:
    """Names along each axis. A fleet is one gear in one area; an area may have several, or none."""

    populations: tuple[str, ...]
    areas: tuple[str, ...]
    gears: tuple[str, ...]  # (fleet,) the same gear may fish in many areas
    fleet_area: Ints  # (fleet,) index of the area fished
    ages: Ints  # (age,) consecutive; the last is a plus group
    _: KW_ONLY
    first_ages: Ints | None = None  # (population,) where some recruit after the first age, and have no younger fish
    last_ages: Ints | None = None  # (population,) where some have a lower plus group, whose values older fish share

    @cached_property
    def recruit_ages(self) -> Ints:
        """(population,)."""
        return np.full(len(self.populations), self.ages[0]) if self.first_ages is None else self.first_ages

    @cached_property
    def recruit_columns(self) -> Ints:
        """(population,): where those ages are on the axis of ages."""
        return self.recruit_ages - self.ages[0]

    @property
    def stock_measure(self) -> str:
        """What people are told that an estimate's `ssb` is."""
        return "SSB" if self.has_ages else "biomass"

    @property
    def has_ages(self) -> bool:
        """False for data or an estimate whose one age stands for the whole biomass."""
        return len(self.ages) > 1

    @property
    def has_fish(self) -> Bools:
        """(population, age): the ages from each population's first."""
        return self.ages >= self.recruit_ages[:, None]

    def own_ages(self, population: int) -> slice:
        """The columns of the ages that a population has when it is alone."""
        last = self.ages[-1] if self.last_ages is None else self.last_ages[population]
        return slice(self.recruit_ages[population] - self.ages[0], last + 1 - self.ages[0])

    def recruits(self, numbers: Floats) -> Floats:
        """The recruits (..., population) among numbers (..., population, age)."""
        if self.first_ages is None:
            return numbers[..., 0]
        return numbers[..., np.arange(len(self.first_ages)), self.recruit_columns]

    def set_recruits(self, numbers: Floats, recruits: Floats) -> None:
        """Write recruits (..., population) into numbers (..., population, age)."""
        if self.first_ages is None:
            numbers[..., 0] = recruits
        else:
            numbers[..., np.arange(len(self.first_ages)), self.recruit_columns] = recruits

    def next_numbers(self, survivors: Floats, recruits: Floats) -> Floats:
        """Next year's numbers (..., population, age), from this year's survivors."""
        if self.first_ages is None:
            return grow_older(survivors, recruits)
        numbers = grow_older(survivors, 0 * recruits)
        self.set_recruits(numbers, recruits)
        return numbers

    @cached_property
    def fleets(self) -> tuple[str, ...]:
        """A distinct name for each fleet: its area, its gear, or both where it takes both."""
        areas = tuple(self.areas[area] for area in self.fleet_area)
        if len(set(self.gears)) == 1:
            return areas
        if len(self.areas) == 1 or all(map(_is_named_after, self.gears, areas)):
            return self.gears
        return tuple(f"{area} {gear}" for area, gear in zip(areas, self.gears, strict=True))

    @cached_property
    def incidence(self) -> Floats:
        """(area, fleet): 1 where the fleet fishes, so that `incidence @ by_fleet` sums by area."""
        return (np.arange(len(self.areas))[:, None] == self.fleet_area).astype(np.float64)


def _is_named_after(gear: str, area: str) -> bool:
    return gear == area or gear.startswith(f"{area} ")


def numbered(count: int) -> tuple[str, ...]:
    """The default names: "1", "2", ..."""
    return tuple(str(number) for number in range(1, count + 1))
