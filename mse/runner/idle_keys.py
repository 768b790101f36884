"""Refuse keys that the user set and that could have no effect on any run."""

from collections.abc import Callable, Sequence
from typing import Any

from mse.config.hydra_keys import LAUNCHER
from mse.config.layers import node_at
from mse.config.overrides import key_of
from mse.config.sweep import Cell
from mse.core.errors import InputError
from mse.loop.experiment import Experiment

_SCHEDULE = ("management.lag", "management.interval", "management.between")
_ONE_FIT = "has no effect in `mse simtest`, where the warm-up fishes throughout and the one fit comes at the end."

Recompose = Callable[[Cell, str], dict[str, Any]]  # a cell's values with one more override


def check_keys_act(cells: Sequence[Cell], given: Sequence[str], open_loop: bool, recompose: Recompose) -> None:
    """`given` are the keys that the user set, as overrides or as objects."""
    first = cells[0].composed
    if first.values.get("cluster") and first.launcher != "basic":
        raise InputError(f"and {LAUNCHER} both say where the work is done. Remove one of them.", "cluster")

    def is_borrowed(key: str) -> bool:
        """Whether a component that acts takes its value from this key."""
        unused = {"default_target", "hcr"} if open_loop else {"default_target"}
        return any(
            value != cell.composed.values[name]
            for cell in cells
            for name, value in recompose(cell, f"{key}=0.123456").items()
            if name not in (*unused, "output")
        )

    for key in given:
        if key == "default_target" and not is_borrowed(key):
            raise InputError("has no effect, since neither the rule nor the warm-up aims at it. Remove it.", key)
        is_rules = key.partition(".")[0] == "hcr"
        if open_loop and (key in _SCHEDULE or is_rules) and not (key == "hcr.target" and is_borrowed(key)):
            raise InputError(f"{_ONE_FIT} Set the fishing with warm_up, or use `mse run`.", key)


def check_stock_keys_act(runs: Sequence[tuple[Cell, Experiment]], given: Sequence[str]) -> None:
    """Ask the operating model of each run about its own keys."""

    def why_idle(key: str, cell: Cell, experiment: Experiment) -> str | None:
        ask, value = getattr(experiment.operating_model, "why_idle", None), node_at(cell.composed.values, key)
        return ask and ask(key.partition(".")[2], value, experiment.world.data - experiment.needs)

    for key in given:
        if key.startswith("operating_model.") and all(why_idle(key, *run) for run in runs):
            raise InputError(f"has no effect, since {why_idle(key, *runs[0])}. Remove it.", key)


def keys_given(overrides: Sequence[str], objects: Sequence[str]) -> list[str]:
    return [*(key_of(line) for line in overrides if not line.startswith("~")), *objects]
