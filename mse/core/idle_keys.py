"""Keys that the other settings leave without effect.

A component only reports such a key, and must work all the same. The command collects the reports and warns of each.
Under `strict=true` it refuses a key that has no effect in any of its runs.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextvars import ContextVar
from enum import StrEnum
from typing import Any, TypeVar

from mse.core.errors import InputError

Built = TypeVar("Built")


class Detail(StrEnum):
    """What a run may leave unused, besides whole kinds of `Data`. Each value is the reason that is then given."""

    AGES = "nothing reads the ages of the fish sampled"
    SURVEY_AGES = "nothing reads the ages of the fish in the surveys"
    EFFORT = "nothing reads the fishing effort"
    CATCHABILITY = "the fleets are held to a catch, and nothing reads their effort"
    STATUS_QUO = "no year is fished at the status quo"
    BIOLOGY = "no assessment is told the biology"


class _Reports:
    """How often each report has been raised, and how often it has been made since the build last began."""

    def __init__(self) -> None:
        self.raised, self.made = Counter[tuple[str, str]](), Counter[tuple[str, str]]()


_reports: ContextVar[_Reports | None] = ContextVar("reports", default=None)


def report_idle(message: str, key: str) -> None:
    """The first sentence of `message` says why the key has no effect, and the rest gives the fix."""
    if reports := _reports.get():
        reports.made[message, key] += 1  # two parts of a config may make the same report, each of its own key
        if reports.made[message, key] > reports.raised[message, key]:
            reports.raised[message, key] += 1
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
    reports, found = _Reports(), list[InputError]()
    token = _reports.set(reports)
    try:
        while True:
            before = reports.raised.total()
            reports.made.clear()
            try:
                return build(), found
            except InputError as error:
                if reports.raised.total() == before:
                    raise
                if not any(old.message == error.message and f".{old.key}".endswith(f".{error.key}") for old in found):
                    found.append(error)
    finally:
        _reports.reset(token)


def refuse_if_always_idle(by_run: Sequence[Sequence[InputError]]) -> None:
    """Refuse a key that has no effect in any run, as `strict=true` asks."""
    for error in by_run[0]:
        if all(error.key in {other.key for other in found} for found in by_run):
            raise error


def idle_warning(error: InputError) -> str:
    return f"{error.key} {error.message}"


def overlapping(key: str, others: Iterable[str]) -> list[str]:
    """Those of the dotted keys that are this one, a part of it, or the group that it is in."""
    names = re.split(r"[.\[]", key)
    return [other for other in others if all(map(str.__eq__, names, other.split(".")))]
