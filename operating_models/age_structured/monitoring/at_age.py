"""Numbers observed at age with correlated lognormal errors, as a state-space assessment describes its data."""

import numpy as np

from mse.core.arrays import ratio
from mse.core.estimate import ErrorsAtAge
from mse.core.streams import Streams, log_sd
from mse.core.types import Bools, Floats, Ints
from operating_models.age_structured.variation import square_root


class AtAge:
    """Draws the observations of each unit, which is a fleet or a survey."""

    def __init__(self, errors: ErrorsAtAge, streams: Streams, process: str) -> None:
        self._seen, self._root = np.isfinite(errors.cv), square_root(errors.correlation)
        self._errors, self._streams, self._process = errors, streams, process
        self.units: Bools = np.asarray(self._seen.any(axis=1))  # those that are observed at age

    def observe(self, expected: Floats, year: int) -> Floats:
        """Numbers (unit, age). They are zero where nothing is expected, and at the ages that are not observed."""
        shocks = self._root @ self._streams.generator(self._process, year).standard_normal((*expected.shape, 1))
        seen = self._seen & (expected > 0)
        sd = log_sd(self._errors.cv * np.where(seen, expected, 1.0) ** self._errors.cv_power)
        return np.where(seen, expected * np.exp(sd * shocks[..., 0]), 0.0)


def as_sample(numbers: Floats, sizes: Ints) -> Floats:
    """Numbers (unit, age) as compositions of these effective sample sizes (unit,)."""
    totals = numbers.sum(axis=1, keepdims=True)
    return ratio(numbers * np.maximum(sizes, 1)[:, None], totals)


def with_plus_groups(numbers: Floats, ages_seen: Bools, plus_group: Bools) -> Floats:
    """Numbers (survey, age), where the oldest age of a survey with a plus group holds all the older fish too."""
    older = np.cumsum(numbers[:, ::-1], axis=1)[:, ::-1]
    is_oldest = np.cumsum(ages_seen[:, ::-1], axis=1)[:, ::-1] == 1
    return np.where(is_oldest & ages_seen & plus_group[:, None], older, numbers)
