"""`dataclasses.replace` for the loop, where its checks take longer than the year's arithmetic."""

from dataclasses import fields
from functools import cache
from typing import Any, TypeVar

Copied = TypeVar("Copied")


def copy_with(original: Copied, /, **changes: Any) -> Copied:
    """For a dataclass whose `__post_init__` need not run again. Its cached properties are left behind."""
    kind: Any = type(original)
    made, names, own = object.__new__(kind), _field_names(kind), vars(original)
    held = vars(made)
    held.update(own if len(own) == len(names) else {name: own[name] for name in names})
    held.update(changes)
    if len(held) > len(names):
        raise TypeError(f"{kind.__name__} has no field {', '.join(held.keys() - names)}")
    return made


@cache
def _field_names(kind: Any) -> tuple[str, ...]:
    return tuple(item.name for item in fields(kind))
