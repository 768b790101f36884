"""The Hessian, from differences of the exact gradient."""

from assessments.asap.kernels.objective import Arrays, objective
from mse.core.compiled import in_place
from mse.core.types import Floats, Ints


@in_place
def shifted_gradients(x: Floats, arrays: Arrays, places: Ints, shift: float, gradients: Floats) -> None:
    """Row k of the gradients (place, parameter) is the gradient with the parameter at place k shifted."""
    for k in range(places.size):
        kept = x[places[k]]
        x[places[k]] += shift
        objective(x, arrays, gradients[k])
        x[places[k]] = kept
