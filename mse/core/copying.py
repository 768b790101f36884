"""`dataclasses.replace` for the loop, where its checks take longer than the year's arithmetic."""

from dataclasses import fields
from functools import cache
from typing import Any, TypeVar

Copied = TypeVar("Copied")


def copy_with(original: Copied, /, **changes: Any) -> Copied:
    """For a dataclass without `__post_init__`. Its cached properties are left behind."""
    kind: Any = type(original)
    made, own = object.__new__(kind), vars(original)
    vars(made).update({name: own[name] for name in _field_names(kind)}, **changes)
    return made


@cache
def _field_names(kind: Any) -> tuple[str, ...]:
    return tuple(item.name for item in fields(kind))
