"""Tune a study's procedure to its objectives, once, on a seed of its own."""

import contextlib
import hashlib
import json
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from mse.config.named import PROCEDURE, SECTIONS, Entry, EntryError
from mse.config.overrides import as_text
from mse.config.packages import code_digest
from mse.core.errors import InputError, RunError
from mse.core.findings import Findings
from mse.runner.plan import Plan, identity
from mse.statistics.cases import design_of
from mse.statistics.labels import is_procedure_key
from mse.statistics.objectives import Objectives
from mse.storage.atomic import write_atomically
from mse.tuning.goal import Goal, Tuning
from mse.tuning.tuner import Tuner

SEED_OFFSET = 1_000_000  # from the study's seed, so that no procedure is judged on the draws that it was tuned to
_RESULT = "tuned.json"


def tuning_of(entry: Entry, objectives: Objectives) -> Tuning:
    if not objectives.require:
        raise InputError('needs a goal. Add one under objectives, as in require: ["p_low_ssb<=0.1"].', "tune")
    try:
        goal = Goal.given(objectives.require, None, None, None, None)
        return Tuning.given(list(entry.tune), list(entry.tune.values()), goal, objectives.best, None, None)
    except InputError as error:
        raise InputError(error.message, "objectives.require" if error.key == "--require" else "tune") from error


class ProcedureTuning:
    """The tuning of one of a plan's procedures. To make it checks it, and runs nothing."""

    def __init__(self, entry: Entry, plan: Plan, steps: Path, told: Findings, progress: bool) -> None:
        self._entry = entry
        runs = [run for run in plan.runs if run.keys[PROCEDURE] == entry.name]
        objectives = plan.settings.objectives
        seed = runs[0].experiment.settings.seed + SEED_OFFSET
        trials = [[identity(run.config, run.fingerprints), run.config["replicates"]] for run in runs]
        self._folder = steps / "tuning" / _digest([trials, code_digest()])
        _, cases = design_of(
            {run.number: {key: run.keys[key] for key in plan.swept_keys} for run in runs}, objectives.case_weights
        )
        goal = [objectives.require, objectives.best, [case.weight for case in cases], entry.tune]
        self._file = self._folder / f"{_digest([goal, [run.config['statistics'] for run in runs]])}-{_RESULT}"
        self._record: dict[str, Any] = {"seed": seed, "require": objectives.require, "best": objectives.best}
        alone = {entry.name: {key: value for key, value in entry.given.items() if key != "tune"}}
        more = [f"{PROCEDURE}={as_text(entry.name)}", f"seed={seed}", f"output={as_text(self._folder)}"]
        request = replace(
            plan.request,
            overrides=[*plan.request.overrides, *more],
            components={**plan.request.components, SECTIONS[PROCEDURE]: alone},
        )
        try:
            if swept := [key for key in plan.swept_keys if is_procedure_key(key) and key != PROCEDURE]:
                raise InputError(f"cannot go with a sweep over {swept[0]}. Name a procedure for each value.", "tune")
            tuning = tuning_of(entry, objectives)
            self._tuner = None if self._read()[0] else Tuner(tuning, request, told, progress)
        except EntryError:
            raise
        except InputError as error:
            raise EntryError(_in_our_terms(error.message), error.key or "tune", {PROCEDURE: entry.name}) from error

    def values(self, say: Callable[[str], None]) -> tuple[dict[str, float], Findings]:
        """The tuned value of each key, and any doubts about the search."""
        name = self._entry.name
        if self._tuner:
            self._tune(self._tuner, say)
        values, found = self._read()
        return values, Findings(one.prefixed(f"In tuning “{name}”: ") for one in found)

    def _tune(self, tuner: Tuner, say: Callable[[str], None]) -> None:
        name = self._entry.name
        say(f"Tuning “{name}” on seed {self._record['seed']}, in {self._folder}")
        try:
            [tuned] = tuner.run(say).tuned
        except RunError as error:
            raise RunError(f"“{name}” could not be tuned. {_in_our_terms(str(error))}") from error
        record = {"tuned": tuned.settings, **self._record, "trials": tuned.trials.to_dicts()}
        record |= Findings(one for one in tuned.findings if one.code == "tuning_range").to_dict()
        write_atomically(self._file, json.dumps(record, indent=1).encode())

    def _read(self) -> tuple[dict[str, float], Findings]:
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):  # a damaged record is made again
            stored = json.loads(self._file.read_bytes())
            return {key: stored["tuned"][key] for key in self._entry.tune}, Findings.from_dict(stored)
        return {}, Findings()


def _in_our_terms(message: str) -> str:
    """A message of `mse tune`, without its flags."""
    return message.replace("--between", "the range under tune").replace("--best ", "objectives.best: ")


def _digest(values: Any) -> str:
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:8]
