"""One year in the life of the stock.

The year has one or more equal seasons. At the start of each, a population's survivors spread afresh over the areas, and
stay there under that area's Z. With one season these kernels restate `mse.core.fishery`.
"""

from typing import NamedTuple

import numpy as np

from mse.core.compiled import kernel
from mse.core.types import Bools, Floats, Ints

_TOLERANCE = 1e-12  # relative change in every F at which the search ends
_MAX_STEPS = 5000


class Grounds(NamedTuple):
    """What stays the same from year to year."""

    seasons: Floats  # (season, population, area) mixing
    selectivity: Floats  # (fleet, age) with a maximum of 1, or all zero
    fleet_area: Ints  # (fleet,)
    catch_weight: Floats  # (fleet, age) tonnes landed per fish killed
    fecundity: Floats  # (population, age)
    spawning_time: float
    max_f: float  # of an area's fleets together, at the most selected age


@kernel
def follow(seasons: Floats, total: Floats, until: float) -> tuple[Floats, Floats]:
    """For a fish alive at the start of the year, under Z (area, age), two arrays (population, area, age).

    The first is the time that it can expect to spend alive in each area up to `until`, so that F times it is the
    chance of being caught. The second is the chance that it is alive and there at that moment.
    """
    count, populations, areas = seasons.shape
    ages = total.shape[1]
    exposure, presence = np.zeros((populations, areas, ages)), np.zeros((populations, areas, ages))
    alive = np.ones((populations, ages))
    for season in range(count):
        span = min(1 / count, until - season / count)
        if span < 0 and season > 0:  # as in ASAP, a survey dated before the year projects the first season back
            break
        for area in range(areas):
            for age in range(ages):
                lived, surviving = (
                    -np.expm1(-span * total[area, age]) / total[area, age],
                    np.exp(-span * total[area, age]),
                )
                for population in range(populations):
                    here = alive[population, age] * seasons[season, population, area]
                    exposure[population, area, age] += here * lived
                    presence[population, area, age] = here * surviving
        alive = _over_areas(presence)
    return exposure, presence


@kernel
def _over_areas(presence: Floats) -> Floats:
    populations, areas, ages = presence.shape
    alive = np.zeros((populations, ages))
    for population in range(populations):
        for area in range(areas):
            for age in range(ages):
                alive[population, age] += presence[population, area, age]
    return alive


@kernel
def _total_mortality(grounds: Grounds, natural: Floats, f: Floats) -> Floats:
    total = natural.copy()
    for fleet in range(len(f)):
        for age in range(total.shape[1]):
            total[grounds.fleet_area[fleet], age] += f[fleet] * grounds.selectivity[fleet, age]
    return total


@kernel
def solve_f(grounds: Grounds, numbers: Floats, natural: Floats, catch: Floats, weighed: bool, capped: Bools) -> Floats:
    """The f (fleet,) at which all fleets take their `catch` (Li et al. 2018, eq. 5). Sets `capped` (area,).

    A fleet's catch is concave in its own f and falls with the others', so Newton steps from zero rise to the solution
    from below, and passing the cap proves that none lies under it. The area is then held at the cap, where its fleets
    all take the same share of what they wanted.
    """
    f = np.zeros(len(catch))
    for _ in range(_MAX_STEPS):
        per_f, slope = _catch_rates(grounds, numbers, natural, f, weighed)
        moved = np.zeros(len(f))
        for fleet in range(len(f)):
            if catch[fleet] > 0:
                if capped[grounds.fleet_area[fleet]]:
                    moved[fleet] = catch[fleet] / per_f[fleet]
                else:
                    moved[fleet] = f[fleet] + (catch[fleet] - f[fleet] * per_f[fleet]) / slope[fleet]
                if not moved[fleet] < 1e100:  # there are no fish for it
                    moved[fleet] = 2 * grounds.max_f
        hold_to_cap(grounds, moved, capped)
        settled = True
        for fleet in range(len(f)):
            settled = settled and abs(moved[fleet] - f[fleet]) <= _TOLERANCE * moved[fleet]
        f = moved
        if settled:
            break
    return f


@kernel
def _catch_rates(grounds: Grounds, numbers: Floats, natural: Floats, f: Floats, weighed: bool) -> tuple[Floats, Floats]:
    """Each fleet's catch per unit of f, and the derivative of its catch by its f within a season of length t.

    C = sum of value F N e, with e = (1 - exp(-t Z)) / Z, so dC/df = sum of value s N e (1 + F dln(e)/dZ), and
    dln(e)/dZ = t / (exp(t Z) - 1) - 1 / Z.
    """
    total, span = _total_mortality(grounds, natural, f), 1 / len(grounds.seasons)
    exposure = follow(grounds.seasons, total, 1.0)[0]
    per_f, slope = np.zeros(len(f)), np.zeros(len(f))
    for fleet in range(len(f)):
        area = grounds.fleet_area[fleet]
        for age in range(total.shape[1]):
            selected, z, rate = grounds.selectivity[fleet, age], total[area, age], 0.0
            for population in range(len(numbers)):
                rate += selected * numbers[population, age] * exposure[population, area, age]
            if weighed:
                rate *= grounds.catch_weight[fleet, age]
            per_f[fleet] += rate
            slope[fleet] += rate * (1 + f[fleet] * selected * (span / np.expm1(span * z) - 1 / z))
    return per_f, slope


@kernel
def hold_to_cap(grounds: Grounds, f: Floats, capped: Bools) -> None:
    """Scale down, in place, the fleets of each area whose F at some age passes the cap."""
    fishing = _total_mortality(grounds, np.zeros((len(capped), grounds.selectivity.shape[1])), f)
    for fleet in range(len(f)):
        area, peak = grounds.fleet_area[fleet], 0.0
        for rate in fishing[area]:
            peak = max(peak, rate)
        if peak > grounds.max_f:
            f[fleet] *= grounds.max_f / peak
            capped[area] = True


@kernel
def live(
    grounds: Grounds, numbers: Floats, natural: Floats, f: Floats, taken: Floats, ssb: Floats
) -> tuple[Floats, Floats, Floats]:
    """Z (area, age), the chance of being caught (fleet, population, age), and survival (population, age).

    Adds numbers killed and tonnes landed to `taken` (2, population, area), and spawning output to `ssb` (population,).
    """
    populations, ages = numbers.shape
    total = _total_mortality(grounds, natural, f)
    exposure, presence = follow(grounds.seasons, total, 1.0)
    spawning = _over_areas(follow(grounds.seasons, total, grounds.spawning_time)[1])
    caught = np.empty((len(f), populations, ages))
    for population in range(populations):
        for age in range(ages):
            fish = numbers[population, age]
            ssb[population] += fish * spawning[population, age] * grounds.fecundity[population, age]
            for fleet in range(len(f)):
                area = grounds.fleet_area[fleet]
                chance = f[fleet] * grounds.selectivity[fleet, age] * exposure[population, area, age]
                caught[fleet, population, age] = chance
                taken[0, population, area] += fish * chance
                taken[1, population, area] += fish * chance * grounds.catch_weight[fleet, age]
    return total, caught, _over_areas(presence)
