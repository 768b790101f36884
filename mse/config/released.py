"""Settings that were written for an earlier release meet the bundled files as that release spelt them.

Such settings replace, delete, index and interpolate the old keys, and rely on the precedence among them.
"""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import replace
from typing import Any

from hydra.core.override_parser.types import Override

from mse.config.build import TARGET
from mse.config.describe import flattened
from mse.config.layers import Layer, holder_of, node_at, without
from mse.config.packages import is_bundled
from mse.core.old_keys import OLD_KEYS

_GROUP, _NAME = "operating_model", "mixing"  # the only key with old names that the bundled files set
_KEY = f"{_GROUP}.{_NAME}"
_OLD = {old: current for old, current in OLD_KEYS.items() if current.startswith(_KEY)}


def as_released(layers: Sequence[Layer], overrides: Sequence[Override], objects: Mapping[str, Any]) -> Sequence[Layer]:
    """The layers, with the old names in the bundled ones if the user's own settings need them."""
    own = [item for layer in layers if not layer.is_bundled for item in flattened(layer.values)]
    setting = (override for override in overrides if not (override.is_delete() and override.key_or_group == _KEY))
    own += [item for override in setting for item in flattened(override.value(), override.key_or_group)]
    own += objects.items()
    if _GROUP in objects:
        own += flattened(getattr(objects[_GROUP], _NAME, None), _KEY)
    if any(_is_current(*item) for item in own) or not any(_is_old(*item) for item in own):
        return layers
    return [replace(layer, values=_with_old_names(layer.values)) if layer.is_bundled else layer for layer in layers]


def _is_current(key: str, value: Any) -> bool:
    """Whether the key has a value that no release took. They took null or a matrix."""
    if key != _KEY:
        return key.startswith(f"{_KEY}.")
    is_matrix = isinstance(value, list | tuple) and any(isinstance(row, list | tuple) for row in value)
    return not (value is None or is_matrix or "${" in str(value))


def _is_old(key: str, value: Any) -> bool:
    """A class of the user's own may know only the old names."""
    is_own_class = key == f"{_GROUP}.{TARGET}" and not is_bundled(str(value))
    return is_own_class or key == _KEY or any(old.removeprefix(_GROUP) in f"{key} {value}" for old in _OLD)


def _with_old_names(values: dict[str, Any]) -> dict[str, Any]:
    for old, current in _OLD.items():
        if (value := node_at(values, current)) is not None:
            values = deepcopy(without(values, _KEY))
            holder, name = holder_of(values, old)
            holder[name] = value
    return values
