"""An estimate with other numbers or another F, and with the SSB that follows from them."""

from dataclasses import replace

import numpy as np

from mse.core.arrays import contiguous, ratio_or
from mse.core.biology import Biology
from mse.core.compiled import kernel
from mse.core.conditions import MAX_F, CatchUnit
from mse.core.estimate import Estimate, Series
from mse.core.kernels import Rates, catch_rates, solve_f
from mse.core.pattern import last_year_as_fished, recent_conditions
from mse.core.types import Bools, Floats, Ints


def revised(
    estimate: Estimate, *, numbers: Floats | None = None, fishing: Floats | None = None, biology: Biology | None = None
) -> Estimate:
    """A stated SSB may hold more than the formula does, such as seasons. It moves in proportion to the formula's."""
    others = {name: series for name, series in estimate.series.items() if name != "ssb"}
    before = replace(estimate, series=others)
    after = replace(
        before,
        numbers=estimate.numbers if numbers is None else numbers,
        fishing_mortality=estimate.fishing_mortality if fishing is None else fishing,
        biology=biology or estimate.biology,
    )
    ssb = after.ssb * ratio_or(estimate.ssb, before.ssb, 1.0)
    return replace(after, series=others | {"ssb": Series(estimate.layout.populations, ssb)})


def with_last_f(estimate: Estimate, fishing: Floats) -> Estimate:
    """With this F (fleet, age) in its last year."""
    return revised(estimate, fishing=np.concatenate([estimate.fishing_mortality[:-1], fishing[None]]))


def with_last_catch(estimate: Estimate, catch: Floats, unit: CatchUnit) -> Estimate:
    """The last year has the F that lands `catch` (fleet,), in place of one that no catch informed."""
    recent = recent_conditions(estimate)
    year = last_year_as_fished(estimate).having(pattern=recent.pattern, unmanaged=recent.unmanaged)
    return with_last_f(estimate, year.fishing_for(estimate.numbers[-1], catch, unit)[0])


def landings_of(estimate: Estimate, in_weight: Bools) -> Floats:
    """Baranov's catch (year, fleet): tonnes for the fleets that are `in_weight`, and numbers for the others."""
    return _landings(*_arrays(estimate, in_weight))


def f_landing(estimate: Estimate, catch: Floats, in_weight: Bools) -> Floats:
    """The F (year, fleet, age) at which the estimate's numbers give `catch` (year, fleet), with its own selectivity.

    F rises no higher than `MAX_F`, or the estimate's own highest, however few the fish are.
    """
    highest = max(MAX_F, 1.001 * float(estimate.f.max()))
    return estimate.fishing_mortality * _multipliers(*_arrays(estimate, in_weight), catch, highest)[..., None]


def _arrays(estimate: Estimate, in_weight: Bools) -> tuple[Floats, Floats, Floats, Floats, Floats, Ints]:
    biology = estimate.biology
    value = np.where(in_weight[:, None], biology.landed_weight, 1 - biology.discard_share[:, None])
    by_year = estimate.numbers, biology.distribution, biology.mortality, value
    numbers, mixing, natural, value = map(contiguous, by_year)
    return numbers, mixing, natural, value, contiguous(estimate.fishing_mortality), estimate.layout.fleet_area


@kernel
def _landings(numbers: Floats, mixing: Floats, natural: Floats, value: Floats, fishing: Floats, area: Ints) -> Floats:
    """Each array but the fleets' `area` is one of `Rates` for every year."""
    landed, ones, unused = np.zeros((len(numbers), len(area))), np.ones(len(area)), numbers[0]
    for year in range(len(numbers)):
        rates = Rates(mixing[year], natural[year], unused, value[year], fishing[year], area, unused)
        per_f = catch_rates(rates, numbers[year], ones, True)[0]
        for fleet in range(len(area)):
            landed[year, fleet] = per_f[fleet]
    return landed


@kernel
def _multipliers(
    numbers: Floats,
    mixing: Floats,
    natural: Floats,
    value: Floats,
    fishing: Floats,
    area: Ints,
    catch: Floats,
    highest: float,
) -> Floats:
    """(year, fleet), of F. A fleet that lands nothing keeps its F, which then adds to M."""
    found, unused = np.ones(catch.shape), numbers[0]
    for year in range(len(numbers)):
        others = natural[year].copy()
        for fleet in range(len(area)):
            if catch[year, fleet] == 0:
                for population in range(len(others)):
                    for age in range(others.shape[2]):
                        others[population, area[fleet], age] += fishing[year, fleet, age]
        rates = Rates(mixing[year], others, unused, value[year], fishing[year], area, unused)
        solved = solve_f(rates, numbers[year], catch[year], True, highest, np.zeros(others.shape[1], dtype=np.bool_))
        for fleet in range(len(area)):
            if catch[year, fleet] > 0:
                found[year, fleet] = solved[fleet]
    return found
