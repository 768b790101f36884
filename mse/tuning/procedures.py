"""The procedures of a tuning, each with the keys that it has and a plan for any values of them."""

import hashlib
import itertools
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from mse.config.build import UnknownKeyError, construct
from mse.config.compose import Composer
from mse.config.describe import flattened
from mse.config.overrides import as_text, key_of
from mse.config.sweep import expand
from mse.core.errors import InputError
from mse.core.unused_keys import refuse_if_always_unused
from mse.runner.plan import Plan, Request, make_plan
from mse.statistics.labels import is_procedure_key
from mse.statistics.objectives import Objectives
from mse.tuning.goal import DEFAULT_RUNS, Search, Tuning, number_text
from mse.tuning.optimum import Point, candidates, first_points

COMPARED_ON = "mean_yield"  # unless another statistic is named as the one to make best


@dataclass(frozen=True)
class Candidate:
    """One procedure to tune."""

    request: Request  # for every procedure and case
    choices: tuple[str, ...]  # the overrides that pick this procedure out of them
    searches: tuple[Search, ...]  # one for each key that it is tuned over

    def plan(self, point: Point, folder: Path | None = None, replicates: int = 0) -> Plan:
        """Its run in every case, with these values of the keys, and with all its replicates or this many."""
        more = [*self.choices, *(f"{key}={text}" for key, text in self._texts(point))]
        more += [] if folder is None else [f"output={as_text(folder)}"]
        more += [f"replicates={replicates}"] if replicates else []
        overrides = [*self.request.overrides, *more]
        plan = make_plan(replace(self.request, overrides=overrides, multirun=True, is_part=True))
        # An experiment's other grids may bring keys that make other procedures.
        allowed = {*self.request.overrides, *more}
        varied = [key for key in plan.swept_keys if is_procedure_key(key)]
        own = [run for run in plan.runs if set(_lines_of(run.cell.overrides, varied)) <= allowed]
        runs = [replace(run, number=number) for number, run in enumerate(own, start=1)]
        return replace(plan, runs=runs, request=replace(plan.request, multirun=len(runs) > 1))

    @cached_property
    def first_plan(self) -> Plan:
        return self.plan(tuple(search.between[0] for search in self.searches))

    @property
    def keys(self) -> dict[str, Any]:
        """Its values of the swept keys."""
        run = self.first_plan.runs[0]
        values = dict(flattened(run.config)) | dict(run.cell.composed.choices)
        return {key_of(line): values.get(key_of(line), line.partition("=")[2]) for line in self.choices}

    @cached_property
    def whole(self) -> list[bool]:
        """For each key, whether it takes whole numbers only."""
        config = dict(flattened(self.first_plan.runs[0].config))
        for search in self.searches:
            if isinstance(config.get(search.key), bool) or not isinstance(config.get(search.key), int | float):
                raise InputError("is not a number. Tune a numeric key: see `mse run --show-config`.", search.key)
        return [isinstance(config[search.key], int) for search in self.searches]

    @property
    def axes(self) -> list[list[float]]:
        return [candidates(search.between, whole) for search, whole in zip(self.searches, self.whole, strict=True)]

    def folder(self, root: Path, point: Point) -> Path:
        """Where its results at these values are kept."""
        if self.choices:
            name = " ".join(self.choices)
            words = re.sub(r"[^A-Za-z0-9.]+", "_", " ".join(line.partition("=")[2] for line in self.choices))
            root /= f"{words[:60]}-{hashlib.sha256(name.encode()).hexdigest()[:6]}"
        return root / "-".join(f"{key}_{text}" for key, text in self._texts(point))

    def _texts(self, point: Point) -> list[tuple[str, str]]:
        return [(search.key, number_text(value)) for search, value in zip(self.searches, point, strict=True)]


def stated_objectives(request: Request, best: str | None) -> tuple[Sequence[str], str | None]:
    """The config's requirements, for a tuning that is given no goal; and `best`, or else that of the config."""
    cells, _ = expand(Composer(request.config_dirs), request.overrides, request.multirun, objects=request.components)
    objectives = construct(Objectives, next(cells).composed.values.get("objectives") or {}, "objectives")
    return objectives.require, best or objectives.best


def candidates_of(tuning: Tuning, request: Request) -> list[Candidate]:
    """Every procedure that the request sweeps over, checked at the ends of its ranges before anything is run."""
    for search in tuning.searches:
        if any(key_of(line) == search.key for line in request.overrides):
            raise InputError("is being tuned, so it cannot also be set. Remove that override.", search.key)
    request = replace(request, overrides=[*request.overrides, *_objectives(tuning)])
    starts = [f"{search.key}={number_text(search.between[0])}" for search in tuning.searches]
    composer = Composer(request.config_dirs)
    cells, swept = expand(composer, [*request.overrides, *starts], request.multirun, objects=request.components)
    varied = [key for key in swept if is_procedure_key(key)]
    choices = dict.fromkeys(tuple(_lines_of(cell.overrides, varied)) for cell in cells)
    unknown: dict[str, InputError] = {}
    found = [_with_its_keys(Candidate(request, lines, tuning.searches), unknown) for lines in choices]
    for key, error in unknown.items():
        if all(search.key != key for candidate in found for search in candidate.searches):
            raise error
    for candidate in found:
        _check(candidate, tuning)
    if found[0].first_plan.settings.strict:
        refuse_if_always_unused([run.unused for candidate in found for run in candidate.first_plan.runs])
    return found


def _objectives(tuning: Tuning) -> list[str]:
    """The goal as config, so that it is checked with the rest and each run's folder states it."""
    require = [str(goal.requirement) for goal in tuning.goal.parts]
    values: dict[str, Any] = {"require": require, "best": tuning.best or COMPARED_ON}
    if tuning.weights is not None:
        values["weights"] = Objectives(weights=tuning.weights).weights
    return [f"objectives.{key}={as_text(value)}" for key, value in values.items()]


def _lines_of(overrides: Iterable[str], keys: Sequence[str]) -> list[str]:
    return [line for line in overrides if key_of(line) in keys]


def _with_its_keys(candidate: Candidate, unknown: dict[str, InputError]) -> Candidate:
    """Without the keys that its components lack. The error for each of those is added to `unknown`."""
    while candidate.searches:
        try:
            _ = candidate.first_plan
            break
        except InputError as error:
            kept = tuple(search for search in candidate.searches if search.key != error.key)
            if kept == candidate.searches or not any(isinstance(e, UnknownKeyError) for e in (error, error.__cause__)):
                raise
            unknown[str(error.key)] = error
            candidate = replace(candidate, searches=kept)
    return candidate


def _check(candidate: Candidate, tuning: Tuning) -> None:
    keys = [search.key for search in candidate.searches]
    name = " ".join(candidate.choices) or "The procedure"
    if not keys:
        named = ",".join(search.key for search in tuning.searches)
        raise InputError(f"{name} has none of the keys to tune. Add its own key, as {named},KEY, or leave it out.")
    if len(keys) not in DEFAULT_RUNS:
        raise InputError(f"{name} has {len(keys)} of the keys to tune, and the limit is 2. Set the others.")
    if len(keys) == 2 and not tuning.best:
        raise InputError(f"Many pairs of {keys[0]} and {keys[1]} meet a goal. Say which is best, as --best mean_yield.")
    if tuning.best and tuning.max_runs is not None and tuning.max_runs < (least := len(first_points(candidate.axes))):
        raise InputError(f"must be at least {least} for these keys.", "--max-runs")
    _ = candidate.whole
    for corner in itertools.islice(itertools.product(*(search.between for search in candidate.searches)), 1, None):
        candidate.plan(corner)
