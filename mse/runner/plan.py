"""A whole sweep, composed and validated before any of it starts."""

import hashlib
import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from mse.config.build import UnknownKeyError, build
from mse.config.compose import Composer
from mse.config.defaults import with_stock_defaults
from mse.config.describe import describe, flattened
from mse.config.fingerprint import UNIDENTIFIED
from mse.config.hydra_keys import LAUNCHER
from mse.config.named import EntryError, names_of
from mse.config.overrides import key_of, parse
from mse.config.packages import code_digest
from mse.config.shell import command_line, user_path
from mse.config.source import ConfigDirs
from mse.config.sweep import Cell, expand
from mse.core.adapting import adapted
from mse.core.errors import InputError, errors_under
from mse.core.findings import Finding, Findings, warning
from mse.core.protocols import OperatingModel
from mse.core.unused_keys import no_effect, refuse_if_always_unused
from mse.loop.experiment import Experiment, RunSettings
from mse.loop.suitability import BIOMASS_CHOICES, names_model_with_ages
from mse.loop.unused_keys import unused_keys_of
from mse.runner.parcel import fingerprints_of
from mse.statistics.cases import design_of, with_case_weights

# A change to these leaves every stored number valid.
FREE_KEYS = ("replicates", "workers", "output", "cluster", "strict", "statistics", "objectives")
_REPLACED = "of a named procedure or case has no effect, since the command sets it for all, whatever their names say."


@dataclass(frozen=True)
class Request:
    """What was asked for, on the command line or from Python."""

    kind: str  # "run" or "simtest"
    overrides: Sequence[str]
    multirun: bool = False
    config_dirs: ConfigDirs = ()
    components: Mapping[str, Any] = field(default_factory=dict)  # ready-made, by dotted key
    is_part: bool = False  # of a larger sweep, in whose other runs a key that has no effect here may act
    typed: str = ""  # the command, if a study stands between it and these overrides

    @property
    def command(self) -> str:
        if self.typed:
            return self.typed
        folders = [word for folder in self.config_dirs for word in ("--config-dir", str(folder))]
        line = command_line(["mse", self.kind, *(["-m"] if self.multirun else []), *folders, *self.overrides])
        return f"{line}  # from Python, with objects for {', '.join(self.components)}" if self.components else line


@dataclass(frozen=True)
class Run:
    number: int
    cell: Cell
    experiment: Experiment
    config: dict[str, Any]  # every default filled in
    fingerprints: dict[str, str]
    keys: dict[str, Any]  # its value of each swept key
    unused: tuple[Finding, ...]  # for each key that has no effect in it
    on_tuning: Sequence[Finding] = ()  # of its procedure, in a study

    @property
    def findings(self) -> Findings:
        """What the user should hear before it starts. This may run a kernel."""
        unidentified = [
            warning(
                "unidentified_code",
                f"The code of {key} cannot be identified, because of {mark[mark.index('(') + 1 : mark.rindex(')')]}. "
                "So this run cannot be resumed. To allow that, give the class a `fingerprint`: text that you change "
                "when what it depends on changes.",
            )
            for key, mark in self.fingerprints.items()
            if mark.startswith(UNIDENTIFIED)
        ]
        return Findings([*self.unused, *self.on_tuning, *self.experiment.notes, *unidentified])


@dataclass(frozen=True)
class Plan:
    request: Request
    composer: Composer
    runs: list[Run]
    swept_keys: list[str]
    outputs: Path = Path("outputs")  # where its folder is, unless `output` names one

    @property
    def settings(self) -> RunSettings:
        """The first run's, for the keys that hold for the whole sweep."""
        return self.runs[0].experiment.settings

    @property
    def uses_launcher(self) -> bool:
        return self.runs[0].cell.composed.launcher != "basic"

    @property
    def folder(self) -> Path:
        """`output`, or a name that follows from the config and the code, so that the same command resumes."""
        if self.settings.output:
            return user_path(self.settings.output, "output")
        choices = self.runs[0].cell.composed.choices
        label = choices.get("experiment") or choices.get("case") or self.request.kind
        identities = [identity(run.config, run.fingerprints) for run in self.runs]
        text = json.dumps([self.request.kind, code_digest(), identities], sort_keys=True)
        digest = hashlib.sha256(text.encode()).hexdigest()
        return Path(self.outputs, f"{re.sub(r'[^A-Za-z0-9_]+', '_', label)}-{digest[:8]}")


def make_plan(request: Request) -> Plan:
    composer = Composer(request.config_dirs)
    cells, swept_keys = expand(composer, request.overrides, request.multirun, objects=request.components)
    runs: dict[frozenset[Any], Run] = {}
    for cell in cells:
        names = names_of(cell.entries)
        if (given := frozenset((*cell.overrides, *names.items()))) in runs:  # they differed only in an ignored key
            continue
        try:
            cell, experiment, reported = _suited_to_the_stock(cell, composer, request)
        except InputError as error:
            place = " ".join(line for line in cell.overrides if key_of(line) in {*swept_keys} - {*names})
            if names:
                raise EntryError(error.message + (f" (With {place}.)" if place else ""), error.key, names) from error
            raise (InputError(f"{error.message} (In the run with {place}.)", error.key) if place else error) from error
        config = describe(experiment.settings, named=False)
        keys = {key: _value_of(key, cell, config) for key in swept_keys} | names
        marks = fingerprints_of(experiment.settings)
        compose = partial(composer.compose, objects=cell.objects, preset=cell.preset)
        unused = unused_keys_of(
            experiment, reported, cell.composed, compose, (*cell.written, *request.overrides), cell.objects
        )
        unused += [no_effect(_REPLACED, key) for key in cell.replaced]
        if experiment.settings.cluster and cell.composed.launcher != "basic":
            unused.append(
                no_effect(f"has no effect, since {LAUNCHER} says where the work is done. Remove it.", "cluster")
            )
        elif experiment.settings.cluster and experiment.settings.workers:
            unused.append(no_effect("has no effect with cluster=, since Dask's own workers do the work.", "workers"))
        runs[given] = Run(len(runs) + 1, cell, experiment, config, marks, keys, tuple(unused))
    plan = Plan(request, composer, _with_named_keys(list(runs.values())), swept_keys)
    _check_as_a_whole(plan)
    return plan


def identity(config: Mapping[str, Any], fingerprints: Mapping[str, str]) -> dict[str, Any]:
    """All that decides a replicate's numbers, by dotted key."""
    values = dict(flattened({key: value for key, value in config.items() if key not in FREE_KEYS}))
    return values | {f"the code or data of {key}": mark for key, mark in fingerprints.items()}


def _suited_to_the_stock(cell: Cell, composer: Composer, request: Request) -> tuple[Cell, Experiment, Findings]:
    """The cell with the stock's own default choices, its experiment, and what their components reported."""
    node = cell.composed.values.get("operating_model")
    try:
        with Findings().collecting() as of_model:
            model = build(node, "operating_model")
        choices = adapted(model, OperatingModel).default_choices
    except InputError:  # which the whole config raises in its turn, after any error that is the cause of it
        node, choices = None, {}

    if not names_model_with_ages(cell.composed.values.get("assessment")):
        choices = {**choices, **BIOMASS_CHOICES}
    elif "assessment" in cell.composed.chosen and BIOMASS_CHOICES.items() <= choices.items():
        choices = choices if cell.composed.choices["assessment"] == "own" else {**choices, "hcr": "fmsy"}

    def with_choices(lines: list[str]) -> tuple[Cell, Experiment, Findings]:
        own = cell
        if lines:
            preset = (*lines, *cell.preset) if cell.written else cell.preset  # a user's keys never yield to a default
            options: Any = {"objects": cell.objects, "preset": preset, "multirun": request.multirun}
            composed = composer.compose((*lines, *cell.overrides), **options)
            own = replace(cell, overrides=composed.overrides, composed=replace(composed, ignored=cell.composed.ignored))
        values = own.composed.values
        is_built = node is not None and values["operating_model"] == node
        with Findings(of_model if is_built else ()).collecting() as found:
            return (
                own,
                _validated(own, values | {"operating_model": model} if is_built else values, request.kind),
                found,
            )

    return with_stock_defaults(choices, cell.composed, with_choices)


def _validated(cell: Cell, values: Mapping[str, Any], kind: str) -> Experiment:
    try:
        settings = RunSettings.from_config(values)
    except UnknownKeyError as error:
        if choice := cell.composed.choices.get(error.key or ""):
            raise InputError(f"{choice}.yaml must open with the line `# @package _global_`.", error.key) from error
        raise
    if kind == "simtest" and settings.assessment is None:
        raise InputError("is none, so there is nothing to test. Choose one: see `mse list assessment`.", "assessment")
    if cell.weights:
        settings = replace(settings, objectives=with_case_weights(settings.objectives, cell.weights))
    return Experiment(settings, open_loop=kind == "simtest")


def _with_named_keys(runs: list[Run]) -> list[Run]:
    """Each run with its value of every key that a named procedure or case sets."""
    keys = dict.fromkeys(key_of(line) for run in runs for entry in run.cell.entries for line in entry.lines)
    return [
        replace(run, keys=run.keys | {key: _value_of(key, run.cell, run.config) for key in keys if key not in run.keys})
        for run in runs
    ]


def _check_as_a_whole(plan: Plan) -> None:
    if plan.settings.strict and not plan.request.is_part:
        refuse_if_always_unused([run.unused for run in plan.runs])
    if weights := plan.settings.objectives.case_weights:
        with errors_under("objectives"):
            design_of({run.number: run.keys for run in plan.runs}, weights)


def _value_of(key: str, cell: Cell, config: Mapping[str, Any]) -> Any:
    """A swept key's value in a cell: as given, or else what the cell falls back on."""
    if key in cell.composed.choices:
        return cell.composed.choices[key]
    resolved = dict(flattened(config))
    if key in resolved:
        return resolved[key]
    return next((parse(line).value() for line in reversed(cell.overrides) if key_of(line) == key), None)
