"""The optimiser that the assessments share: damped Newton and BFGS steps within bounds."""

from assessments.optimiser.minimise import difference_hessian, minimise
from assessments.optimiser.optimum import Optimum
from assessments.optimiser.workspace import Options

__all__ = ["Optimum", "Options", "difference_hessian", "minimise"]
