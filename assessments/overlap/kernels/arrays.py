"""The arrays that the kernels read and write.

A cell is one age in one year, at place year x ages + age. It is the last axis, so that most loops run along all cells
at once. A source of mortality is a fleet or, after the fleets, the natural mortality of an area. A cohort is counted
from the first year's oldest age to the last year's recruits.

The parameters are, in order: the shapes (of selectivity, then the multiple of M); the first year's numbers but
recruits; each year's recruits and ln f; those that only penalties see; and ln(sigma). So the stock of a year depends
only on the parameters up to that year's.
"""

from typing import NamedTuple

from assessments.likelihood.differences import Differences
from mse.core.types import Bools, Floats, Ints


class Structure(NamedTuple):
    """Which parameter does what."""

    source_area: Ints  # (source,)
    source_curve: Ints  # (source that has parameters,) its curve over age
    design: Floats  # (curve, age, shape) a curve's linear predictor is design @ shapes
    logistic: Bools  # (curve,) the curve is the logistic of its predictor, not the exponential
    cohort_place: Ints  # (cohort,) in x, of the first population's numbers
    f_place: Ints  # (year,) in x, of the first fleet's ln f


class Known(NamedTuple):
    """What the assessor takes as known."""

    base: Floats  # (source, cell) multiplies the rate: 1 for an open fleet, 0 for a closed one, or M
    mixing: Floats  # (population, area, cell) theta
    shift: Floats  # (cohort, population) a cohort starts with exp(x) - shift fish


class Samples(NamedTuple):
    """The data. A view is a sum over populations, to which the chance of one kind of sampled fish is proportional."""

    aged: Floats  # (fleet, cell) fish aged
    sample_size: Floats  # (fleet, year)
    view_weight: Floats  # (view, population, cell)
    view_count: Floats  # (view, cell) fish sampled of that kind
    unit: Floats  # (measure, fleet, cell) what a fish adds to a total: 1, then its weight if any catch is weighed
    log_catch: Floats  # (fleet, year) in the last measure
    catch_precision: Floats  # (fleet, year) in units of 1 / sigma^2; 0 without a catch
    constant: float  # the part of the objective that no parameter changes


class Dynamics(NamedTuple):
    """The forward pass."""

    curve: Floats  # (curve, age)
    rate: Floats  # (source, cell) F or M
    total: Floats  # (area, cell) Z
    survival: Floats  # (area, cell) S = exp(-Z)
    exposure: Floats  # (area, cell) h = (1 - S) / Z
    exposure_slope: Floats  # (area, cell) h' = (S - h) / Z
    surviving: Floats  # (population, cell) s = the sum over areas of theta S
    unshifted: Floats  # (cohort, population) exp(x)
    numbers: Floats  # (population, cell) N
    present: Floats  # (area, cell) X = the sum over populations of theta N
    taken: Floats  # (fleet, cell) U = F h
    catch: Floats  # (fleet, cell) C = U X
    viewed: Floats  # (view, cell) V
    totals: Floats  # (measure, fleet, year) T


class Adjoints(NamedTuple):
    """The reverse pass: derivatives of the objective."""

    totals: Floats  # (measure, fleet, year) by T
    misfit: Floats  # (fleet, year) ln(predicted catch / observed)
    catch: Floats  # (fleet, cell) omega, by C through the totals
    pressure: Floats  # (area, cell) Omega = the sum over the area's fleets of omega F
    aged: Floats  # (area, cell) O = fish aged by the area's fleets
    numbers: Floats  # (population, cell) lambda, by N
    survivors: Floats  # (population, cell) lambda+, which is lambda in the cell that the survivors go to
    survival: Floats  # (area, cell) Lambda, by S
    total: Floats  # (area, cell) z, by Z
    log_rate: Floats  # (source, cell) by ln F or ln M
    curve: Floats  # (curve, age) by its logarithm
    scratch: Floats  # (3, cell)


class Curvature(NamedTuple):
    """The Hessian's intermediate results. A cell's own parameters are the shapes, then its year's ln f of each fleet.

    An output is a row that a cell adds to: the Hessian's row of each own parameter, then the gradient of each total.
    """

    log_rate: Floats  # (source, own, cell) d ln(rate)
    total: Floats  # (own, area, cell) dZ
    pressure: Floats  # (own, area, cell) dOmega
    survivors: Floats  # (own, population, cell) E = N ds
    numbers: Floats  # (population, population, cell) A, second derivatives by N through all later cells
    pushed: Floats  # (own, population, cell) A+ E
    by_numbers: Floats  # (output, population, cell) what an output gains per unit of dN
    by_own: Floats  # (output, own, cell) and per unit of an own parameter
    tangents: Floats  # (3, population, parameter) dN of one cohort, dN of the plus group, and A+ times the latter
    columns: Ints  # (2, parameter) the parameter that each column of the first two belongs to
    rows: Floats  # (parameter + total, parameter) K, where the Hessian gains K + K'; then the totals' gradients
    weights: Floats  # (3, total or population)


class Arrays(NamedTuple):
    structure: Structure
    known: Known
    samples: Samples
    penalties: Differences
    stock: Dynamics
    adjoints: Adjoints
    curvature: Curvature
