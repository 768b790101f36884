"""Error variances, corrected for the parameters that are fitted with them.

Maximum likelihood divides a sum of squares by the number of residuals n. That is too small a variance where the
parameters absorb many of them, as one free F for each catch does. In a regression the correction is n / (n - p). This
is its form for several variances beside other data.

Let H be the Hessian in the other parameters, H_k the part of it from the residuals of variance k, A_k = inverse(H) H_k,
and A_0 = I - sum(A_k). If the true variances are c_k times the estimates, then to first order the standardised
residuals' sums of squares have the means

    c_k (n_k - 2 tr A_k) + sum_j c_j tr(A_k A_j) + tr(A_k A_0).

These are equated to the sums at the optimum, which are n_k. The estimates keep the weights that they were fitted with,
so their covariance is the sandwich (A_0 + sum(c_k A_k)) inverse(H).
"""

import math

import numpy as np

from assessments.inference.model import StatisticalModel
from assessments.optimiser import Optimum
from assessments.optimiser.optimum import LEAST_CURVATURE
from mse.core.types import Floats, Ints

DOUBLING = -math.log(2) / 2  # the change in a ln sd that doubles the weight of its residuals


def with_corrected_variances(model: StatisticalModel, optimum: Optimum) -> Optimum:
    """The optimum with its ln sds corrected, and the inverse of the corrected covariance as its Hessian.

    It is the same object if there is nothing to correct.
    """
    sds = np.array([place for place in model.log_sds if optimum.free[place]], dtype=np.int64)
    others = np.setdiff1d(np.flatnonzero(optimum.free), sds)
    if not (optimum.converged and sds.size and others.size):
        return optimum
    curvatures, directions = np.linalg.eigh(optimum.hessian[np.ix_(others, others)])
    scale = np.sqrt(np.maximum(curvatures, LEAST_CURVATURE))
    counts, parts = _parts_by_variance(model, optimum.x, sds, others)
    if not np.isfinite(parts.sum() + counts.sum()):
        return optimum
    shares = np.array([_clipped((directions / scale).T @ part @ (directions / scale), 0, 1) for part in parts])
    factors = _variance_factors(counts, shares)
    filling = np.eye(others.size) + np.tensordot(factors - 1, shares, 1)
    x, hessian, root = optimum.x.copy(), np.eye(optimum.x.size), directions * scale
    x[sds] = np.minimum(x[sds] + np.log(factors) / 2, optimum.upper[sds] - 1e-9)
    hessian[np.ix_(others, others)] = root @ np.linalg.solve(filling, root.T)
    hessian[sds, sds] = 2 * counts / factors  # twice the degrees of freedom that are left
    return Optimum(x, optimum.lower, optimum.upper, optimum.outcome, hessian)


def _parts_by_variance(model: StatisticalModel, x: Floats, sds: Ints, others: Ints) -> tuple[Floats, Floats]:
    """n_k (variance,) and H_k (variance, other, other), from how the objective changes when a weight is doubled.

    In s = ln sd, the objective is n s + R exp(-2 s) / 2 + a constant. So doubling lowers its slope in s by n at the
    optimum, and adds H_k to its Hessian.
    """
    hessian, block = getattr(model, "step_hessian", model.hessian), np.ix_(others, others)

    def derivatives(at: Floats) -> tuple[Floats, Floats]:
        return model.value_and_gradient(at)[1].copy(), hessian(at)[block]

    slopes, whole = derivatives(x.copy())
    doubled = [derivatives(x + DOUBLING * (np.arange(x.size) == place)) for place in sds]
    counts = [slopes[place] - own[place] for place, (own, _) in zip(sds, doubled, strict=True)]
    return np.array(counts), np.array([own - whole for _, own in doubled])


def _variance_factors(counts: Floats, shares: Floats) -> Floats:
    """c (variance,), from n and the symmetric forms of A. At least one degree of freedom is left to each."""
    fitted, overlaps = np.trace(shares, axis1=1, axis2=2), np.tensordot(shares, shares, ([1, 2], [1, 2]))
    equations, sums = np.diag(counts - 2 * fitted) + overlaps, counts - fitted + overlaps.sum(axis=1)
    return np.linalg.lstsq(equations, sums)[0].clip(1, np.maximum(counts, 1))


def _clipped(matrix: Floats, least: float, most: float) -> Floats:
    """A symmetric matrix with its eigenvalues held in a range. Rounding, and curved residuals, take them outside it."""
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * values.clip(least, most)) @ vectors.T
