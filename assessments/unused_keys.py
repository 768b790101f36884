"""The refusal of a key that other settings leave without effect."""

from typing import Any

from mse.core.errors import InputError


def refuse_unused(settings: Any, when: str, *keys: str) -> None:
    """Raise if any of these keys of a dataclass differs from its default. `when` says why it would do nothing."""
    for key in keys:
        if getattr(settings, key) != getattr(type(settings), key):
            raise InputError(f"has no effect {when}. Remove it.", key)
