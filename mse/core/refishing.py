"""An estimate with other numbers or another F, and with the SSB that follows from them."""

from dataclasses import replace
from typing import Any

import numpy as np

from mse.core.arrays import contiguous, ratio_or
from mse.core.biology import Biology
from mse.core.compiled import in_place
from mse.core.conditions import MAX_F, CatchUnit
from mse.core.estimate import Estimate, Series
from mse.core.kernels import MAX_STEPS, Rates, newton_step, peak_in, set_catch_rates, set_total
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
    landed = np.empty(estimate.fishing_mortality.shape[:2])
    _set_landings(landed, *_arrays(estimate, estimate.numbers, estimate.biology, in_weight))
    return landed


def f_landing(catch: Floats, in_weight: Bools, like: Estimate, numbers: Floats, biology: Biology) -> Floats:
    """The F (year, fleet, age), with an estimate's selectivity, at which other numbers give `catch` (year, fleet).

    F rises no higher than `MAX_F`, or the estimate's own highest, however few the fish are.
    """
    found, capped = np.empty(like.fishing_mortality.shape), np.empty(len(like.layout.areas), dtype=bool)
    _set_f(found, capped, catch, *_arrays(like, numbers, biology, in_weight))
    return found


def _arrays(estimate: Estimate, numbers: Floats, biology: Biology, in_weight: Bools) -> tuple[Any, ...]:
    """The numbers and the arrays of `Rates` for every year, the fleets' areas, and room to work in."""
    value, natural = biology.landed_weight, biology.mortality
    if np.count_nonzero(in_weight) < len(in_weight):
        value = np.where(in_weight[:, None], value, 1 - biology.discard_share[:, None])
    by_year = map(contiguous, (numbers, biology.annual.distribution, natural, value, estimate.fishing_mortality))
    return *by_year, estimate.layout.fleet_area, np.empty((2, *natural.shape[1:])), np.ones((5, len(in_weight)))


@in_place
def _set_landings(
    landed: Floats,
    numbers: Floats,
    mixing: Floats,
    natural: Floats,
    value: Floats,
    fishing: Floats,
    area: Ints,
    totals: Floats,
    work: Floats,
) -> None:
    total, ones, unused = totals[0], work[0], numbers[0]
    for year in range(len(numbers)):
        rates = Rates(mixing[year], natural[year], unused, value[year], fishing[year], area, unused)
        set_total(rates, ones, total)
        set_catch_rates(rates, numbers[year], ones, True, total, total, landed[year], work[1])


@in_place
def _set_f(
    found: Floats,
    capped: Bools,
    catch: Floats,
    numbers: Floats,
    mixing: Floats,
    natural: Floats,
    value: Floats,
    fishing: Floats,
    area: Ints,
    totals: Floats,
    work: Floats,
) -> None:
    """A fleet that lands nothing keeps its F, which then adds to M. Each search starts where the last one ended."""
    other, total, f, kept, unused, highest = totals[0], totals[1], work[3], work[4], numbers[0], MAX_F
    for year in range(len(numbers)):
        rates = Rates(mixing[year], natural[year], unused, value[year], fishing[year], area, unused)
        for place in range(len(capped)):
            highest = max(highest, 1.001 * peak_in(place, rates, f))
    for year in range(len(numbers)):
        for fleet in range(len(area)):
            kept[fleet], capped[area[fleet]] = catch[year, fleet] == 0, False
        set_total(Rates(mixing[year], natural[year], unused, value[year], fishing[year], area, unused), kept, other)
        rates = Rates(mixing[year], other, unused, value[year], fishing[year], area, unused)
        for _ in range(MAX_STEPS):
            set_total(rates, f, total)
            set_catch_rates(rates, numbers[year], f, True, total, total, work[0], work[1])
            if newton_step(rates, catch[year], highest, capped, f, work):
                break
        for fleet in range(len(area)):
            for age in range(fishing.shape[2]):
                found[year, fleet, age] = fishing[year, fleet, age] * (f[fleet] if catch[year, fleet] > 0 else 1.0)
