"""Standard errors by the delta method, and draws of the parameters."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from assessments.asap.search import Fit, hessian
from mse.core.types import Floats, Ints

LEAST_CURVATURE = 1e-4  # a direction that the data leave flat gets a standard deviation of 100
NO_CURVATURE = 1e-12
BARRIER_WEIGHT = 1e-6  # ADMB adds this x -ln(s (1 - s)) / width, for a parameter that lies a share s of the way across
UNDETERMINED_SD = 10.0  # of a parameter, on the scale of the search: nearly always a logarithm
LARGEST_DRAWN_SD = 1.5  # beyond this a normal says nothing of a logarithm, so draws hold the parameter still
STEP = 1e-6
MOST_NAMED = 5


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """The normal approximation at the optimum. A parameter on a bound counts as known, as in ADMB."""

    fit: Fit
    inside: Ints  # the parameters that are not on a bound
    curvature: Floats  # (inside, inside)

    @classmethod
    def of(cls, fit: Fit) -> "Uncertainty":
        lower, upper = fit.laid.bounds
        inside = np.flatnonzero((fit.x > lower) & (fit.x < upper))
        return cls(fit, inside, hessian(fit.laid.problem, fit.x, central=True)[np.ix_(inside, inside)])

    @property
    def known(self) -> bool:
        return self.fit.convergence.converged and bool(np.isfinite(self.curvature).all())

    @cached_property
    def _factor(self) -> Floats:
        """(inside, inside): the covariance is this times its transpose."""
        if not self.known:
            return np.full_like(self.curvature, np.nan)
        factor = np.diag(self._barrier_sd())
        informed = np.abs(self.curvature.diagonal()) > NO_CURVATURE
        factor[np.ix_(informed, informed)] = _covariance_factor(self.curvature[np.ix_(informed, informed)])
        return factor

    def _barrier_sd(self) -> Floats:
        """(inside,): the SD of a parameter that the objective ignores, such as the first numbers of an unsampled age.

        ASAP's comes from the faint logarithmic barrier that ADMB puts between two bounds, and is as good as infinite.
        """
        width = np.subtract(*self.fit.laid.bounds[::-1])[self.inside]
        return np.where(np.isfinite(width), np.sqrt(width**3 / (8 * BARRIER_WEIGHT)), LEAST_CURVATURE**-0.5)

    @cached_property
    def parameter_errors(self) -> Floats:
        """(parameter,), NaN on a bound."""
        errors = np.full_like(self.fit.x, np.nan)
        errors[self.inside] = np.linalg.norm(self._factor, axis=1)
        return errors

    def slopes(self, quantities: Callable[[Floats], Floats]) -> Floats:
        """The derivatives (..., inside) of an array that depends on the parameters."""
        x = self.fit.x
        centre = quantities(x)
        slopes = np.empty((*centre.shape, self.inside.size))
        for column, shift in enumerate(STEP * np.eye(x.size)[self.inside]):
            slopes[..., column] = (quantities(x + shift) - centre) / STEP
        return slopes

    def standard_errors(self, slopes: Floats) -> Floats:
        return np.linalg.norm(slopes @ self._factor, axis=-1)

    @cached_property
    def _drawn(self) -> tuple[Ints, Floats]:
        kept = self.parameter_errors[self.inside] < LARGEST_DRAWN_SD
        return self.inside[kept], _covariance_factor(self.curvature[np.ix_(kept, kept)])

    def draw(self, generator: np.random.Generator) -> Floats:
        drawn, factor = self._drawn
        x = self.fit.x.copy()
        x[drawn] += factor @ generator.standard_normal(drawn.size)
        return x.clip(*self.fit.laid.bounds)

    @property
    def notes(self) -> list[str]:
        if not self.known:
            return ["There are no standard errors, since the fit did not converge."]
        errors = self.parameter_errors
        remarks = {
            "On a bound, and taken as known in the standard errors": np.isnan(errors),
            "Not determined by the data": errors > UNDETERMINED_SD,
        }
        return [f"{remark}: {self._named(np.flatnonzero(which))}." for remark, which in remarks.items() if which.any()]

    def _named(self, places: Ints) -> str:
        names = "; ".join(self.fit.laid.unknowns[place].name for place in places[:MOST_NAMED])
        return names + (f"; and {places.size - MOST_NAMED} more" if places.size > MOST_NAMED else "")


def _covariance_factor(curvature: Floats) -> Floats:
    eigenvalues, vectors = np.linalg.eigh(curvature)
    return vectors / np.sqrt(np.maximum(eigenvalues, LEAST_CURVATURE))
