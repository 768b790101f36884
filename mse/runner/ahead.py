"""A second process that compiles what a run will need later, while the first compiles what it needs now.

They share only the cache. If the second cannot start, or dies, the first compiles everything itself.
"""

import contextlib
import functools
from collections.abc import Iterator
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any

from mse.compiler.waiting import WAIT, for_now
from mse.config.packages import is_bundled, is_ours
from mse.core.compiled import compile_ahead
from mse.core.estimate import Estimate
from mse.core.protocols import TruthAssessment
from mse.core.streams import Streams
from mse.loop.experiment import Experiment, RunSettings
from mse.loop.suitability import COMPONENTS
from mse.runner.pool import worker_pool
from mse.runner.work import Task, simulate


@dataclass(frozen=True)
class _TheTruth(TruthAssessment):
    def from_truth(self, truth: Estimate, streams: Streams, previous: Estimate | None = None) -> Estimate:
        return truth


@contextlib.contextmanager
def second_core(experiment: Experiment) -> Iterator[None]:
    """Within this, the second process starts if a kernel must be compiled. It never runs a user's code."""
    settings = experiment.settings
    ours = not settings.statistics.own and _all_ours([vars(settings)[key] for key in COMPONENTS])
    with contextlib.ExitStack() as stack:

        @functools.cache
        def start() -> None:
            with contextlib.suppress(OSError):
                stack.enter_context(worker_pool(1)).submit(_compile, settings, experiment.open_loop)

        if ours and experiment.fits_data:
            stack.enter_context(for_now(WAIT, call_for_help=start))
        yield


def _all_ours(value: Any) -> bool:
    """Whether a component or a setting holds none of a user's objects, at any depth."""
    module = type(value).__module__
    if isinstance(value, list | tuple):
        return all(map(_all_ours, value))
    if is_ours(module) and is_bundled(module):
        return not is_dataclass(value) or all(_all_ours(getattr(value, it.name)) for it in fields(value) if it.init)
    return not callable(value) and module.partition(".")[0] in {"builtins", "pathlib", "numpy"}


def _compile(settings: RunSettings, open_loop: bool) -> None:
    """First the parts of the assessment, and then the kernels that the loop needs after it. No result is kept."""
    WAIT.announce, first = False, Task(1, range(1, 2))
    compile_ahead(lambda: simulate(Experiment(settings, open_loop), first))
    simulate(Experiment(replace(settings, assessment=_TheTruth()), open_loop), first)
