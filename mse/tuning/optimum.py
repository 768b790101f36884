"""Make one statistic best under requirements, over one or two keys, in few runs.

Every run meets the same random numbers, so both statistics are smooth enough to interpolate between the runs made so
far. Each next run is where the interpolation promises the best result that meets the requirement.
"""

import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np

from mse.core.types import Floats

Point = tuple[float, ...]  # a value of each key
_STEPS = 100  # along each key's range
_SPACINGS = (0.15, 0.05, 0.0)  # in turn, a new run's least distance from the others, as a share of the ranges
_DOUBT = 8.0  # before giving up, try where the compressed margin would do if it were out by this much per distance


def candidates(between: Sequence[float], whole: bool) -> list[float]:
    """Values of few digits from one end of a range to the other."""
    low, high = sorted(between)
    digits = 0 if whole else 2 - math.floor(math.log10(high - low))
    inner = (round(float(value), digits) for value in np.linspace(low, high, _STEPS + 1)[1:-1])
    return sorted({float(low), float(high), *(value for value in inner if low < value < high)})


def first_points(axes: Sequence[Sequence[float]]) -> list[Point]:
    """The ends and the middle of each range, crossed."""
    return list(dict.fromkeys(itertools.product(*((axis[0], axis[len(axis) // 2], axis[-1]) for axis in axes))))


def find_best(
    evaluate: Callable[[Point], tuple[float, ...]],
    axes: Sequence[Sequence[float]],
    max_runs: int,
    scale: float | Floats,
) -> Point | None:
    """The point tried that has the most merit of those with no negative margin; None if there is none.

    `evaluate` gives a point's margin on each requirement, and then its merit. `scale` is a margin that counts as large
    for each. Those beyond it are compressed, so that a risk of 100% does not bend the interpolation near its limit.
    """
    points = list(itertools.product(*axes))
    places = (np.array(points) - points[0]) / np.subtract(points[-1], points[0])  # (point, key) from 0 to 1
    tried = {points.index(point): evaluate(point) for point in first_points(axes)}
    for spacing in itertools.islice(itertools.cycle(_SPACINGS), max(min(max_runs, len(points)) - len(tried), 0)):
        following = _most_promising(places, tried, spacing, scale)
        if following is None:
            break
        tried[following] = evaluate(points[following])
    meeting = [index for index, (*margins, _) in tried.items() if min(margins) >= 0]
    return points[max(meeting, key=lambda index: tried[index][::-1])] if meeting else None


def _most_promising(
    places: Floats, tried: dict[int, tuple[float, ...]], spacing: float, scale: float | Floats
) -> int | None:
    """The next point to run, or None if none promises to beat the best so far."""
    from scipy.interpolate import RBFInterpolator
    from scipy.spatial.distance import cdist

    known, scores = places[list(tried)], np.array(list(tried.values()))  # (run, key) and (run, requirement + 1)
    margins, merits = scores[:, :-1].min(axis=1), scores[:, -1]
    # Each margin is smooth, but the least of them has corners, so that is taken after the interpolation.
    expected = RBFInterpolator(known, np.column_stack([np.arcsinh(scores[:, :-1] / scale), merits]))(places)
    margin, merit = expected[:, :-1].min(axis=1), expected[:, -1]
    distance = cdist(places, known).min(axis=1)
    if not (margins >= 0).any():  # first find a point that meets the requirement
        return int(np.where(distance > min(spacing, distance.max() / 2), margin, -np.inf).argmax())
    better = merit > merits[margins >= 0].max() + 1e-9 * np.abs(merits).max()
    for doubt, least in ((0.0, spacing), (0.0, 0.0), (_DOUBT, _SPACINGS[1])):
        if (allowed := better & (margin + doubt * distance >= 0) & (distance > least)).any():
            return int(np.where(allowed, merit, -np.inf).argmax())
    return None
