"""The model in the form that the kernels work on.

Every term of the joint likelihood J is a normal density of a few residuals, and is built in four layers:

    piece    e = u[number] + a u[fishing] - timing F + constant, with F = exp u[fishing]; a catch adds Baranov's term
    total    m(L), where L = log sum exp e over some pieces: a plus group, a biomass, or recruits from spawners
    cell     x = a signed sum of pieces and totals; its standardised residual is z = (observed - level - b x) / sd
    block    z'Qz / 2 over cells whose residuals are correlated, with Q the inverse of their correlation

The states u are ordered by year, with log N at each age and then each log F. A key is an index into the parameters,
and -1 reaches an extra last parameter that is always zero. A name that ends in `_bar` is the derivative of the
objective with respect to the quantity so named.
"""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from mse.core.types import Bools, Floats, Ints

Records = Any  # a structured array of one of the types below


def _record(integers: str, reals: str) -> np.dtype:
    fields = [(name, "i4") for name in integers.split()] + [(name, "f8") for name in reals.split()]
    return np.dtype((np.record, np.dtype(fields, align=True)))


# `sign` is that with which a piece enters its cell directly, and 0 within a total. `slope`, `bend` and `twist` are
# the first three derivatives of e in u[fishing], `weight` is dx/de, and `share` is dL/de.
PIECE = _record(
    "cell number fishing is_catch",
    "sign a timing constant natural value slope bend twist weight share weight_bar slope_bar share_bar",
)

# Pieces `first` to `stop`. `slope`, `bend` and `twist` are the first three derivatives of m in L. `corner` is the
# second derivative within the rounded corner of a hockey stick, and `shift` is dm/d(beta).
TOTAL = _record("cell first stop shape beta", "slope bend twist corner shift variance curvature_bar")

# log sd = theta[sd] + log_scale, unless the cell has a link. `row` is its place in its block's Q, and `present` is 0
# for a missing observation. z1 and z2 are derivatives of z in x, y is Qz, and `pull` is dJ/dx. `stiffness` is the
# part of the second derivative that does not come through Q. `shift` and `variance` are the mean and variance of a
# small change in x.
CELL = _record(
    "row level power sd link present",
    "observed level_sign log_scale offset b kappa eta inverse_sd log_sd x z z1 z2 y pull stiffness "
    "shift variance coupling x_bar",
)

BLOCK = _record("first_cell stop_cell first_piece stop_piece pattern", "")

# A correlation matrix, for one choice of the rows that are present. `count` blocks have it.
PATTERN = _record("structure size count", "log_determinant")


class Shape(IntEnum):
    """The function m of a total."""

    PLUS = 0  # L
    MINUS = 1  # -L
    RICKER = 2  # L - exp(L + beta)
    BEVERTON_HOLT = 3  # L - log(1 + exp(L + beta))
    HOCKEY_STICK = 4  # min(L - beta, 0)
    SMOOTH_HOCKEY_STICK = 5  # -w log(1 + exp((beta - L) / w)), for a small width w


class Structure(IntEnum):
    """A correlation matrix, and what its keys are."""

    INDEPENDENT = 0
    EQUAL = 1  # rho = tanh(theta[keys[0]]) between any two rows
    POWER = 2  # rho to the power of the distance between rows
    DISTANCE = 3  # one half to the power of the sum of exp(theta[keys[gap]]) over the gaps between rows
    UNSTRUCTURED = 4  # from a triangle, whose entries are the parameters from keys[0] on


class Correlations(NamedTuple):
    patterns: Records
    keys: Ints  # (pattern, row)
    present: Bools  # (pattern, row)
    matrix: Floats  # (pattern, row, row) R, of all rows
    precision: Floats  # (pattern, row, row) Q, with zeros for the rows that are missing
    precision_bar: Floats  # (pattern, row, row)
    scratch: Floats  # (2, row, row)


class Band(NamedTuple):
    """The Hessian H of J in the states. Only its envelope is kept, in flat arrays with room to spare."""

    first: Ints  # (state,) the first column of each row
    last: Ints  # (state,) the last row of each column
    stride: int
    factor: Floats  # [column * stride + row] H's lower triangle with half its diagonal, or else its Cholesky factor
    covariance: Floats  # [2 * row * stride + column] the inverse of H, within the envelope


class Joint(NamedTuple):
    pieces: Records
    totals: Records
    cells: Records
    blocks: Records
    precision: Floats  # that of `Correlations`


class States(NamedTuple):
    """Each array is (state,)."""

    values: Floats
    gradient: Floats
    step: Floats
    origin: Floats  # where the step began
    exponential: Floats
