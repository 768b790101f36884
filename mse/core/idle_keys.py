"""Keys that the other settings leave without effect.

A component only reports such a key, and must work all the same, since the key may act in another run of a sweep. The
command collects the reports of all its runs, and then refuses the key or warns of it.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from contextvars import ContextVar
from typing import Any, TypeVar

from mse.core.errors import InputError

Built = TypeVar("Built")
_reported: ContextVar[set[tuple[str, str]] | None] = ContextVar("reported", default=None)


def report_idle(message: str, key: str) -> None:
    """The first sentence of `message` says why the key has no effect, and the rest gives the fix."""
    reported = _reported.get()
    if reported is not None and (message, key) not in reported:
        reported.add((message, key))
        raise InputError(message, key)


def report_unused(settings: Any, when: str, *keys: str, under: str = "") -> None:
    """Report each of these keys of a dataclass that differs from its default. `when` says why it does nothing."""
    for key in keys:
        if getattr(settings, key) != getattr(type(settings), key):
            report_idle(f"has no effect {when}. Remove it.", f"{under}.{key}".lstrip("."))


def find_idle(build: Callable[[], Built]) -> tuple[Built, list[InputError]]:
    """What `build` returns, and the keys that were reported meanwhile.

    Each new report is raised once, so that it gains its full key as any error does. `build` then starts again.
    """
    reported: set[tuple[str, str]] = set()
    found: list[InputError] = []
    token = _reported.set(reported)
    try:
        while True:
            before = len(reported)
            try:
                return build(), found
            except InputError as error:
                if len(reported) == before:
                    raise
                found.append(error)
    finally:
        _reported.reset(token)


def refuse_if_always_idle(by_run: Sequence[Sequence[InputError]], is_users: Callable[[str], bool]) -> None:
    """Refuse a key that the user set, and that has no effect in any run."""
    for error in by_run[0]:
        if all(error.key in {other.key for other in found} for found in by_run) and is_users(error.key or ""):
            raise error


def idle_warning(error: InputError) -> str:
    return f"{error.key} {error.message.partition('. ')[0].rstrip('.')}."


def overlapping(key: str, others: Iterable[str]) -> list[str]:
    """Those of the dotted keys that are this one, a part of it, or the group that it is in."""
    names = re.split(r"[.\[]", key)
    return [other for other in others if all(map(str.__eq__, names, other.split(".")))]
