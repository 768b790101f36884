"""Where each population spends the fishing season, truly and as the assessor believes."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

import numpy as np

from mse.core.arrays import each, ratio_or
from mse.core.errors import InputError
from mse.core.old_keys import names_given
from mse.core.types import Floats
from operating_models.age_structured import shapes

KEY = "operating_model.mixing"
MAX_SEASONS = 100
Spread = shapes.Proportions | shapes.Matrix  # stay rates by population, or a matrix (population, area)
Mixing = Spread | Mapping[Literal["by_age", "by_season"], tuple[Spread, ...]]


class GivenMixing(NamedTuple):
    """The value of the key `mixing`, in whichever form it came."""

    key: str  # as the user spelt it
    spreads: tuple[Spread, ...]
    by: str = "by_age"  # the last spread holds for older fish; seasons are of equal length

    @classmethod
    def of(cls, model: Any) -> "GivenMixing | None":
        for key in names_given(model, KEY):
            value = getattr(model, key)
            if key != "mixing":
                return _from_old_key(key, value)
            if not isinstance(value, Mapping):
                return cls(key, (value,))
            if len(value) != 1 or not value.keys() <= {"by_age", "by_season"}:
                raise InputError("needs either by_age or by_season. Give one of them.", key)
            return next(cls(f"{key}.{by}", spreads, by) for by, spreads in value.items())
        return None

    @property
    def is_seasonal(self) -> bool:
        return self.by == "by_season"

    @property
    def has_stay_rate_below_1(self) -> bool:
        return bool((shapes.numbers_in([one for one in self.spreads if not shapes.is_nested(one)]) < 1).any())

    def distribution(self, populations: int, areas: int | None, ages: int) -> Floats:
        """(population, season, area, age*). Without `areas`, the first spread says how many there are."""
        most, noun = (MAX_SEASONS, "seasons") if self.is_seasonal else (ages, "ages")
        if not 0 < len(self.spreads) <= most:
            raise InputError(f"has values for {len(self.spreads)} {noun}. Give them for 1 to {most}.", self.key)
        areas = from_spread(self.spreads[0], populations, areas, self.key).shape[1]
        matrices = np.array([from_spread(spread, populations, areas, self.key) for spread in self.spreads])
        if self.is_seasonal:
            return matrices.swapaxes(0, 1)[..., None]
        distinct = 1 if (matrices == matrices[0]).all() else ages
        return matrices[np.arange(distinct).clip(max=len(matrices) - 1)].transpose(1, 2, 0)[:, None]


def _from_old_key(key: str, value: Any) -> GivenMixing:
    if key != "stay_rates":
        return GivenMixing(key, value, "by_season" if key == "seasonal_mixing" else "by_age")
    if not shapes.is_nested(value):
        return GivenMixing(key, (value,))
    ages = range(max(map(len, value)) if all(map(len, value)) else 0)  # each population has a list by age
    by_age = [tuple(rates[min(age, len(rates) - 1)] for rates in value) for age in ages]
    return GivenMixing(key, tuple(rates if len(value) > 1 else rates[0] for rates in by_age))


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


def from_spread(given: Any, populations: int, areas: int | None, key: str) -> Floats:
    """Mixing (population, area) from a matrix, or from stay rates."""
    if shapes.is_nested(given):
        return shapes.shares(given, populations, areas, "population", key)
    if areas not in (None, populations):
        problem = f"is needed as a matrix, since stay rates cannot spread {populations} populations on {areas} areas."
        raise InputError(problem, "mixing" if key == "stay_rates" else key)
    return from_stay_rates(each(given, populations, "population", key))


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
