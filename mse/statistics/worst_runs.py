"""The worst of the runs behind a pooled figure, and its name, so that the figure cannot hide it."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from mse.statistics.cases import Keys
from mse.statistics.labels import keys_label, keys_on_side
from mse.statistics.objectives import Measure, Requirement
from mse.statistics.pooling import Mean, Pool, Weights
from mse.statistics.wording import quoted


class WorstCase(NamedTuple):
    name: str  # empty if every case has the same value
    mean: Mean
    fails: bool  # it misses the requirement, if there is one


def worst_first(pool: Pool, objective: Measure | Requirement, runs: Iterable[int]) -> list[tuple[int, Mean | None]]:
    """Each run with its mean. One that has no value is the worst of all."""
    merit = objective.margin if isinstance(objective, Requirement) else pool.statistic(objective).better.merit
    means = [(run, pool.mean_of(objective, {run: 1.0})) for run in runs]
    return sorted(means, key=lambda each: merit(each[1].value) if each[1] else -math.inf)


def worst_case(pool: Pool, objective: Measure | Requirement, weights: Weights) -> WorstCase | None:
    """The worst of the cases that a weighted mean is over. None if there is only one, or if any has no value."""
    (run, worst), *others = worst_first(pool, objective, weights)
    if not (others and worst):
        return None
    alike = all(mean and math.isclose(mean.value, worst.value) for _, mean in others)
    fails = isinstance(objective, Requirement) and not objective.is_met_by(worst.value)
    return WorstCase("" if alike else _names(pool.evaluation.results.keys_by_run[run])[1], worst, fails)


def run_in_words(keys: Keys) -> str:
    """Such as "“ices” under “rising_mortality”". It is empty if nothing was swept."""
    return " under ".join(quoted(name) for name in _names(keys) if name)


def _names(keys: Keys) -> list[str]:
    """Of a run's procedure, and of its case."""
    return [keys_label(keys_on_side(keys, side)) for side in (True, False)]
