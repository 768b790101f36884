"""The search for the best optimum: phase by phase, and then from the restarts that the model asks for."""

from dataclasses import replace

import numpy as np

from assessments.inference.model import StatisticalModel
from assessments.inference.parameters import Parameters
from assessments.optimiser import Optimum

LEAST_GAIN = 1e-3  # in the objective, for a restart to count as better
MOST_ROUNDS = 4  # of restarts; each round but the last has found a better optimum


def search(model: StatisticalModel, parameters: Parameters) -> Optimum:
    best = _through_phases(model, parameters)
    for _ in range(MOST_ROUNDS):
        others = (_through_phases(model, start) for start in model.restarts(parameters, best))
        better = next((other for other in others if _is_better(other, best)), None)
        if better is None:
            break
        best = better
    return best


def _through_phases(model: StatisticalModel, parameters: Parameters) -> Optimum:
    if (phase := parameters.phase) is not None:
        for early in np.unique(phase)[:-1].tolist():
            parameters = replace(parameters, start=model.minimise(parameters.fixing(phase > early), early).x)
    return model.minimise(parameters)


def _is_better(other: Optimum, best: Optimum) -> bool:
    """A converged search replaces one that failed, unless that had already reached a lower objective."""
    gain = LEAST_GAIN if best.converged else -LEAST_GAIN
    return other.converged and not other.objective >= best.objective - gain
