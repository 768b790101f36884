"""The record of what went wrong in a replicate, and what was done about it."""

from typing import NamedTuple

_MAX_CAUSE = 500  # characters


class Event(NamedTuple):
    year: int
    kind: str  # "fit_failed" or "rule_failed"
    cause: str
    action: str  # "keep_tac", "use_fit" or "none"


def cause_of(error: Exception) -> str:
    return f"{type(error).__name__}: {error}"[:_MAX_CAUSE]


class StoppedError(Exception):
    """A failure under `management.on_failure=stop`. Its arguments are the last data year and the cause."""
