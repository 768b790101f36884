"""An estimate with other numbers or another F, and with the SSB that follows from them."""

from dataclasses import replace

import numpy as np

from mse.core.arrays import contiguous, ratio_or
from mse.core.biology import Biology
from mse.core.compiled import kernel
from mse.core.conditions import MAX_F, CatchUnit
from mse.core.estimate import Estimate, Series
from mse.core.kernels import Rates, catch_rates, peak_in, solve_f, total_mortality
from mse.core.pattern import last_year_as_fished, recent_conditions
from mse.core.traits import ssb_of
from mse.core.types import Bools, Floats, Ints


def revised_ssb(estimate: Estimate, numbers: Floats, fishing: Floats, biology: Biology) -> Series:
    """A stated SSB may hold more than the formula does, such as seasons. It moves in proportion to the formula's."""
    layout = estimate.layout
    before = ssb_of(estimate.biology, estimate.numbers, estimate.fishing_mortality, layout)
    after = ssb_of(biology, numbers, fishing, layout)
    return Series(layout.populations, after * ratio_or(estimate.ssb, before, 1.0))


def with_last_f(estimate: Estimate, fishing: Floats) -> Estimate:
    """With this F (fleet, age) in its last year."""
    fishing = np.concatenate([estimate.fishing_mortality[:-1], fishing[None]])
    ssb = revised_ssb(estimate, estimate.numbers, fishing, estimate.biology)
    return replace(estimate, fishing_mortality=fishing, series={**estimate.series, "ssb": ssb})


def with_last_catch(estimate: Estimate, catch: Floats, unit: CatchUnit) -> Estimate:
    """The last year has the F that lands `catch` (fleet,), in place of one that no catch informed."""
    recent = recent_conditions(estimate)
    year = last_year_as_fished(estimate).having(pattern=recent.pattern, unmanaged=recent.unmanaged)
    return with_last_f(estimate, year.fishing_for(estimate.numbers[-1], catch, unit)[0])


def landings_of(estimate: Estimate, in_weight: Bools) -> Floats:
    """Baranov's catch (year, fleet): tonnes for the fleets that are `in_weight`, and numbers for the others."""
    return _landings(*_arrays(estimate, estimate.numbers, estimate.biology, in_weight))


def f_landing(catch: Floats, in_weight: Bools, like: Estimate, numbers: Floats, biology: Biology) -> Floats:
    """The F (year, fleet, age), with an estimate's selectivity, at which other numbers give `catch` (year, fleet).

    F rises no higher than `MAX_F`, or the estimate's own highest, however few the fish are.
    """
    return _f_landing(*_arrays(like, numbers, biology, in_weight), catch)


def _arrays(
    estimate: Estimate, numbers: Floats, biology: Biology, in_weight: Bools
) -> tuple[Floats, Floats, Floats, Floats, Floats, Ints]:
    value = biology.landed_weight
    if np.count_nonzero(in_weight) < len(in_weight):
        value = np.where(in_weight[:, None], value, 1 - biology.discard_share[:, None])
    by_year = numbers, biology.distribution, biology.mortality, value, estimate.fishing_mortality
    numbers, mixing, natural, value, fishing = map(contiguous, by_year)
    return numbers, mixing, natural, value, fishing, estimate.layout.fleet_area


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
def _f_landing(
    numbers: Floats, mixing: Floats, natural: Floats, value: Floats, fishing: Floats, area: Ints, catch: Floats
) -> Floats:
    """A fleet that lands nothing keeps its F, which then adds to M."""
    found, unused, highest = np.empty(fishing.shape), numbers[0], MAX_F
    f, capped = np.ones(len(area)), np.zeros(len(natural[0, 0]), dtype=np.bool_)
    for year in range(len(numbers)):
        rates = Rates(mixing[year], natural[year], unused, value[year], fishing[year], area, unused)
        for place in range(len(capped)):
            highest = max(highest, 1.001 * peak_in(place, rates, f))
    for year in range(len(numbers)):
        for fleet in range(len(area)):
            f[fleet], capped[area[fleet]] = catch[year, fleet] == 0, False
        rates = Rates(mixing[year], natural[year], unused, value[year], fishing[year], area, unused)
        rates = Rates(mixing[year], total_mortality(rates, f), unused, value[year], fishing[year], area, unused)
        solved = solve_f(rates, numbers[year], catch[year], True, highest, capped)
        for fleet in range(len(area)):
            for age in range(fishing.shape[2]):
                found[year, fleet, age] = fishing[year, fleet, age] * (solved[fleet] if catch[year, fleet] > 0 else 1.0)
    return found
