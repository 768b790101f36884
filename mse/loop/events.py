"""The record of what went wrong in a replicate, and what was done about it."""

from typing import NamedTuple

from mse.core.errors import raise_if_machine_failed

_MAX_CAUSE = 500  # characters


class Event(NamedTuple):
    year: int
    kind: str  # "fit_failed" or "rule_failed"
    cause: str
    action: str  # "keep_tac", "use_fit" or "none"


def cause_of(error: Exception) -> str:
    """What to record of a fit's or a rule's failure. A failure of the machine is raised instead, and ends the run."""
    raise_if_machine_failed(error)
    return f"{type(error).__name__}: {error}"[:_MAX_CAUSE]


class StoppedError(Exception):
    """A failure under `management.on_failure=stop`. Its arguments are the last data year and the cause."""
