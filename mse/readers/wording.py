"""Cells, names and numbers as messages show them."""

from collections.abc import Sequence

import numpy as np

from mse.core.types import Ints


def quoted(cell: str) -> str:
    return repr(cell if len(cell) <= 40 else f"{cell[:37]}...")


def listed(items: Sequence[object], most: int = 10, separator: str = ", ") -> str:
    shown = separator.join(map(str, items[:most]))
    return f"{shown}{separator}..." if len(items) > most else shown


def spans(numbers: Sequence[int] | Ints) -> str:
    """Sorted whole numbers as "1990-1993, 1997"."""
    runs = np.split(np.asarray(numbers), np.flatnonzero(np.diff(numbers) > 1) + 1)
    return listed([f"{run[0]}-{run[-1]}" if len(run) > 1 else run[0] for run in runs], 8)
