"""Config values as arrays. One value stands for all, and a list of the wrong length is refused by its key."""

from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
from annotated_types import Ge, Gt, Le

from mse.core.arrays import each
from mse.core.errors import InputError
from mse.core.layout import ALL, Layout, numbered
from mse.core.types import Floats, NonNegative, Proportion

Cv = Annotated[float, Ge(0), Le(10)]
Cvs = Cv | tuple[Cv, ...]
SampleSize = Annotated[int, Ge(0), Le(10**9)]
SampleSizes = SampleSize | tuple[SampleSize, ...]
Proportions = Proportion | tuple[Proportion, ...]
Matrix = tuple[tuple[Proportion, ...], ...]
Curves = NonNegative | tuple[NonNegative, ...] | tuple[tuple[NonNegative, ...], ...]  # by age, for all or for each
Overdispersion = Annotated[float, Ge(1), Le(1e6)]  # the variance of counts over that of a multinomial

Mortality = Annotated[float, Ge(0.001), Le(10)]
Mortalities = Mortality | tuple[Mortality, ...] | tuple[tuple[Mortality, ...], ...]
MaxF = Annotated[float, Gt(0), Le(10)]
Power = Annotated[float, Gt(0), Le(5)]

MAX_NAMES = 100  # populations, areas or gears
Names = Annotated[int, Ge(1), Le(MAX_NAMES)] | tuple[str, ...]
Lists = tuple[NonNegative, ...] | tuple[tuple[NonNegative, ...], ...]  # one list, or several

ROUNDING = 2e-3  # how far from 1 shares may sum, as when they are typed to three decimals


def names(given: int | tuple[str, ...], key: str) -> tuple[str, ...]:
    listed = numbered(given) if isinstance(given, int) else given
    if not 0 < len(listed) <= MAX_NAMES:
        raise InputError(f"needs from 1 to {MAX_NAMES} names.", key)
    if len(set(listed)) < len(listed) or {"", ALL} & set(listed):
        raise InputError("needs distinct names, none of them empty or 'all', which stands for their total.", key)
    return listed


def at_age(value: Any, rows: int, noun: str, ages: int, key: str) -> Floats:
    """One number, a list by age, or such a list for each of `rows`, as (row, age). A list of one is for all ages."""
    if not is_nested(value):
        return np.tile(each(value, ages, "age", key), (rows, 1))
    if len(value) != rows:
        raise InputError(f"has {len(value)} lists for {rows} {noun}s. Give one for each, or a single list by age.", key)
    return np.array([each(row[0] if len(row) == 1 else row, ages, "age", key) for row in value])


def is_nested(value: Any) -> bool:
    return isinstance(value, tuple | list) and any(isinstance(item, tuple | list) for item in value)


def numbers_in(value: Any) -> Floats:
    """All the numbers of a setting, however it nests them."""
    return np.concatenate([[], *map(numbers_in, value)]) if isinstance(value, tuple | list) else np.array([value])


def by_fleet(value: Any, layout: Layout, key: str) -> Floats:
    """One number, or one for each fleet or area, as (fleet,)."""
    if not isinstance(value, tuple | list):
        return np.full(len(layout.gears), value, dtype=np.float64)
    return np.array(value, dtype=np.float64)[fleet_rows(value, layout, key)]


def by_fleet_and_age(value: Any, layout: Layout, key: str) -> Floats:
    """One number, a list by age, or such a list for each fleet or area, as (fleet, age)."""
    if is_nested(value):
        value = [value[row] for row in fleet_rows(value, layout, key)]
    return at_age(value, len(layout.gears), "fleet", len(layout.ages), key)


def fleet_rows(values: Sequence[Any], layout: Layout, key: str) -> np.ndarray:
    """Which of the values each fleet takes."""
    fleets, areas = len(layout.gears), len(layout.areas)
    if len(values) == fleets:
        return np.arange(fleets)
    if len(values) == areas:
        return layout.fleet_area
    either = f"{areas} areas" if fleets == areas else f"{areas} areas or {fleets} fleets"
    raise InputError(f"has {len(values)} entries for {either}. Give one for each, or a single one for all.", key)


def mortality(value: Any, by: str, layout: Layout) -> Floats:
    """M (population*, area, age), from lists by age for each area or for each population."""
    areas, ages = len(layout.areas), len(layout.ages)
    if by == "area" or not is_nested(value):
        return at_age(value, areas, "area", ages, "natural_mortality")[None]
    return at_age(value, len(layout.populations), "population", ages, "natural_mortality")[:, None].repeat(
        areas, axis=1
    )


def cpue_power(value: Any, layout: Layout) -> Floats | None:
    """(fleet,), or None where CPUE is proportional to abundance."""
    power = by_fleet(value, layout, "cpue_power")
    return None if (power == 1).all() else power


def shares(value: Sequence[Sequence[float]], rows: int, columns: int | None, noun: str, key: str) -> Floats:
    """A matrix whose rows each sum to 1."""
    widths = {len(row) for row in value}
    if len(value) != rows or len(widths) != 1 or columns not in (None, *widths):
        width = "all of one length" if columns is None else f"each of {columns} shares"
        raise InputError(f"needs a row for each of the {rows} {noun}s, {width}.", key)
    matrix = np.array(value, dtype=np.float64)
    sums = matrix.sum(axis=1)
    if (wrong := abs(sums - 1) > ROUNDING).any():
        raise InputError(f"row {wrong.argmax() + 1} sums to {sums[wrong.argmax()]:g}. Make each row sum to 1.", key)
    return matrix / sums[:, None]
