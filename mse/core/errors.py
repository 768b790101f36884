"""The errors that reach users as one message, without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad config or data. The message names the cause and the mend; commands exit with 2.

    A component passes `key` relative to itself ("stay_rates"); the config reader prefixes the rest.
    """

    def __init__(self, message: str, key: str | None = None) -> None:
        super().__init__(message, key)
        self.message = message
        self.key = key

    def __str__(self) -> str:
        return f"{self.key}: {self.message}" if self.key else self.message

    def under(self, parent: str) -> "InputError":
        """The same error, with its key placed under `parent`."""
        return InputError(self.message, ".".join(part for part in (parent, self.key) if part))


class RunError(RuntimeError):
    """Work began and could not finish. What was done is kept; commands exit with 1."""


def suggestion(name: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest valid name, and lists them all."""
    valid = sorted(choices)
    nearest = get_close_matches(name, valid, n=1, cutoff=0.5)
    listed = f"Choose from: {', '.join(valid[:40])}{', ...' if len(valid) > 40 else ''}."
    return f"Did you mean '{nearest[0]}'? {listed}" if nearest else listed
