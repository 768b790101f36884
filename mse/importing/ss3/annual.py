"""Seasons and morphs summed into one annual population of females for each area.

Pooling the sexes would freeze the fished sex ratio into fecundity: it reproduces a history, yet projects wrongly. So
numbers count females, while each female carries her share of both sexes' tonnes.
"""

from dataclasses import dataclass, replace

import numpy as np

from mse.core import fishery
from mse.core.arrays import ratio_or
from mse.core.biology import Biology
from mse.core.conditions import Conditions
from mse.core.layout import Layout
from mse.core.types import Floats
from mse.importing.ss3.seasonal import Seasonal, by_area, shared_fishing

_MOST_CHANGE = 4.0  # the factor by which weighting the morphs may change F, or lower M
_LEAST_FEMALE_SHARE = 1e-4  # of a catch at age; a fleet that takes only males needs some females to carry its tonnes


@dataclass(frozen=True, eq=False)
class Annual:
    numbers: Floats  # (year, area, age)
    natural: Floats  # (year, area, age)
    weight: Floats  # (year, area, age)
    fecundity: Floats  # (year, area, age)
    fishing: Floats  # (year, fleet, age)
    dead_weight: Floats  # (year, fleet, age) tonnes per fish killed
    retained_share: Floats  # (year, fleet, age)
    spawning_time: float

    def biology(self, ssb_unit: str = "t") -> Biology:
        years, areas, _ = self.numbers.shape
        mixing, landed = np.tile(np.eye(areas), (years, 1, 1)), self.dead_weight * self.retained_share
        return Biology(self.natural, mixing, self.weight, self.fecundity, landed, self.spawning_time, ssb_unit)

    def counting_dead_catch(self, layout: Layout, pattern: Floats) -> Conditions:
        """The last year's conditions, with dead discards as part of the catch, as SS3 has them."""
        return replace(Conditions.in_year(layout, self.biology(), -1, pattern), catch_weight=self.dead_weight[-1])


def spawner_weights(year: Seasonal) -> Floats:
    """What one fish (area, morph, age) counts for: its fecundity over the mean at its age in the unfished stock.

    Fishing takes more of the fish that grow fast or were born early, and so lowers the mean fecundity at age. Counted
    in this way, the pooled stock has the right SSB both when it is fished and when it is not.
    """
    female = year.structure.female[:, None]
    unfished = replace(year, fishing=0 * year.fishing).at_equilibrium()
    numbers, output = unfished.on_entry(unfished.numbers)[0] * female, unfished.spawning_output[0]
    mean = ratio_or(output.sum(axis=1, keepdims=True), numbers.sum(axis=1, keepdims=True), 0.0)
    return np.where(numbers > 0, ratio_or(ratio_or(output, numbers, 0.0), mean, 1.0), 1.0)


def lasting_schedules(year: Seasonal) -> Annual:
    """One year's schedules, for all later years. Female morphs are mixed in their equilibrium proportions."""
    return collapse(year.at_equilibrium() if year.structure.female.sum() > 1 else year, spawner_weights(year))


def collapse(rates: Seasonal, weights: Floats) -> Annual:
    """The annual rates that give the same survivors, spawning output and tonnes caught."""
    female, area = rates.structure.female, rates.fleet_area
    entering = rates.on_entry(rates.numbers)
    numbers = (entering * weights)[:, :, female].sum(axis=2)
    all_fleets, total = _mortalities(rates, weights)

    killed = rates.killed.sum(axis=1)
    females_killed = np.maximum(killed[:, :, female].sum(axis=2), _LEAST_FEMALE_SHARE * killed.sum(axis=2))
    in_area = by_area(females_killed[:, :, None], area, numbers.shape[1])[:, :, 0]
    all_fleets = np.maximum(all_fleets, np.minimum(ratio_or(in_area, numbers, 0.0), _LEAST_FEMALE_SHARE * total))
    fishing = all_fleets[:, area] * ratio_or(females_killed, in_area[:, area], 0.0)
    caught = numbers[:, area] * fishery.catch_fraction(fishing, total[:, area])

    tonnes, per_female = rates.killed * rates.dead_weight, len(female) / female.sum()
    dead = tonnes.sum(axis=(1, 3))
    spawners = numbers * np.exp(-rates.spawning_time * total)
    weight = rates.on_entry(rates.weight)
    return Annual(
        numbers,
        total - all_fleets,
        ratio_or((entering * weight).sum(axis=2), numbers, per_female * weight.mean(axis=2)),
        ratio_or(rates.spawning_output.sum(axis=2), spawners, rates.fecundity[:, None, female].mean(axis=2)),
        fishing,
        ratio_or(dead, caught, per_female * rates.dead_weight.mean(axis=(1, 3))),
        ratio_or((tonnes * rates.retained_share).sum(axis=(1, 3)), dead, rates.retained_share.mean(axis=(1, 3))),
        rates.spawning_time,
    )


def _mortalities(rates: Seasonal, weights: Floats) -> tuple[Floats, Floats]:
    """F of all fleets, and Z, each (year, area, age). F takes up what the change in `weights` with age adds to Z."""
    female = rates.structure.female
    entering, weights = rates.on_entry(rates.numbers)[:, :, female], weights[:, female]
    shares = ratio_or(entering, entering.sum(axis=2, keepdims=True), 1 / female.sum())
    survivors = shares * np.exp(-rates.total[:, :, :, female].sum(axis=1))
    fishing = shared_fishing(survivors, rates.area_fishing[:, :, :, female].sum(axis=1), axis=2)
    counted = -np.log(survivors.sum(axis=2))
    a_year_older = np.concatenate([weights[..., 1:], weights[..., -1:]], axis=-1)
    added = (
        np.log(ratio_or((shares * weights).sum(axis=2), (survivors * a_year_older).sum(axis=2), 1.0).clip(1e-9))
        - counted
    )
    weighted = (fishing + added).clip(fishing / _MOST_CHANGE, fishing * _MOST_CHANGE)
    return weighted, np.maximum(counted + added, weighted + (counted - fishing) / _MOST_CHANGE)
