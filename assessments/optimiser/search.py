"""The search itself. It runs as Python for a problem written in Python, and compiles into a kernel that calls it.

Each round factorises one damped Hessian, and takes that as the first metric of a run of BFGS steps. The problem comes
as two functions and their data:

    evaluate(data, x, gradient) -> objective      fills the gradient
    curve(data, x, exact, hessian)                fills the lower triangle; it may approximate unless `exact`

A problem whose Hessian is in `stages` gives those to the metric too, and its `curve` fills them in place of `hessian`.
`curve` is only ever called, and the search only ever ends, at the x last evaluated.
"""

import math
from collections.abc import Callable
from typing import Any

from assessments.optimiser.steps import accept_trial, choose_step, largest_gradient, place_trial, restart
from assessments.optimiser.workspace import Ending, Metric, Options, Outcome, Point
from mse.core.compiled import template, tight
from mse.core.types import Floats

Evaluate = Callable[[Any, Floats, Floats], float]
Curve = Callable[[Any, Floats, bool, Floats], None]

SUFFICIENT_DECREASE = 1e-4  # Armijo's share of the decrease that the slope promises
NOISE = 1e-13  # relative rounding error of an objective; terms that cancel make it more, so each stall allows for more
MOST_BACKTRACKS = 20
MOST_CHECKS = 4  # each failed check of curvature makes the search go on to a gradient ten times smaller
MOST_STALLS = 3
LARGEST_DAMPED_GRADIENT = 100.0


@template
def search(evaluate: Evaluate, curve: Curve, data: Any, point: Point, metric: Metric, options: Options) -> Outcome:
    """Move `point.x` to a minimum. If it converges, the metric holds the exact Hessian there."""
    value = evaluate(data, point.x, point.gradient)
    largest = largest_gradient(point)
    ending = Ending.OUT_OF_ROUNDS if math.isfinite(value + largest) else Ending.NOT_FINITE
    goal, hessians, gradients, checks, stalls = options.tolerance, 0, 1, 0, 0
    while ending == Ending.OUT_OF_ROUNDS and hessians <= options.max_rounds:
        checking = largest < options.tolerance
        curve(data, point.x, checking, metric.hessian)
        hessians += 1
        if checking and restart(point, metric, options.curvature_tolerance):
            ending = Ending.CONVERGED
        elif checking and checks == MOST_CHECKS:
            ending = Ending.NEGATIVE_CURVATURE
        elif not _damp(point, metric, options.damping * min(largest, LARGEST_DAMPED_GRADIENT) * 100.0**stalls):
            ending = Ending.NOT_FINITE
        else:
            if checking:
                goal, checks = min(goal, largest) / 10, checks + 1
            before, noise = value, NOISE * 1000.0**stalls * max(abs(value), stalls)
            value, evaluations = _descend(evaluate, data, point, metric, options, value, goal, noise)
            gradients += evaluations
            largest = largest_gradient(point)
            stalls = 0 if value < before or largest < options.tolerance else stalls + 1
            if stalls == MOST_STALLS:
                ending = Ending.STALLED
    return Outcome(ending, value, largest, hessians, gradients)


@template
def _damp(point: Point, metric: Metric, least: float) -> bool:
    """Restart the metric with enough damping to make it positive definite. False if none will do."""
    damping = max(least, 1e-8)
    for _ in range(24):
        if restart(point, metric, damping):
            return True
        damping = max(8 * damping, 0.01)
    return False


@template
def _descend(
    evaluate: Evaluate,
    data: Any,
    point: Point,
    metric: Metric,
    options: Options,
    value: float,
    goal: float,
    noise: float,
) -> tuple[float, int]:
    """Take one round's steps. Returns the objective reached, and how often it was evaluated."""
    evaluations = 0
    for _ in range(options.steps_per_round):
        slope = choose_step(point, metric, options.max_step)
        length, reached, accepted = 1.0, value, False
        for _backtrack in range(MOST_BACKTRACKS if slope < 0 else 0):
            place_trial(point, length)
            reached = evaluate(data, point.trial, point.trial_gradient)
            evaluations += 1
            accepted = -math.inf < reached <= value + SUFFICIENT_DECREASE * length * slope + noise
            if accepted:
                break
            length *= _shortening(length * slope, reached - value)
        if not accepted:
            return evaluate(data, point.x, point.gradient), evaluations + 1
        value = reached
        accept_trial(point, metric)
        if largest_gradient(point) < goal:
            break
    return value, evaluations


@tight
def _shortening(promised: float, change: float) -> float:
    """The share of a failed step at which a parabola through its two ends is least, kept from 0.1 to 0.5."""
    share = promised / (2 * (promised - change))
    return min(share, 0.5) if share > 0.1 else 0.1
