"""The table in which parameters, constants and penalties are declared, one slot at a time."""

import math
from collections.abc import Hashable, Mapping

import numpy as np

from assessments.inference import Label, ParameterTable
from assessments.itcaan.kernels.arrays import Links, Penalties, Term


class Table:
    """Hands out slots. `references` are those of the last fit, if this one is to start from it."""

    def __init__(self, references: Mapping[Hashable, int]) -> None:
        self.parameters = ParameterTable()
        self.references = dict(references)
        self.varying = 0
        self._slots: dict[Label, int] = {}
        self._constants: dict[float, int] = {}
        self._logistic: list[tuple[int, int, int, float]] = []
        self._averaged: list[list[int]] = []
        self._penalties: list[tuple[int, int, int, float, int]] = []

    def parameter(self, label: Label, start: float, lower: float, upper: float) -> int:
        """The slot of a parameter, which is declared by the first call with its label."""
        if label not in self._slots:
            self.parameters.add(label, start, lower, upper)
            self._slots[label] = self._new_slot()
        return self._slots[label]

    def constant(self, value: float) -> int:
        return self._constants.setdefault(value, -1 - len(self._constants))

    def log_constant(self, value: float) -> int:
        return self.constant(math.log(value) if value > 0 else -math.inf)

    def logistic(self, midpoint: int, log_width: int, age: float) -> int:
        """The slot of a logistic curve's ln at an age."""
        slot = self._new_slot()
        self._logistic.append((slot, midpoint, log_width, age))
        return slot

    def average(self, slots: list[int]) -> int:
        """The slot of the ln of the mean of three values, from their lns."""
        slot = self._new_slot()
        self._averaged.append([slot, *slots])
        return slot

    def reference(self, key: Hashable, choice: int) -> int:
        """The age or area that others are relative to: as in the last fit, so that its values still apply."""
        return self.references.setdefault(key, int(choice))

    def penalise(self, term: Term, first: int, second: int, sd: int, factor: float = 1.0) -> None:
        """The difference of two slots is normal, with `factor` times the sd whose ln is in slot `sd`."""
        self._penalties.append((first, second, sd, math.log(factor), term))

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
        first, second, sd, shift, term = np.array(self._penalties, dtype=float).reshape(-1, 5).T.copy()
        return Penalties(
            first.astype(np.int64), second.astype(np.int64), sd.astype(np.int64), shift, term.astype(np.int64)
        )

    def _new_slot(self) -> int:
        self.varying += 1
        return self.varying - 1
