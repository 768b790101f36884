"""All that a user is told beside a result: notes on what was assumed, and warnings that they can act on."""

import contextlib
from collections.abc import Callable, Iterable, Iterator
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

    def to_dicts(self) -> list[dict[str, str]]:
        return [item.to_dict() for item in self]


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
