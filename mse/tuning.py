"""Find the value of a config key at which a statistic just meets a goal."""

import math
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from mse.config.describe import flattened
from mse.config.overrides import as_text, from_python, key_of
from mse.config.source import ConfigDirs
from mse.core.errors import InputError, RunError, suggestion
from mse.core.layout import ALL
from mse.runner.plan import Plan, Request, make_plan
from mse.statistics.statistic import Units

if TYPE_CHECKING:
    import polars as pl

DEFAULT_RUNS = 10
MAX_RUNS = 100
_CLOSE_ENOUGH = 0.1  # standard errors from the goal, within which more runs would only chase noise
_NOT_TUNED = ("seed", "replicates", "workers")


@dataclass(frozen=True)
class Goal:
    """A bound on a statistic's mean over replicates."""

    statistic: str
    at_most: float | None = None
    at_least: float | None = None
    unit: str | None = None  # a population, an area or "all"; None is whichever is furthest from meeting the goal

    def __post_init__(self) -> None:
        if (self.at_most is None) == (self.at_least is None) or not math.isfinite(self.bound):
            raise InputError("The goal needs one finite bound. Give either --at-most or --at-least.")

    def __str__(self) -> str:
        return f"{self.statistic} at {'most' if self.at_least is None else 'least'} {self.bound:g}"

    @property
    def bound(self) -> float:
        return next(bound for bound in (self.at_most, self.at_least) if bound is not None)

    def margin(self, achieved: float) -> float:
        """How far inside the goal a result is; negative if it misses."""
        return self.bound - achieved if self.at_least is None else achieved - self.bound


class Trial(NamedTuple):
    value: float
    achieved: float
    se: float | None  # None with one replicate
    unit: str


@dataclass(frozen=True)
class Tuned:
    """The value tried that meets the goal and lies nearest to one that misses it."""

    key: str
    value: float
    achieved: float  # the statistic's mean over replicates at that value
    se: float | None  # the Monte Carlo error of `achieved`
    value_se: float | None  # that error as a change in `value`, by the slope between nearby runs
    unit: str  # the population or area that `achieved` is for
    path: Path  # the results at that value; the other runs are beside them
    trials: "pl.DataFrame"  # value, achieved, se and unit of each run, in the order tried


@dataclass(frozen=True)
class Search:
    """What to vary, over what range, and to what end."""

    key: str
    between: Sequence[float]
    goal: Goal
    max_runs: int = DEFAULT_RUNS

    def __post_init__(self) -> None:
        if len(self.between) != 2 or not all(map(math.isfinite, self.between)) or self.between[0] == self.between[1]:
            raise InputError("must be two different finite numbers, such as 0.3 0.7.", "--between")
        if not 3 <= self.max_runs <= MAX_RUNS:
            raise InputError(f"must be from 3 to {MAX_RUNS}.", "--max-runs")
        if "=" in self.key or self.key in _NOT_TUNED:
            raise InputError(
                f"Cannot tune '{self.key}'. Name a numeric key of the procedure first, such as hcr.target."
            )


def tune(
    key: str,
    *overrides: Any,
    between: Sequence[float],
    statistic: str,
    at_most: float | None = None,
    at_least: float | None = None,
    unit: str | int | None = None,
    max_runs: int = DEFAULT_RUNS,
    config_dirs: ConfigDirs = (),
    progress: bool = True,
    **keys: Any,
) -> Tuned:
    """Find the value of a numeric `key`, `between` two numbers, at which a statistic just meets a goal.

    The goal is on the mean over replicates, for the worst population or area unless `unit` names one. Every run uses
    the same random numbers. Overrides are as for `run`. Raises `RunError` if the range does not bracket the goal.
    """
    texts, components = from_python(overrides, keys)
    search = Search(key, between, Goal(statistic, at_most, at_least, None if unit is None else str(unit)), max_runs)
    request = Request("run", texts, False, config_dirs, components)
    return Tuner(search, request, lambda text: warnings.warn(text, stacklevel=2), progress).run()


class Tuner:
    """Checks a search, and then runs each trial in a folder of its own, so that the same command resumes."""

    def __init__(self, search: Search, request: Request, warn: Callable[[str], None], progress: bool = True) -> None:
        self._search, self._request, self._warn, self._progress = search, request, warn, progress
        if any(key_of(line) == search.key for line in request.overrides):
            raise InputError("is being tuned, so it cannot also be set. Remove that override.", search.key)
        if (group := search.key.partition(".")[0]) in request.components:
            raise InputError(f"cannot be varied in a ready-made object. Choose the {group} by name.", search.key)
        first, _ = (self._plan(end) for end in search.between)
        setting = dict(flattened(first.runs[0].config)).get(search.key)
        if isinstance(setting, bool) or not isinstance(setting, int | float):
            raise InputError("is not a number. Tune a numeric key: see `mse run --show-config`.", search.key)
        _check_goal(search.goal, first)
        self._whole = isinstance(setting, int)
        self._folder = first.folder if first.settings.output else first.folder.with_name(f"tune-{first.folder.name}")

    def run(self, on_trial: Callable[[Trial], None] = lambda trial: None) -> Tuned:
        import polars as pl

        def evaluate(value: float) -> Trial:
            trial = self._try(value)
            on_trial(trial)
            return trial

        best, trials = find_boundary(evaluate, self._search, self._whole)
        frame = pl.DataFrame(trials, schema={"value": float, "achieved": float, "se": float, "unit": str}, orient="row")
        value = int(best.value) if self._whole else float(best.value)
        error = _value_error(best, trials)
        return Tuned(self._search.key, value, best.achieved, best.se, error, best.unit, self._path(value), frame)

    def _try(self, value: float) -> Trial:
        from mse.runner.execute import check_outcome, execute

        plan, goal = self._plan(value, f"output={as_text(self._path(value))}"), self._search.goal
        results = execute(plan, self._warn, self._progress)
        check_outcome(results, self._warn)
        return _judge(results.summary(settings=plan.settings.statistics, statistics=goal.statistic), goal, value)

    def _plan(self, value: float, *more: str) -> Plan:
        setting = f"{self._search.key}={_text(value)}"
        plan = make_plan(replace(self._request, overrides=[*self._request.overrides, setting, *more], multirun=True))
        if len(plan.runs) > 1:
            raise InputError(f"Tuning takes one run, not a sweep. Give one value to {', '.join(plan.swept_keys)}.")
        return replace(plan, request=replace(plan.request, multirun=False))

    def _path(self, value: float) -> Path:
        return self._folder / f"{self._search.key}_{_text(value)}"


def find_boundary(evaluate: Callable[[float], Trial], search: Search, whole: bool) -> tuple[Trial, list[Trial]]:
    """The trial that just meets the goal, and all the trials. The last trial and `other` always bracket the goal."""

    def margin(trial: Trial) -> float:
        return search.goal.margin(trial.achieved)

    trials = [evaluate(float(end)) for end in search.between]
    other, newest = trials
    if (margin(other) >= 0) == (margin(newest) >= 0):
        raise RunError(_not_bracketed(search, trials))
    share = 0.5
    while True:
        best = max(newest, other, key=margin)
        value = _between(newest.value, other.value, share, whole)
        if value is None or len(trials) == search.max_runs or 0 < margin(best) <= _CLOSE_ENOUGH * (best.se or 0):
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


def _value_error(best: Trial, trials: Sequence[Trial]) -> float | None:
    """The standard error over the slope to the nearest trial that differs by more than it."""
    if not best.se:
        return best.se
    apart = [trial for trial in trials if abs(trial.achieved - best.achieved) > best.se]
    nearest = min(apart, key=lambda trial: abs(trial.value - best.value), default=None)
    return None if nearest is None else best.se * abs((nearest.value - best.value) / (nearest.achieved - best.achieved))


def _not_bracketed(search: Search, trials: Sequence[Trial]) -> str:
    met = search.goal.margin(trials[0].achieved) >= 0
    found = " and ".join(f"{trial.achieved:.4g} at {search.key}={_text(trial.value)}" for trial in trials)
    return (
        f"The range does not bracket the goal of {search.goal}: {'both ends meet' if met else 'neither end meets'} "
        f"it, with {found}. Widen --between, or change the goal."
    )


def _check_goal(goal: Goal, plan: Plan) -> None:
    """Refuse a statistic or a unit that the runs will not have."""
    from mse.statistics import catalogue

    known = catalogue.declared("run") | catalogue.by_name(plan.settings.statistics.own_statistics)
    if goal.statistic not in known:
        raise catalogue.unknown(goal.statistic, known)
    statistic, layout = known[goal.statistic], plan.runs[0].experiment.world.layout
    each = layout.areas if statistic.unit_noun == "area" else layout.populations
    units = {Units.EACH: each, Units.ALL: (ALL,)}.get(statistic.units, (*each, ALL))
    if goal.unit is not None and goal.unit not in units:
        raise _no_such_unit(goal, units)


def _no_such_unit(goal: Goal, units: Iterable[str]) -> InputError:
    return InputError(f"{goal.statistic} has no unit '{goal.unit}'. {suggestion(str(goal.unit), units)}", "--unit")


def _judge(summary: "pl.DataFrame", goal: Goal, value: float) -> Trial:
    rows = summary.drop_nulls("mean").drop_nans("mean")
    found = {unit: Trial(value, mean, se, unit) for unit, mean, se in rows.select("unit", "mean", "se").iter_rows()}
    if not found:
        raise RunError(f"{goal.statistic} has no value at {_text(value)}. Narrow --between, or choose another.")
    if goal.unit is None:
        parts = [trial for unit, trial in found.items() if unit != ALL] or [found[ALL]]
        return min(parts, key=lambda trial: goal.margin(trial.achieved))
    if goal.unit not in found:
        raise _no_such_unit(goal, found)
    return found[goal.unit]


def _text(value: float) -> str:
    return repr(float(value)).removesuffix(".0")
