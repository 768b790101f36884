"""Built components back as plain config, with every default filled in."""

import contextlib
import dataclasses
import hashlib
import inspect
from collections.abc import Iterator, Mapping
from enum import Enum
from pathlib import PurePath
from typing import Any

from mse.config.build import TARGET, is_bundled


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
    if inspect.isroutine(value):
        return f"{value.__module__}.{value.__qualname__}"
    name = {TARGET: f"{type(value).__module__}.{type(value).__qualname__}"} if named else {}
    return name | {key: describe(item, not _is_own_type(value, key, item)) for key, item in _settings(value).items()}


def fingerprint(component: Any) -> str:
    """A digest of what a config does not show: the data that a component read, and the code of a user's class."""
    marks = [str(getattr(component, "fingerprint", None) or "")]
    if component is not None and not is_bundled(type(component).__module__):
        with contextlib.suppress(OSError, TypeError):  # a class typed at a prompt has no source
            marks.append(inspect.getsource(type(component)))
    return hashlib.sha256("".join(marks).encode()).hexdigest()[:16] if any(marks) else ""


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
