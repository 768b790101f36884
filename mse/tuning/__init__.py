"""Find the values of config keys at which a procedure meets a goal."""

import warnings
from collections.abc import Sequence
from typing import Any

from mse.config.overrides import from_python
from mse.config.source import ConfigDirs
from mse.core.errors import RunError
from mse.runner.plan import Request
from mse.tuning.boundary import Trial, find_boundary
from mse.tuning.goal import Goal, Search, Tuning
from mse.tuning.tuner import Tuned, Tuner

__all__ = ["Goal", "Search", "Trial", "Tuned", "find_boundary", "tune"]


def tune(
    key: str | Sequence[str],
    *overrides: Any,
    between: Sequence[Any],
    statistic: str | None = None,
    at_most: float | None = None,
    at_least: float | None = None,
    unit: str | int | None = None,
    require: str | None = None,
    best: str | None = None,
    weights: Any = None,
    max_runs: int | None = None,
    multirun: bool = True,
    config_dirs: ConfigDirs = (),
    progress: bool = True,
    **keys: Any,
) -> Any:
    """Find the value of a numeric `key`, `between` two numbers, at which a statistic just meets a goal.

    The goal is a `statistic` with its bound, or `require` as for `rank`. It is on the mean over replicates and weighted
    cases, for the worst population or area unless a unit is named. With `best`, the search makes that statistic best
    within the goal, and may vary two keys, each with its own range. Overrides are as for `run`, and may sweep.

    Returns a `Tuned`, or for several procedures a list of them, best first.
    Raises `RunError` if no range holds an answer.
    """
    texts, components = from_python(overrides, keys)
    tuning = Tuning.given(
        key, between, Goal.given(require, statistic, at_most, at_least, unit), best, weights, max_runs
    )
    request = Request("run", texts, multirun, config_dirs, components)
    tuned, failures, several = Tuner(tuning, request, lambda text: warnings.warn(text, stacklevel=2), progress).run()
    reasons = [f"{' '.join(f'{key}={value}' for key, value in named.items())}: {why}" for named, why in failures]
    if not tuned:
        raise RunError(" ".join(reasons))
    for reason in reasons:
        warnings.warn(reason, stacklevel=2)
    return tuned if several else tuned[0]
