"""The worst of the runs behind a pooled figure, and its name, so that the figure cannot hide it."""

import math
from typing import NamedTuple

from mse.statistics.cases import Keys, is_procedure_key
from mse.statistics.objectives import Measure, Requirement
from mse.statistics.pooling import Mean, Pool, Weights
from mse.statistics.wording import keys_label, quoted


class WorstCase(NamedTuple):
    name: str  # empty if every case has the same value
    mean: Mean
    fails: bool  # it misses the requirement, if there is one


def worst_case(pool: Pool, objective: Measure | Requirement, weights: Weights) -> WorstCase | None:
    """The worst of the cases that a weighted mean is over. None if there is only one, or if any has no value."""
    if len(weights) < 2:
        return None
    if isinstance(objective, Requirement):
        found, merit = {run: pool.judge(objective, {run: 1.0}).mean for run in weights}, objective.margin
    else:
        found, merit = (
            {run: pool.mean(objective, {run: 1.0}) for run in weights},
            pool.statistic(objective).better.merit,
        )
    means = {run: mean for run, mean in found.items() if mean}
    if len(means) < len(weights):
        return None
    run = min(means, key=lambda run: merit(means[run].value))
    alike = all(math.isclose(mean.value, means[run].value) for mean in means.values())
    fails = isinstance(objective, Requirement) and not objective.is_met_by(means[run].value)
    return WorstCase("" if alike else _names(pool.evaluation.results.keys_by_run[run])[1], means[run], fails)


def run_in_words(keys: Keys) -> str:
    """Such as "“ices” under “rising_mortality”". It is empty if nothing was swept."""
    return " under ".join(quoted(name) for name in _names(keys) if name)


def _names(keys: Keys) -> list[str]:
    """Of a run's procedure, and of its case."""
    return [keys_label({key: keys[key] for key in keys if is_procedure_key(key) == side}) for side in (True, False)]
