"""Users' classes, well and badly behaved, for the engine's tests."""

import os
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mse.core import Advice, Convergence, Estimate


@dataclass(frozen=True)
class Flaky:
    """Hands over the truth, except in some years."""

    how: str = "raise"
    years: tuple[int, ...] | None = None  # None is every year

    def from_truth(self, truth, streams, previous=None):
        if self.years is not None and truth.years[-1] not in self.years:
            return truth
        if self.how == "raise":
            raise ZeroDivisionError("no fish")
        if self.how == "nan":
            return replace(truth, numbers=truth.numbers * np.nan)
        if self.how == "warm" and previous is None:
            return truth
        return replace(truth, convergence=Convergence(False, reason="stuck")) if self.how != "none" else None


@dataclass(frozen=True)
class LastDataYear:
    """Advises a catch equal to the last data year behind the advice."""

    def advise(self, forecast):
        return Advice(catch=float(forecast.estimate.years[-1]))


@dataclass(frozen=True)
class BadRule:
    catch: str = "raise"

    def advise(self, forecast):
        return Advice(catch=float(self.catch))


@dataclass(frozen=True)
class CatchMultiple:
    """An assessment with no optimiser: the stock is a multiple of the catch."""

    window: int = 5

    def fit(self, observations, previous=None):
        data = observations.fishery
        numbers = 3 * data.catch[:, :, None] * (data.composition + 1) / (data.composition + 1).sum(2, keepdims=True)
        selectivity = np.ones(data.composition.shape[1:])
        mortality = np.full(data.composition.shape, 0.4)
        return Estimate(observations.layout, observations.years, numbers, mortality, selectivity, observations.biology)


@dataclass(frozen=True)
class DiesOnce:
    """A constant F, but the first worker process to use it is killed."""

    marker: Path
    parent: int

    def advise(self, forecast):
        if os.getpid() != self.parent and not self.marker.exists():
            self.marker.touch()
            os._exit(9)
        return Advice(f=0.5)
