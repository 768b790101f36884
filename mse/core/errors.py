"""The errors that reach users as one message, without a traceback."""

import contextlib
import errno
import signal
import traceback
from collections.abc import Iterable, Iterator
from difflib import get_close_matches

from mse.compiler.signals import STOP_SIGNALS
from mse.core.findings import reports_under

# A missing file or a denied one is not among these, since it is a mistake that would happen again on any machine.
_MACHINE_ERRNOS = {
    getattr(errno, name)
    for name in ("ENOSPC", "EDQUOT", "EFBIG", "EIO", "EROFS", "ESTALE", "ENOMEM", "EMFILE", "ENFILE", "EAGAIN")
    if hasattr(errno, name)
}


class InputError(ValueError):
    """The config or the data are invalid. The message names the cause and the fix, and commands exit with code 2.

    Your own component may pass its own `key`, such as "mixing". The message then names the full config key.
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


@contextlib.contextmanager
def errors_under(parent: str, unless: tuple[str, ...] = ()) -> Iterator[None]:
    """Place the key of any `InputError` or finding under `parent`, unless it starts with one of these."""
    try:
        with reports_under(parent, unless):
            yield
    except InputError as error:
        if (error.key or "").startswith(unless):
            raise
        raise error.under(parent) from error


class RunError(RuntimeError):
    """Work started but could not finish. The finished part is kept, and commands exit with code 1."""


class MachineError(RunError):
    """The machine failed, not a model: the disk is full, memory ran out, or a scheduler stopped the job."""


def raise_if_machine_failed(error: BaseException) -> None:
    """Call this wherever exceptions are caught, so that Ctrl-C or the machine's failure is not taken for a model's."""
    link: BaseException | None = error
    seen = set()
    while link is not None and id(link) not in seen:  # a library may wrap the failure in an error of its own
        if isinstance(link, MachineError | KeyboardInterrupt):
            raise link
        if fix := _machine_fix(link):
            cause = f"{type(link).__name__}: {link}".rstrip(":. ")
            raise MachineError(f"The machine stopped the work ({cause}). {fix}, and run the same command.") from error
        seen.add(id(link))
        link = link.__cause__ or link.__context__


def _machine_fix(error: BaseException) -> str | None:
    """What to do about a failure of the machine, or None for any other error."""
    if isinstance(error, MemoryError):
        return "Finished work is kept. Lower workers or years if memory is short"
    if isinstance(error, OSError) and error.errno in _MACHINE_ERRNOS:
        return "Finished work is kept. Check the disk and the memory"
    if type(error).__module__.partition(".")[0] == "submitit" or _came_from_a_stop_signal(error):
        return "Finished work is kept. Allow the job more time if it needs it"
    return None


def _came_from_a_stop_signal(error: BaseException) -> bool:
    """A signal's handler raises its error inside whatever code is running at that moment."""
    codes = {getattr(signal.getsignal(number), "__code__", None) for number in STOP_SIGNALS}
    return any(frame.f_code in codes for frame, _ in traceback.walk_tb(error.__traceback__))


def suggestion(name: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest valid name, and lists them all."""
    valid = sorted(choices)
    nearest = get_close_matches(name, valid, n=1, cutoff=0.5)
    listed = f"Choose from: {', '.join(valid[:40])}{', ...' if len(valid) > 40 else ''}."
    return f"Did you mean '{nearest[0]}'? {listed}" if nearest else listed
