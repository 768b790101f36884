"""The Hessian, from differences of the exact gradient."""

from assessments.asap.kernels.objective import Problem, objective
from mse.core.compiled import kernel
from mse.core.types import Floats, Ints


@kernel(_nrt=False)
def shifted_gradients(x: Floats, problem: Problem, places: Ints, shift: float, gradients: Floats) -> None:
    """Row k of the gradients (place, parameter) is the gradient with the parameter at place k shifted."""
    for k in range(places.size):
        kept = x[places[k]]
        x[places[k]] += shift
        objective(x, problem, gradients[k])
        x[places[k]] = kept
