"""A whole sweep, composed and validated before any of it starts."""

import hashlib
import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from mse.config.build import UnknownKeyError
from mse.config.compose import Composer
from mse.config.describe import describe, fingerprint, flattened
from mse.config.overrides import key_of, parse
from mse.config.shell import command_line, user_path
from mse.config.source import ConfigDirs
from mse.config.sweep import Cell, expand
from mse.core.errors import InputError
from mse.loop.experiment import Experiment, RunSettings
from mse.loop.suitability import COMPONENTS

# A change to these leaves every stored number valid.
FREE_KEYS = ("replicates", "workers", "output", "cluster", "statistics")


@dataclass(frozen=True)
class Request:
    """What was asked for, on the command line or from Python."""

    kind: str  # "run" or "simtest"
    overrides: Sequence[str]
    multirun: bool = False
    config_dirs: ConfigDirs = ()
    components: Mapping[str, Any] = field(default_factory=dict)  # ready-made, by group

    @property
    def command(self) -> str:
        folders = [word for folder in self.config_dirs for word in ("--config-dir", str(folder))]
        line = command_line(["mse", self.kind, *["-m"] * self.multirun, *folders, *self.overrides])
        return f"{line}  # from Python, with objects for {', '.join(self.components)}" if self.components else line


@dataclass(frozen=True)
class Run:
    number: int
    cell: Cell
    experiment: Experiment
    config: dict[str, Any]  # every default filled in
    fingerprints: dict[str, str]
    keys: dict[str, Any]  # its value of each swept key


@dataclass(frozen=True)
class Plan:
    request: Request
    composer: Composer
    runs: list[Run]
    swept_keys: list[str]

    @property
    def settings(self) -> RunSettings:
        """The first run's, for the keys that hold for the whole sweep."""
        return self.runs[0].experiment.settings

    @property
    def folder(self) -> Path:
        """`output`, or a name that follows from the config, so that the same command resumes."""
        if self.settings.output:
            return user_path(self.settings.output, "output")
        choices = self.runs[0].cell.composed.choices
        label = choices.get("experiment") or choices.get("case") or self.request.kind
        identities = [identity(run.config, run.fingerprints) for run in self.runs]
        digest = hashlib.sha256(json.dumps([self.request.kind, identities], sort_keys=True).encode()).hexdigest()
        return Path("outputs", f"{re.sub(r'[^A-Za-z0-9_]+', '_', label)}-{digest[:8]}")


def make_plan(request: Request) -> Plan:
    composer = Composer(request.config_dirs)
    cells, swept_keys = expand(composer, request.overrides, request.multirun)
    runs: dict[frozenset[str], Run] = {}
    for written in cells:
        try:
            cell, experiment = _validated(written, request, composer)
        except InputError as error:
            place = " ".join(line for line in written.overrides if key_of(line) in swept_keys)
            raise (InputError(f"{error.message} (In the run with {place}.)", error.key) if place else error) from error
        settings = experiment.settings
        config = describe(settings, named=False)
        marks = {key: mark for key in COMPONENTS if (mark := fingerprint(getattr(settings, key)))}
        keys = {key: _value_of(key, cell, config) for key in swept_keys}
        runs.setdefault(frozenset(cell.overrides), Run(len(runs) + 1, cell, experiment, config, marks, keys))
    return Plan(request, composer, list(runs.values()), swept_keys)


def identity(config: Mapping[str, Any], fingerprints: Mapping[str, str]) -> dict[str, Any]:
    """All that decides a replicate's numbers, by dotted key."""
    values = dict(flattened({key: value for key, value in config.items() if key not in FREE_KEYS}))
    return values | {f"the code or data of {key}": mark for key, mark in fingerprints.items()}


def _validated(cell: Cell, request: Request, composer: Composer) -> tuple[Cell, Experiment]:
    try:
        settings = RunSettings.from_config(cell.composed.values | dict(request.components))
    except UnknownKeyError as error:
        if choice := cell.composed.choices.get(error.key or ""):
            raise InputError(f"{choice}.yaml must open with the line `# @package _global_`.", error.key) from error
        # An experiment's key lapses when the command line picks a component that lacks it.
        chosen = {key_of(line) for line in cell.overrides if line not in cell.preset}
        lapsed = [line for line in cell.preset if key_of(line) == error.key and line.partition(".")[0] in chosen]
        if not lapsed:
            raise
        kept = tuple(line for line in cell.overrides if line not in lapsed)
        preset = tuple(line for line in cell.preset if line not in lapsed)
        return _validated(
            replace(cell, overrides=kept, preset=preset, composed=composer.compose(kept)), request, composer
        )
    if request.kind == "simtest" and settings.assessment is None:
        raise InputError("is none, so there is nothing to test. Choose one: see `mse list assessment`.", "assessment")
    return cell, Experiment(settings, open_loop=request.kind == "simtest")


def _value_of(key: str, cell: Cell, config: Mapping[str, Any]) -> Any:
    """A swept key's value in a cell: as given, or else what the cell falls back on."""
    if key in cell.composed.choices:
        return cell.composed.choices[key]
    resolved = dict(flattened(config))
    if key in resolved:
        return resolved[key]
    return next((parse(line).value() for line in reversed(cell.overrides) if key_of(line) == key), None)
