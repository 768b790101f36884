"""The arrays in which the Hessian is worked out."""

import math
from typing import NamedTuple

import numpy as np

from assessments.asap.kernels.linearise import Rows
from assessments.asap.kernels.objective import Arrays
from assessments.asap.kernels.tape import Tape, new_tape
from assessments.vector_rows import LANES
from mse.core.types import Floats, Ints

MOST_TANGENTS = 2**21  # rows times the Hessian's columns in one pass, which bounds the memory


class Weights(NamedTuple):
    """The samples' second derivatives."""

    of_total: Floats  # (sample, age) the shares w in the total
    of_composition: Floats  # (sample, age) and in the composition
    square: Floats  # (sample, age) the weight of t[u] t[u]'
    slope: Floats  # (sample, age) of u by Z
    sample_size: Floats  # (sample,) minus the weight of the composition's s s'
    total: Floats  # (sample,) the weight of the total's s s'
    level: Floats  # (sample,) and of its s with the tangent of F or q
    observed: Floats  # (sample,) and with that of ln(observed)
    order: Ints  # (sample,) by year, which keeps a year's rows in the processor's cache


class Workspace(NamedTuple):
    places: Ints  # (column,) the parameters whose second derivatives are wanted
    tape: Tape
    rows: Rows
    first_new_row: int  # after the parameters' rows and those of `rows`
    weights: Weights
    tangents: Floats  # (row, column of one pass)
    weighted: Floats  # (row, column of one pass)


def new_workspace(arrays: Arrays, places: Ints) -> Workspace:
    """The parameters' rows come first, after that of the constants. The room on the tape is an upper bound."""
    graph, (years, ages), fleets = arrays.graph, arrays.stock.numbers.shape, len(arrays.rates.f)
    blocks, samples, used = arrays.selectivity.at_age, arrays.samples, 1 + arrays.free.size
    tables = []
    for shape in (blocks.shape, (years, ages), (years, ages), (years,)):
        tables.append(np.arange(used, used := used + math.prod(shape)).reshape(shape))
    rows, count = Rows(np.zeros(arrays.values.size, dtype=np.int64), *tables), samples.year.size
    on_tape = 2 * (1 + ages) * int(np.count_nonzero(samples.calibrated | (samples.last_column < ages - 1)))
    height = used + 2 * graph.node.size + years * (3 + fleets) + 3 * ages + on_tape + 5
    entries = graph.source.size + graph.node.size + 4 * (blocks.size + on_tape) + count
    tape = new_tape(height, entries + (years + 1) * (ages + 2) * (8 + 2 * fleets))
    weights = Weights._make([*np.empty((4, count, ages)), *np.empty((4, count)), samples.year.argsort()])
    columns = max(places.size, 1)
    passes = math.ceil(height * columns / MOST_TANGENTS)
    tangents, weighted = _aligned(2, height, LANES * math.ceil(columns / passes / LANES))
    return Workspace(places, tape, rows, used, weights, tangents, weighted)


def _aligned(*shape: int) -> Floats:
    """An empty array that starts on a vector's boundary. Few sizes are asked for, so their memory is reused."""
    size = math.prod(shape)
    room = np.empty(1 << (size + LANES).bit_length())
    first = -room.ctypes.data // room.itemsize % LANES
    return room[first : first + size].reshape(shape)
