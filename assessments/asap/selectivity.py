"""The parameters of selectivity, with their penalties. They are the first nodes of the graph."""

import math
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from assessments.asap.graph import GraphBuilder, Node
from assessments.asap.inputs import Block, Density, Inputs, Objective, Parameter, Shape
from assessments.asap.kernels.objective import Term
from assessments.asap.priors import Priors
from mse.core.types import Ints

SMALLEST_SELECTIVITY = 1e-9  # the search is on the log scale, where a bound of zero has no place
SMALLEST_WIDTH = 1e-3  # of a logistic limb, in years: a knife edge
SMALLEST_START = 0.01  # of either, since the search could not leave the flat region below
_LIMB_NAMES = ("midpoint", "width", "falling midpoint", "falling width")


@dataclass(frozen=True)
class _Basis:
    """All that the graph depends on. The parts that are slow to hash are only compared."""

    blocks: tuple[Block, ...] = field(hash=False)
    parameters: tuple[Parameter, ...] = field(hash=False)
    objective: Objective = field(hash=False)
    in_use: frozenset[int]
    ages: int


def limb_names(inputs: Inputs) -> list[tuple[str, str]]:
    """What the unknown midpoint and ln(width) of each logistic limb are called, where they are estimated."""
    return [
        (_selectivity_name(row, _LIMB_NAMES[k]), f"ln {_selectivity_name(row, _LIMB_NAMES[k + 1])}")
        for row, block in enumerate(inputs.blocks)
        if block.shape is not Shape.BY_AGE
        for k in range(0, len(block.parameters), 2)
    ]


def _selectivity_name(row: int, role: str) -> str:
    return f"selectivity[block {row + 1}, {role}]"


def graph_of_selectivity(inputs: Inputs) -> tuple[GraphBuilder, Ints]:
    """A new graph, and the nodes (block, max(age, 4)).

    A parameter is not estimated unless a block in use or a penalty has it.
    """
    in_use = {block for fleet in inputs.fleets for block in fleet.block[fleet.fishing].tolist()}
    in_use |= {block for index in inputs.indices for block in index.block[np.isfinite(index.record.total)].tolist()}
    graph, table = _graph(_Basis(inputs.blocks, inputs.selectivity, inputs.objective, frozenset(in_use), inputs.n_ages))
    return graph.copy(), table.copy()


@lru_cache(maxsize=8)
def _graph(basis: _Basis) -> tuple[GraphBuilder, Ints]:
    """Cached, since it is the same in every year of a closed loop."""
    priors, blocks, parameters = Priors(GraphBuilder(), basis.objective), basis.blocks, basis.parameters
    informed = {place for block in basis.in_use for place in blocks[block].parameters}
    nodes: dict[int, Node] = {}
    table = np.zeros((len(blocks), max(basis.ages, len(_LIMB_NAMES))), dtype=np.int64)
    for row, block in enumerate(blocks):
        for column, place in enumerate(block.parameters):
            if place not in nodes:
                role = f"age {column + 1}" if block.shape is Shape.BY_AGE else _LIMB_NAMES[column]
                nodes[place] = _node(priors, _selectivity_name(row, role), parameters[place], role, place in informed)
            table[row, column] = nodes[place]
    return priors.graph, table


def _node(priors: Priors, name: str, parameter: Parameter, role: str, informed: bool) -> Node:
    graph = priors.graph
    floor = SMALLEST_WIDTH if role.endswith("width") else SMALLEST_SELECTIVITY
    if parameter.phase <= 0 or not (informed or parameter.prior.weight > 0):
        return graph.constant(max(parameter.start, floor) if role.endswith("width") else parameter.start)
    # A beta density is zero or infinite at its bounds, so the search stops just short of them.
    is_beta = parameter.prior.density is Density.BETA and parameter.prior.weight > 0
    margin = 1e-4 * (parameter.upper - parameter.lower) * is_beta
    lower, upper = max(parameter.lower + margin, floor), max(parameter.upper - margin, floor)
    if role.endswith("midpoint"):
        node = graph.parameter(name, parameter.start, parameter.phase, (lower, upper))
    else:
        start = math.log(max(parameter.start, SMALLEST_START))
        bounds = math.log(lower), math.log(upper)
        node = graph.exp(graph.parameter(f"ln {name}", start, parameter.phase, bounds))
    priors.bounded(Term.SELECTIVITY, "selectivity", node, parameter.prior, (parameter.lower, parameter.upper))
    return node
