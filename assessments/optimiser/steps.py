"""The parts of one step: the metric, its BFGS update, and the way round the bounds.

The formulae are those of Nocedal and Wright (2006), Numerical Optimization, chapters 6 and 16.
"""

import math

from assessments.optimiser.algebra import add, add_rows, assign, dot, factorise, fill, solve
from assessments.optimiser.riccati import ROUNDING, factorise_stages, solve_stages
from assessments.optimiser.stages import Stages
from assessments.optimiser.workspace import MOST_PINS, Metric, Point
from mse.core.compiled import inner, tight
from mse.core.types import Floats


@inner
def _is_pressed(point: Point, i: int) -> bool:
    """Whether a parameter lies on a bound that its gradient pushes it against."""
    x, slope = point.x[i], point.gradient[i]
    return (x <= point.lower[i] and slope >= 0) or (x >= point.upper[i] and slope <= 0)


@tight
def largest_gradient(point: Point) -> float:
    """The largest gradient that no bound excuses, or infinity if any is not finite."""
    largest = 0.0
    for i in range(point.x.size):
        if not math.isfinite(point.gradient[i]):
            return math.inf
        if not _is_pressed(point, i):
            largest = max(largest, abs(point.gradient[i]))
    return largest


@tight
def restart(point: Point, metric: Metric, damping: float) -> bool:
    """Make the damped Hessian the metric. False unless it is positive definite in the parameters off their bounds."""
    for i in range(point.x.size):
        metric.held[i], metric.known[i] = _is_pressed(point, i), False
    metric.used[0] = 0
    if not _factorise(metric, metric.stages, damping):
        return False
    _apply(metric, point.gradient, metric.newton)
    return True


@inner
def _factorise(metric: Metric, stages: Stages | None, damping: float) -> bool:
    """`stages` is an argument of its own so that numba compiles nothing for it where it is None."""
    if stages is not None:
        return factorise_stages(stages, metric.held, damping)
    size, factor = len(metric.factor), metric.factor
    for i in range(size):
        assign(factor[i, : i + 1], 1.0, metric.hessian[i])
        factor[i, i] += damping + ROUNDING * abs(factor[i, i])
    for i in range(size):
        if metric.held[i]:
            fill(factor[i, :i], 0.0)
            factor[i, i] = abs(metric.hessian[i, i]) + damping + ROUNDING
            for k in range(i + 1, size):
                factor[k, i] = 0.0
    return factorise(factor, metric.scratch)


@inner
def _solve(metric: Metric, stages: Stages | None, vector: Floats) -> None:
    if stages is not None:
        solve_stages(stages, metric.held, vector)
    else:
        solve(metric.factor, vector)


@inner
def _apply(metric: Metric, vector: Floats, product: Floats) -> None:
    """product = W vector."""
    assign(product, 1.0, vector)
    _solve(metric, metric.stages, product)
    shares = metric.scratch[0, : metric.used[0]]
    for k in range(shares.size):
        shares[k] = metric.weights[k] * dot(vector, metric.corrections[k])
    add_rows(product, shares, metric.corrections)


@tight
def choose_step(point: Point, metric: Metric, reach: float) -> float:
    """Set the step that lowers the quadratic model within the bounds and the reach, and return the slope along it.

    The step heads for the model's minimum. Where it meets a limit it pins that parameter, and heads for the minimum
    over the others.
    """
    step, goal = point.step, point.trial
    fill(step, 0.0)
    assign(goal, -1.0, metric.newton)
    for i in range(step.size):
        metric.pinned[i] = metric.held[i] and _is_pressed(point, i)
        if metric.pinned[i]:
            goal[i] = 0.0
    for pins in range(MOST_PINS):
        blocked, limit, share = _first_limit(point, reach)
        for i in range(step.size):
            step[i] += share * (goal[i] - step[i])
        if blocked < 0:
            break
        _pin(metric, goal, blocked, limit, metric.used[0] + pins)
        step[blocked] = limit
    return dot(step, point.gradient)


@inner
def _first_limit(point: Point, reach: float) -> tuple[int, float, float]:
    """On the way from the step to its goal: the first parameter to meet a limit (or -1), the limit, and how far on."""
    step, goal = point.step, point.trial
    blocked, limit, share = -1, 0.0, 1.0
    for i in range(step.size):
        allowed = min(max(goal[i], point.lower[i] - point.x[i], -reach), point.upper[i] - point.x[i], reach)
        if allowed != goal[i] and goal[i] != step[i]:
            here = max((allowed - step[i]) / (goal[i] - step[i]), 0.0)
            if here < share:
                blocked, limit, share = i, allowed, here
    return blocked, limit, share


@inner
def _pin(metric: Metric, goal: Floats, i: int, limit: float, slot: int) -> None:
    """Fix goal[i]. With c = W[:, i], the minimum moves by c (limit - goal[i]) / c[i], and W loses c c' / c[i]."""
    if not metric.known[i]:
        fill(metric.columns[i], 0.0)
        metric.columns[i, i], metric.known[i] = 1.0, True
        _solve(metric, metric.stages, metric.columns[i])
    column, shares = metric.corrections[slot], metric.scratch[0, :slot]
    for k in range(slot):
        shares[k] = metric.weights[k] * metric.corrections[k, i]
    assign(column, 1.0, metric.columns[i])
    add_rows(column, shares, metric.corrections)
    metric.weights[slot] = -1 / column[i] if column[i] > 0 else 0.0
    move = (goal[i] - limit) * metric.weights[slot]
    for k in range(goal.size):
        if not metric.pinned[k]:
            goal[k] += move * column[k]
    goal[i], metric.pinned[i] = limit, True


@tight
def place_trial(point: Point, length: float) -> None:
    """trial = x + length step, exactly on any bound that it reaches."""
    for i in range(point.x.size):
        x, move = point.x[i], length * point.step[i]
        if move <= point.lower[i] - x:
            point.trial[i] = point.lower[i]
        elif move >= point.upper[i] - x:
            point.trial[i] = point.upper[i]
        else:
            point.trial[i] = x + move


@tight
def accept_trial(point: Point, metric: Metric) -> None:
    """Move to the trial point, and update the metric with the move s and the change of gradient y.

    BFGS is W += s s' / s'y - (Wy)(Wy)' / y'Wy + y'Wy u u', with u = s / s'y - Wy / y'Wy.
    With a = (1 + y'Wy / s'y) / s'y and v = s - Wy / (a s'y), that is two corrections:
    W += a v v' - (Wy)(Wy)' / (a (s'y)^2).
    """
    size, slot = point.x.size, metric.used[0]
    move, response = metric.corrections[slot], metric.corrections[slot + 1]
    change = metric.scratch[1, :size]
    assign(response, -1.0, metric.newton)
    for i in range(size):
        move[i] = point.trial[i] - point.x[i]
        change[i] = point.trial_gradient[i] - point.gradient[i]
        point.x[i], point.gradient[i] = point.trial[i], point.trial_gradient[i]
    _apply(metric, point.gradient, metric.newton)
    add(response, 1.0, metric.newton)
    for i in range(size):
        if metric.held[i] and move[i] == 0:  # it stays cut off from the others
            change[i] = response[i] = 0.0
    curvature, predicted = dot(move, change), dot(response, change)
    if not (predicted > 0 and curvature > 1e-6 * predicted):
        return
    weight = (1 + predicted / curvature) / curvature
    add(move, -1 / (weight * curvature), response)
    metric.weights[slot], metric.weights[slot + 1] = weight, -1 / (weight * curvature**2)
    for k in range(slot, slot + 2):
        add(metric.newton, metric.weights[k] * dot(point.gradient, metric.corrections[k]), metric.corrections[k])
    metric.used[0] += 2
