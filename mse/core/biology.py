"""Life history and mixing, year by year."""

from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from mse.core import fishery
from mse.core.types import Floats, Ints

YEARLY = "natural_mortality", "mixing", "weight", "fecundity", "catch_weight"
DETAILS = "mixing_at_age", "population_mortality", "population_catch_weight", "population_spawning_time"


class Rated(ABC):
    """What `Biology` and one year's `Conditions` share. In a biology, every array has a first axis of years.

    Each of the `DETAILS` is None unless movement differs by age, or the populations differ. Where one is given, it
    holds, and the plain array is a mean of it, for the models that take no such detail.
    """

    natural_mortality: Floats
    mixing: Floats
    catch_weight: Floats
    mixing_at_age: Floats | None
    population_mortality: Floats | None
    population_catch_weight: Floats | None
    population_spawning_time: Floats | None

    @property
    @abstractmethod
    def elapsed_at_spawning(self) -> Any:
        """The spawning time, shaped to multiply Z (..., area, age)."""

    @property
    def is_detailed(self) -> bool:
        return not (
            self.mixing_at_age is None
            and self.population_mortality is None
            and self.population_catch_weight is None
            and self.population_spawning_time is None
        )

    @property
    def full_mixing(self) -> Floats:
        """(..., population, area, age), with one age where all are alike."""
        return self.mixing[..., None] if self.mixing_at_age is None else self.mixing_at_age

    @property
    def full_mortality(self) -> Floats:
        """M (..., population, area, age), with one population where all are alike."""
        given = self.population_mortality
        return self.natural_mortality[..., None, :, :] if given is None else given

    @property
    def full_catch_weight(self) -> Floats:
        """(..., population, fleet, age), with one population where all are alike."""
        given = self.population_catch_weight
        return self.catch_weight[..., None, :, :] if given is None else given

    def survival(self, fishing: Floats | None = None, *, to_spawning: bool = False) -> Floats:
        """The share (..., population, age) alive at the end of the year, or at spawning, under F (..., area, age)."""
        elapsed: Any = self.elapsed_at_spawning if to_spawning else 1.0
        if not self.is_detailed:
            total = self.natural_mortality if fishing is None else self.natural_mortality + fishing
            return fishery.survival(self.mixing, total, elapsed)
        if to_spawning and self.population_spawning_time is not None:
            elapsed = self.population_spawning_time[..., None, :]
        elif np.ndim(elapsed) > 1:
            elapsed = elapsed[:, None]
        total = self.full_mortality if fishing is None else self.full_mortality + fishing[..., None, :, :]
        return (self.full_mixing * np.exp(-elapsed * total)).sum(axis=-2)


@dataclass(frozen=True, eq=False)
class Biology(Rated):
    """What is true of the fish in an operating model, assumed in data, or estimated in a fit.

    Weights are tonnes per unit of abundance, so numbers times weight is always tonnes.
    """

    natural_mortality: Floats  # (year, area, age) per year, above zero
    mixing: Floats  # (year, population, area) share of the population in each area; rows sum to 1
    weight: Floats  # (year, population, age)
    fecundity: Floats  # (year, population, age) spawning output of one fish, maturity included
    catch_weight: Floats  # (year, fleet, age) tonnes landed per fish killed, so less any dead discards
    spawning_time: float  # fraction of the year gone at spawning
    ssb_unit: str = "t"  # the unit of numbers times fecundity
    _: KW_ONLY
    spawning_time_at_age: Floats | None = None  # (year, age) replaces spawning_time
    mixing_at_age: Floats | None = None  # (year, population, area, age)
    population_mortality: Floats | None = None  # (year, population, area, age)
    population_catch_weight: Floats | None = None  # (year, population, fleet, age)
    population_spawning_time: Floats | None = None  # (year, population, age)

    @property
    def elapsed_at_spawning(self) -> Any:
        """The spawning time, shaped to multiply Z (year, area, age)."""
        return self.spawning_time if self.spawning_time_at_age is None else self.spawning_time_at_age[:, None]

    def during(self, rows: slice | Ints) -> "Biology":
        """The same biology over some of its years."""
        details = {name: rows_of(getattr(self, name), rows) for name in DETAILS} if self.is_detailed else {}
        return Biology(
            self.natural_mortality[rows],
            self.mixing[rows],
            self.weight[rows],
            self.fecundity[rows],
            self.catch_weight[rows],
            self.spawning_time,
            self.ssb_unit,
            spawning_time_at_age=rows_of(self.spawning_time_at_age, rows),
            **details,
        )


def rows_of(array: Floats | None, rows: slice | int | Ints) -> Floats | None:
    return None if array is None else array[rows]
