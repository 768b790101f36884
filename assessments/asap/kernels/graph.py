"""The way from the parameters to the model's rates and penalties, as a graph of simple nodes.

Every random walk, covariate model, calibration and prior in ASAP is a chain of steps of one form,

    value = link(offset + sum of coefficient x earlier value),

so one forward and one reverse loop serve them all. `assessments.asap.graph` builds the graph.
"""

import math
from enum import IntEnum
from typing import NamedTuple

from mse.core.compiled import in_place
from mse.core.types import Floats, Ints


class Link(IntEnum):
    IDENTITY = 0
    EXP = 1
    LOG = 2
    LOGISTIC = 3
    HALF_SQUARE = 4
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


@in_place
def evaluate(graph: Graph, values: Floats) -> None:
    """Fill in the computed values (node,)."""
    for step in range(graph.node.size):
        x = graph.offset[step]
        for k in range(graph.first_input[step], graph.first_input[step + 1]):
            x += graph.coefficient[k] * values[graph.source[k]]
        values[graph.node[step]], graph.slope[step] = _link(graph.link[step], x)


@in_place
def reverse_graph(graph: Graph, adjoints: Floats) -> None:
    """Pass each node's derivative (node,) on to its inputs: d input += coefficient x link' x d node."""
    for step in range(graph.node.size - 1, -1, -1):
        if adjoints[graph.node[step]] != 0.0:
            d_sum = adjoints[graph.node[step]] * graph.slope[step]
            for k in range(graph.first_input[step], graph.first_input[step + 1]):
                adjoints[graph.source[k]] += graph.coefficient[k] * d_sum


@in_place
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
    return math.lgamma(x), _digamma(x)


@in_place
def _digamma(x: float) -> float:
    """For x >= 1: psi(x) = psi(x + 10) - sum of 1 / (x + k), and the asymptotic series from there."""
    shift = 0.0
    for k in range(10):
        shift += 1.0 / (x + k)
    x += 10.0
    r = 1.0 / (x * x)
    return math.log(x) - 0.5 / x - r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r / 240))) - shift
