"""Imperfect homing: each year, some mature fish spawn with another population, and belong to it from then on."""

import numpy as np

from mse.core.arrays import each
from mse.core.findings import note
from mse.core.layout import Layout
from mse.core.types import Floats
from mse.core.unused_keys import report_no_effect
from operating_models.age_structured import shapes

Straying = shapes.Proportions | shapes.Matrix
STRAYING_NOTE = note(
    "assumed_future",
    "Fish stray between the populations. SSB0 and the other reference points are still those of closed populations, so "
    "one that gains strays can pass its SSB0. dynamic_depletion allows for the straying.",
)
LINKED_NOTE = note(
    "assumed_future",
    "Fish stray between the populations. Status is relative to the equilibria of the linked populations, but "
    "assessments and rules take each population to be closed.",
)


def straying_matrix(given: Straying, populations: int) -> Floats | None:
    """Shares (from, to), or None if all fish go home. A population's share of strays goes equally to the others."""
    if not shapes.numbers_in(given).any():
        return None
    if populations == 1:
        report_no_effect("has no effect, since there is one population. Remove it.", "straying")
        return None
    if shapes.is_nested(given):
        return shapes.shares(given, populations, populations, "population", "straying")  # type: ignore[arg-type]
    leaving = each(given, populations, "population", "straying")[:, None]
    return np.where(np.eye(populations), 1 - leaving, leaving / (populations - 1))


def moves_at_age(straying: Floats, maturity: Floats, layout: Layout) -> Floats:
    """Shares (from, to, age) of all fish, given their maturity (population, age). Recruits do not stray."""
    staying = np.eye(len(straying))[..., None]
    mature = maturity * (layout.ages > layout.recruit_ages.max())
    return staying + mature[:, None] * (straying[..., None] - staying)


def strayed(numbers: Floats, moves: Floats) -> Floats:
    """Numbers (..., population, age) after the moves."""
    return np.einsum("...pa,pqa->...qa", numbers, moves)
