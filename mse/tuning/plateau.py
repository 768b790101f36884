"""The values around an optimum that cannot be told from it."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from mse.tuning.optimum import Point

_WIDE = 0.1  # the share of a key's range from which a run of ties counts as a plateau
_FINE = 0.07  # the share of a key's range to which the edges of a plateau are found


class Plateau(NamedTuple):
    point: Point  # a run on it
    ranges: dict[int, tuple[float, float]]  # for each key along which it is flat, its lowest and highest value


def find_plateau(
    best: Point,
    tried: Sequence[Point],
    merit: Callable[[Point], float | None],
    ties: Callable[[Point, Point], bool],
    axes: Sequence[Sequence[float]],
    max_runs: int,
) -> Plateau:
    """Spend any runs that are left on the edges of the plateau around the `best` of the points `tried`.

    `merit` runs a point, and is None if that misses the goal. `ties` says whether a point is as good as the best.
    The point returned is the best, unless that is at an end of a flat range: then it is one near the middle.
    """
    merits = {point: merit(point) for point in tried}
    widths = [axis[-1] - axis[0] for axis in axes]
    while True:
        level = _connected(best, {point: each is not None and ties(point, best) for point, each in merits.items()})
        spans = {key: (min(values), max(values)) for key, values in enumerate(zip(*level, strict=True))}
        ranges = {key: (low, high) for key, (low, high) in spans.items() if high - low >= _WIDE * widths[key]}
        gaps = [
            gap
            for key, axis in enumerate(axes)
            if key in ranges or best[key] in (axis[0], axis[-1])
            for gap in _gaps(level, list(merits), best, key, axis)
        ]
        if not gaps or len(merits) >= max_runs:
            break
        following = max(gaps)[1]
        new, top = merits.setdefault(following, merit(following)), merits[best]
        best = following if new is not None and top is not None and new > top else best

    def ends(point: Point) -> int:
        return sum(point[key] in (axes[key][0], axes[key][-1]) for key in ranges)

    def off_centre(point: Point) -> float:
        return sum(((point[key] - (low + high) / 2) / widths[key]) ** 2 for key, (low, high) in ranges.items())

    return Plateau(min(level, key=lambda point: (ends(point), off_centre(point))) if ends(best) else best, ranges)


def _connected(best: Point, tied: dict[Point, bool]) -> list[Point]:
    """The points that tie with the best, and have none between them and it that does not."""

    def is_between(point: Point, far: Point) -> bool:
        return all(min(ends) <= value <= max(ends) for value, *ends in zip(point, best, far, strict=True))

    return [far for far in tied if all(ties for point, ties in tied.items() if is_between(point, far))]


def _gaps(
    level: list[Point], tried: list[Point], best: Point, key: int, axis: Sequence[float]
) -> Iterator[tuple[float, Point]]:
    """Each wide gap at an edge of the plateau, on the line through the best along one key: its width and its middle."""

    def at(value: float) -> Point:
        return (*best[:key], value, *best[key + 1 :])

    inside = [value for value in axis if at(value) in level]
    for edge, onward in ((inside[0], axis[::-1]), (inside[-1], axis)):
        beyond = list(onward[onward.index(edge) + 1 :])
        untried = beyond[: next((place for place, value in enumerate(beyond) if at(value) in tried), len(beyond))]
        width = abs(untried[-1] - edge) / (axis[-1] - axis[0]) if untried else 0
        if width > _FINE:
            yield width, at(untried[len(untried) // 2])
