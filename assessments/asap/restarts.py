"""Other starts for the search, where a logistic limb of selectivity may have trapped it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from assessments.asap.inputs import Inputs
from assessments.asap.parameters import limb_names
from assessments.inference import Parameters
from assessments.optimiser import Optimum

PLATEAU_WIDTHS = 6.0  # this far from its midpoint, a limb is within 0.25% of 0 or 1
RESTART_WIDTH = 0.2


def other_starts(inputs: Inputs, parameters: Parameters, optimum: Optimum) -> Iterator[Parameters]:
    """A second start, if a logistic limb has become a step between two ages.

    There the objective is flat in its midpoint and width, whatever the data say. The new limb rises at the nearest age.
    """
    if parameters.phase is None:
        return
    place, x = {name: k for k, name in enumerate(parameters.names)}, optimum.x
    moved = x.copy()
    for midpoint, log_width in (map(place.get, names) for names in limb_names(inputs)):
        if midpoint is not None and log_width is not None:
            nearest = min(max(round(x[midpoint]), 1), inputs.n_ages)
            if abs(nearest - x[midpoint]) > PLATEAU_WIDTHS * np.exp(x[log_width]):
                moved[[midpoint, log_width]] = nearest, np.log(RESTART_WIDTH)
    if not np.array_equal(moved, x):
        yield replace(parameters, start=moved.clip(parameters.lower, parameters.upper), phase=None)
