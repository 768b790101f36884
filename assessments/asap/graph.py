"""Building the graph that leads from the parameters to the model's rates and penalties."""

import copy
from collections.abc import Iterable, Sequence
from itertools import chain, repeat
from math import inf
from typing import Any

import numpy as np

from assessments.asap.kernels.graph import Graph, Link
from assessments.asap.kernels.objective import Term
from assessments.inference import Label, ParameterTable
from mse.core.types import Floats, Ints

Node = int
Summands = Iterable[tuple[float, Node]]  # each node with its coefficient


class GraphBuilder:
    def __init__(self) -> None:
        self.zero, self.one, self._size = 0, 1, 2
        self.parameters = ParameterTable()
        self.estimated: list[Node] = []  # (parameter,)
        self.residuals: dict[str, list[int]] = {}  # by penalty: the steps whose arguments are its residuals
        self._given: list[tuple[Node | slice, float | Floats]] = [(self.one, 1.0)]
        self._penalties: list[list[tuple[float, Node]]] = [[] for _ in range(len(Term))]
        self._node: list[Node] = []  # these grow into the fields of `Graph`
        self._link: list[int] = []
        self._offset: list[float] = []
        self._first_input = [0]
        self._source: list[Node] = []
        self._coefficient: list[float] = []

    def copy(self) -> "GraphBuilder":
        """A graph that can grow apart from this one."""
        twin = copy.copy(self)
        vars(twin).update({name: part.copy() for name, part in vars(self).items() if not isinstance(part, int)})
        twin.residuals = {name: steps.copy() for name, steps in self.residuals.items()}
        twin._penalties = [summands.copy() for summands in self._penalties]
        return twin

    def _new_node(self) -> Node:
        self._size += 1
        return self._size - 1

    def _new_nodes(self, count: int) -> range:
        self._size += count
        return range(self._size - count, self._size)

    def constant(self, value: float) -> Node:
        node = self._new_node()
        self._given.append((node, value))
        return node

    def constants(self, values: Floats) -> Ints:
        nodes = self._new_nodes(values.size)
        self._given.append((slice(nodes.start, nodes.stop), values.ravel()))
        return np.arange(nodes.start, nodes.stop).reshape(values.shape)

    def parameter(self, name: str, start: float, phase: int, bounds: tuple[float, float] = (-inf, inf)) -> Node:
        """A parameter to estimate, or a constant where the phase or the bounds fix it."""
        lower, upper = bounds
        if phase <= 0 or lower >= upper:
            return self.constant(start if phase <= 0 else upper)
        self.parameters.add(name, start, lower, upper, phase)
        self.estimated.append(self._new_node())
        return self.estimated[-1]

    def deviations(self, labels: list[Label], phase: int, bounds: tuple[float, float]) -> list[Node]:
        """Parameters that start at zero."""
        if phase <= 0:
            return [self.zero] * len(labels)
        self.parameters.add_all(labels, 0.0, *bounds, phase)
        nodes = list(self._new_nodes(len(labels)))
        self.estimated += nodes
        return nodes

    def apply(self, link: Link, inputs: Summands, offset: float = 0.0) -> Node:
        """The node link(offset + sum of coefficient x input)."""
        for coefficient, source in inputs:
            if coefficient != 0:
                self._coefficient.append(coefficient)
                self._source.append(source)
        self._first_input.append(len(self._source))
        self._link.append(int(link))
        self._offset.append(offset)
        self._node.append(self._new_node())
        return self._node[-1]

    def each(self, link: Link, *columns: tuple[float | list[float], Sequence[Node]]) -> list[Node]:
        """`apply` to many rows at once. Each column is a coefficient, or one for each row, and a node for each row."""
        count, width, first = len(columns[0][1]), len(columns), len(self._source)
        coefficients = [given if isinstance(given, list) else [given] * count for given, _ in columns]
        self._coefficient += _by_row(coefficients)
        self._source += _by_row([nodes for _, nodes in columns])
        self._first_input += range(first + width, len(self._source) + 1, width)
        self._link += [int(link)] * count
        self._offset += [0.0] * count
        nodes = list(self._new_nodes(count))
        self._node += nodes
        return nodes

    def running_sum(self, nodes: list[Node]) -> list[Node]:
        if set(nodes[1:]) <= {self.zero}:
            return nodes[:1] * len(nodes)
        sums = [nodes[0], *range(self._size, self._size + len(nodes) - 1)]  # the nodes that come next
        self.each(Link.IDENTITY, (1.0, sums[:-1]), (1.0, nodes[1:]))
        return sums

    def linked(self, link: Link, nodes: list[Node]) -> list[Node]:
        """The link of each node. Equal nodes share one result."""
        distinct = list(dict.fromkeys(nodes))
        results = self.each(link, (1.0, distinct))
        if len(distinct) == len(nodes):
            return results
        result_of = dict(zip(distinct, results, strict=True))
        return [result_of[node] for node in nodes]

    def sum(self, inputs: Summands, offset: float = 0.0) -> Node:
        return self.apply(Link.IDENTITY, inputs, offset)

    def mean(self, nodes: list[Node]) -> Node:
        return self.sum(zip(repeat(1 / len(nodes)), nodes))

    def exp(self, *nodes: Node) -> Node:
        """The exponential of their sum."""
        return self.apply(Link.EXP, zip(repeat(1.0), nodes))

    def log(self, node: Node) -> Node:
        return self.apply(Link.LOG, [(1.0, node)])

    def rows(self, design: Floats, nodes: list[Node]) -> list[Node]:
        """The product of a matrix and a vector of nodes. Equal rows share one node."""
        if (design == design[:1]).all():
            return [self.sum(zip(row, nodes, strict=True)) for row in design[:1].tolist()] * len(design)
        rows = list(map(tuple, design.tolist()))
        products = {row: self.sum(zip(row, nodes, strict=True)) for row in dict.fromkeys(rows)}
        return [products[row] for row in rows]

    def penalise(self, term: Term, coefficient: float, node: Node) -> None:
        """Add coefficient x node to a term of the objective."""
        self._penalties[term].append((coefficient, node))

    def penalise_squares(
        self, term: Term, name: str, weight: float, nodes: list[Node], scale: float | list[float]
    ) -> None:
        """Add weight x residual^2 / 2 for each residual, which is a node times its scale."""
        self._penalties[term] += zip(repeat(weight), self.squared_residuals(name, nodes, scale))

    def squared_residuals(self, name: str, nodes: list[Node], scale: float | list[float]) -> list[Node]:
        """Half the square of each. The standardised residuals are kept for the report."""
        self.residuals.setdefault(name, []).extend(range(len(self._node), len(self._node) + len(nodes)))
        return self.each(Link.HALF_SQUARE, (scale, nodes))

    def finish(self) -> tuple[Graph, Floats, Ints]:
        """The graph, the values (node,) to evaluate it on, and the node (term,) that sums each term's penalties."""
        priors = np.array([self.sum(summands) if summands else self.zero for summands in self._penalties])
        node, link, first_input, source = (
            np.fromiter(whole, np.int64, len(whole))
            for whole in (self._node, self._link, self._first_input, self._source)
        )
        offset, coefficient = (np.fromiter(real, np.float64, len(real)) for real in (self._offset, self._coefficient))
        values = np.zeros(self._size)
        for nodes, given in self._given:
            values[nodes] = given
        return Graph(node, link, offset, first_input, source, coefficient, *np.zeros((2, node.size))), values, priors


def _by_row(columns: list[Any]) -> Iterable[Any]:
    return columns[0] if len(columns) == 1 else chain.from_iterable(zip(*columns, strict=True))
