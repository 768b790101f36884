"""`dataclasses.replace` for the loop, where its checks take longer than the year's arithmetic."""

from dataclasses import fields
from functools import cache
from typing import Any, TypeVar

Copied = TypeVar("Copied")


def copy_with(original: Copied, /, **changes: Any) -> Copied:
    """For a dataclass without `__post_init__`. Its cached properties are left behind."""
    kind: Any = type(original)
    made, names = object.__new__(kind), _field_names(kind)
    held = vars(made)
    held.update(vars(original), **changes)
    for name in held.keys() - names if len(held) > len(names) else ():
        del held[name]
    return made


@cache
def _field_names(kind: Any) -> frozenset[str]:
    return frozenset(item.name for item in fields(kind))
