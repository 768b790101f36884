"""Carry out a tuning. Each trial is run in a folder of its own, so that the same command resumes."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from mse.core.errors import RunError
from mse.core.findings import Findings, warning
from mse.runner.execute import check_outcome, execute
from mse.runner.plan import Request
from mse.statistics.answer import unit_in_words
from mse.statistics.pooling import Mean, NoValuesError
from mse.statistics.ranking import standings_of
from mse.statistics.run_warnings import run_findings
from mse.statistics.standings import Standings
from mse.tuning.boundary import GoalNotFoundError, Trial, find_boundary, value_error
from mse.tuning.goal import DEFAULT_RUNS, Tuning, number_text
from mse.tuning.optimum import Point, find_best
from mse.tuning.procedures import COMPARED_ON, Candidate, candidates_of

Say = Callable[[str], None]


@dataclass(frozen=True)
class Tuned:
    """A procedure's tuned values. They were run, and met the goal."""

    key: str  # the key that was tuned, or the first of two
    value: float  # its tuned value
    achieved: float  # the goal's statistic at that value: its mean over replicates and weighted cases
    se: float | None  # the Monte Carlo error of `achieved`
    value_se: float | None  # that error as a change in `value`, by the slope between nearby runs
    unit: str  # the population or area that `achieved` is for
    path: Path  # the results at that value; the other runs are beside them
    trials: pl.DataFrame  # a row for each run, in the order tried
    settings: dict[str, float] = field(default_factory=dict)  # the value of each key that was tuned
    keys: dict[str, Any] = field(default_factory=dict)  # the swept keys that name the procedure
    values: dict[str, float] = field(default_factory=dict)  # the goal's statistic, and the `best` one
    ties_with_first: bool | None = None  # whether it is within Monte Carlo error of the best of several procedures
    _: KW_ONLY
    findings: Findings = field(default_factory=Findings)  # each note and warning on the tuning and the tuned run


class Outcome(NamedTuple):
    tuned: list[Tuned]  # best first
    failures: list[tuple[dict[str, Any], str]]  # the keys of each procedure whose range has no answer, and why
    several: bool  # more than one procedure was asked for


class _Score(NamedTuple):
    achieved: Mean
    best: Mean
    merit: float
    standings: Standings


class Tuner:
    def __init__(self, tuning: Tuning, request: Request, told: Findings, progress: bool = True) -> None:
        self._tuning, self._told, self._progress = tuning, told, progress
        self._best = tuning.best or COMPARED_ON
        self._candidates = candidates_of(tuning, request)
        first = self._candidates[0].first_plan
        self._root = first.folder if first.settings.output else first.folder.with_name(f"tune-{first.folder.name}")

    def run(self, on_trial: Say = lambda text: None) -> Outcome:
        """Tune each procedure. If there is only one, raise `RunError` when its range has no answer."""
        several, found, failures = len(self._candidates) > 1, [], []
        for candidate in self._candidates:
            try:
                found.append(self._tune(candidate, on_trial))
            except GoalNotFoundError as error:
                if not several:
                    raise
                failures.append((candidate.keys, str(error)))
        found.sort(key=lambda pair: -pair[1].merit)
        if len({repr(score.standings.pool.evaluation.results.config(1)["warm_up"]) for _, score in found}) > 1:
            text = "The procedures had different warm-ups, which follow hcr.target. Set warm_up.target to share one."
            self._told.add(unlike := warning("inconsistent_settings", text))
            for tuned, _ in found:
                tuned.findings.add(unlike)
        return Outcome(
            [replace(tuned, ties_with_first=_ties(score, found[0][1])) for tuned, score in found], failures, several
        )

    def _tune(self, candidate: Candidate, on_trial: Say) -> tuple[Tuned, _Score]:
        goal, keys = self._tuning.goal, [search.key for search in candidate.searches]
        scores: dict[Point, _Score] = {}

        def trial(point: Point) -> Trial:
            score = scores.setdefault(point, self._score(candidate, point))
            mean = score.achieved
            settings = " ".join([*candidate.choices, *map("{}={:g}".format, keys, point)])
            unit = unit_in_words(score.standings.pool, goal.requirement.measure, mean)
            achieved = f"{goal.statistic} {mean.value:.4g}" + (f" ({unit})" if unit else "")
            on_trial(f"{settings}: {achieved}, {self._best} {score.best.value:,.5g}")
            return Trial(point[0], mean.value, mean.se, mean.unit)

        if self._tuning.best:
            point, error = self._best_point(candidate, trial, scores), None
        else:
            last, trials = find_boundary(lambda value: trial((value,)), candidate.searches[0], candidate.whole[0])
            point, error = (last.value,), value_error(last, trials)
        values = [int(value) if whole else float(value) for value, whole in zip(point, candidate.whole, strict=True)]
        mean, best, _, standings = scores[point]
        found = run_findings(standings.pool.evaluation.results)
        for search, value in zip(candidate.searches, point, strict=True):
            if self._tuning.best and value in search.between:
                text = f"The best {search.key}, {value:g}, is at an end of its range. A better one may lie beyond."
                found.add(at_end := warning("tuning_range", text, search.key))
                self._told.add(at_end)
        return Tuned(
            *(keys[0], values[0], mean.value, mean.se, error, mean.unit),
            candidate.folder(self._root, point),
            self._table(keys, scores),
            dict(zip(keys, values, strict=True)),
            candidate.keys,
            {str(goal.requirement.measure): mean.value, self._best: best.value},
            findings=found,
        ), scores[point]

    def _best_point(self, candidate: Candidate, trial: Callable[[Point], Trial], scores: dict[Point, _Score]) -> Point:
        goal, axes = self._tuning.goal, candidate.axes
        runs = self._tuning.max_runs or DEFAULT_RUNS[len(axes)]
        point = find_best(
            lambda at: (goal.margin(trial(at).achieved), scores[at].merit), axes, runs, abs(goal.bound) or 0.01
        )
        if point is None:
            nearest = max((score.achieved.value for score in scores.values()), key=goal.margin)
            raise GoalNotFoundError(
                f"None of the {len(scores)} runs meets the goal of {goal}; the nearest has {nearest:.4g}. "
                "Widen --between, or change the goal."
            )
        return point

    def _score(self, candidate: Candidate, point: Point) -> _Score:
        plan = candidate.plan(point, candidate.folder(self._root, point))
        results = execute(plan, self._told, self._progress)
        check_outcome(results, self._told)
        settings = {run.number: run.experiment.settings.statistics for run in plan.runs}
        place = f"at {', '.join(map(number_text, point))}. Narrow --between, or choose another"
        try:
            standings = standings_of(results, plan.settings.objectives, settings)
        except NoValuesError as error:
            raise RunError(f"A statistic has no value {place}. {error}") from error
        pooled = standings.ranked[0].pooled
        if not (pooled.judgements[0].mean and pooled.best):
            raise RunError(
                f"{self._best if pooled.judgements[0].mean else self._tuning.goal.statistic} has no value {place}."
            )
        return _Score(pooled.judgements[0].mean, pooled.best, standings.merit(pooled), standings)

    def _table(self, keys: list[str], scores: dict[Point, _Score]) -> pl.DataFrame:
        schema: dict[str, Any] = dict.fromkeys(keys if len(keys) > 1 else ["value"], float)
        schema |= {"achieved": float, "se": float, "unit": str, self._best: float}
        rows = [(*point, mean.value, mean.se, mean.unit, best.value) for point, (mean, best, *_) in scores.items()]
        return pl.DataFrame(rows, schema, orient="row")


def _ties(score: _Score, first: _Score) -> bool | None:
    """None for the first itself, and where the two do not have the same replicates."""
    criterion = first.standings.objectives.criterion
    if score is first or criterion is None or score.best.shares.shape != first.best.shares.shape:
        return None
    return not first.standings.pool.lead(criterion, first.best, score.best).differs_from(0)
