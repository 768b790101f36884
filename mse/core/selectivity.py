"""Selectivity curves over age."""

import numpy as np

from mse.core.compiled import formula
from mse.core.types import Floats

__all__ = ["gamma", "logistic"]


@formula
def gamma(ages: Floats, eta: float, tau: float, reference_age: float) -> Floats:
    """A dome that equals 1 at the reference age (Li et al. 2018, eq. 7)."""
    return np.exp(eta * np.log(ages / reference_age) - tau * (ages - reference_age))


@formula
def logistic(ages: Floats, midpoint: float, width: float) -> Floats:
    """A curve that rises through one half at the midpoint, with slope 1 / (4 width) there."""
    return 1.0 / (1.0 + np.exp((midpoint - ages) / width))
