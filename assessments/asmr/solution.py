"""The maximum of the likelihood, and stand-ins for the cohorts that it says nothing about."""

import math
from dataclasses import dataclass

import numpy as np

from assessments.asmr import kernels
from assessments.asmr.kernels import Errors, Reconstruction
from assessments.asmr.problem import Problem
from assessments.asmr.settings import Likelihood
from assessments.unit_stock.pooling import ratio
from mse.core.estimate import Convergence
from mse.core.types import Floats

DISPERSION_RANGE = 0.01, 500.0
_START = 5.0  # of each parameter, as in Martell 2010
_CONVERGED = 1e-4  # the largest gradient
_NUDGE = 1e-3  # of ln(dispersion)


@dataclass(frozen=True, eq=False)
class Solution:
    problem: Problem
    x: Floats  # (parameter,) ln of the unmarked fish in a cohort's last cell
    variance: Floats  # (parameter,) the inverse of the diagonal Hessian; zero where x is fixed or on its bound
    unmarked: Floats  # (cohort,) with stand-ins
    errors: Errors
    dispersion_se: float
    convergence: Convergence

    @property
    def warm_start(self) -> dict[int, float]:
        """Parameters by the year in which their youngest cohort recruits."""
        inside = self.variance > 0
        return dict(zip(_recruit_years(self.problem)[inside].tolist(), self.x[inside].tolist(), strict=True))


def solve(problem: Problem, known: dict[int, float]) -> Solution:
    settings = problem.settings
    overdispersed = settings.likelihood == Likelihood.NEGATIVE_BINOMIAL
    errors = Errors(math.inf, overdispersed if settings.skip_zeros is None else settings.skip_zeros)
    x = np.array([known.get(year, _START) for year in _recruit_years(problem).tolist()])
    dispersion_se = math.nan
    if overdispersed:
        errors, dispersion_se = _best_dispersion(problem, x, errors)
    gradient, curvature = kernels.search(
        problem.counts, problem.cohorts, problem.free, x, errors, problem.blank_stock()
    )
    unmarked = _with_stand_ins(problem, problem.unmarked(x), errors)
    objective, largest = rebuilt(problem, unmarked, errors)[1], float(np.abs(gradient).max())
    reason = ""
    if not problem.free.any():
        reason = "no marked fish has been recaptured"
    elif not (largest < _CONVERGED and math.isfinite(objective) and (curvature[problem.free] > 0).all()):
        reason = f"the search ended away from a minimum, with a gradient of {largest:.2g}"
    convergence = Convergence(not reason, objective, largest, int(problem.free.sum()) + overdispersed, reason)
    return Solution(problem, x, ratio(np.ones_like(x), curvature), unmarked, errors, dispersion_se, convergence)


def rebuilt(problem: Problem, unmarked: Floats, errors: Errors) -> tuple[Reconstruction, float]:
    """The stock and the objective, from each cohort's unmarked fish."""
    stock = problem.blank_stock()
    return stock, kernels.reconstruct(problem.counts, problem.cohorts.floor, unmarked, errors, stock)


def _recruit_years(problem: Problem) -> np.ndarray:
    return problem.data.years[0] + problem.cohorts.first[1:] - problem.counts.marks.shape[1]


def _best_dispersion(problem: Problem, x: Floats, errors: Errors) -> tuple[Errors, float]:
    """Minimise the profile of ln(tau). Its standard error is NaN on a bound."""
    from scipy.optimize import minimize_scalar

    def profile(log_dispersion: float) -> float:
        trial = errors._replace(dispersion=math.exp(log_dispersion))
        kernels.search(problem.counts, problem.cohorts, problem.free, x, trial, problem.blank_stock())
        return rebuilt(problem, _with_stand_ins(problem, problem.unmarked(x), trial), trial)[1]

    bounds = np.log(DISPERSION_RANGE)
    best = minimize_scalar(profile, bounds=bounds, method="bounded", options={"xatol": 1e-6})
    curvature = (profile(best.x - _NUDGE) - 2 * best.fun + profile(best.x + _NUDGE)) / _NUDGE**2
    inside = np.abs(bounds - best.x).min() > _NUDGE and curvature > 0
    dispersion = math.exp(best.x)
    return errors._replace(dispersion=dispersion), dispersion / math.sqrt(curvature) if inside else math.nan


def _with_stand_ins(problem: Problem, unmarked: Floats, errors: Errors) -> Floats:
    """A cohort without recaptures gets its last marks over the capture probability of the other cohorts.

    That is a rate for the year times a vulnerability for the age. Where it is zero, they get the mean at their age.
    """
    counts, known = problem.counts, problem.estimable[problem.cohort]
    stock = rebuilt(problem, np.where(problem.estimable, unmarked, 0.0), errors)[0]
    caught, numbers = known * (counts.marks + counts.recaptures), known * stock.numbers
    rate = ratio(caught.sum(axis=1), numbers.sum(axis=1))
    vulnerability = ratio(caught.sum(axis=0), rate @ numbers)
    year, age = last = problem.last_cells
    probability = np.minimum(rate[year] * vulnerability[age], 1)
    usual = ratio(numbers.sum(axis=0), known.sum(axis=0, dtype=np.float64))[age]
    wanted = np.where(probability > 0, ratio(counts.marks[last], probability), np.maximum(usual, counts.marks[last]))
    present = stock.numbers[last] * (1 - stock.marked_share[last])  # those that the catch calls for
    return np.where(problem.estimable, unmarked, np.maximum(wanted - present, 0))
