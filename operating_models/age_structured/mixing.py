"""Where each population spends the fishing season, truly and as the assessor believes."""

from typing import Any

import numpy as np

from mse.core.arrays import each, ratio_or
from mse.core.errors import InputError
from mse.core.types import Floats
from operating_models.age_structured import shapes


def from_stay_rates(stay: Floats) -> Floats:
    """Mixing (..., population, area) from stay rates (..., population), each population at home in its own area.

    Strays choose among the other areas in proportion to the stay rates there (Li et al. 2018, eq. 3), or equally if
    those are all zero. With one area, all stay.
    """
    count = stay.shape[-1]
    if count == 1:
        return np.ones((*stay.shape, 1))
    away = 1 - np.eye(count)
    appeal = stay[..., None, :] * away
    appeal = np.where(appeal.any(axis=-1, keepdims=True), appeal, away)
    return (1 - stay)[..., None] * appeal / appeal.sum(axis=-1, keepdims=True) + stay[..., None] * np.eye(count)


def from_either(given: Any, populations: int, areas: int, key: str) -> Floats:
    """Mixing (population, area) from a matrix, or from stay rates."""
    if shapes.is_nested(given):
        return shapes.shares(given, populations, areas, "population", key)
    if populations != areas:
        raise InputError(f"cannot spread {populations} populations on {areas} areas by stay rates. Give a matrix.", key)
    return from_stay_rates(each(given, populations, "population", key))


def from_stay_rates_at_age(given: Any, populations: int, ages: int) -> Floats:
    """Mixing (population, area, age*) from stay rates by population, each of which may be a list by age."""
    if not shapes.is_nested(given):
        return from_stay_rates(each(given, populations, "population", "stay_rates"))[..., None]
    if not all(0 < len(row) <= ages for row in given):
        raise InputError(f"needs lists of 1 to {ages} ages. The last rate of each holds for older fish.", "stay_rates")
    rows = [(*row, *row[-1:] * (ages - len(row))) for row in given]
    stay = shapes.at_age(rows * populations if len(rows) == 1 else rows, populations, "population", ages, "stay_rates")
    return _by_age(from_stay_rates(stay.T))


def from_matrices(matrices: Any, populations: int, areas: int | None, key: str) -> Floats:
    """Mixing (matrix, population, area). Without `areas`, there are as many as the first has columns."""
    areas = shapes.shares(matrices[0], populations, areas, "population", key).shape[1]
    return np.array([shapes.shares(matrix, populations, areas, "population", key) for matrix in matrices])


def from_matrices_at_age(matrices: Any, populations: int, areas: int | None, ages: int) -> Floats:
    """Mixing (population, area, age). The last matrix holds for all older fish."""
    if not 0 < len(matrices) <= ages:
        raise InputError(
            f"has {len(matrices)} matrices for {ages} ages. Give one for each age at most.", "mixing_at_age"
        )
    given = from_matrices(matrices, populations, areas, "mixing_at_age")
    return _by_age(given[np.minimum(np.arange(ages), len(given) - 1)])


def _by_age(matrices: Floats) -> Floats:
    """Mixing (population, area, age*) from (age, population, area). Ages that are all alike become one."""
    return (matrices[:1] if (matrices == matrices[0]).all() else matrices).transpose(1, 2, 0)


def shifted(mixing: Floats, share: float) -> Floats:
    """Mixing (..., area, age) after a share of the fish in each area but the last has moved on to the next."""
    moved, leaving = mixing.copy(), share * mixing[..., :-1, :]
    moved[..., :-1, :] -= leaving
    moved[..., 1:, :] += leaving
    return moved


def moved_to(mixing: Floats, final: Floats) -> Floats:
    """Mixing (population, season, area, age*) once the fish that leave home most follow `final` (population, area).

    Those of other ages and seasons change in proportion to how much they leave, so fish that stay at home still do.
    """
    rows = np.arange(len(mixing))
    cells = mixing.swapaxes(2, 3).reshape(len(rows), -1, final.shape[1])  # (population, season and age, area)
    leaving = 1 - cells[rows, :, homes(cells.mean(axis=1))]
    share = ratio_or(leaving, leaving.max(axis=1, keepdims=True), 1.0)
    moved = np.maximum(cells + share[..., None] * (final - cells[rows, leaving.argmax(axis=1)])[:, None], 0.0)
    return (moved / moved.sum(axis=2, keepdims=True)).reshape(mixing.swapaxes(2, 3).shape).swapaxes(2, 3)


def with_stay_errors(mixing: Floats, logit_errors: Floats) -> Floats:
    """Mixing (year, population, season, area, age) with errors (year, population) in the logit of the share at home."""
    at_home = np.arange(mixing.shape[3]) == homes(mixing[0].mean(axis=(1, 3)))[:, None]
    odds = mixing * np.exp(logit_errors[..., None] * at_home)[:, :, None, :, None]
    return odds / odds.sum(axis=3, keepdims=True)


def stay_rates(mixing: Floats) -> Floats:
    """(population,): the share at home. Where areas and populations do not pair off, home is the most used area."""
    return mixing[np.arange(len(mixing)), homes(mixing)]


def misjudged(mixing: Floats, logit_errors: Floats) -> Floats:
    """Mixing (year, population, area) with errors (year, population) in the logit of each stay rate (eq. 21).

    Mixing that follows eq. 3 still does. In any other, the strays keep their proportions.
    """
    stay = stay_rates(mixing)
    odds = stay * np.exp(logit_errors)
    believed = odds / (odds + 1 - stay)
    if len(mixing) == mixing.shape[1] and np.allclose(mixing, from_stay_rates(stay)):
        return from_stay_rates(believed)
    moved = mixing * np.divide(1 - believed, 1 - stay, out=np.ones_like(believed), where=stay < 1)[..., None]
    moved[:, np.arange(len(mixing)), homes(mixing)] = believed
    return moved


def homes(mixing: Floats) -> np.ndarray:
    """Each population's area (population,)."""
    return np.arange(len(mixing)) if len(mixing) == mixing.shape[1] else mixing.argmax(axis=1)
