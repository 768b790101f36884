"""A tape of first and second derivatives, from which the Hessian follows by the chain rule.

Each intermediate quantity v is a row. With t[v] its gradient by the parameters, and a[v] the objective's derivative by
v, the Hessian is the sum, over all v and all pairs (i, j) of its inputs, of a[v] (d2v / di dj) t[i] t[j]'. So the tape
holds links, which carry t forwards, and the weights of those pairs. The links then carry the weighted rows back to the
parameters (Griewank and Walther 2008, Evaluating Derivatives, section 5.4).
"""

from typing import NamedTuple

import numpy as np

from assessments.optimiser.algebra import fill
from assessments.vector_rows import combine
from mse.core.compiled import tight
from mse.core.types import Floats, Ints

CONSTANT = 0  # the row of all that depends on no parameter
ROWS, LINKS, PAIRS = 0, 1, 2  # places in `Tape.used`


class Tape(NamedTuple):
    used: Ints  # (3,) rows, links and pairs so far
    square: Floats  # (row,) the weight of t[row] t[row]'
    link: Ints  # (link, 2) the rows of a quantity and of one of its inputs
    slope: Floats  # (link,) of the one by the other
    pair: Ints  # (pair, 2) rows
    weight: Floats  # (pair,) of t[i] t[j]' + t[j] t[i]'


def new_tape(rows: int, entries: int) -> Tape:
    """With room for so many rows, and so many links and pairs each."""
    ends, values = np.empty((2, entries, 2), dtype=np.int64), np.empty((2, entries))
    return Tape(np.zeros(3, dtype=np.int64), np.empty(rows), ends[0], values[0], ends[1], values[1])


@tight
def clear(tape: Tape, rows: int) -> None:
    """Start again, with so many rows in use."""
    fill(tape.square, 0.0)
    tape.used[ROWS], tape.used[LINKS], tape.used[PAIRS] = rows, 0, 0


@tight
def new_rows(tape: Tape, count: int) -> int:
    """Returns the first of them."""
    tape.used[ROWS] += count
    return int(tape.used[ROWS] - count)


@tight
def link(tape: Tape, row: int, source: int, slope: float) -> None:
    """t[row] += slope t[source]. All links into the source must be on the tape already."""
    if source != CONSTANT and slope != 0.0:
        k = tape.used[LINKS]
        tape.link[k, 0], tape.link[k, 1], tape.slope[k], tape.used[LINKS] = row, source, slope, k + 1


@tight
def link_log(tape: Tape, row: int, source: int, value: float, power: float, d_row: float) -> None:
    """The row holds power x ln(source), and the objective's derivative by it is d_row."""
    if source != CONSTANT:
        link(tape, row, source, power / value)
        tape.square[source] -= d_row * power / value / value


@tight
def pair(tape: Tape, first: int, second: int, weight: float) -> None:
    """A mixed second derivative."""
    if first != CONSTANT and second != CONSTANT and weight != 0.0:
        k = tape.used[PAIRS]
        tape.pair[k, 0], tape.pair[k, 1], tape.weight[k], tape.used[PAIRS] = first, second, weight, k + 1


@tight
def add(target: Floats, weight: float, row: Floats) -> None:
    """For rows whose width is a multiple of `combine`'s lanes, as all tangents' is."""
    combine(len(target), target, 1.0, target, weight, row)


@tight
def carry_forwards(tape: Tape, tangents: Floats) -> None:
    """Fill in t (row, column), given the parameters' own rows and zeros in the others."""
    for k in range(tape.used[LINKS]):
        add(tangents[tape.link[k, 0]], tape.slope[k], tangents[tape.link[k, 1]])


@tight
def weigh(tape: Tape, tangents: Floats, weighted: Floats) -> None:
    """Set each row (row, column) to the weighted sum of the tangents that it is paired with."""
    for row in range(tape.used[ROWS]):
        combine(tangents.shape[1], weighted[row], tape.square[row] if row != CONSTANT else 0.0, tangents[row])
    for k in range(tape.used[PAIRS]):
        add(weighted[tape.pair[k, 0]], tape.weight[k], tangents[tape.pair[k, 1]])
        add(weighted[tape.pair[k, 1]], tape.weight[k], tangents[tape.pair[k, 0]])


@tight
def carry_back(tape: Tape, weighted: Floats) -> None:
    """Afterwards, each parameter's row is its row of the Hessian."""
    for k in range(tape.used[LINKS] - 1, -1, -1):
        add(weighted[tape.link[k, 1]], tape.slope[k], weighted[tape.link[k, 0]])
