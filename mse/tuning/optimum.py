"""Make one statistic best under requirements, over one or two keys, in few runs.

Every run meets the same random numbers, so both statistics are smooth enough to interpolate between the runs made so
far. Each next run is where the interpolation promises the best result that meets the requirement.
"""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from mse.core.types import Floats

Point = tuple[float, ...]  # a value of each key
_STEPS = 100  # along each key's range
_SPACINGS = (0.15, 0.05, 0.0)  # in turn, a new run's least distance from the others, as a share of the ranges
_DOUBT = 8.0  # before giving up, try where the compressed margin would do if it were out by this much per distance
CONFIRMATIONS = 4  # full runs after a screening, unless none of them meets the requirements
_WORTH_A_RUN = 0.002  # the least gain in merit, as a share of it, for which another full run is made
_CAUTION = 0.05  # the compressed margin that is asked for, for each full run so far, until one meets the requirements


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
    points, places = _grid(axes)
    tried = {points.index(point): evaluate(point) for point in first_points(axes)}
    for spacing in itertools.islice(itertools.cycle(_SPACINGS), max(min(max_runs, len(points)) - len(tried), 0)):
        following = _most_promising(places, tried, spacing, scale)
        if following is None:
            break
        tried[following] = evaluate(points[following])
    best = _best_of(tried)
    return None if best is None else points[best]


def confirm_best(
    evaluate: Callable[[Point], tuple[float, ...]],
    screened: Mapping[Point, tuple[float, ...]],
    axes: Sequence[Sequence[float]],
    max_runs: int,
    scale: float | Floats,
) -> Point | None:
    """As `find_best`, in a few runs that are guided by the rougher scores of a screening.

    The screening's replicates are the first of each full run's, so its error is much the same at nearby points. The
    errors at the points confirmed, weighted by their nearness, correct the interpolation everywhere.
    """
    from scipy.spatial.distance import cdist

    points, places = _grid(axes)
    rough = _interpolated(places, {points.index(point): scores for point, scores in screened.items()}, scale)
    tried: dict[int, tuple[float, ...]] = {}
    expected, best = rough, None
    while len(tried) < min(max_runs if best is None else min(max_runs, CONFIRMATIONS), len(points)):
        margin, merit = expected[:, :-1].min(axis=1), expected[:, -1]
        margin[list(tried)] = -np.inf
        if best is None:
            allowed = margin >= min(_CAUTION * len(tried), margin.max())
        else:
            allowed = (margin >= 0) & (merit > tried[best][-1] + _WORTH_A_RUN * abs(tried[best][-1]))
        if not allowed.any() or (len(tried) >= CONFIRMATIONS and margin.max() < 0):
            break
        following = int(np.where(allowed, merit, -np.inf).argmax())
        tried[following] = evaluate(points[following])
        weights = 1 / (cdist(places, places[list(tried)]) ** 2 + 1e-12)
        errors = _compressed(tried, scale) - rough[list(tried)]
        expected, best = rough + weights @ errors / weights.sum(axis=1, keepdims=True), _best_of(tried)
    return None if best is None else points[best]


def _grid(axes: Sequence[Sequence[float]]) -> tuple[list[Point], Floats]:
    """Every point, and its place (point, key) from 0 to 1."""
    points = list(itertools.product(*axes))
    return points, (np.array(points) - points[0]) / np.subtract(points[-1], points[0])


def _best_of(tried: dict[int, tuple[float, ...]]) -> int | None:
    meeting = (index for index, (*margins, _) in tried.items() if min(margins) >= 0)
    return max(meeting, key=lambda index: tried[index][::-1], default=None)


def _compressed(tried: dict[int, tuple[float, ...]], scale: float | Floats) -> Floats:
    scores = np.array(list(tried.values()))  # (run, requirement + 1)
    return np.column_stack([np.arcsinh(scores[:, :-1] / scale), scores[:, -1]])


def _interpolated(places: Floats, tried: dict[int, tuple[float, ...]], scale: float | Floats) -> Floats:
    """Each compressed margin, and the merit. Each is smooth, but the least of the margins has corners."""
    from scipy.interpolate import RBFInterpolator

    return RBFInterpolator(places[list(tried)], _compressed(tried, scale))(places)


def _most_promising(
    places: Floats, tried: dict[int, tuple[float, ...]], spacing: float, scale: float | Floats
) -> int | None:
    """The next point to run, or None if none promises to beat the best so far."""
    from scipy.spatial.distance import cdist

    known, scores = places[list(tried)], np.array(list(tried.values()))  # (run, key) and (run, requirement + 1)
    margins, merits = scores[:, :-1].min(axis=1), scores[:, -1]
    expected = _interpolated(places, tried, scale)
    margin, merit = expected[:, :-1].min(axis=1), expected[:, -1]
    distance = cdist(places, known).min(axis=1)
    if not (margins >= 0).any():  # first find a point that meets the requirement
        return int(np.where(distance > min(spacing, distance.max() / 2), margin, -np.inf).argmax())
    better = merit > merits[margins >= 0].max() + 1e-9 * np.abs(merits).max()
    for doubt, least in ((0.0, spacing), (0.0, 0.0), (_DOUBT, _SPACINGS[1])):
        if (allowed := better & (margin + doubt * distance >= 0) & (distance > least)).any():
            return int(np.where(allowed, merit, -np.inf).argmax())
    return None
