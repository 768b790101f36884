"""The Hessian, from differences of the exact gradient."""

from assessments.asap.kernels.objective import Problem, objective
from mse.core.compiled import kernel
from mse.core.types import Floats


@kernel(_nrt=False)
def shifted_gradients(x: Floats, problem: Problem, shifts: Floats, gradients: Floats) -> None:
    """Row k of the gradients (parameter, parameter) is the gradient with parameter k shifted."""
    for k in range(x.size):
        kept = x[k]
        x[k] += shifts[k]
        objective(x, problem, gradients[k])
        x[k] = kept
