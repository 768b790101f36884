"""A likelihood model's posterior, in coordinates that suit a sampler: without bounds, and nearly standard normal.

The density of the parameters x is exp(-objective) times a prior that is flat between their bounds. The sampler moves z:

    u = mode + root z,    x = u + s softplus((lower - u) / s) - s softplus((u - upper) / s).

The second map leaves x = u far from the bounds, so the correlations in the Hessian stay straight lines, and near a
bound it acts as a logarithm. With a = logistic((u - lower) / s) and b = logistic((upper - u) / s), its Jacobian
dx/du is a b (1 - exp((lower - upper) / s)).
"""

from collections.abc import Iterator

import numpy as np

from mse.core.estimate import FittedModel
from mse.core.types import Bools, Floats

WEAK_SD = 10.0  # of the prior of an unbounded parameter whose standard error is larger still
NEWTON_STEPS, HALVINGS, LEAST_GAIN, DIFFERENCE_STEP = 20, 30, 0.05, 1e-5
MOST_NAMED = 5


class Density:
    """Arrays are over the sampled parameters: those that are not fixed, and that the objective depends on."""

    def __init__(self, model: FittedModel) -> None:
        self._model, self._centre = model, model.x + model.variance_correction
        self.sampled = (model.lower < model.upper) & ~_ignored(model)
        self._lower, self._upper = model.lower[self.sampled], model.upper[self.sampled]
        errors, width = np.linalg.norm(model.covariance_root, axis=1)[self.sampled], self._upper - self._lower
        self._softness = np.minimum(np.where(errors > 0, np.minimum(errors, 1), 1), width / 4)  # s
        self._slope_factor = -np.expm1(-width / self._softness)
        self._natural = np.isin(np.flatnonzero(self.sampled), model.natural_priors).astype(np.float64)
        self._weak = ((errors > WEAK_SD) & np.isinf(width)) / WEAK_SD**2  # the prior's precision
        self._start = self._centre[self.sampled]
        # In a joint mode a corrected sd would fall back to its estimate, far from most of the posterior.
        self._mode, self._root = self._normal_approximation(held=(self._centre != model.x)[self.sampled])

    @property
    def size(self) -> int:
        return self._start.size

    def log_density(self, z: Floats) -> tuple[float, Floats]:
        """Up to a constant, with its gradient."""
        value, gradient = self._energy(self._mode + self._root @ z)
        return -value, -(gradient @ self._root)

    def parameters(self, z: Floats) -> Floats:
        """All of the model's, fixed ones too."""
        x = self._bounded(self._mode + self._root @ z)[0]
        return self._with_fixed(x.clip(self._lower, self._upper))

    def priors(self) -> Iterator[str]:
        yield (
            "Each parameter has a flat prior between its bounds, on the scale of the search, which is usually the "
            "logarithm. The model's penalties multiply that prior. The Jacobian of the bounds is included."
        )
        model, names = self._model, np.array(self._model.names)
        remarks = {
            "These logarithms have a prior that is flat in the value itself, so each adds the Jacobian exp(x)": (
                names[self.sampled][self._natural > 0]
            ),
            f"These are unbounded and undetermined, so each has a normal prior at its estimate, with sd {WEAK_SD:g}": (
                names[self.sampled][self._weak > 0]
            ),
            "These are fixed, since the objective ignores them": names[(model.lower < model.upper) & ~self.sampled],
        }
        for remark, found in remarks.items():
            if len(found):
                more = f"; and {len(found) - MOST_NAMED} more" if len(found) > MOST_NAMED else ""
                yield f"{remark}: {'; '.join(found[:MOST_NAMED])}{more}."

    def _bounded(self, u: Floats) -> tuple[Floats, Floats, Floats]:
        """x, -ln a and -ln b."""
        below = np.logaddexp(0, (self._lower - u) / self._softness)
        above = np.logaddexp(0, (u - self._upper) / self._softness)
        return u + self._softness * (below - above), below, above

    def _with_fixed(self, x: Floats) -> Floats:
        whole = self._centre.copy()
        whole[self.sampled] = x
        return whole

    @np.errstate(all="ignore")
    def _energy(self, u: Floats) -> tuple[float, Floats]:
        """The negative log density of u, and its gradient."""
        x, below, above = self._bounded(u)
        value, gradient = self._model.objective(self._with_fixed(x))
        a, b, shift = np.exp(-below), np.exp(-above), x - self._start
        pull = self._weak * shift
        value += (below + above + (pull / 2 - self._natural) * shift).sum()
        by_x = gradient[self.sampled] + pull - self._natural
        return float(value), by_x * a * b * self._slope_factor + (a - b) / self._softness

    def _normal_approximation(self, held: Bools) -> tuple[Floats, Floats]:
        """The mode of u and a root of the inverse Hessian there, by Newton's method from the fit.

        The Jacobians move the mode off any bound, so parameters that the fit takes as known get a scale too.
        """
        on_bound = (self._start >= self._upper).astype(np.float64) - (self._start <= self._lower)
        u = self._start + 3 * on_bound * self._softness
        for _ in range(NEWTON_STEPS):
            (value, gradient), root = self._energy(u), self._inverse_root(u, held)
            step = -root @ ((gradient * ~held) @ root)
            trials = (u + step / 2**halving for halving in range(HALVINGS))
            better = next((trial for trial in trials if self._energy(trial)[0] < value), None)
            if better is None or -gradient @ step < 2 * LEAST_GAIN:
                break
            u = better
        return u, root

    def _inverse_root(self, u: Floats, held: Bools) -> Floats:
        """A flat direction gets the variance of a uniform between its bounds, or that of the weak prior."""
        from scipy.optimize import approx_fprime

        slopes = np.atleast_2d(approx_fprime(u, lambda at: self._energy(at)[1], DIFFERENCE_STEP))
        hessian = np.where(held | held[:, None], np.diag(slopes.diagonal()), (slopes + slopes.T) / 2)
        hessian = np.where(np.isfinite(hessian), hessian, 0) + np.diag(12 / (self._upper - self._lower) ** 2)
        curvatures, directions = np.linalg.eigh(hessian)
        # The symmetric root keeps each z close to one parameter, which the sampler's own scaling then suits.
        return (directions / np.sqrt(np.maximum(np.abs(curvatures), WEAK_SD**-2))) @ directions.T


@np.errstate(all="ignore")
def _ignored(model: FittedModel) -> Bools:
    """(parameter,): the gradient is exactly zero at the optimum and beside it, and the data give it no precision."""
    nearby = (model.x + 0.01 * np.sin(1 + np.arange(model.x.size))).clip(model.lower, model.upper)
    errors = np.linalg.norm(model.covariance_root, axis=1)
    flat = (model.objective(model.x.copy())[1] == 0) & (model.objective(nearby)[1] == 0)
    return flat & ((errors == 0) | (errors > WEAK_SD))
