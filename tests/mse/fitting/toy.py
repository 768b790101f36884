"""An assessment whose answers can be worked out by hand."""

from dataclasses import dataclass, replace

import numpy as np

from mse.core import Convergence, Estimate
from mse.core.estimate import Details


@dataclass(frozen=True)
class Toy:
    """Each age has ten times the area's catch, and the last year is overestimated by `bias`. F is 0.2."""

    bias: float = 0.0
    sd: float = 0.1  # of a draw's log abundance
    fails_below: int = 0  # years

    def fit(self, observations, previous=None):
        catch, ages = observations.fishery.catch, np.ones(len(observations.layout.ages))
        numbers = 10 * catch[:, :, None] * ages
        numbers[-1] *= 1 + self.bias
        fishing = np.full(numbers.shape, 0.2)
        converged = len(catch) >= self.fails_below
        ending = Convergence(converged, 12.5, 1e-6, 3, "" if converged else "too few years")
        estimate = Estimate(
            observations.layout, observations.years, numbers, fishing, fishing[0], observations.biology, ending
        )

        def draw(generator):
            return replace(estimate, numbers=numbers * np.exp(self.sd * generator.standard_normal()))

        details = Details(terms={"catch": 12.5}, extras={"own": [1.0, float("nan")]}, notes=("A toy.",), draw=draw)
        return replace(estimate, details=lambda: details, warm_start=object())
