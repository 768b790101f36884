"""One year's deaths: all at once where one F holds and the spread of the fish is known, or else season by season."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from mse.core import kernels
from mse.core.arrays import contiguous, ratio_or
from mse.core.kernels import Rates
from mse.core.types import Bools, Floats
from operating_models.age_structured.monitoring import present_at
from operating_models.age_structured.orders import Order
from operating_models.age_structured.space import Space, season_at, shares_of, ssb_by_place, walk

_MOST_PASSES, _TOLERANCE = 1000, 1e-12  # of the search for an F and a spread of the fish that agree


class Detail(NamedTuple):
    """A year by season. Its areas and fleets are the true ones, also where a stock is split."""

    distribution: Floats  # (population, season, area, age) as it turned out
    f: Floats  # (season, fleet) a year
    total: Floats  # (season, population*, area, age) Z a year
    fishing: Floats  # (fleet, age) the F of the whole year
    killed: Floats  # (fleet, population, age)


class Lived(NamedTuple):
    f: Floats  # (fleet,)
    fishing: Floats  # (fleet, age)
    caught: Floats  # (fleet, population, age) the chance of it
    surviving: Floats  # (population, age)
    ssb: Floats  # (place, population)
    survivors: Floats  # (place, population, age)
    present: Callable[[float], Floats]  # as in `Year`
    detail: Detail | None = None


def at_once(rates: Rates, fish: Floats, order: Order, capped: Bools) -> Lived:
    """For fish (place, population, age) in one place."""
    numbers, ssb = fish[0], np.zeros(fish.shape[:2])
    f = order.f(rates, numbers, capped)
    total, caught, surviving = kernels.live(rates, numbers, f, ssb[0])
    present = partial(present_at, numbers, rates.mixing, total)
    return Lived(f, f[:, None] * rates.selectivity, caught, surviving, ssb, (numbers * surviving)[None], present)


@dataclass(frozen=True, eq=False)
class BySeason:
    """A year that is about to be lived."""

    rates: Rates
    fish: Floats  # (place, population, age)
    space: Space
    year: int

    def lived(self, order: Order, shares: Floats | None, capped: Bools) -> Lived:
        """`shares` (fleet, season) divide the order among the seasons. Without them, one F holds all year."""
        split = self.space.split and self.space.split.in_year(self.year)
        rates, f_of = (split.rates(self.rates), split.f) if split else (self.rates, Order.f)
        seasons, numbers = rates.mixing.shape[1], self.fish.sum(axis=0)
        if shares is not None:
            part = rates._replace(natural=rates.natural / seasons)
            unmanaged = None if order.unmanaged is None else order.unmanaged / seasons

            def f_in(season: int, here: Floats) -> Floats:
                """A season is solved as a short year, so `max_f` limits the F that it adds."""
                due = order._replace(amount=order.amount * shares[:, season], unmanaged=unmanaged)
                at_cap, spread = np.zeros_like(capped), part._replace(mixing=_spread(here[:, None]))
                f = f_of(due, spread, numbers * here.sum(axis=1), at_cap)
                capped[at_cap] = True
                return f * seasons

            return self._under(rates, f_in)
        f = np.zeros(len(rates.fleet_area))
        for _ in range(_MOST_PASSES):  # fishing changes where the fish are, and so the F that takes the catch
            lived = self._under(rates, lambda *_: f)  # noqa: B023 (it is called at once)
            assert lived.detail
            capped[:] = False
            last, f = f, f_of(order, rates._replace(mixing=lived.detail.distribution), numbers, capped)
            if (abs(f - last) <= _TOLERANCE * f).all():
                break
        return lived

    def _under(self, rates: Rates, f_in: Callable[[int, Floats], Floats]) -> Lived:
        """One fish of each age is followed, so that its chances are known even where there are none."""
        space, numbers, by_season, totals = self.space, self.fish.sum(axis=0), [], []

        def total_in(season: int, here: Floats) -> Floats:
            by_season.append(f_in(season, here))
            totals.append(kernels.total_mortality(rates, by_season[-1]))
            return totals[-1]

        one, moves = shares_of(self.fish, space.start), space.moves_in(self.year)
        walked = walk(one, rates.mixing, rates.spawning_time, moves, total_in)
        starts, f, total = np.array(walked.starts), np.array(by_season), np.array(totals)
        exposure = starts * -np.expm1(-total / len(f)) / total
        caught = np.einsum("sg,ga,spga->gpa", f, rates.selectivity, exposure[:, :, rates.fleet_area])
        mean_f, surviving = f.mean(axis=0), walked.survivors.sum(axis=0)
        fishing = mean_f[:, None] * rates.selectivity
        detail = Detail(_spread(starts.swapaxes(0, 1)), f, total, fishing, caught * numbers)
        if space.split:
            caught, fishing = space.split.as_one(self.rates, caught, surviving)
            mean_f = fishing.max(axis=1)

        def present(time: float) -> Floats:
            if np.isnan(time):
                alive = exposure.sum(axis=0)
            else:
                season = season_at(time, len(f))
                alive = starts[season] * np.exp((season / len(f) - time) * total[season])
            return numbers[:, None] * (alive.sum(axis=1, keepdims=True) if space.split else alive)

        ssb = ssb_by_place(walked.spawners, rates.fecundity * numbers, space.places)
        return Lived(mean_f, fishing, caught, surviving, ssb, walked.survivors * numbers, present, detail)


def _spread(fish: Floats) -> Floats:
    """The shares (population, season, area, age) of the fish in each area."""
    return contiguous(ratio_or(fish, fish.sum(axis=2, keepdims=True), 1 / fish.shape[2]))
