"""The arrays that the kernels read and write.

A cell is one age in one year, at place age x years + year. It is the last axis, so that most loops run along all cells
at once. A cohort is counted from the first year's oldest age to the last year's recruits.

A sampler is a fleet or, after the fleets, a survey. A source is a sampler or, after those, the natural mortality of an
area. Each source has a rate: F, a survey's catchability at age, or M. A view is a sum over populations of which fish
are sampled. The views are each population, then the mixtures: the fish in each area, then any kinds of misread fish.

The first parameters are the shapes, which are those of the curves over age.
"""

from typing import NamedTuple

from assessments.likelihood.differences import Differences
from assessments.optimiser.stages import Stages
from mse.core.types import Bools, Floats, Ints


class Structure(NamedTuple):
    """Which parameter does what."""

    source_area: Ints  # (source,) the area whose Z it adds to, or -1 for a survey
    source_curve: Ints  # (source that has parameters,) its curve over age
    design: Floats  # (curve, age, shape) a curve's linear predictor is design @ shapes
    logistic: Bools  # (curve,) the curve is the logistic of its predictor, not the exponential
    cohort_place: Ints  # (cohort,) in x, of the first population's numbers
    level_place: Ints  # (sampler, year) in x, of its ln f or ln q
    sd_place: Ints  # (sampler,) in x, of ln(sigma) for its catch or index
    sampler_view: Ints  # (sampler,) a population or an area
    timing: Floats  # (sampler,) the fraction of the year gone, or NaN for the mean over the year


class Front(NamedTuple):
    """Where things are in one year's Hessian. The variables are the shapes, then the level of each sampler."""

    numbers: Ints  # (population, age) positions
    variables: Ints  # (variable,) positions
    ages: Ints  # (variable, 2) the first age that it acts on, and the one after the last
    sets: Bools  # (source that has parameters, variable) the variable is in that rate
    moves: Bools  # (area, variable) it is in that Z
    touches: Bools  # (sampler, variable) it is in that U
    driver: Ints  # (position,) its row of the effects, or -1
    memory: Ints  # (position,) where its last value is kept for a penalty that ties two years together, or -1
    fleet: Ints  # (position,) the fleet whose ln f it is, or -1
    position: Ints  # (parameter,)
    year: Ints  # (parameter,) or -1 if all years share it


class Known(NamedTuple):
    """What the assessor takes as known."""

    base: Floats  # (source, cell) multiplies the rate: 1 for a sampler, 0 for a closed fleet, or M
    mixing: Floats  # (mixture, population, cell) theta for the areas
    shift: Floats  # (cohort, population) a cohort starts with exp(x) - shift fish


class Samples(NamedTuple):
    """The data. A total is a weighted sum over ages of a sampler's catch.

    The first totals are each sampler's catch or index. Others serve a composition in another unit, or its plus group.
    """

    aged: Floats  # (sampler, cell) fish aged
    view_count: Floats  # (view, cell) the same fish, by the view that they are known to come from
    total_sampler: Ints  # (total,)
    unit: Floats  # (total, cell) what a fish adds to it
    size: Floats  # (total, year) n, the multiple of ln T in the objective
    log_observed: Floats  # (sampler, year) ln of the catch or index
    precision: Floats  # (sampler, year) in units of 1 / sigma^2; 0 where nothing is observed
    constant: float  # the part of the objective that no parameter changes


class Dynamics(NamedTuple):
    """The forward pass."""

    curve: Floats  # (curve, age)
    rate: Floats  # (source, cell)
    total: Floats  # (area, cell) Z
    survival: Floats  # (area, cell) S = exp(-Z)
    surviving: Floats  # (population, cell) s = the sum over areas of theta S
    scale: Floats  # (population, cell) exp(x) in a cohort's first cell, and 1 in the others
    viewed: Floats  # (view, cell) V; the first rows are the numbers N
    alive: Floats  # (sampler, cell) G, the share of its view that is alive when it samples
    alive_slope: Floats  # (sampler, area, cell) g = d ln G / dZ
    taken: Floats  # (sampler, cell) U = rate G
    catch: Floats  # (sampler, cell) C = U V
    totals: Floats  # (total, year) T
    ones: Floats  # (cell,)


class Adjoints(NamedTuple):
    """The reverse pass: derivatives of the objective."""

    totals: Floats  # (total, year) by T
    misfit: Floats  # (sampler, year) r = ln(predicted / observed)
    catch: Floats  # (sampler, cell) omega, by C through the totals
    log_taken: Floats  # (sampler, cell) rho, by ln U
    viewed: Floats  # (view, cell) by V; the first rows end as lambda, by N
    survivors: Floats  # (population, cell) lambda+, which is lambda in the cell that the survivors go to
    survival: Floats  # (area, cell) Lambda, by S
    total: Floats  # (area, cell) z, by Z
    curve: Floats  # (curve, age) by its logarithm
    bends: Floats  # (view or sampler, cell) for the Hessian to work in
    scratch: Floats  # (3, cell)


class Slopes(NamedTuple):
    """Derivatives by the variables, for the Hessian. Only the rows that `Front` marks are set."""

    log_rate: Floats  # (source that has parameters, variable, cell)
    total: Floats  # (area, variable, cell) dZ
    log_alive: Floats  # (sampler, variable, cell) d ln G
    log_taken: Floats  # (sampler, variable, cell) d ln U
    totals: Floats  # (year, total, position) dT, by the whole front
    weights: Floats  # (3, total)


class Arrays(NamedTuple):
    structure: Structure
    front: Front
    known: Known
    samples: Samples
    penalties: Differences
    stock: Dynamics
    adjoints: Adjoints
    slopes: Slopes
    stages: Stages
