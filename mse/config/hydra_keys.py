"""Hydra's own keys: those that fishmse honours, and what to use in the place of the others."""

import contextlib
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from mse.config.describe import flattened
from mse.config.layers import node_at
from mse.core.errors import InputError
from mse.core.findings import Finding
from mse.core.unused_keys import no_effect

LAUNCHER = "hydra/launcher"
_HONOURED = ("hydra.mode", "hydra.run.dir", "hydra.sweep.dir", "hydra.job.name", "hydra.sweeper.params")
_OF_JOBS = (  # these act in a launcher's jobs
    *("hydra.launcher", "hydra.job.env_set", "hydra.job.env_copy", "hydra.callbacks", "hydra/callbacks"),
    *("hydra.verbose", "hydra.job_logging", "hydra/job_logging", "hydra.sweep.subdir"),
)
_TRUE_ALREADY: dict[str, tuple[Any, ...]] = {
    "hydra.job.chdir": (False, None),
    "hydra.output_subdir": (None,),
    "hydra.verbose": (False,),
    "hydra/sweeper": ("basic",),
    "hydra/callbacks": (None,),
    LAUNCHER: ("basic",),
    **dict.fromkeys(("hydra/env", "hydra/help", "hydra/hydra_help", "hydra/output"), ("default",)),
    **dict.fromkeys(("hydra/job_logging", "hydra/hydra_logging"), ("default", "none", "disabled")),
}
_INSTEAD = {
    "hydra/sweeper": "Sweep a grid with -m, or search for the best values with `mse tune`.",
    "hydra.sweeper": "Sweep with -m, or list the grid under hydra.sweeper.params.",
    "hydra.sweep": "All the runs of a sweep share one folder. Name it with output= or hydra.sweep.dir=.",
    "hydra.searchpath": "Name your config folders with --config-dir.",
    "hydra.job.chdir": "The working folder never changes. Name the results folder with output=.",
    "hydra.job.env": "Set the variable in your shell.",
    "hydra.output_subdir": "The results folder always contains the config, as config.yaml or under configs/.",
    "hydra/output": "Name the results folder with output=.",
    "hydra.launcher": f"Add {LAUNCHER}=submitit_slurm to `mse run`, or remove it.",
    LAUNCHER: "Only `mse run`, `simtest` and `tune` launch jobs.",
}
_LOGGING = "Progress and warnings go to standard error; redirect that to keep a log."


def without_effect(node: Any, choices: Mapping[str, str | None], can_launch: bool) -> Iterator[Finding]:
    """What the user set under `hydra`, or chose in its groups, that has no effect."""
    launches = can_launch and choices[LAUNCHER] != "basic"
    acting = (*_HONOURED, *((LAUNCHER, *_OF_JOBS) if launches else ()))
    groups = {group: name for group, name in choices.items() if group.startswith("hydra/")}
    for key, value in (*groups.items(), *(flattened(node, "hydra") if node else ())):
        if not _is_among(key, acting) and value not in _TRUE_ALREADY.get(key, ()):
            is_logging = "logging" in key or key == "hydra.verbose"
            fixes = (text for start, text in _INSTEAD.items() if key.startswith(start))
            where = "without a launcher" if _is_among(key, _OF_JOBS) else "here"
            yield no_effect(f"has no effect {where}. {next(fixes, _LOGGING if is_logging else 'Remove it.')}", key)


def is_open(key: str) -> bool:
    """Whether the key lies in a mapping of Hydra's to which users add names of their own."""
    return _is_among(key, ("hydra.job.env_set", "hydra.callbacks", "hydra.sweeper.params"))


def mode_of(node: Mapping[str, Any]) -> str:
    """`hydra.mode`: MULTIRUN, RUN, or empty."""
    mode = str(node.get("mode") or "").removeprefix("RunMode.")
    if mode not in ("", "RUN", "MULTIRUN"):
        raise InputError(f"cannot be '{mode}'. Choose from: MULTIRUN, RUN.", "hydra.mode")
    return mode


def folder_key(node: Mapping[str, Any], multirun: bool) -> str | None:
    """The key of Hydra's that names the results folder: the one for this mode, if both are set."""
    keys = ("sweep.dir", "run.dir") if multirun else ("run.dir", "sweep.dir")
    return next((f"hydra.{key}" for key in keys if node_at(node, key)), None)


@contextlib.contextmanager
def resolving(config: DictConfig) -> Iterator[None]:
    """Let `${hydra:...}` read this config for a while. Inside a user's own Hydra app, it reads theirs."""
    if HydraConfig.initialized():
        yield
        return
    HydraConfig.instance().set_config(config)
    try:
        yield
    finally:
        HydraConfig.instance().cfg = None


def _is_among(key: str, groups: Iterable[str]) -> bool:
    return any(f"{key}.".startswith(f"{name}.") for name in groups)
