"""Monte Carlo intervals. Every verdict, and every error bar, rests on these.

A t interval trusts the spread that was seen, which says too little when an event is rare or nearly certain.
"""

import bisect
import math
from collections.abc import Callable

LEVEL = 0.95
MOST_REPLICATES = 100_000  # that it is practical to run
Interval = tuple[float, float]


def t_interval(mean: float, se: float, n: int, level: float = LEVEL) -> Interval:
    from scipy.special import stdtrit

    margin = se * float(stdtrit(n - 1, (1 + level) / 2))
    return mean - margin, mean + margin


def probability_interval(mean: float, se: float, n: int, level: float = LEVEL) -> Interval:
    """For the mean of `n` values from 0 to 1. For values of 0 or 1 it is the exact (Clopper-Pearson) interval.

    Where the event never or always happened, the interval has only one side, which then has the whole `level`.
    """
    mean = min(max(mean, 0.0), 1.0)
    chance = level if math.isclose(mean, round(mean), abs_tol=1e-12) else (1 + level) / 2
    variance = se**2 * (n - 1)
    return 1 - _upper_limit(1 - mean, variance, n, chance), _upper_limit(mean, variance, n, chance)


def difference_interval(
    mean: float, se: float, n: int, size: float, of_probabilities: bool, level: float = LEVEL
) -> Interval:
    """For the mean of `n` paired differences of which few may be other than 0. `size` is their mean absolute value.

    The t interval is widened to what the pairs that differ can show about the sign. For differences of 0 or ±1, that
    is McNemar's exact test. Others count in proportion to their size.
    """
    from scipy.special import betaincinv

    square = mean**2 + se**2 * (n - 1)  # the mean of the squared differences
    differing = n * size**2 / square if square else 0.0  # the effective number of pairs that differ
    ups = differing * (1 + mean / size) / 2 if size else 0.0
    largest = size
    if of_probabilities:  # more pairs may differ than these replicates show
        largest = probability_interval(size, math.sqrt(max(square - size**2, 0) / (n - 1)), n, level)[1]

    def least(count: float) -> float:
        """The lower limit of the difference, in the direction that `count` of the pairs take."""
        balance = 2 * float(betaincinv(count, differing - count + 1, (1 - level) / 2)) - 1 if count > 1e-9 else -1.0
        return balance * (size if balance > 0 else largest)

    low, high = t_interval(mean, se, n, level)
    low, high = min(low, least(ups)), max(high, -least(differing - ups))
    return (max(low, -1.0), min(high, 1.0)) if of_probabilities else (low, high)


def replicates_needed(is_clear: Callable[[int], bool], n: int) -> int | None:
    """The fewest replicates above `n`, to two digits, that make a result clear. None if no practical number would."""
    numbers = [*range(1, 10), *(digits * 10**power for power in range(4) for digits in range(10, 100)), MOST_REPLICATES]
    more = [number for number in numbers if number > n]
    place = bisect.bisect_left(more, True, key=is_clear)
    return more[place] if place < len(more) else None


def _upper_limit(mean: float, variance: float, n: int, chance: float) -> float:
    """Allow for one more replicate, with a value of 1, and give all n + 1 random (uniform Dirichlet) weights.

    The limit is a quantile of the beta distribution that has the mean and the variance of that weighted mean.
    """
    from scipy.special import betaincinv

    if 1 - mean < 1e-12:
        return 1.0
    centre = (n * mean + 1) / (n + 1)
    spread = n / (n + 1) * (variance + (1 - mean) ** 2 / (n + 1)) / (n + 2)
    count = centre * (1 - centre) / spread - 1
    return float(betaincinv(centre * count, (1 - centre) * count, chance))
