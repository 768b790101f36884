"""Standard errors by the delta method."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from assessments.inference.model import StatisticalModel
from assessments.inference.variances import with_corrected_variances
from assessments.optimiser import Optimum
from mse.core.estimate import Series
from mse.core.types import Floats


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """The normal approximation at an optimum. A parameter on a bound counts as known."""

    model: StatisticalModel
    optimum: Optimum

    @cached_property
    def corrected(self) -> Optimum:
        """What standard errors and draws come from. Only its error variances differ from the estimates."""
        return with_corrected_variances(self.model, self.optimum)

    @cached_property
    def root(self) -> Floats:
        return self.model.covariance_root(self.corrected)

    @cached_property
    def parameter_errors(self) -> Floats:
        """(parameter,), NaN for one that is fixed or on a bound, and for all without convergence."""
        errors = np.linalg.norm(self.root, axis=1)
        return np.where(errors > 0, errors, np.nan)

    @cached_property
    def slopes(self) -> Mapping[str, Floats]:
        return self.model.slopes(self.optimum.x, self.parameter_errors > 0)

    def series(self) -> dict[str, Series]:
        """Each variance is J V J' for the slopes J and the covariance V, plus that of any random effects."""
        estimates = self.model.series(self.optimum.x)
        of_states = self.model.state_variances(self.optimum.x) if self.optimum.converged else {}
        return {
            name: replace(estimates[name], se=np.sqrt(((slope @ self.root) ** 2).sum(-1) + of_states.get(name, 0)))
            for name, slope in self.slopes.items()
        }
