"""Survival, catch and per-recruit sums, compiled for the operating model, the rules and the reference points.

The year has one or more equal seasons. At the start of each, a population's survivors spread afresh over the areas, and
stay there under that area's Z. With one season, the results equal those of the NumPy formulas in `mse.core.fishery`.
"""

from typing import NamedTuple

import numpy as np

from mse.core.compiled import in_place, kernel
from mse.core.types import Bools, Floats, Ints

_TOLERANCE = 1e-12  # relative change in every F at which the search ends
MAX_STEPS = 5000
_CANCELS = 0.05  # below this x, 1 - exp(-x) loses digits
_inlined = kernel(_nrt=False, inline="always")  # to pass `Rates` takes longer than these few loops do


class Rates(NamedTuple):
    """One year's biology and fleets. An axis marked * may have length one, which stands for all and costs less."""

    mixing: Floats  # (population, season, area, age*) share of the population in each area
    natural: Floats  # (population*, area, age) M
    fecundity: Floats  # (population, age)
    catch_weight: Floats  # (population*, fleet, age) tonnes landed per fish killed
    selectivity: Floats  # (fleet, age) F per unit of the fleet's f
    fleet_area: Ints  # (fleet,)
    spawning_time: Floats  # (population*, age*) fraction of the year gone


@kernel
def index_in(length: int, index: int) -> int:
    """The index into an axis that may have length one."""
    return min(index, length - 1)


@kernel
def fishing_by_area(rates: Rates, f: Floats) -> Floats:
    """F (area, age) when the fleets fish at f (fleet,)."""
    fishing = np.zeros((rates.natural.shape[1], rates.natural.shape[2]))
    for fleet in range(len(f)):
        for age in range(fishing.shape[1]):
            fishing[rates.fleet_area[fleet], age] += f[fleet] * rates.selectivity[fleet, age]
    return fishing


@kernel
def total_mortality(rates: Rates, f: Floats) -> Floats:
    """Z (population*, area, age) when the fleets fish at f (fleet,)."""
    total = np.empty(rates.natural.shape)
    set_total(rates, f, total)
    return total


@_inlined
def set_total(rates: Rates, f: Floats, total: Floats) -> None:
    for population in range(len(total)):
        for area in range(total.shape[1]):
            for age in range(total.shape[2]):
                total[population, area, age] = rates.natural[population, area, age]
        for fleet in range(len(f)):
            for age in range(total.shape[2]):
                total[population, rates.fleet_area[fleet], age] += f[fleet] * rates.selectivity[fleet, age]


@kernel(inline="always")
def _lived_and_surviving(z: float, span: float) -> tuple[float, float]:
    """The time alive within a span, and the chance of reaching its end. A second exponential is seldom needed."""
    surviving = np.exp(-span * z)
    return (1 - surviving if span * z > _CANCELS else -np.expm1(-span * z)) / z, surviving


@kernel
def follow(mixing: Floats, total: Floats, until: float) -> tuple[Floats, Floats, Floats]:
    """The fate of a fish that is alive at the start of the year, up to the fraction `until` of it.

    Exposure (population, area, age) is the time that it can expect to spend alive in each area, so that F times
    exposure is Baranov's chance of being caught. Presence (population, area, age) is the chance that it is alive and
    there at the end. Survival (population, age) is the sum of that over the areas.
    """
    populations, seasons, areas, mixed_ages = mixing.shape
    ages = total.shape[2]
    exposure, presence = np.zeros((populations, areas, ages)), np.zeros((populations, areas, ages))
    alive = np.ones((populations, ages))
    lived = surviving = 0.0
    for season in range(seasons):
        span = min(1 / seasons, until - season / seasons)
        if span < 0 and season > 0:  # a survey dated before the year projects the first season back
            break
        for age in range(ages):
            for area in range(areas):
                for population in range(populations):
                    if population < len(total):
                        lived, surviving = _lived_and_surviving(total[population, area, age], span)
                    here = alive[population, age] * mixing[population, season, area, index_in(mixed_ages, age)]
                    exposure[population, area, age] += here * lived
                    presence[population, area, age] = here * surviving
            for population in range(populations):
                alive[population, age] = 0.0
                for area in range(areas):
                    alive[population, age] += presence[population, area, age]
    return exposure, presence, alive


@kernel
def age_one_year(numbers: Floats, surviving: Floats, recruits: float) -> None:
    """Turn one population's numbers (age,) into next year's, in place. The last age is a plus group."""
    oldest = numbers[-1] * surviving[-1]
    for age in range(len(numbers) - 1, 0, -1):
        numbers[age] = numbers[age - 1] * surviving[age - 1]
    numbers[0] = recruits
    numbers[-1] += oldest


@kernel
def _survival_to_spawning(rates: Rates, total: Floats, whole_year: Floats) -> Floats:
    """(population, age). `whole_year` is the survival to the end of the year."""
    times = rates.spawning_time
    if times.size == 1:
        return whole_year if times[0, 0] == 1 else follow(rates.mixing, total, times[0, 0])[2]
    surviving, followed, last = np.empty(whole_year.shape), whole_year, 1.0
    for population in range(len(surviving)):
        for age in range(whole_year.shape[1]):
            time = times[index_in(len(times), population), index_in(len(times[0]), age)]
            if time != last:
                followed, last = follow(rates.mixing, total, time)[2], time
            surviving[population, age] = followed[population, age]
    return surviving


@kernel
def live(rates: Rates, numbers: Floats, f: Floats, ssb: Floats) -> tuple[Floats, Floats, Floats]:
    """Z (population*, area, age), the chance of being caught (fleet, population, age), and survival (population, age).

    Adds spawning output to `ssb` (population,).
    """
    populations, ages = numbers.shape
    total = total_mortality(rates, f)
    exposure, _, surviving = follow(rates.mixing, total, 1.0)
    spawning = _survival_to_spawning(rates, total, surviving)
    caught = np.empty((len(f), populations, ages))
    for population in range(populations):
        for age in range(ages):
            ssb[population] += numbers[population, age] * spawning[population, age] * rates.fecundity[population, age]
            for fleet in range(len(f)):
                area = rates.fleet_area[fleet]
                caught[fleet, population, age] = (
                    f[fleet] * rates.selectivity[fleet, age] * exposure[population, area, age]
                )
    return total, caught, surviving


@in_place
def per_recruit(rates: Rates, f: float) -> tuple[float, float]:
    """Equilibrium SSB and tonnes landed per recruit, when every fleet fishes at f. `rates` are of one population."""
    ages = rates.selectivity.shape[1]
    alive, ssb, landings = 1.0, 0.0, 0.0
    for age in range(ages):
        surviving, spawning, landed = _fate_at_age(rates, f, age)
        if age == ages - 1:
            alive /= 1 - surviving
        ssb += alive * spawning * rates.fecundity[0, age]
        landings += alive * landed
        alive *= surviving
    return ssb, landings


@kernel(inline="always")
def _fate_at_age(rates: Rates, f: float, age: int) -> tuple[float, float, float]:
    """The chances of surviving the year and of reaching spawning, and the tonnes landed, per fish of one age.

    This is `follow` without its arrays, since the searches for reference points call it hundreds of times a year.
    """
    _, seasons, areas, mixed_ages = rates.mixing.shape
    span, time = 1 / seasons, rates.spawning_time[0, min(age, rates.spawning_time.shape[1] - 1)]
    alive, spawning, landed = 1.0, 0.0, 0.0
    for season in range(seasons):
        until, survivors, spawners = min(span, time - season * span), 0.0, 0.0
        for area in range(areas):
            here = alive * rates.mixing[0, season, area, min(age, mixed_ages - 1)]
            if here == 0:
                continue
            z, landing_rate = rates.natural[0, area, age], 0.0
            for fleet in range(len(rates.fleet_area)):
                if rates.fleet_area[fleet] == area:
                    z += f * rates.selectivity[fleet, age]
                    landing_rate += f * rates.selectivity[fleet, age] * rates.catch_weight[0, fleet, age]
            surviving = np.exp(-span * z)
            survivors += here * surviving
            landed += here * landing_rate * (1 - surviving) / z
            spawners += here * (surviving if until == span else 1.0 if until == 0 else np.exp(-until * z))
        if until >= 0 or season == 0:
            spawning = spawners
        alive = survivors
    return alive, spawning, landed


@kernel
def of_population(rates: Rates, population: int) -> Rates:
    """The rates of one population alone."""
    dying, weighed = index_in(len(rates.natural), population), index_in(len(rates.catch_weight), population)
    timed = index_in(len(rates.spawning_time), population)
    return Rates(
        rates.mixing[population : population + 1],
        rates.natural[dying : dying + 1],
        rates.fecundity[population : population + 1],
        rates.catch_weight[weighed : weighed + 1],
        rates.selectivity,
        rates.fleet_area,
        rates.spawning_time[timed : timed + 1],
    )


@kernel
def catch_rates(rates: Rates, numbers: Floats, f: Floats, in_weight: bool) -> tuple[Floats, Floats]:
    """Each fleet's catch per unit of f, and the derivative of its catch by its f."""
    total, per_f, slope = total_mortality(rates, f), np.empty(len(f)), np.empty(len(f))
    exposure = follow(rates.mixing, total, 1.0)[0] if rates.mixing.shape[1] > 1 else total
    set_catch_rates(rates, numbers, f, in_weight, total, exposure, per_f, slope)
    return per_f, slope


@_inlined
def set_catch_rates(
    rates: Rates,
    numbers: Floats,
    f: Floats,
    in_weight: bool,
    total: Floats,
    exposure: Floats,
    per_f: Floats,
    slope: Floats,
) -> None:
    """`exposure` is read only if there are several seasons. The derivative is that within a season of length t.

    C = sum of value F N e, with e = (1 - exp(-t Z)) / Z, so dC/df = sum of value s N e (1 + F dln(e)/dZ), and
    dln(e)/dZ = t / (exp(t Z) - 1) - 1 / Z.
    """
    (populations, seasons, _, mixed_ages), depletion, lived = rates.mixing.shape, 0.0, 0.0
    for fleet in range(len(f)):
        area, per_f[fleet], slope[fleet] = rates.fleet_area[fleet], 0.0, 0.0
        for age in range(total.shape[2]):
            selected = rates.selectivity[fleet, age]
            for population in range(populations):
                if population < len(total):
                    z = total[population, area, age]
                    lived, surviving = _lived_and_surviving(z, 1 / seasons)
                    depletion = f[fleet] * selected * (surviving / (seasons * lived) - 1) / z
                share = rates.mixing[population, 0, area, min(age, mixed_ages - 1)]
                rate = (
                    selected
                    * numbers[population, age]
                    * (exposure[population, area, age] if seasons > 1 else share * lived)
                )
                if in_weight:
                    rate *= rates.catch_weight[min(population, len(rates.catch_weight) - 1), fleet, age]
                per_f[fleet] += rate
                slope[fleet] += rate * (1 + depletion)


@kernel
def solve_f(rates: Rates, numbers: Floats, catch: Floats, in_weight: bool, max_f: float, capped: Bools) -> Floats:
    """The f (fleet,) at which all fleets take their `catch` (Li et al. 2018, eq. 5). Sets `capped` (area,).

    A fleet's catch is concave in its own f and falls with the others', so Newton steps from zero rise to the solution
    from below, and passing the cap proves that none lies under it. The area is then held at the cap, where its fleets
    all take the same share of what they wanted.
    """
    f, work, total = np.zeros(len(catch)), np.empty((3, len(catch))), np.empty(rates.natural.shape)
    for _ in range(MAX_STEPS):
        set_total(rates, f, total)
        exposure = follow(rates.mixing, total, 1.0)[0] if rates.mixing.shape[1] > 1 else total
        set_catch_rates(rates, numbers, f, in_weight, total, exposure, work[0], work[1])
        if newton_step(rates, catch, max_f, capped, f, work):
            break
    return f


@_inlined
def newton_step(rates: Rates, catch: Floats, max_f: float, capped: Bools, f: Floats, work: Floats) -> bool:
    """Move f (fleet,) and say whether it has settled. `work` (3, fleet) starts with the catch rates at f."""
    per_f, slope, moved = work[0], work[1], work[2]
    for fleet in range(len(f)):
        if not catch[fleet] > 0:
            moved[fleet] = 0.0
        elif capped[rates.fleet_area[fleet]]:
            moved[fleet] = catch[fleet] / per_f[fleet]
        else:
            moved[fleet] = f[fleet] + (catch[fleet] - f[fleet] * per_f[fleet]) / slope[fleet]
        moved[fleet] = max(moved[fleet], 0.0) if moved[fleet] < 1e100 else 2 * max_f  # there may be no fish for it
    hold_to_cap(rates, moved, max_f, capped)
    settled = True
    for fleet in range(len(f)):
        settled = settled and abs(moved[fleet] - f[fleet]) <= _TOLERANCE * moved[fleet]
        f[fleet] = moved[fleet]
    return settled


@_inlined
def hold_to_cap(rates: Rates, f: Floats, max_f: float, capped: Bools) -> None:
    """Scale down, in place, the fleets of each area whose F at some age passes `max_f`."""
    for area in range(rates.natural.shape[1]):
        peak = peak_in(area, rates, f)
        if peak > max_f:
            capped[area] = True
            for fleet in range(len(f)):
                if rates.fleet_area[fleet] == area:
                    f[fleet] *= max_f / peak


@_inlined
def peak_in(area: int, rates: Rates, f: Floats) -> float:
    """An area's F at its most selected age, when the fleets fish at f (fleet,)."""
    peak = 0.0
    for age in range(rates.selectivity.shape[1]):
        fishing = 0.0
        for fleet in range(len(f)):
            if rates.fleet_area[fleet] == area:
                fishing += f[fleet] * rates.selectivity[fleet, age]
        peak = max(peak, fishing)
    return peak
