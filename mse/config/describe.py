"""Built components back as plain config, with every default filled in."""

import dataclasses
import inspect
from collections.abc import Iterator, Mapping
from enum import Enum
from pathlib import PurePath
from typing import Any

from mse.config.build import TARGET
from mse.config.packages import public_name


def describe(value: Any, named: bool = True) -> Any:
    """Plain data that `build` turns into the same object. Settings nested in a field of their own type go unnamed."""
    if isinstance(value, Enum):
        return value.value
    if isinstance(value, PurePath):
        return str(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, str | int | float | None):
        return value
    if isinstance(value, Mapping):
        return {str(describe(key)): describe(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [describe(item) for item in value]
    if inspect.isroutine(value) or inspect.isclass(value):
        return f"{value.__module__}.{value.__qualname__}"
    if inspect.ismodule(value):
        return value.__name__
    name = {TARGET: f"{public_name(type(value).__module__)}.{type(value).__qualname__}"} if named else {}
    return name | {key: describe(item, not _is_own_type(value, key, item)) for key, item in _settings(value).items()}


def flattened(config: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """A config's values under their dotted keys."""
    if isinstance(config, Mapping) and config:
        for key, value in config.items():
            yield from flattened(value, f"{prefix}.{key}" if prefix else str(key))
    else:
        yield prefix, config


def _settings(component: Any) -> dict[str, Any]:
    if dataclasses.is_dataclass(component):
        return {field.name: getattr(component, field.name) for field in dataclasses.fields(component) if field.init}
    return {key: value for key, value in getattr(component, "__dict__", {}).items() if not key.startswith("_")}


def _is_own_type(owner: Any, key: str, value: Any) -> bool:
    field = getattr(owner, "__dataclass_fields__", {}).get(key)
    return field is not None and field.type in (type(value), type(value) | None)
