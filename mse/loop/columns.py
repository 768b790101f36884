"""Long tables as NumPy columns, so that workers need no data-frame library."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from mse.core.types import Ints


class Labels(NamedTuple):
    """A column of text, as positions in a list of names."""

    codes: Ints
    names: Sequence[str]

    @classmethod
    def of(cls, texts: Sequence[str]) -> "Labels":
        return cls(np.arange(len(texts)), texts)


ColumnArrays = dict[str, np.ndarray | Labels]


def long_table(years: Ints, axes: Mapping[str, Sequence[str]], values: Mapping[str, Any]) -> ColumnArrays:
    """A row for each year and each name on the axes. Values broadcast to (year, *axes)."""
    shape = (len(years), *map(len, axes.values()))
    rows, *positions = _positions(shape)
    table: ColumnArrays = {"year": np.asarray(years, dtype=np.int64)[rows]}
    table |= {axis: Labels(codes, names) for (axis, names), codes in zip(axes.items(), positions, strict=True)}
    return table | {name: _column(value, shape) for name, value in values.items()}


@lru_cache(maxsize=32)
def _positions(shape: tuple[int, ...]) -> tuple[Ints, ...]:
    """Each row's place on each axis. Replicates share them."""
    return tuple(np.indices(shape).reshape(len(shape), -1))


def _column(value: Any, shape: tuple[int, ...]) -> np.ndarray:
    value = np.asarray(value)
    return (value if value.shape == shape else np.full(shape, value)).ravel()


def stacked(tables: Sequence[ColumnArrays]) -> ColumnArrays:
    """Tables with the same columns, one below the other."""
    return {name: _joined([table[name] for table in tables]) for name in tables[0]}


def _joined(columns: Sequence[Any]) -> np.ndarray | Labels:
    if not isinstance(columns[0], Labels):
        return np.concatenate(columns)
    names = list(columns[0].names)
    if len(set(names)) == len(names) and all(column.names == columns[0].names for column in columns):
        return Labels(np.concatenate([column.codes for column in columns]), names)
    position: dict[str, int] = {}
    codes = [
        np.array([position.setdefault(name, len(position)) for name in column.names], dtype=np.int64)[column.codes]
        for column in columns
    ]
    return Labels(np.concatenate(codes), list(position))
