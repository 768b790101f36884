"""Building the graph that leads from the parameters to the model's rates and penalties."""

from collections.abc import Iterable
from math import inf

import numpy as np

from assessments.asap.kernels.graph import Graph, Link
from assessments.asap.kernels.objective import Term
from assessments.inference import ParameterTable
from mse.core.types import Floats, Ints

Node = int
Summands = Iterable[tuple[float, Node]]  # each node with its coefficient


class GraphBuilder:
    def __init__(self) -> None:
        self.values: list[float] = [0.0, 1.0]
        self.zero, self.one = 0, 1
        self.parameters = ParameterTable()
        self.estimated: list[Node] = []  # (parameter,)
        self.residuals: dict[str, list[Node]] = {}  # standardised, by the name of their penalty
        self._steps: list[tuple[Node, Link, float]] = []
        self._first_input = [0]
        self._inputs: list[tuple[float, Node]] = []
        self._penalties: dict[Term, list[tuple[float, Node]]] = {term: [] for term in Term}

    def constant(self, value: float) -> Node:
        self.values.append(float(value))
        return len(self.values) - 1

    def constants(self, values: Floats) -> Ints:
        first = len(self.values)
        self.values += values.ravel().tolist()
        return np.arange(first, len(self.values)).reshape(values.shape)

    def parameter(self, name: str, start: float, phase: int, bounds: tuple[float, float] = (-inf, inf)) -> Node:
        """A parameter to estimate, or a constant where the phase or the bounds fix it."""
        lower, upper = bounds
        if phase <= 0:
            return self.constant(start)
        node = self.constant(min(max(start, lower), upper))
        if lower < upper:
            self.parameters.add(name, start, lower, upper, phase)
            self.estimated.append(node)
        return node

    def apply(self, link: Link, inputs: Summands, offset: float = 0.0) -> Node:
        """The node link(offset + sum of coefficient x input)."""
        node = self.constant(0.0)
        self._steps.append((node, link, offset))
        self._inputs += [pair for pair in inputs if pair[0] != 0]
        self._first_input.append(len(self._inputs))
        return node

    def sum(self, inputs: Summands, offset: float = 0.0) -> Node:
        return self.apply(Link.IDENTITY, inputs, offset)

    def mean(self, nodes: list[Node]) -> Node:
        return self.sum((1 / len(nodes), node) for node in nodes)

    def exp(self, *nodes: Node) -> Node:
        """The exponential of their sum."""
        return self.apply(Link.EXP, ((1.0, node) for node in nodes))

    def log(self, node: Node) -> Node:
        return self.apply(Link.LOG, [(1.0, node)])

    def rows(self, design: Floats, nodes: list[Node]) -> list[Node]:
        """The product of a matrix and a vector of nodes. Equal rows share one node."""
        rows = [tuple(row) for row in design.tolist()]
        products = {row: self.sum(zip(row, nodes, strict=True)) for row in dict.fromkeys(rows)}
        return [products[row] for row in rows]

    def penalise(self, term: Term, coefficient: float, node: Node) -> None:
        """Add coefficient x node to a term of the objective."""
        self._penalties[term].append((coefficient, node))

    def penalise_square(self, term: Term, name: str, weight: float, residual: Node) -> None:
        """Add weight x residual^2 / 2, and keep the standardised residual for the report."""
        self.residuals.setdefault(name, []).append(residual)
        self.penalise(term, weight, self.apply(Link.HALF_SQUARE, [(1.0, residual)]))

    def finish(self) -> tuple[Graph, Floats, Ints]:
        """The graph, the values (node,) to evaluate it on, and the node (term,) that sums each term's penalties."""
        priors = np.array([self.sum(self._penalties[term]) for term in Term], dtype=np.int64)
        node, link, offset = zip(*self._steps, strict=True)
        coefficient, source = zip(*self._inputs, strict=True)
        graph = Graph(
            node=np.array(node, dtype=np.int64),
            link=np.array(link, dtype=np.int64),
            offset=np.array(offset, dtype=np.float64),
            first_input=np.array(self._first_input, dtype=np.int64),
            source=np.array(source, dtype=np.int64),
            coefficient=np.array(coefficient, dtype=np.float64),
            slope=np.zeros(len(node)),
        )
        return graph, np.array(self.values), priors
