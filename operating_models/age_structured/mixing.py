"""Where each population spends the fishing season, truly and as the assessor believes."""

import numpy as np

from mse.core.types import Floats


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


def stay_rates(mixing: Floats) -> Floats:
    """(population,): the share at home. Where areas and populations do not pair off, home is the most used area."""
    return mixing[np.arange(len(mixing)), _homes(mixing)]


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
    moved[:, np.arange(len(mixing)), _homes(mixing)] = believed
    return moved


def _homes(mixing: Floats) -> np.ndarray:
    return np.arange(len(mixing)) if len(mixing) == mixing.shape[1] else mixing.argmax(axis=1)
