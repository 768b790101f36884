"""Entries as an array, and the ages that a table leaves to its first age and to its plus group."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mse.core.findings import Findings, note
from mse.core.types import Floats, Ints
from mse.readers.entries import Entries
from mse.readers.names import BLANK
from mse.readers.wording import spans


def gridded(entries: Entries, axes: Mapping[str, Sequence[Any]], *, general_rows: bool = False) -> Floats:
    """The `given` entries along the axes, with NaN for gaps. An axis along which they do not vary has length 1.

    Where they do vary, an entry for the whole axis is left out, since it may be a total. With `general_rows` it serves
    all that have no entry of their own, and an entry of their own on an earlier axis counts first.
    """
    varying = [axis for axis in axes if len(entries.labels(axis)) > (axis == "iter")]
    orders = {axis: [*axes[axis], None] if general_rows else axes[axis] for axis in varying}
    flat, kept = np.zeros_like(entries.rows), np.ones(len(entries.rows), dtype=bool)
    for axis, labels in orders.items():
        places = entries.places(axis, {label: place for place, label in enumerate(labels)})
        flat, kept = flat * len(labels) + places, kept & (places != BLANK)
    grid = np.full([len(orders[axis]) if axis in orders else 1 for axis in axes], np.nan)
    flat, values, rows = flat[kept], entries.values[kept], entries.rows[kept]
    grid.ravel()[flat] = values
    if (differs := grid.ravel()[flat] != values).any():
        first, (*others, last) = int(differs.argmax()), axes
        later, keys = np.flatnonzero(flat == flat[first])[-1], f"{', '.join(others)} and {last}"
        raise entries.table.error(
            int(rows[first]),
            None,
            f"{entries.name} of {values[first]:g} has the same {keys} as {values[later]:g} in row "
            f"{entries.table.row_numbers[rows[later]]}. It varies by {keys} only, so keep one or make them agree.",
        )
    for place, axis in reversed(list(enumerate(axes))):
        if general_rows and axis in varying:
            own, general = np.split(grid, [-1], axis=place)
            grid = np.where(np.isnan(own), general, own)
    return grid


def with_older_ages(grid: Floats, ages: Ints, plus_group: int | None) -> Floats:
    """A grid (..., age) in which a younger plus group than that of `ages` serves all the older ages."""
    if plus_group is None or plus_group not in ages[:-1]:
        return grid
    return np.where(np.isnan(grid), grid.take(ages.clip(max=plus_group) - ages[0], axis=-1), grid)


def with_younger_ages(grid: Floats, ages: Ints, first: int, is_zero: bool, subject: str, notes: Findings) -> Floats:
    """A grid (..., age) in which the ages below a table's first are zero or like that age, as `notes` then tells."""
    if first not in ages[1:] or not np.isnan(grid[..., ages < first]).any():
        return grid
    taken = "is 0" if is_zero else f"has the value of age {first}"
    notes.add(note("filled_in", f"{subject} starts at age {first}, so at age {spans(ages[ages < first])} it {taken}."))
    return np.where(np.isnan(grid) & (ages < first), grid[..., first - ages[0], None] * (0 if is_zero else 1), grid)
