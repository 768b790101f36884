"""Work for the second core while the first compiles an assessment: the kernels that the loop will need after it."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace

from mse.config.packages import is_ours
from mse.core.estimate import Estimate
from mse.core.streams import Streams
from mse.loop.experiment import Experiment, RunSettings
from mse.loop.suitability import COMPONENTS
from mse.runner.work import Task, simulate


@dataclass(frozen=True)
class _TheTruth:
    def from_truth(self, truth: Estimate, streams: Streams, previous: Estimate | None = None) -> Estimate:
        return truth


def spare_work(experiment: Experiment) -> Callable[[], None] | None:
    """A replicate without the assessment, whose results are dropped. A user's code is never run for this."""
    settings = experiment.settings
    others = [getattr(settings, key) for key in COMPONENTS if key != "assessment" and getattr(settings, key)]
    if settings.statistics.own or not all(is_ours(type(component).__module__) for component in others):
        return None
    return functools.partial(_simulate, replace(settings, assessment=_TheTruth()), experiment.open_loop)


def _simulate(settings: RunSettings, open_loop: bool) -> None:
    simulate(Experiment(settings, open_loop), Task(1, range(1, 2)))
