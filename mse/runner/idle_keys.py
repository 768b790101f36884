"""The keys of one run that have no effect, besides those that its components report."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from mse.config.compose import Composed
from mse.config.layers import node_at
from mse.config.overrides import key_of
from mse.core.errors import InputError
from mse.loop.experiment import Experiment

_SCHEDULE = ("management.lag", "management.interval", "management.between")
_ONE_FIT = "has no effect in `mse simtest`, where the warm-up fishes throughout and the one fit comes at the end."

Values = dict[str, Any]


def idle_among(
    given: Sequence[str], experiment: Experiment, composed: Composed, with_override: Callable[[str], Values]
) -> Iterator[InputError]:
    """`given` are the keys that the user set. Only they are asked about, since a config holds many that are unused."""
    open_loop, why_idle = experiment.open_loop, getattr(experiment.operating_model, "why_idle", None)
    values, unread = composed.values, experiment.world.data - experiment.needs

    def is_borrowed(key: str) -> bool:
        """Whether a component that acts takes its value from this key."""
        unused = {"default_target", "output", *["hcr"] * open_loop}
        changed = with_override(f"{key}=0.123456")
        return any(changed[name] != values[name] for name in changed.keys() - unused)

    for key in map(key_of, composed.ignored):
        if key.startswith("operating_model."):
            yield InputError("has no effect, since the chosen operating model has no such key.", key)
    for key in given:
        group, _, own = key.partition(".")
        if key == "default_target" and not is_borrowed(key):
            yield InputError("has no effect, since neither the rule nor the warm-up aims at it. Remove it.", key)
        if open_loop and (key in _SCHEDULE or group == "hcr") and not (key == "hcr.target" and is_borrowed(key)):
            yield InputError(f"{_ONE_FIT} Set the fishing with warm_up, or use `mse run`.", key)
        if group == "operating_model" and own and why_idle and (why := why_idle(own, node_at(values, key), unread)):
            yield InputError(f"has no effect, since {why}. Remove it.", key)
