"""The data of all areas as those of one stock, with a fleet for each gear."""

from dataclasses import replace
from typing import Any

import numpy as np

from mse.core.arrays import ratio
from mse.core.biology import Biology
from mse.core.errors import InputError
from mse.core.layout import ALL, Layout
from mse.core.observations import Data, FisheryData, Observations, TagData
from mse.core.protocols import World
from mse.core.types import Floats

_BY_FLEET = "catch_weight", "discard_share", "discard_weight"  # each (year, fleet, age)
_BY_UNIT = "natural_mortality", "weight", "fecundity", *_BY_FLEET  # each (year, unit, age)
_UNSAMPLED = 1e-6  # the share of a catch that is put at every age, for the ages that no sample has


def is_unit_stock(layout: Layout) -> bool:
    return len(layout.populations) == len(layout.areas) == 1


def gear_incidence(layout: Layout) -> Floats:
    """(gear, fleet): 1 where the fleet uses the gear. Gears are in the order in which they first appear."""
    return np.array([[own == gear for own in layout.gears] for gear in dict.fromkeys(layout.gears)], dtype=np.float64)


def pool(observations: Observations) -> Observations:
    """One population in one area. Data that are so already come back unchanged.

    Each gear's catch and effort are summed over areas, and are missing where any area's are. Its compositions are
    weighted by the catch. Each survey becomes an index of the whole stock, and origins are dropped.
    """
    layout = observations.layout
    if is_unit_stock(layout):
        return observations
    gears = gear_incidence(layout)
    fishery, surveys, tags = observations.fishery, observations.surveys, observations.tags
    return replace(
        observations,
        layout=_pooled_layout(layout),
        biology=_as_caught(_pooled_biology(observations.biology, gears), observations, gears),
        fishery=fishery and _pooled_fishery(fishery, observations.biology.catch_weight, gears),
        surveys=surveys and replace(surveys, area=np.zeros_like(surveys.area), population=None),
        tags=tags and _pooled_tags(tags, gears),
        by_area=None,
    )


def pool_world(world: World) -> World:
    """The world as a pooled model sees it, for that model's `check`."""
    if is_unit_stock(world.layout):
        return world
    biology = _pooled_biology(world.biology, gear_incidence(world.layout))
    return replace(world, layout=_pooled_layout(world.layout), biology=biology, data=world.data - {Data.ORIGIN})


def catch_in_numbers(fishery: FisheryData, catch_weight: Floats) -> Floats:
    """The catch (year, fleet), with weights converted at the mean weight of the sample, or of all ages without one."""
    counts = np.where(fishery.composition.any(axis=2, keepdims=True), fishery.composition, 1.0)
    mean_weight = (counts * catch_weight).sum(axis=2) / counts.sum(axis=2)
    return np.where(fishery.in_weight, ratio(fishery.catch, mean_weight), fishery.catch)


def _pooled_layout(layout: Layout) -> Layout:
    gears = tuple(dict.fromkeys(layout.gears))
    return Layout((ALL,), (ALL,), gears, np.zeros(len(gears), dtype=np.int64), layout.ages)


def _pooled_biology(biology: Biology, gears: Floats) -> Biology:
    """Populations and fleets count equally."""
    by_gear: dict[str, Any] = {name: _summed_at_age(getattr(biology, name), _mean_weights(gears)) for name in _BY_FLEET}
    return replace(
        biology,
        natural_mortality=biology.mixing.mean(axis=1, keepdims=True) @ biology.natural_mortality,
        mixing=np.ones((len(biology.mixing), 1, 1)),
        weight=biology.weight.mean(axis=1, keepdims=True),
        fecundity=biology.fecundity.mean(axis=1, keepdims=True),
        population_spawning_time=None,
        **by_gear,
    )


def _as_caught(equal: Biology, observations: Observations, gears: Floats) -> Biology:
    """Where populations, areas or fleets differ, each counts by its share of all years' catch at that age.

    That is how samples of the catch would weigh them. Their true sizes are what is to be estimated.
    """
    biology, fishery = observations.biology, observations.fishery
    differing = [name for name in _BY_UNIT if ((values := getattr(biology, name)) != values[:, :1]).any()]
    if not differing or fishery is None or not (fishery.catch > 0).any():
        return equal
    numbers = np.nan_to_num(catch_in_numbers(fishery, biology.catch_weight))  # (year, fleet)
    proportions = ratio(fishery.composition, fishery.composition.sum(axis=2, keepdims=True))
    by_fleet = (numbers[:, :, None] * (proportions + _UNSAMPLED)).sum(axis=0) + _UNSAMPLED * numbers.mean()
    by_area, mixing = observations.layout.incidence @ by_fleet, biology.mixing.mean(axis=0)
    by_population = ratio(mixing, mixing.sum(axis=0)) @ by_area

    def mean(name: str) -> Floats:
        caught = by_fleet if name in _BY_FLEET else by_area if name == "natural_mortality" else by_population
        groups = gears if name in _BY_FLEET else np.ones((1, len(caught)))
        return ratio(_summed_at_age(getattr(biology, name) * caught, groups), groups @ caught)

    means: dict[str, Any] = {name: mean(name) for name in differing}
    return replace(equal, **means)


def _pooled_fishery(fishery: FisheryData, catch_weight: Floats, gears: Floats) -> FisheryData:
    in_weight = gears @ fishery.in_weight
    if ((in_weight > 0) & (in_weight < gears.sum(axis=1))).any():
        raise InputError(
            "One gear's catch is in numbers in some areas and in weight in others, so it cannot be pooled. Give it in "
            "one unit, or give the gears different names."
        )
    closed = fishery.catch == 0
    catch = _summed(fishery.catch, gears)
    pooled = FisheryData(
        catch,
        in_weight > 0,
        _summed(np.where(closed, 0.0, fishery.effort), gears),
        _pooled_composition(fishery.composition, catch_in_numbers(fishery, catch_weight), gears),
        discards_in_composition=fishery.discards_in_composition,
    )
    if fishery.catch_cv is not None:  # independent errors add in variance
        variance = _summed(np.where(closed, 0.0, fishery.catch_cv * fishery.catch) ** 2, gears)
        typical = _summed(fishery.catch_cv, _mean_weights(gears))
        pooled = replace(pooled, catch_cv=np.where(catch > 0, ratio(np.sqrt(variance), catch), typical))
    if fishery.relative_sd is not None:
        weighted = _summed(np.nan_to_num(fishery.relative_sd, nan=1.0) * fishery.catch, gears)
        pooled = replace(pooled, relative_sd=np.where(catch > 0, ratio(weighted, catch), np.nan))
    if fishery.managed is not None:
        pooled = replace(pooled, managed=gears @ fishery.managed > 0)
    if fishery.reported_share is not None:
        weighted = ratio(_summed(fishery.reported_share * fishery.catch, gears), catch)
        typical = _summed(fishery.reported_share, _mean_weights(gears))
        pooled = replace(pooled, reported_share=np.where(catch > 0, weighted, typical))
    if fishery.discards is not None:
        pooled = replace(pooled, discards=_summed(fishery.discards, gears))
        if fishery.discard_composition is not None:
            composition = _pooled_composition(fishery.discard_composition, fishery.discards, gears)
            pooled = replace(pooled, discard_composition=composition)
    return pooled


def _pooled_composition(counts: Floats, catch: Floats, gears: Floats) -> Floats:
    """The catch-weighted mean (year, gear, age) of the sampled fleets' proportions, as counts.

    With weights w that sum to 1 and samples of n fish, its variance is that of one sample of 1 / sum(w^2 / n).
    """
    size = counts.sum(axis=2)  # (year, fleet)
    sampled = gears * size[:, None, :]  # (year, gear, fleet)
    weights = (sampled > 0) * np.nan_to_num(catch)[:, None, :]
    unknown = ((sampled > 0) & ~(catch > 0)[:, None, :]).any(axis=2, keepdims=True)
    weights = np.where(unknown, sampled, weights)
    weights = ratio(weights, weights.sum(axis=2, keepdims=True))
    proportions = weights @ ratio(counts, size[:, :, None])
    return ratio(proportions, ratio(weights**2, sampled).sum(axis=2, keepdims=True))


def _pooled_tags(tags: TagData, gears: Floats) -> TagData:
    return replace(
        tags,
        population=np.zeros_like(tags.population),
        recoveries=_summed(tags.recoveries, gears),
        reporting=None if tags.reporting is None else _summed(tags.reporting, _mean_weights(gears)),
    )


def _summed(by_fleet: Floats, gears: Floats) -> Floats:
    """(..., gear) from (..., fleet). A missing value spoils only its own gear's sum."""
    return np.where(gears > 0, by_fleet[..., None, :] * gears, 0.0).sum(axis=-1)


def _summed_at_age(by_unit: Floats, groups: Floats) -> Floats:
    """(year, group, age) from (year, unit, age). An unknown weight of discards spoils only its own gear's sum."""
    unknown = np.isnan(by_unit)
    if not unknown.any():
        return groups @ by_unit
    return np.where(groups @ unknown > 0, np.nan, groups @ np.nan_to_num(by_unit))


def _mean_weights(gears: Floats) -> Floats:
    return gears / gears.sum(axis=1, keepdims=True)
