"""The way from the parameters to the model's rates and penalties, as a graph of simple nodes.

Every random walk, covariate model, calibration and prior in ASAP is a chain of steps of one form,

    value = link(offset + sum of coefficient x earlier value),

so one forward and one reverse loop serve them all. `assessments.asap.graph` builds the graph.
"""

import math
from enum import IntEnum
from typing import NamedTuple

from mse.core.compiled import tight
from mse.core.types import Floats, Ints


class Link(IntEnum):
    IDENTITY = 0
    EXP = 1
    LOG = 2
    LOGISTIC = 3
    HALF_SQUARE = 4  # only for penalties: the Hessian takes it that nothing but sums follow
    LOG_GAMMA = 5


class Graph(NamedTuple):
    """The computed nodes, in order. All other nodes are constants or parameters."""

    node: Ints  # (step,) the node that each step sets
    link: Ints  # (step,)
    offset: Floats  # (step,)
    first_input: Ints  # (step + 1,) where each step's inputs begin
    source: Ints  # (input,) node
    coefficient: Floats  # (input,)
    slope: Floats  # (step,) of the link, kept for the reverse pass
    argument: Floats  # (step,) of the link, kept for the Hessian


@tight
def evaluate(graph: Graph, values: Floats) -> None:
    """Fill in the computed values (node,)."""
    for step in range(graph.node.size):
        x = graph.offset[step]
        for k in range(graph.first_input[step], graph.first_input[step + 1]):
            x += graph.coefficient[k] * values[graph.source[k]]
        graph.argument[step] = x
        values[graph.node[step]], graph.slope[step] = _link(graph.link[step], x)


@tight
def reverse_graph(graph: Graph, adjoints: Floats) -> None:
    """Pass each node's derivative (node,) on to its inputs: d input += coefficient x link' x d node."""
    for step in range(graph.node.size - 1, -1, -1):
        if adjoints[graph.node[step]] != 0.0:
            d_sum = adjoints[graph.node[step]] * graph.slope[step]
            for k in range(graph.first_input[step], graph.first_input[step + 1]):
                adjoints[graph.source[k]] += graph.coefficient[k] * d_sum


@tight
def _link(link: int, x: float) -> tuple[float, float]:
    """A link's value and slope."""
    if link == Link.IDENTITY:
        return x, 1.0
    if link == Link.EXP:
        value = math.exp(x)
        return value, value
    if link == Link.HALF_SQUARE:
        return 0.5 * x * x, x
    if link == Link.LOG:
        return math.log(x), 1.0 / x
    if link == Link.LOGISTIC:
        value = 1.0 / (1.0 + math.exp(-x))
        return value, value * (1.0 - value)
    return math.lgamma(x), _polygammas(x)[0]


@tight
def link_curvature(link: int, x: float, slope: float) -> float:
    """A link's second derivative."""
    if link == Link.EXP:
        return slope
    if link == Link.HALF_SQUARE:
        return 1.0
    if link == Link.LOG:
        return -slope * slope
    if link == Link.LOGISTIC:
        return -slope * math.tanh(x / 2)
    return 0.0 if link == Link.IDENTITY else _polygammas(x)[1]


@tight
def _polygammas(x: float) -> tuple[float, float]:
    """psi and psi', for x >= 1: psi(x) = psi(x + 10) - sum of 1 / (x + k), and the asymptotic series from there."""
    first = second = 0.0
    for k in range(10):
        first -= 1.0 / (x + k)
        second += 1.0 / (x + k) ** 2
    x += 10.0
    r = 1.0 / (x * x)
    first += math.log(x) - 0.5 / x - r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r / 240)))
    return first, second + 0.5 * r + (1 + r * (1 / 6 - r * (1 / 30 - r * (1 / 42 - r / 30)))) / x
