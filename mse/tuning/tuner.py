"""Carry out a tuning. Each trial is run in a folder of its own, so that the same command resumes."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from mse.core.errors import RunError
from mse.core.findings import Findings, warning
from mse.runner.execute import check_outcome, execute
from mse.runner.plan import Request
from mse.runner.pool import keeping_workers
from mse.statistics.answer import unit_in_words
from mse.statistics.pooling import LEAST_WITHOUT_SPREAD, Mean, NoValuesError
from mse.statistics.ranking import standings_of
from mse.statistics.run_warnings import run_findings
from mse.statistics.standings import Standings
from mse.statistics.wording import number
from mse.tuning.boundary import GoalNotFoundError, NeitherEndMeetsError, Trial, find_boundary, value_error
from mse.tuning.goal import DEFAULT_RUNS, Tuning, number_text
from mse.tuning.optimum import CONFIRMATIONS, Point, confirm_best, find_best, first_points
from mse.tuning.plateau import Plateau, find_plateau
from mse.tuning.procedures import COMPARED_ON, Candidate, candidates_of

Say = Callable[[str], None]


@dataclass(frozen=True)
class Tuned:
    """A procedure's tuned values. They were run, and met the goal."""

    key: str  # the key that was tuned, or the first of two
    value: float  # its tuned value
    achieved: float  # the goal's statistic at that value; of several, the one that binds or is nearest its bound
    se: float | None  # the Monte Carlo error of `achieved`
    value_se: float | None  # that error as a change in `value`, by the slope between nearby runs
    unit: str  # the population or area that `achieved` is for
    path: Path  # the results at that value; the other runs are beside them
    trials: pl.DataFrame  # a row for each run, in the order tried
    settings: dict[str, float] = field(default_factory=dict)  # the value of each key that was tuned
    keys: dict[str, Any] = field(default_factory=dict)  # the swept keys that name the procedure
    values: dict[str, float] = field(default_factory=dict)  # each requirement's statistic, and the `best` one
    ties_with_first: bool | None = None  # whether it is within Monte Carlo error of the best of several procedures
    _: KW_ONLY
    findings: Findings = field(default_factory=Findings)  # each note and warning on the tuning and the tuned run
    binding: str | None = None  # the requirement that stops the search from going further, if one does
    plateau: dict[str, tuple[float, float]] = field(default_factory=dict)  # by key: values that tie with the best


class Outcome(NamedTuple):
    tuned: list[Tuned]  # best first
    failures: list[tuple[dict[str, Any], str]]  # the keys of each procedure whose range has no answer, and why
    several: bool  # more than one procedure was asked for


class _Score(NamedTuple):
    achieved: list[Mean]  # for each requirement
    best: Mean
    merit: float
    standings: Standings

    @property
    def margins(self) -> list[float]:
        """How far inside each bound it is; negative where it misses."""
        return [judgement.margin for judgement in self.standings.ranked[0].pooled.judgements]

    @property
    def numbers(self) -> tuple[float, ...]:
        return *self.margins, self.merit


class Tuner:
    def __init__(self, tuning: Tuning, request: Request, told: Findings, progress: bool = True) -> None:
        self._tuning, self._told, self._progress = tuning, told, progress
        self._best = tuning.best or COMPARED_ON
        self._goals = tuning.goal.parts
        self._scales = np.array([goal.scale for goal in self._goals])
        self._candidates = candidates_of(tuning, request)
        first = self._candidates[0].first_plan
        self._root = first.folder if first.settings.output else first.folder.with_name(f"tune-{first.folder.name}")

    @keeping_workers()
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
        keys = [search.key for search in candidate.searches]
        scores: dict[Point, _Score] = {}
        screened: dict[Point, _Score] = {}

        def scored(point: Point, replicates: int = 0) -> _Score:
            known = screened if replicates else scores
            if point not in known:
                score = known[point] = self._score(candidate, point, replicates)
                fewer = [f"replicates={replicates}"] if replicates else []
                settings = " ".join([*candidate.choices, *map("{}={:g}".format, keys, point), *fewer])
                on_trial(f"{settings}: {self._in_words(score)}, {self._best} {number(score.best.value)}")
            return known[point]

        boundary = None if self._tuning.best else self._boundary_point(candidate, scored)
        on_boundary = boundary is not None
        point, flat = Plateau(boundary, {}) if boundary else self._best_point(candidate, scored, scores, screened)
        binding = self._binding(point, scores, candidate, on_boundary)
        if binding is None and screened:
            binding = self._binding(point, screened | {point: scores[point]}, candidate, on_boundary)
        part = self._tightest(scores[point]) if binding is None else binding
        trials = {at: _trial(at, score, part) for at, score in scores.items()}
        error = value_error(trials[point], list(trials.values())) if on_boundary else None
        values = [int(value) if whole else float(value) for value, whole in zip(point, candidate.whole, strict=True)]
        mean = scores[point].achieved[part]
        found = run_findings(scores[point].standings.pool.evaluation.results)
        for axis, (search, value) in enumerate(zip(candidate.searches, point, strict=True)):
            if not on_boundary and value in search.between and axis not in flat:
                text = f"The best {search.key}, {value:g}, is at an end of its range. A better one may lie beyond."
                found.add(at_end := warning("tuning_range", text, search.key))
                self._told.add(at_end)
        return Tuned(
            *(keys[0], values[0], mean.value, mean.se, error, mean.unit),
            candidate.folder(self._root, point),
            self._table(keys, [*screened.items(), *scores.items()], part, bool(screened)),
            dict(zip(keys, values, strict=True)),
            candidate.keys,
            self._values(scores[point]),
            binding=None if binding is None else str(self._goals[binding].requirement),
            plateau={keys[axis]: ends for axis, ends in flat.items()},
            findings=found,
        ), scores[point]

    def _boundary_point(self, candidate: Candidate, scored: Callable[[Point], _Score]) -> Point | None:
        """Where the goal is just met. None if it has several bounds, which may be met only between the ends."""

        def trial(value: float) -> Trial:
            return _trial((value,), scored((value,)), self._tightest(scored((value,))))

        try:
            return (find_boundary(trial, candidate.searches[0], candidate.whole[0])[0].value,)
        except NeitherEndMeetsError:
            if len(self._goals) == 1:
                raise
            return None

    def _best_point(
        self,
        candidate: Candidate,
        scored: Callable[..., _Score],
        scores: dict[Point, _Score],
        screened: dict[Point, _Score],
    ) -> Plateau:
        def merit(point: Point) -> float | None:
            return scored(point).merit if min(scored(point).margins) >= 0 else None

        goal, axes = self._tuning.goal, candidate.axes
        runs = self._tuning.max_runs or DEFAULT_RUNS[len(axes)]
        few, least = self._tuning.screening(candidate.first_plan.settings.replicates), len(first_points(axes))
        if few and runs > least and not scores:
            find_best(lambda at: scored(at, few).numbers, axes, max(runs - CONFIRMATIONS, least), self._scales)
            rough = {at: score.numbers for at, score in screened.items()}
            point = confirm_best(lambda at: scored(at).numbers, rough, axes, runs - len(rough), self._scales)
            runs = len(scores)  # none is spent on the edges of a plateau
        else:
            point = find_best(lambda at: scored(at).numbers, axes, runs, self._scales)
        if point is None:
            nearest = max(scores.values(), key=lambda score: (score.margins / self._scales).min())
            raise GoalNotFoundError(
                f"None of the {len(scores)} runs meets the goal of {goal}; the nearest has {self._in_words(nearest)}. "
                "Widen --between, or change the goal."
            )
        return find_plateau(
            point, list(scores), merit, lambda at, best: _is_as_good(scores[at], scores[best]), axes, runs
        )

    def _tightest(self, score: _Score) -> int:
        """The requirement with the least margin, as a share of its bound."""
        return int((score.margins / self._scales).argmin())

    def _binding(
        self, point: Point, scores: dict[Point, _Score], candidate: Candidate, on_boundary: bool
    ) -> int | None:
        """The requirement that fails first on the way to the nearest run that only the goal rules out."""
        here, widths = scores[point], np.ptp([search.between for search in candidate.searches], axis=1)
        top = max(score.merit for score in scores.values() if min(score.margins) >= 0)
        barred = [at for at, score in scores.items() if min(score.margins) < 0 and (on_boundary or score.merit > top)]
        if not barred:
            return None
        there = scores[min(barred, key=lambda at: float(np.linalg.norm(np.subtract(at, point) / widths)))]
        margins = enumerate(zip(here.margins, there.margins, strict=True))
        return min((inside / (inside - outside), part) for part, (inside, outside) in margins if outside < 0)[1]

    def _in_words(self, score: _Score) -> str:
        """Each requirement's statistic and value, with the worst unit."""
        texts = []
        for goal, mean in zip(self._goals, score.achieved, strict=True):
            measure = goal.requirement.measure
            unit = unit_in_words(score.standings.pool, measure, mean)
            texts.append(f"{measure} {mean.value:.4g}" + (f" ({unit})" if unit else ""))
        return ", ".join(texts)

    def _score(self, candidate: Candidate, point: Point, replicates: int) -> _Score:
        """A screening run has a folder of its own, so that a search which resumes takes the same path."""
        root = self._root / f"screening_{replicates}" if replicates else self._root
        plan = candidate.plan(point, candidate.folder(root, point), replicates)
        results = execute(plan, self._told, self._progress)
        check_outcome(results, self._told)
        settings = {run.number: run.experiment.settings.statistics for run in plan.runs}
        place = f"at {', '.join(map(number_text, point))}. Narrow --between, or choose another"
        try:
            standings = standings_of(results, plan.settings.objectives, settings)
        except NoValuesError as error:
            raise RunError(f"A statistic has no value {place}. {error}") from error
        pooled = standings.ranked[0].pooled
        means = [judgement.mean for judgement in pooled.judgements if judgement.mean]
        if len(means) < len(self._goals) or not pooled.best:
            lacking = (each.requirement.measure.statistic for each in pooled.judgements if not each.mean)
            raise RunError(f"{next(lacking, self._best)} has no value {place}.")
        return _Score(means, pooled.best, standings.merit(pooled), standings)

    def _values(self, score: _Score) -> dict[str, float]:
        """That of each requirement, and last that of `best`."""
        named = zip(score.standings.objectives.value_names, score.achieved, strict=False)
        return {name: mean.value for name, mean in named if name != self._best} | {self._best: score.best.value}

    def _table(self, keys: list[str], scores: list[tuple[Point, _Score]], part: int, screened: bool) -> pl.DataFrame:
        """`achieved` is for the requirement `part`. If there are several, each also has a column under its name."""
        rows = []
        for point, score in scores:
            mean, row = score.achieved[part], dict(zip(keys if len(keys) > 1 else ["value"], point, strict=True))
            shown = self._values(score) if len(self._goals) > 1 else {self._best: score.best.value}
            rows.append(row | {"achieved": mean.value, "se": mean.se, "unit": mean.unit} | shown)
        table = pl.DataFrame(rows, dict.fromkeys(rows[0], float) | {"unit": str})
        return table.with_columns(replicates=pl.Series([score.best.n for _, score in scores])) if screened else table


def _trial(point: Point, score: _Score, part: int) -> Trial:
    mean = score.achieved[part]
    return Trial(point[0], mean.value, mean.se, mean.unit, part)


def _is_as_good(score: _Score, best: _Score) -> bool:
    """Whether it cannot be told from the best. So few replicates that nothing can be told apart show no plateau."""
    if math.isclose(score.merit, best.merit, rel_tol=1e-9):
        return True
    return min(score.best.n, best.best.n) >= LEAST_WITHOUT_SPREAD and bool(score.best.interval() and _ties(score, best))


def _ties(score: _Score, first: _Score) -> bool | None:
    """None for the first itself, and where the two do not have the same replicates."""
    criterion = first.standings.objectives.criterion
    if score is first or criterion is None or score.best.shares.shape != first.best.shares.shape:
        return None
    return not first.standings.pool.lead(criterion, first.best, score.best).differs_from(0)
