"""Hydra's own keys: those that fishmse honours, and what to use in the place of the others."""

import contextlib
from collections.abc import Iterator, Mapping
from typing import Any

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from mse.config.describe import flattened
from mse.config.layers import node_at
from mse.core.errors import InputError

LAUNCHER = "hydra/launcher"
_HONOURED = (
    "hydra.mode",
    "hydra.run.dir",
    "hydra.sweep.dir",
    "hydra.job.name",
    "hydra.launcher",
    "hydra.sweeper.params",
)
_TRUE_ALREADY = {"hydra.job.chdir": (False, None), "hydra.output_subdir": (None,), "hydra.verbose": (False,)}
_CHOICES = {"hydra/sweeper": ("basic",), "hydra/callbacks": (None,)}
_NO_LOGS = ("none", "disabled")
_INSTEAD = {
    "hydra/sweeper": "Sweep a grid with -m, or search for the best values with `mse tune`.",
    "hydra.sweeper": "Sweep with -m, or list the grid under hydra.sweeper.params.",
    "hydra.sweep": "All the runs of a sweep share one folder. Name it with output= or hydra.sweep.dir=.",
    "hydra.searchpath": "Name your config folders with --config-dir.",
    "hydra.job.chdir": "The working folder never changes. Name the results folder with output=.",
    "hydra.job.env": "Set the variable in your shell, or for a Slurm job in hydra.launcher.setup.",
    "hydra.output_subdir": "The results folder always contains the config, as config.yaml or under configs/.",
    "hydra/output": "Name the results folder with output=.",
    "hydra.callbacks": "Call mse.run from Python, with your own code before and after it.",
    "hydra/callbacks": "Call mse.run from Python, with your own code before and after it.",
}
_LOGGING = "Progress and warnings go to standard error; redirect that to keep a log."


def check_choice(group: str, choice: Any) -> None:
    """Refuse a choice in one of Hydra's groups that would have no effect."""
    usual = _CHOICES.get(group, ("default", *_NO_LOGS) if group.endswith("_logging") else ("default",))
    if group != LAUNCHER and choice not in usual:
        raise _refusal(group)


def check_keys(node: Any, launcher: str | None, can_launch: bool) -> None:
    """Refuse what the user set under `hydra` that would have no effect."""
    if launcher != "basic" and not can_launch:
        raise InputError("launches only `mse run`, `simtest` and `tune`. Remove it.", LAUNCHER)
    for key, value in flattened(node, "hydra") if node else ():
        if key.startswith("hydra.launcher.") and launcher == "basic":
            raise InputError(f"needs a launcher. Add {LAUNCHER}=submitit_slurm, or remove it.", key)
        if not any(f"{key}.".startswith(f"{name}.") for name in _HONOURED) and value not in _TRUE_ALREADY.get(key, ()):
            raise _refusal(key)


def is_multirun(node: Mapping[str, Any], flag: bool) -> bool:
    """Whether -m or `hydra.mode` asks for a sweep."""
    mode = str(node.get("mode") or "").removeprefix("RunMode.")
    if mode not in ("", "RUN", "MULTIRUN"):
        raise InputError(f"cannot be '{mode}'. Choose from: MULTIRUN, RUN.", "hydra.mode")
    if flag and mode == "RUN":
        raise InputError("is RUN, but -m asks for a sweep. Remove one of them.", "hydra.mode")
    return flag or mode == "MULTIRUN"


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


def _refusal(key: str) -> InputError:
    instead = next((text for start, text in _INSTEAD.items() if key.startswith(start)), None)
    if instead is None:
        is_logging = "logging" in key or key == "hydra.verbose"
        instead = _LOGGING if is_logging else f"Remove it. These work: {LAUNCHER}, {', '.join(_HONOURED)}."
    return InputError(f"has no effect in fishmse. {instead}", key)
