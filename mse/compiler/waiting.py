"""The wait for the compiler: how long it has been, who is told of it, and whether a second core may shorten it."""

import contextlib
import functools
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

NOTICE = "Compiling the models for this computer. Each is compiled only once; `mse compile` does them all ahead."


@dataclass
class Wait:
    seconds: float = 0.0  # spent by this process on compiling and loading kernels
    announce: bool = True
    call_for_help: Callable[[], None] | None = None  # has a second core do some of the compiling

    @contextlib.contextmanager
    def counted(self) -> Iterator[None]:
        before, start = self.seconds, time.perf_counter()
        try:
            yield
        finally:
            self.seconds = before + time.perf_counter() - start  # a nested wait counts once

    def begin_compiling(self) -> None:
        if self.announce:
            _say_once()
        if self.call_for_help:
            self.call_for_help()


WAIT = Wait()


@contextlib.contextmanager
def for_now(owner: Any, **values: Any) -> Iterator[None]:
    """Set attributes, and restore them afterwards."""
    before = {name: getattr(owner, name, None) for name in values}
    try:
        for name, value in values.items():
            setattr(owner, name, value)
        yield
    finally:
        for name, value in before.items():
            setattr(owner, name, value)


@functools.cache
def _say_once() -> None:
    with contextlib.suppress(OSError):
        print(NOTICE, file=sys.stderr, flush=True)
