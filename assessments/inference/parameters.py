"""A model's parameters: their names, start values, bounds and phases."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, repeat
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from mse.core.types import Bools, Floats, Ints

UNBOUNDED = (-math.inf, math.inf)


class Label(NamedTuple):
    """What a parameter is. `year` is the first year to which it applies, if it changes with time."""

    name: str
    unit: str = ""  # its population, area, fleet or age
    year: int | None = None

    def __str__(self) -> str:
        where = ", ".join(str(part) for part in (self.unit, self.year) if part not in ("", None))
        return f"{self.name}[{where}]" if where else self.name


@dataclass(frozen=True, eq=False)
class Parameters:
    """Arrays are (parameter,), on the scale of the search, such as logarithms. Equal bounds fix a parameter."""

    declared: Sequence[Label]
    start: Floats
    lower: Floats
    upper: Floats
    phase: Ints | None = None  # a parameter stays at its start until its phase; None estimates all at once
    year_zero: int = 0  # added to the declared years, so that one declaration serves a moving window

    @classmethod
    def of(cls, **ranges: float | tuple[float, float, float]) -> "Parameters":
        """From each name's start value, or its (start, lower bound, upper bound)."""
        table = ParameterTable()
        for name, given in ranges.items():
            table.add(name, *np.atleast_1d(given).tolist())
        return table.finish()

    @cached_property
    def labels(self) -> list[Label]:
        if not self.year_zero:
            return list(self.declared)
        return [one if one.year is None else one._replace(year=one.year + self.year_zero) for one in self.declared]

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(map(str, self.labels))

    def starting_from(self, values: Mapping[Label, float]) -> "Parameters":
        """A warm start, without phases. The parameter of a new year takes the latest value of its series."""
        labels = self.labels
        start = np.fromiter(map(values.get, labels, repeat(math.nan)), np.float64, len(labels))
        if new := np.flatnonzero(np.isnan(start)).tolist():
            latest = dict(zip(map(itemgetter(0, 1), values), values.values(), strict=True))  # by name and unit
            for place in new:
                label, own = labels[place], self.start[place]
                start[place] = own if label.year is None else latest.get(label[:2], own)
        return replace(self, start=np.minimum(np.maximum(start, self.lower), self.upper), phase=None)

    def fixing(self, fixed: Bools) -> "Parameters":
        """With some parameters fixed at their start values."""
        lower, upper = np.where(fixed, self.start, [self.lower, self.upper])
        return replace(self, lower=lower, upper=upper)


class ParameterTable:
    """Declares parameters, and gives each its place in the vector x."""

    def __init__(self) -> None:
        self.labels: list[Label] = []
        self._rows: list[tuple[float, float, float, int]] = []

    def copy(self) -> "ParameterTable":
        twin = ParameterTable()
        twin.labels, twin._rows = self.labels.copy(), self._rows.copy()
        return twin

    def add(
        self, label: Label | str, start: float = 0.0, lower: float = -math.inf, upper: float = math.inf, phase: int = 1
    ) -> int:
        self.labels.append(Label(label) if isinstance(label, str) else label)
        self._rows.append((min(max(start, lower), upper), lower, upper, phase))
        return len(self._rows) - 1

    def add_all(self, labels: Sequence[Label], start: float, lower: float, upper: float, phase: int = 1) -> None:
        """Many parameters that are alike, such as yearly deviations. The start must lie within the bounds."""
        self.labels += labels
        self._rows += [(start, lower, upper, phase)] * len(labels)

    def add_each(
        self, name: str, units: Iterable[str], bounds: tuple[float, float] = UNBOUNDED, year: int | None = None
    ) -> Ints:
        """One parameter for each unit, starting at 0. Returns their places (unit,)."""
        return np.array([self.add(Label(name, unit, year), 0.0, *bounds) for unit in units], dtype=np.int64)

    def finish(self) -> Parameters:
        start, lower, upper, phase = np.fromiter(chain.from_iterable(self._rows), np.float64).reshape(-1, 4).T.copy()
        return Parameters(tuple(self.labels), start, lower, upper, phase.astype(np.int64))
