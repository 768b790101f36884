"""True and assumed biology, from one year's conditions."""

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from mse.core.arrays import ratio
from mse.core.biology import DETAILS, YEARLY, Biology
from mse.core.conditions import Conditions, survivorship
from mse.core.joining import UNBORN_MORTALITY
from mse.core.layout import Layout
from mse.core.types import Floats

Either = TypeVar("Either", Biology, Conditions)


def biology_of(conditions: Conditions, ssb_unit: str, years: int = 1) -> Biology:
    """The same conditions year after year."""
    given = {name: values for name in YEARLY + DETAILS if (values := getattr(conditions, name)) is not None}
    time = conditions.spawning_time
    return Biology(
        **{name: values[None].repeat(years, axis=0) for name, values in given.items()},
        spawning_time=float(np.mean(time)),
        ssb_unit=ssb_unit,
        spawning_time_at_age=np.tile(time, (years, 1)) if np.ndim(time) else None,
    )


def followed_by(past: Biology, future: Biology) -> Biology:
    """The past is given any detail that only the future has."""
    names = YEARLY + (("spawning_time_at_age",) if past.spawning_time_at_age is not None else ())
    joined: dict[str, Any] = {name: np.concatenate([getattr(past, name), getattr(future, name)]) for name in names}
    earlier = past.full_mixing, past.full_mortality, past.full_catch_weight, past.population_spawning_time
    for name, before in zip(DETAILS, earlier, strict=True):
        later = getattr(future, name)
        if later is not None:
            before = past.elapsed_at_spawning if before is None else before
            joined[name] = np.concatenate([np.broadcast_to(before, (len(past.weight), *later.shape[1:])), later])
    return replace(past, **joined)


def without_details(biology: Biology) -> Biology:
    """The biology as assessments take it."""
    none: dict[str, Any] = dict.fromkeys(DETAILS)
    return replace(biology, **none) if biology.is_detailed else biology


def with_mixing(held: Either, mixing: Floats, typical: Conditions) -> Either:
    """With mixing (..., population, area, age*). Its mean over ages is weighted by the fishable numbers per recruit."""
    mean, layout = mixing[..., 0], typical.layout
    if mixing.shape[-1] > 1:
        fishable = survivorship(typical.survival()) * (typical.pattern.sum(axis=0) + 1e-12) * ~_unborn(layout)
        mean = (mixing * fishable[:, None]).sum(axis=-1) / fishable.sum(axis=1, keepdims=True)
    if layout.first_ages is not None:
        # Per-recruit sums start at the youngest age, so no fleet may meet a fish before its population's first age.
        mixing = np.where(_unborn(layout)[:, None], np.eye(len(layout.areas))[..., None], mixing)
    return replace(held, mixing=mean, mixing_at_age=mixing if mixing.shape[-1] > 1 else None)


def with_mortality(held: Either, natural: Floats, layout: Layout) -> Either:
    """With M (..., population*, area, age)."""
    if layout.first_ages is not None:
        natural = np.where(_unborn(layout)[:, None], UNBORN_MORTALITY, natural)
    if _all_alike(natural):
        return replace(held, natural_mortality=natural[..., 0, :, :], population_mortality=None)
    return replace(held, natural_mortality=_mean_by_area(natural, held.mixing), population_mortality=natural)


def with_catch_weight(held: Either, weight: Floats, layout: Layout) -> Either:
    """With catch weights (..., population*, fleet, age)."""
    if _all_alike(weight):
        return replace(held, catch_weight=weight[..., 0, :, :], population_catch_weight=None)
    mean = _mean_by_area(weight, held.mixing[..., layout.fleet_area])
    return replace(held, catch_weight=mean, population_catch_weight=weight)


def inferred_mature_output(conditions: Conditions) -> Floats:
    """The fecundity (population, age) of a mature fish, where only that of an average fish is known.

    The oldest fish are taken to be mature, and a mature fish's output to follow its weight.
    """
    weight, fecundity = conditions.weight, conditions.fecundity
    return np.maximum(weight * fecundity[:, -1:] / np.maximum(weight[:, -1:], 1e-100), fecundity)


def maturity_of(conditions: Conditions, mature_output: Floats | None = None) -> Floats:
    """(population, age)."""
    output = inferred_mature_output(conditions) if mature_output is None else mature_output
    return ratio(conditions.fecundity, output)


def _unborn(layout: Layout) -> np.ndarray:
    """(population, age): the ages before a population's first."""
    return layout.ages < layout.recruit_ages[:, None]


def _all_alike(by_population: Floats) -> bool:
    return by_population.shape[-3] == 1 or bool((by_population == by_population[..., :1, :, :]).all())


def _mean_by_area(values: Floats, mixing: Floats) -> Floats:
    """The mean (..., area, age) over populations, weighted by their mixing rates; equally where none visits."""
    weights = mixing[..., None] + 1e-12
    return (values * weights).sum(axis=-3) / weights.sum(axis=-3)
