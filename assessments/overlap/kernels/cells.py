"""Arithmetic along all cells at once."""

from assessments.optimiser.algebra import fill
from mse.core.compiled import inner
from mse.core.types import Floats

TINY = 1e-150  # keeps 0 / 0 at 0 where there are neither fish nor samples


@inner
def multiply(target: Floats, left: Floats, right: Floats) -> None:
    for i in range(target.size):
        target[i] = left[i] * right[i]


@inner
def divide(target: Floats, counts: Floats, values: Floats) -> None:
    for i in range(target.size):
        target[i] = counts[i] / (values[i] + TINY)


@inner
def add_product(target: Floats, left: Floats, right: Floats) -> None:
    for i in range(target.size):
        target[i] += left[i] * right[i]


@inner
def add_triple(target: Floats, left: Floats, middle: Floats, right: Floats) -> None:
    for i in range(target.size):
        target[i] += left[i] * middle[i] * right[i]


@inner
def sum_over_ages(sums: Floats, left: Floats, right: Floats, first: int, stop: int) -> None:
    """Each year's sum of the products, over a range of ages."""
    fill(sums, 0.0)
    for age in range(first, stop):
        add_product(sums, left[age * sums.size :], right[age * sums.size :])


@inner
def first_cell(cohort: int, ages: int, years: int) -> int:
    return (ages - 1 - cohort) * years if cohort < ages else cohort - ages + 1


@inner
def areas_of(view: int, populations: int, areas: int) -> tuple[int, int]:
    """The range of the areas in which a sampler's fish die: all of them for a population."""
    return (0, areas) if view < populations else (view - populations, view - populations + 1)
