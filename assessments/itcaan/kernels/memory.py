"""Arrays for the kernels to work in."""

import math
import threading
from functools import lru_cache, partial

import numpy as np

from assessments.itcaan.kernels.arrays import Adjoint, Arrays, Fates, State, Workspace
from assessments.optimiser.workspace import Metric, Options, new_metric
from mse.core.types import Floats

CACHE_LINE = 8  # values
MOST_KEPT = 4_000_000  # values in one block that is kept for the next call

_BLOCKS = threading.local()


def new_workspace(arrays: Arrays) -> Workspace:
    slots, strata, pools = arrays.slots, arrays.samples.strata, len(arrays.tags.pools.example)
    (years, sources, ages), (_, populations, areas) = slots.selectivity.shape, slots.movement.shape
    fleets, values = slots.reporting.shape[1], arrays.links.constants.shape
    by_area, by_population, by_source, by_stratum, by_mixture = (
        (years, count, ages) for count in (areas, populations, sources, len(strata.area), len(strata.members))
    )
    mixing, of_stock = slots.movement.shape, (by_population, by_population, by_mixture, by_source)
    state = values, values, mixing, by_area, by_source, by_area, by_area, by_stratum, by_stratum, *of_stock
    adjoint = values, mixing, by_area, by_stratum, *of_stock
    whole = np.zeros(_length(adjoint))
    span, width = arrays.tags.pools.known.shape[2], arrays.tags.pools.released.shape[1]
    fates = (ages, span), (fleets, ages, span), (span,), (ages, ages, width), (ages - 1, fleets, width), (width,)
    return Workspace(
        State._make(map(np.zeros, (*state, (years, fleets)))),
        Adjoint._make([*_views(whole, adjoint), whole]),
        Fates._make(np.zeros((pools, *shape)) for shape in fates),
        Fates._make(np.zeros((pools, *shape)) for shape in fates),
        np.zeros((2, max(ages, populations, fleets))),
        np.ones((2, *by_source)),
    )


class _Block:
    """Memory that starts on a cache line. It keeps its views, since every fit of a closed loop asks for the same."""

    def __init__(self, length: int) -> None:
        memory = np.empty(length + CACHE_LINE)
        self.memory = memory[-memory.ctypes.data // memory.itemsize % CACHE_LINE :]
        self.views = lru_cache(maxsize=32)(partial(_views, self.memory))


def borrow(block: str, *shapes: tuple[int, ...]) -> tuple[Floats, ...]:
    """Arrays of these shapes, and last the vector of which they are views.

    They are good until this thread next borrows from the same block. Fresh memory is slow to touch.
    """
    length, lent = _length(shapes), getattr(_BLOCKS, block, None)
    if lent is None or len(lent.memory) < length:
        lent = _Block(length)
        if length <= MOST_KEPT:
            setattr(_BLOCKS, block, lent)
    return *lent.views(shapes), lent.memory[:length]


def borrow_metric(size: int, options: Options) -> Metric:
    """A search's arrays, good until this thread's next search. Only the Hessian is new, since the optimum keeps it."""
    made_for, metric = getattr(_BLOCKS, "metric", (None, None))
    if metric is None or made_for != (size, options):
        metric = new_metric(size, options)
        if metric.factor.size <= MOST_KEPT:
            _BLOCKS.metric = (size, options), metric
    return metric._replace(hessian=np.empty((size, size)))


@lru_cache(maxsize=256)
def _length(shapes: tuple[tuple[int, ...], ...]) -> int:
    return sum(map(math.prod, shapes))


def _views(memory: Floats, shapes: tuple[tuple[int, ...], ...]) -> tuple[Floats, ...]:
    views, start = [], 0
    for shape in shapes:
        stop = start + math.prod(shape)
        views.append(memory[start:stop].reshape(shape))
        start = stop
    return tuple(views)
