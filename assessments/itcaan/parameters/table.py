"""The table in which parameters, constants and penalties are declared, one slot at a time."""

import itertools
import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from assessments.inference import Label, Parameters
from assessments.itcaan.data import Sources
from assessments.itcaan.guess import Guess
from assessments.itcaan.kernels.arrays import Links, Penalties, Samples, Tags, Term
from assessments.itcaan.settings import Settings
from mse.core.observations import Observations

RANGE = 12.0  # how far a ln value may move from its first guess, and a logit from 0

label_of = lru_cache(maxsize=10_000)(Label)  # a closed loop asks for the same hundreds of labels in every fit


class ParameterSlots:
    """Hands out slots. `references` are those of the last fit, if this one is to start from it."""

    def __init__(self, references: Mapping[Hashable, int]) -> None:
        self.references = dict(references)
        self.varying = 0
        self._slots: dict[Label, int] = {}
        self._ranges: list[float] = []  # each parameter's start, lower bound and upper bound
        self._constants: dict[float, int] = {}
        self._logistic: list[tuple[int, int, int, float]] = []
        self._averaged: list[list[int]] = []
        self._penalties: tuple[list, ...] = [], [], [], [], []  # the fields of `Penalties`

    def parameter(self, label: Label, start: float, lower: float, upper: float) -> int:
        """The slot of a parameter, which is declared by the first call with its label."""
        slot = self._slots.setdefault(label, self.varying)
        if slot == self.varying:
            self._ranges += start, lower, upper
            self.varying += 1
        return slot

    def near(self, label: Label, start: float) -> int:
        """The slot of a logarithm that has no natural bounds."""
        return self.parameter(label, start, start - RANGE, start + RANGE)

    def near_each(self, labels: Iterable[Label], starts: Sequence[float]) -> list[int]:
        """`near` for many labels, which are distinct and not yet declared."""
        slots = list(range(self.varying, self.varying + len(starts)))
        self._slots.update(zip(labels, slots, strict=True))
        for start in starts:
            self._ranges += start, start - RANGE, start + RANGE
        self.varying += len(slots)
        return slots

    def constant(self, value: float) -> int:
        return self._constants.setdefault(value, -1 - len(self._constants))

    def log_constant(self, value: float) -> int:
        return self.constant(math.log(value) if value > 0 else -math.inf)

    def logistic(self, midpoint: int, log_width: int, age: float) -> int:
        """The slot of a logistic curve's ln at an age."""
        self._logistic.append((self.varying, midpoint, log_width, age))
        self.varying += 1
        return self.varying - 1

    def average(self, slots: list[int]) -> int:
        """The slot of the ln of the mean of three values, from their lns."""
        self._averaged.append([self.varying, *slots])
        self.varying += 1
        return self.varying - 1

    def reference(self, key: Hashable, choice: int) -> int:
        """The age or area that others are relative to: as in the last fit, so that its values still apply."""
        return self.references.setdefault(key, int(choice))

    def penalise(
        self, term: Term, first: Sequence[int], second: Sequence[int], sd: int, ratios: Iterable[float] | None = None
    ) -> None:
        """Each first slot less its second is normal. Its variance is its ratio times that of the ln sd in slot `sd`."""
        count = len(first)
        shifts = itertools.repeat(0.0, count) if ratios is None else (math.log(ratio) / 2 for ratio in ratios)
        for field, values in zip(
            self._penalties, (first, second, [sd] * count, shifts, [term.value] * count), strict=True
        ):
            field.extend(values)

    def parameters(self) -> Parameters:
        start, lower, upper = np.array(self._ranges).reshape(-1, 3).T.copy()
        return Parameters(tuple(self._slots), np.minimum(np.maximum(start, lower), upper), lower, upper)

    def links(self) -> Links:
        logistic = np.array(self._logistic, dtype=float).reshape(-1, 4)
        return Links(
            constants=np.concatenate([np.zeros(self.varying), list(self._constants)[::-1]]),
            parameters=np.array(list(self._slots.values()), dtype=np.int64),
            logistic=logistic[:, :3].astype(np.int64),
            logistic_age=logistic[:, 3].copy(),
            averaged=np.array(self._averaged, dtype=np.int64).reshape(-1, 4),
            varying=self.varying,
        )

    def penalties(self) -> Penalties:
        types = np.int64, np.int64, np.int64, float, np.int64
        return Penalties._make(np.array(field, dtype=kind) for field, kind in zip(self._penalties, types, strict=True))


class Declaration(NamedTuple):
    """A table, and the settings and data from which it is filled."""

    settings: Settings
    observations: Observations
    samples: Samples
    sources: Sources
    tags: Tags
    start: Guess
    table: ParameterSlots

    @property
    def years(self) -> list[int]:
        return self.observations.years.tolist()
