"""A quantile of the replicates of several weighted cases together, and its Monte Carlo error."""

import bisect
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mse.core.types import Floats, Ints
from mse.statistics.intervals import Interval, probability_interval

_DRAWS = 1000  # of the bootstrap
_BLOCK = 100_000  # the most weights that the bootstrap holds at once, unless one draw has more
_ROUNDING = 1e-10  # of a sum of weights


@dataclass(frozen=True, eq=False)
class Mixture:
    """Each case's weight, shared equally among its replicates."""

    cases: Sequence[tuple[Ints, Floats]]  # each one's places (replicate,) and values (replicate,)
    weights: Sequence[float]  # (case,) they sum to 1
    size: int  # the number of places. Replicates that had the same random draws have the same place
    share: float  # of the whole weight that lies under the quantile

    @property
    def replicates(self) -> int:
        """The fewest in any case."""
        return min(len(values) for _, values in self.cases)

    @cached_property
    def quantile(self) -> float:
        """The least value that has `share` of the weight at or under it; at an exact tie, midway to the next value."""
        return float(self._quantiles(np.ones((1, self.size)))[0])

    def limits(self, n: int, level: float) -> Interval:
        """The values under which the true share could be `share`, given `n` replicates (Woodruff's interval).

        For one case this is the exact interval between two order statistics. Too few replicates leave an end infinite.
        """
        steps = [-math.inf, *np.unique(self._sorted[0]).tolist()]
        low = bisect.bisect_left(steps, True, key=lambda step: self._share_up_to(step, n, level)[1] >= self.share)
        high = bisect.bisect_left(steps, True, key=lambda step: self._share_up_to(step, n, level)[0] > self.share)
        return steps[low], steps[high] if high < len(steps) else math.inf

    def half_width(self, n: int, level: float) -> float:
        """Of its interval. That of more replicates than it has shrinks no faster than one over the root of `n`."""
        width, seen = (high - low for low, high in (self.limits(each, level) for each in (n, self.replicates)))
        return max(width, seen * math.sqrt(self.replicates / n) if math.isfinite(seen) else 0) / 2

    def correlation(self, other: "Mixture") -> float:
        """That between the errors of two quantiles, or 0 if the bootstrap does not move one of them."""
        if not (np.ptp(self._draws) and np.ptp(other._draws)):
            return 0.0
        return float(np.corrcoef(self._draws, other._draws)[0, 1])

    @cached_property
    def _draws(self) -> Floats:
        """(draw,) the quantile under random weights on the replicates: the Bayesian bootstrap, a few draws at a time.

        A place gets the same weights in every case and every mixture, so their draws are paired.
        """
        random, block = np.random.default_rng(0), max(_BLOCK // max(len(self._sorted[0]), self.size), 1)
        sizes = (min(block, _DRAWS - start) for start in range(0, _DRAWS, block))
        return np.hstack([self._quantiles(random.standard_exponential((size, self.size))) for size in sizes])

    @cached_property
    def _sorted(self) -> tuple[Floats, Ints]:
        """(value,) every case's values in rising order, and the order that sorts them."""
        values = np.concatenate([values for _, values in self.cases])
        order = values.argsort()
        return values[order], order

    def _quantiles(self, by_place: Floats) -> Floats:
        """(draw,) the quantile, when the weights within each case are in proportion to `by_place` (draw, place)."""
        values, order = self._sorted
        within = (by_place[:, places] for places, _ in self.cases)
        parts = [part * (weight / part.sum(axis=1)[:, None]) for part, weight in zip(within, self.weights, strict=True)]
        up_to = np.hstack(parts)[:, order].cumsum(axis=1)[:, :-1]  # (draw, value - 1)
        return values[np.array([(up_to < self.share + side * _ROUNDING).sum(axis=1) for side in (-1, 1)])].mean(axis=0)

    def _share_up_to(self, value: float, n: int, level: float) -> Interval:
        """The interval of the share of the weight at or under a value. A place's errors add up over the cases."""
        share, errors = 0.0, np.zeros(self.size)
        for (places, values), weight in zip(self.cases, self.weights, strict=True):
            under = values <= value
            share += weight * (own := float(under.mean()))
            errors[places] += weight * (under - own) / math.sqrt(len(under) * max(len(under) - 1, 1))
        se = float(np.linalg.norm(errors)) * math.sqrt((self.replicates - 1) / (n - 1))
        return probability_interval(share, se, n, level)
