"""Where the fish are, and how they move from season to season.

Numbers are kept by place. Where fish keep their place, the places are the areas. Where they are spread afresh in each
season, or there is one area, there is one place.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from mse.core.arrays import ratio, ratio_or
from mse.core.stock_recruit import StockRecruit
from mse.core.traits import Traits
from mse.core.types import Floats, Ints
from operating_models.age_structured.split import Split


@dataclass(frozen=True, eq=False)
class Space:
    """The default has one place. Its arrays are shares, which sum to 1 over the places."""

    # (table, population, season, from, to, age): the shares that move after a season. The first table is the typical.
    moves: Floats = field(default_factory=partial(np.ones, (1,) * 6))
    first_years: tuple[int, ...] = ()  # the simulated year from which each later table holds
    entry: Floats = field(default_factory=partial(np.ones, (1,) * 2))  # (place, population) of the recruits
    by_area: bool = False  # each place has its own stock-recruit curve
    start: Floats = field(default_factory=partial(np.ones, (1,) * 3))  # (place, population, age) in year 1
    unfished: Floats = field(default_factory=partial(np.ones, (1,) * 3))  # the same, had there been no fishing
    spawners: Floats = field(default_factory=partial(np.ones, (1,) * 2))  # (place, population) before year 1
    split: Split | None = None  # where the places are not the areas of the stock's layout

    @property
    def places(self) -> int:
        return len(self.entry)

    def moves_in(self, years: int | Ints) -> Floats:
        """(..., population, season, from, to, age). The years before year 1 have the typical ones."""
        return self.moves[np.searchsorted(self.first_years, years, side="right")]

    def recruits(self, curve: StockRecruit, ssb: Floats) -> Floats:
        """From SSB (place, population). An area's own curve is the population's, scaled by its share of recruits."""
        if len(ssb) == 1:
            return curve.recruits(ssb[0])[None]
        return self.entry * curve.recruits(ratio(ssb, self.entry) if self.by_area else ssb.sum(axis=0))

    def starting(self, fish: Floats, unfished: Floats, spawners: Floats) -> "Space":
        """With the shares of these amounts."""
        start, unfished = shares_of(fish, self.entry[..., None]), shares_of(unfished, self.entry[..., None])
        return replace(self, start=start, unfished=unfished, spawners=shares_of(spawners, self.entry))


def shares_of(amounts: Floats, otherwise: Floats | float) -> Floats:
    """(place, ...) over their sum."""
    return ratio_or(amounts, amounts.sum(axis=0), otherwise)


def summed(by_place: Floats) -> Floats:
    """(year, ...) from (year, place, ...). With one place it is a view."""
    return by_place[:, 0] if by_place.shape[1] == 1 else by_place.sum(axis=1)


class Walk(NamedTuple):
    starts: list[Floats]  # the fish (..., population, area, age) at the start of each season
    spawners: Floats  # (..., population, area, age) alive at spawning, mature or not
    survivors: Floats  # (..., place, population, age) after the last move


def walk(
    fish: Floats, mixing: Floats, spawning: Floats, moves: Floats, total_in: Callable[[int, Floats], Floats]
) -> Walk:
    """Take fish (..., place, population, age) through a year. In each season they die where they are, and then move.

    `mixing` and `spawning` are as in `Traits`. `total_in` gives Z a year, from a season and the fish at its start.
    """
    fish, seasons, keeps_place = fish.swapaxes(-3, -2), mixing.shape[-3], fish.shape[-3] > 1
    time, starts, spawners = spawning[..., None, :], [], np.zeros(1)
    spawning_season = season_at(time, seasons)
    for season in range(seasons):
        here = fish if keeps_place else fish * mixing[..., season, :, :]
        starts.append(here)
        total = total_in(season, here)
        if (due := spawning_season == season).any():
            spawners = spawners + here * (due * np.exp(due * (season / seasons - time) * total))
        surviving = np.exp(-total / seasons)
        if keeps_place:
            fish = np.einsum("...ra,...rqa->...qa", here * surviving, moves[..., season, :, :, :])
        else:
            fish = np.einsum("...ra,...ra->...a", here, surviving)[..., None, :]
    return Walk(starts, spawners, fish.swapaxes(-3, -2))


def season_at(time: Floats | float, seasons: int) -> Ints:
    """The end of the year is in the last season."""
    return np.searchsorted(np.arange(1, seasons) / seasons, time, side="right")


def ssb_by_place(spawners: Floats, fecundity: Floats, places: int) -> Floats:
    """(..., place, population), from `Walk.spawners`."""
    ssb = (spawners * fecundity[..., None, :]).sum(axis=-1).swapaxes(-1, -2)
    return ssb if places > 1 else ssb.sum(axis=-2, keepdims=True)


def fates(traits: Traits, moves: Floats, total: Floats) -> tuple[Floats, Floats]:
    """Of one fish under Z all year: its survival and its SSB, each (first place, ..., later place, population, age)."""
    places = moves.shape[-2]
    one = np.moveaxis(np.eye(places)[..., None, None] * np.ones_like(traits.fecundity[..., None, None, :, :]), -4, 0)
    _, spawners, survivors = walk(one, traits.distribution, traits.spawning, moves, lambda *_: total)
    spawners = spawners if places > 1 else spawners.sum(axis=-2, keepdims=True)
    return survivors, (spawners * traits.fecundity[..., None, :]).swapaxes(-3, -2)
