"""Other starts for the search, where a logistic limb of selectivity may have trapped it.

A limb that has become a step between two ages, or has left the range of ages, makes the objective flat in its midpoint
and width, whatever the data say. A search that ends there has converged, but perhaps far from the best optimum.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from assessments.asap.inputs import Inputs
from assessments.asap.selectivity import limb_names
from assessments.inference import Parameters
from assessments.optimiser import Optimum
from mse.core.types import Floats

SLOPE_WIDTHS = 4.0  # farther than this from its midpoint, a limb is within 2% of 0 or 1
STEEP_WIDTH, GENTLE_WIDTH = 0.2, 0.7  # years


class Limb(NamedTuple):
    midpoint: int  # places in x
    log_width: int
    falling: bool

    def is_step(self, x: Floats, ages: int) -> bool:
        """Fewer than two ages lie on its slope, so the data cannot determine both of its parameters."""
        midpoint, reach = float(x[self.midpoint]), SLOPE_WIDTHS * math.exp(min(x[self.log_width], 100))
        return sum(abs(age - midpoint) < reach for age in range(1, ages + 1)) < 2

    def usual_midpoint(self, ages: int) -> float:
        return ages if self.falling else ages / 3

    def alternatives(self, optimum: Optimum, ages: int) -> list[tuple[float, float]]:
        """Midpoints and widths to try, if it is a step or ended on a bound."""
        midpoint, usual = optimum.x[self.midpoint], self.usual_midpoint(ages)
        if self.is_step(optimum.x, ages):
            return [(usual, GENTLE_WIDTH)]
        if midpoint < 1 and not optimum.free[[self.midpoint, self.log_width]].all():
            return [(usual, GENTLE_WIDTH), (1, STEEP_WIDTH)]
        return [] if optimum.free[self.midpoint] or self.falling else [(usual, GENTLE_WIDTH)]


def other_starts(
    inputs: Inputs, parameters: Parameters, optimum: Optimum, rough_search: Callable[[Parameters], Optimum]
) -> Iterator[Parameters]:
    """The likeliest first. A warm fit only restarts limbs that have just become steps, so it seldom takes longer."""
    ages, x, limbs, cold = inputs.n_ages, optimum.x, _limbs(inputs, parameters), parameters.phase is not None

    def moved(start: Floats, midpoints: dict[Limb, float], width: float, phased: bool = False) -> Parameters:
        start = start.copy()
        for limb, midpoint in midpoints.items():
            start[[limb.midpoint, limb.log_width]] = midpoint, np.log(width)
        start = start.clip(parameters.lower, parameters.upper)
        return replace(parameters, start=start, phase=parameters.phase if phased else None)

    steps = [limb for limb in limbs if limb.is_step(x, ages) and (cold or not limb.is_step(parameters.start, ages))]
    if steps:
        yield moved(x, {limb: min(max(round(x[limb.midpoint]), 1), ages) for limb in steps}, STEEP_WIDTH)
    if cold and not optimum.converged and limbs:  # a start that owes nothing to the file's own curves
        yield moved(parameters.start, {limb: limb.usual_midpoint(ages) for limb in limbs}, GENTLE_WIDTH, phased=True)
    for limb in limbs if cold and optimum.converged else ():
        for midpoint, width in limb.alternatives(optimum, ages):
            start = moved(x, {limb: midpoint}, width)
            if limb in steps:  # the stock first adapts to the new limb, or it would draw the limb back to the step
                held = np.isin(np.arange(x.size), [limb.midpoint, limb.log_width])
                start = replace(start, start=rough_search(start.fixing(held)).x)
            trial = rough_search(start)
            if trial.objective < optimum.objective:
                yield replace(parameters, start=trial.x, phase=None)


def _limbs(inputs: Inputs, parameters: Parameters) -> list[Limb]:
    """Those with both parameters estimated."""
    names = limb_names(inputs)
    place = {label.name: k for k, label in enumerate(parameters.declared)} if names else {}
    pairs = (pair for pair in names if set(pair) <= place.keys())
    return [Limb(place[midpoint], place[width], "falling" in midpoint) for midpoint, width in pairs]
