"""Standard errors by the delta method, and the notes on them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from assessments.asap.search import Fit
from assessments.optimiser.optimum import LEAST_CURVATURE
from mse.core.types import Bools, Floats, Ints

BARRIER_WEIGHT = 1e-6  # ADMB adds this x -ln(s (1 - s)) / width, for a parameter that lies a share s of the way across
UNDETERMINED_SD = 10.0  # of a parameter, on the scale of the search: nearly always a logarithm
STEP = 1e-6
MOST_NAMED = 5


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """The normal approximation at the optimum. A parameter on a bound counts as known, as in ADMB."""

    fit: Fit

    @cached_property
    def _inside(self) -> Bools:
        """(parameter,): not on a bound."""
        lower, upper = self.fit.assembly.bounds
        return (self.fit.x > lower) & (self.fit.x < upper)

    @cached_property
    def _ignored_sd(self) -> Floats:
        """(parameter,): 0, but for one that the objective ignores, such as the first numbers of an unsampled age.

        ASAP's comes from the faint logarithmic barrier that ADMB puts between two bounds, and is as good as infinite.
        """
        lower, upper = self.fit.assembly.bounds
        sd = np.where(
            np.isfinite(upper - lower), np.sqrt((upper - lower) ** 3 / (8 * BARRIER_WEIGHT)), LEAST_CURVATURE**-0.5
        )
        return sd * (self._inside & ~self.fit.optimum.free)

    @cached_property
    def parameter_errors(self) -> Floats:
        """(parameter,), NaN on a bound."""
        return np.where(self._inside, self.fit.optimum.standard_errors() + self._ignored_sd, np.nan)

    def slopes(self, quantities: Callable[[Floats], Floats]) -> Floats:
        """The derivatives (..., parameter) of an array that depends on the parameters, and zero on a bound."""
        x = self.fit.x
        centre = quantities(x)
        slopes = np.zeros((*centre.shape, x.size))
        for place in np.flatnonzero(self._inside):
            slopes[..., place] = (quantities(x + STEP * (np.arange(x.size) == place)) - centre) / STEP
        return slopes

    def standard_errors(self, slopes: Floats) -> Floats:
        return np.hypot(self.fit.optimum.standard_errors(slopes), np.linalg.norm(slopes * self._ignored_sd, axis=-1))

    @property
    def notes(self) -> list[str]:
        if not self.fit.optimum.converged:
            return ["There are no standard errors, since the fit did not converge."]
        errors = self.parameter_errors
        remarks = {
            "On a bound, and taken as known in the standard errors": np.isnan(errors),
            "Not determined by the data": errors > UNDETERMINED_SD,
        }
        return [f"{remark}: {self._named(np.flatnonzero(which))}." for remark, which in remarks.items() if which.any()]

    def _named(self, places: Ints) -> str:
        names = "; ".join(self.fit.assembly.unknowns[place].name for place in places[:MOST_NAMED])
        return names + (f"; and {places.size - MOST_NAMED} more" if places.size > MOST_NAMED else "")
