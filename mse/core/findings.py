"""All that a user is told beside a result: notes on what was assumed, and warnings that they can act on."""

import contextlib
import inspect
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextvars import ContextVar
from enum import StrEnum
from typing import Any


class Severity(StrEnum):
    NOTE = "note"  # a routine assumption
    WARNING = "warning"  # a reason to doubt a number, or to change something


class Finding(str):
    """Full sentences, with a code that the manual lists and the config key that they are about, if any."""

    code: str
    severity: Severity
    key: str | None

    def __new__(cls, text: str, code: str, severity: Severity, key: str | None = None) -> "Finding":
        finding = super().__new__(cls, text)
        finding.code, finding.severity, finding.key = code, Severity(severity), key
        return finding

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.text, self.code, self.severity, self.key

    @property
    def text(self) -> str:
        return str.__str__(self)

    def reworded(self, text: str) -> "Finding":
        return Finding(text, self.code, self.severity, self.key)

    def prefixed(self, words: str) -> "Finding":
        return self.reworded(words + self)

    def under(self, parent: str) -> "Finding":
        """With its key placed under `parent`, in the text too if that opens with the key."""
        if not (parent and self.key):
            return self
        text = f"{parent}.{self}" if self.startswith(self.key) else self.text
        return Finding(text, self.code, self.severity, f"{parent}.{self.key}")

    def to_dict(self) -> dict[str, str]:
        about = {"key": self.key} if self.key else {}
        return {"code": self.code, "severity": self.severity.value, "text": self.text, **about}


def note(code: str, text: str, key: str | None = None) -> Finding:
    return Finding(text, code, Severity.NOTE, key)


def warning(code: str, text: str, key: str | None = None) -> Finding:
    return Finding(text, code, Severity.WARNING, key)


class Findings(list[Finding]):
    """The collector. It keeps each finding once, and passes each new one to `show`."""

    def __init__(self, found: Iterable[str] = (), show: Callable[[Finding], None] | None = None) -> None:
        self._show = show
        self.add(*found)

    def add(self, *found: str, otherwise: Severity = Severity.WARNING) -> None:
        """Plain text, such as a plug-in's, has the code `other` and the severity `otherwise`."""
        for item in found:
            if item and item not in self:
                self.append(item if isinstance(item, Finding) else Finding(item, "other", otherwise))
                if self._show:
                    self._show(self[-1])

    @contextlib.contextmanager
    def collecting(self) -> "Iterator[Findings]":
        """Take what any code reports meanwhile."""
        token = _reporting.set(self.add)
        try:
            yield self
        finally:
            _reporting.reset(token)

    @property
    def warnings(self) -> tuple[Finding, ...]:
        return tuple(item for item in self if item.severity is Severity.WARNING)

    @property
    def notes(self) -> tuple[Finding, ...]:
        return tuple(item for item in self if item.severity is Severity.NOTE)

    def to_dict(self) -> dict[str, list[Any]]:
        """The two keys that all JSON has."""
        return {"warnings": [item.text for item in self.warnings], "findings": [item.to_dict() for item in self]}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Findings":
        """Releases 0.1 and 0.2 stored only the `warnings`."""
        coded = (
            Finding(one["text"], one["code"], one["severity"], one.get("key")) for one in stored.get("findings", ())
        )
        return cls([*coded, *stored.get("warnings", ())])


def warn_caller(*found: Finding) -> None:
    """Raise a Python warning for each warning, from the line that called fishmse."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_back and frame.f_globals.get("__name__", "").startswith("mse."):
        frame, level = frame.f_back, level + 1
    for one in found:
        if one.severity is Severity.WARNING:
            warnings.warn(one, stacklevel=level)


_reporting: ContextVar[Callable[[Finding], None] | None] = ContextVar("reporting", default=None)


def report(finding: Finding) -> None:
    """Hand it to whoever is collecting. Nobody is while replicates run."""
    if take := _reporting.get():
        take(finding)


@contextlib.contextmanager
def reports_under(parent: str, unless: tuple[str, ...] = ()) -> Iterator[None]:
    """Place the key of what is reported under `parent`, unless it starts with one of these."""
    outer = _reporting.get()
    token = _reporting.set(
        outer and (lambda one: outer(one if (one.key or "").startswith(unless) else one.under(parent)))
    )
    try:
        yield
    finally:
        _reporting.reset(token)
