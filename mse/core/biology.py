"""A stock's life history, mixing and landings, year by year."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from mse.core.released import PlainViews
from mse.core.traits import ARRAYS
from mse.core.types import Floats, Ints


@dataclass(frozen=True, eq=False, init=False)
class Biology(PlainViews):
    """What is true of the fish in an operating model, assumed in data, or estimated in a fit.

    Weights are tonnes per unit of abundance, so numbers times weight is always tonnes.
    """

    natural_mortality: Floats  # (year, area, age) per year, above zero
    mixing: Floats  # (year, population, area) share of the population in each area; rows sum to 1
    weight: Floats  # (year, population, age)
    fecundity: Floats  # (year, population, age) spawning output of one fish, maturity included
    catch_weight: Floats  # (year, fleet, age) tonnes landed per fish killed, so less any dead discards
    spawning_time: float  # fraction of the year gone at spawning
    ssb_unit: str  # the unit of numbers times fecundity; by default "t"
    _: KW_ONLY
    maturity: Floats  # (year, population, age); by default it is inferred from fecundity and weight
    discard_share: Floats  # (year, fleet, age) of the fish killed; by default none
    discard_weight: Floats  # (year, fleet, age) tonnes discarded per fish killed
    spawning_time_at_age: Floats | None  # (year, age) replaces spawning_time
    mixing_at_age: Floats | None  # (year, population, area, age) replaces mixing
    population_mortality: Floats | None  # (year, population, area, age) replaces natural_mortality
    population_catch_weight: Floats | None  # (year, population, fleet, age) replaces catch_weight
    population_spawning_time: Floats | None  # (year, population, age) replaces spawning_time

    _HELD = (*ARRAYS, "spawning_time", "ssb_unit")

    def __init__(
        self,
        natural_mortality: Floats,
        mixing: Floats,
        weight: Floats,
        fecundity: Floats,
        catch_weight: Floats,
        spawning_time: float,
        ssb_unit: str = "t",
        *,
        spawning_time_at_age: Floats | None = None,
        **more: Floats | None,
    ) -> None:
        time = (
            np.full((len(weight), 1), spawning_time, dtype=np.float64)
            if spawning_time_at_age is None
            else spawning_time_at_age
        )
        self._hold(natural_mortality, mixing, weight, fecundity, catch_weight, time, **more)
        vars(self).update(spawning_time=spawning_time, ssb_unit=ssb_unit)

    def during(self, rows: slice | Ints) -> "Biology":
        """The same biology over some of its years."""
        return self._of_years(type(self), rows, spawning_time=self.spawning_time, ssb_unit=self.ssb_unit)

    def followed_by(self, later: "Biology") -> "Biology":
        """Each array has every axis that either has."""

        def joined(name: str) -> Floats:
            parts = vars(self)[name], vars(later)[name]
            if parts[0].shape[1:] == parts[1].shape[1:]:
                return np.concatenate(parts)
            shape = np.broadcast_shapes(*(part.shape[1:] for part in parts))
            return np.concatenate([np.broadcast_to(part, (len(part), *shape)) for part in parts])

        return self.having(**{name: joined(name) for name in ARRAYS})

    @property
    def elapsed_at_spawning(self) -> Any:
        """The spawning time, shaped to multiply Z (year, area, age)."""
        return self.spawning_time if self.spawning_time_at_age is None else self.spawning


def rows_of(array: Floats | None, rows: slice | int) -> Floats | None:
    return None if array is None else array[rows]
