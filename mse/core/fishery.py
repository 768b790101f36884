"""Mortality, catch and ageing. Each formula takes arrays with or without leading axes, such as years."""

from typing import Any

import numpy as np

from mse.core.compiled import formula
from mse.core.types import Floats

__all__ = ["catch_fraction", "grow_older", "numbers_present", "spawning_output", "survival", "total_mortality"]


@formula
def catch_fraction(fishing: Any, total: Any) -> Any:
    """Baranov: the share of the fish present that fishing mortality F takes, F / Z (1 - exp(-Z))."""
    return -fishing / total * np.expm1(-total)


@formula
def grow_older(survivors: Floats, recruits: Floats) -> Floats:
    """Next year's numbers (..., age) from this year's survivors. The last age is a plus group."""
    numbers = np.empty_like(survivors)
    numbers[..., 0] = recruits
    numbers[..., 1:] = survivors[..., :-1]
    numbers[..., -1] += survivors[..., -1]
    return numbers


def total_mortality(natural: Floats, fishing: Floats, incidence: Floats) -> Floats:
    """Z (..., area, age) from M (..., area, age), F (..., fleet, age) and `Layout.incidence`."""
    return natural + incidence @ fishing


def survival(mixing: Floats, total: Floats, elapsed: float = 1.0) -> Floats:
    """The share (..., population, age) alive after part of a year, over all areas (Li et al. 2018, eq. 2)."""
    return mixing @ np.exp(-elapsed * total)


def numbers_present(numbers: Floats, mixing: Floats) -> Floats:
    """The mixed stock (..., area, age), from numbers (..., population, age)."""
    return mixing.swapaxes(-1, -2) @ numbers


def spawning_output(numbers: Floats, fecundity: Floats, surviving: Floats) -> Floats:
    """SSB (..., population), from start-of-year numbers and the share that survives to spawn."""
    return (numbers * fecundity * surviving).sum(axis=-1)
