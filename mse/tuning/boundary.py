"""Find the value of one key at which a statistic just meets a goal."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from mse.core.errors import RunError
from mse.tuning.goal import Search, number_text

_CLOSE_ENOUGH = 0.1  # standard errors from the goal, within which more runs would only chase noise


class Trial(NamedTuple):
    value: float
    achieved: float
    se: float | None  # None with one replicate
    unit: str
    part: int = 0  # which of the goal's bounds `achieved` is for: the one with the least margin


class GoalNotFoundError(RunError):
    """The runs went well, but the range contains no answer."""


class NeitherEndMeetsError(GoalNotFoundError):
    """Values between the ends may still meet a goal whose bounds pull in opposite directions."""


def find_boundary(evaluate: Callable[[float], Trial], search: Search, whole: bool) -> tuple[Trial, list[Trial]]:
    """The trial that just meets the goal, and all the trials. The last trial and `other` always bracket the goal."""

    def margin(trial: Trial) -> float:
        return goals[trial.part].margin(trial.achieved) / goals[trial.part].scale

    goals = search.goal.parts
    trials = [evaluate(float(end)) for end in search.between]
    other, newest = trials
    if (margin(other) >= 0) == (margin(newest) >= 0):
        raise _not_bracketed(search, trials)
    share = 0.5
    while True:
        best = max(newest, other, key=margin)
        value = _between(newest.value, other.value, share, whole)
        close = _CLOSE_ENOUGH * (best.se or 0) / goals[best.part].scale
        if value is None or len(trials) == search.max_runs or 0 < margin(best) <= close:
            return best, trials
        trials.append(trial := evaluate(value))
        dropped, other = (newest, other) if (margin(trial) >= 0) == (margin(newest) >= 0) else (other, newest)
        newest = trial
        share = _next_share(*((each.value, margin(each)) for each in (newest, other, dropped)))


def _next_share(newest: tuple[float, float], other: tuple[float, float], dropped: tuple[float, float]) -> float:
    """How far to step from the newest (value, margin) to the other end of the bracket, by Chandrupatla's method.

    It interpolates where the three points allow a monotone inverse quadratic. Elsewhere it halves the bracket, which
    suits risks, since they level off at 0 and 1.
    """
    (a, at_a), (b, at_b), (c, at_c) = newest, other, dropped
    along, risen = (a - b) / (c - b), (at_a - at_b) / (at_c - at_b)
    if not (risen**2 < along and (1 - risen) ** 2 < 1 - along and at_a and at_b):
        return 0.5
    towards_other = at_a / (at_b - at_a) * at_c / (at_b - at_c)
    return towards_other + (c - a) / (b - a) * at_a / (at_c - at_a) * at_b / (at_c - at_b)


def _between(start: float, end: float, share: float, whole: bool) -> float | None:
    """A number of few digits about `share` of the way from `start` to `end`, or None if none lies between them."""
    low, high = sorted((start, end))
    value = start + min(max(share, 0.02), 0.98) * (end - start)
    digits = 2 - math.floor(math.log10(high - low))
    value = min(max(round(value), low + 1), high - 1) if whole else round(value, digits)
    return value if low < value < high else None


def value_error(best: Trial, trials: Sequence[Trial]) -> float | None:
    """The standard error over the slope to the nearest trial that differs by more than it."""
    if not best.se:
        return best.se
    apart = [trial for trial in trials if abs(trial.achieved - best.achieved) > best.se]
    nearest = min(apart, key=lambda trial: abs(trial.value - best.value), default=None)
    return None if nearest is None else best.se * abs((nearest.value - best.value) / (nearest.achieved - best.achieved))


def _not_bracketed(search: Search, trials: Sequence[Trial]) -> GoalNotFoundError:
    goals = search.goal.parts
    met = goals[trials[0].part].margin(trials[0].achieved) >= 0
    names = [f"{goal.requirement.measure} " for goal in goals] if len(goals) > 1 else [""]
    found = " and ".join(
        f"{names[trial.part]}{trial.achieved:.4g} at {search.key}={number_text(trial.value)}" for trial in trials
    )
    return (GoalNotFoundError if met else NeitherEndMeetsError)(
        f"The range does not bracket the goal of {search.goal}: {'both ends meet' if met else 'neither end meets'} "
        f"it, with {found}. Widen --between, or change the goal."
    )
