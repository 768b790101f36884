"""Arithmetic along all cells at once."""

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
def next_cell(year: int, age: int, ages: int) -> int:
    """Where the survivors of a cell are a year later. The last age is a plus group."""
    return (year + 1) * ages + min(age + 1, ages - 1)


@inner
def first_cell(cohort: int, ages: int) -> int:
    return ages - 1 - cohort if cohort < ages else (cohort - ages + 1) * ages
