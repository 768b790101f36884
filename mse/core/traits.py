"""The one description of a stock: how its fish die, move, grow, spawn and are landed."""

from functools import reduce
from typing import Any, ClassVar, Self, TypeVar

import numpy as np

from mse.core import fishery
from mse.core.arrays import ratio
from mse.core.caching import cached_property
from mse.core.layout import Layout
from mse.core.types import Floats

ARRAYS = (
    *("mortality", "distribution", "weight", "maturity", "fecundity", "spawning"),
    *("landed_weight", "discard_share", "discard_weight"),
)
Kind = TypeVar("Kind", bound="Traits")


class Traits:
    """A `Biology` has these arrays with a first axis of years, and `Conditions` have one year's slice of them.

    An axis marked * has length one where nothing differs along it. The year has one or more equal seasons, and at the
    start of each the survivors spread afresh over the areas. Weights are tonnes per unit of abundance.
    """

    mortality: Floats  # (population*, area, age) M per year, above zero
    distribution: Floats  # (population, season*, area, age*) share of the population in each area
    weight: Floats  # (population, age)
    maturity: Floats  # (population, age) share mature
    fecundity: Floats  # (population, age) spawning output of one fish, mature or not
    spawning: Floats  # (population*, age*) fraction of the year gone at spawning
    landed_weight: Floats  # (population*, fleet, age) tonnes landed per fish killed
    discard_share: Floats  # (fleet, age*) share of the fish killed that are not landed
    discard_weight: Floats  # (fleet, age*) tonnes discarded per fish killed; NaN where that is not known

    _HELD: ClassVar[tuple[str, ...]] = ARRAYS

    @classmethod
    def of(cls, **held: Any) -> Self:
        """From the arrays above, and whatever else the class holds."""
        made = object.__new__(cls)
        vars(made).update(held)
        return made

    def having(self, **changes: Any) -> Self:
        """A copy with other values for some of what it holds."""
        made, own = object.__new__(type(self)), vars(self)
        vars(made).update({name: own[name] for name in self._HELD}, **changes)
        return made

    def _of_years(self, kind: type[Kind], rows: Any, **more: Any) -> Kind:
        """The arrays of some years, or of one, in a class that holds `more`."""
        made, own = object.__new__(kind), vars(self)
        held = vars(made)
        for name in ARRAYS:
            held[name] = own[name][rows]
        held.update(more)
        return made

    def survival(self, fishing: Floats | None = None, *, to_spawning: bool = False) -> Floats:
        """The share (..., population, age) alive at the end of the year, or at spawning, under F (..., area, age)."""
        total = self.mortality if fishing is None else self.mortality + fishing[..., None, :, :]
        return self.survival_under(total, to_spawning)

    def survival_under(self, total: Floats, to_spawning: bool = False) -> Floats:
        """The same under Z (..., population*, area, age), which is divided equally among the seasons."""
        seasons = self.distribution.shape[-3]

        def through(season: int) -> Floats:
            span: Any = 1 / seasons
            if to_spawning:
                time = self.spawning[..., None, :]
                span = time if seasons == 1 else (time - season / seasons).clip(0, span)
            return np.einsum("...ra,...ra->...a", self.distribution[..., season, :, :], np.exp(-span * total))

        return reduce(np.multiply, map(through, range(seasons)))

    def killed(self, numbers: Floats, fishing: Floats, layout: Layout) -> Floats:
        """Baranov's catch (..., population, fleet, age) under F (..., fleet, age), at the mean of the seasons."""
        total = (self.mortality + (layout.incidence @ fishing)[..., None, :, :]).take(layout.fleet_area, axis=-2)
        present = numbers[..., None, :] * self.full_mixing.take(layout.fleet_area, axis=-2)
        return present * fishery.catch_fraction(fishing[..., None, :, :], total)

    @property
    def has_discards(self) -> bool:
        return self.discard_share.shape[-1] > 1

    @property
    def mature_output(self) -> Floats:
        """The fecundity (..., population, age) of a mature fish. At an age that has none, it follows the weight."""
        mature = self.maturity * self.weight
        per_tonne = ratio(self.fecundity.sum(axis=-1, keepdims=True), mature.sum(axis=-1, keepdims=True))
        return np.where(self.maturity > 0, ratio(self.fecundity, self.maturity), per_tonne * self.weight)

    @property
    def annual(self) -> Self:
        """With the mean of the seasons, as assessments and rules take the year."""
        if self.distribution.shape[-3] == 1:
            return self
        return self.having(distribution=self.distribution.mean(axis=-3, keepdims=True))

    @cached_property
    def full_mixing(self) -> Floats:
        """(..., population, area, age*): the mean over the seasons."""
        return _mean(self.distribution, -3)

    @cached_property
    def mixing(self) -> Floats:
        """(..., population, area): the mean over the seasons and the ages."""
        return _mean(self.full_mixing, -1)

    @cached_property
    def natural_mortality(self) -> Floats:
        """M (..., area, age): the mean over the populations, weighted by their mixing rates."""
        return mean_by_area(self.mortality, self.mixing)

    @cached_property
    def catch_weight(self) -> Floats:
        """(..., fleet, age): the mean of `landed_weight` over the populations."""
        return _mean(self.landed_weight, -3)


def mean_by_area(values: Floats, mixing: Floats) -> Floats:
    """The mean (..., area, age) over populations, weighted by their mixing rates; equally where none visits."""
    if values.shape[-3] == 1:
        return values[..., 0, :, :]
    weights = mixing[..., None] + 1e-12
    return (values * weights).sum(axis=-3) / weights.sum(axis=-3)


def compact(values: Floats) -> Floats:
    """Values (..., population, unit, age), with one population if all are alike."""
    first = values[..., :1, :, :]
    return first if values.shape[-3] == 1 or (values == first).all() else values


def _mean(values: Floats, axis: int) -> Floats:
    return values.squeeze(axis) if values.shape[axis] == 1 else values.mean(axis=axis)


def spawns_at_once(traits: Traits) -> bool:
    """Whether all fish spawn at the start of the year, so that SSB does not depend on that year's deaths."""
    return not np.count_nonzero(traits.spawning)


def ssb_of(traits: Traits, numbers: Floats, fishing: Floats, layout: Layout) -> Floats:
    """The SSB (..., population) of start-of-year numbers, under F (..., fleet, age)."""
    if not spawns_at_once(traits) or fishing.shape[:-2] != numbers.shape[:-2]:
        numbers = numbers * traits.survival(layout.incidence @ fishing, to_spawning=True)
    return np.vecdot(numbers, traits.fecundity)
