"""Find the values of config keys at which a procedure meets a goal."""

from collections.abc import Sequence
from typing import Any

from mse.config.overrides import from_python
from mse.config.source import ConfigDirs
from mse.core.errors import RunError
from mse.core.findings import Findings, warn_caller, warning
from mse.runner.plan import Request
from mse.tuning.boundary import Trial, find_boundary
from mse.tuning.goal import Goal, Search, Tuning
from mse.tuning.procedures import stated_objectives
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
    require: str | Sequence[str] | None = None,
    best: str | None = None,
    weights: Any = None,
    max_runs: int | None = None,
    screen: int | None = None,
    multirun: bool = True,
    config_dirs: ConfigDirs = (),
    progress: bool = True,
    **keys: Any,
) -> Any:
    """Tune a procedure (`mse tune`): find the value of a numeric `key` at which a statistic just meets a goal.

    `between` is the range to search. Give the goal as `require="p_low_ssb<=0.1"` or a list of such requirements, or as
    a `statistic` with `at_most` or `at_least`. Without either, the config's `objectives` are used. The goal is judged
    as by `rank`, with its `weights`. The worst population or area must meet it, unless you name a `unit`. `max_runs`
    limits the number of values tried.

    With `best`, the search optimises that statistic among the values that meet the goal. It can then vary two keys,
    each with its own range. It starts with runs of only `screen` replicates: by default a tenth of 500 or more, and
    with 0 none. Overrides are as for `run`, and may sweep.

    Returns a `Tuned`, or for several procedures a list of them, best first.
    Raises `RunError` if the goal cannot be met within any range.
    """
    texts, components = from_python(overrides, keys)
    request = Request("run", texts, multirun, config_dirs, components)
    if require is None and statistic is None:
        require, best = stated_objectives(request, best)
    tuning = Tuning.given(
        key, between, Goal.given(require, statistic, at_most, at_least, unit), best, weights, max_runs, screen
    )
    tuned, failures, several = Tuner(tuning, request, Findings(show=warn_caller), progress).run()
    reasons = [f"{' '.join(f'{key}={value}' for key, value in named.items())}: {why}" for named, why in failures]
    if not tuned:
        raise RunError(" ".join(reasons))
    warn_caller(*(warning("tuning_range", reason) for reason in reasons))
    return tuned if several else tuned[0]
