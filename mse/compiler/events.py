"""Follow numba's compiler through its event API: to time it, to announce it, and to let a signal stop it."""

import contextlib
import gc
import threading
from collections.abc import Callable
from typing import Any

from numba.core import event

from mse.compiler.signals import release_held
from mse.compiler.waiting import WAIT


class _Steps(threading.local):
    """Numba holds its lock while it loads, compiles and saves a function, and takes it again for each step within."""

    def __init__(self) -> None:
        self.open: list[contextlib.ExitStack] = []

    def begin(self, _: Any) -> None:
        self.open.append(step := contextlib.ExitStack())
        if len(self.open) == 1:
            step.enter_context(WAIT.counted())
            if gc.isenabled():  # numba makes millions of objects, of which it frees few
                gc.disable()
                step.callback(gc.enable)

    def end(self, _: Any) -> None:
        if self.open:  # this module may have been imported in the middle of a step
            self.open.pop().close()


class _Listener(event.Listener):
    def __init__(self, start: Callable[[Any], None], end: Callable[[Any], None] = lambda _: None) -> None:
        self._start, self._end = start, end

    def on_start(self, happening: Any) -> None:
        self._start(happening.data)

    def on_end(self, happening: Any) -> None:
        self._end(happening.data)


def on_compiling(action: Callable[[Any, tuple], None]) -> contextlib.AbstractContextManager:
    """Within this, the action gets the dispatcher and argument types of each kernel that is about to be compiled."""
    return event.install_listener("numba:compile", _for_kernels(action))


def _for_kernels(action: Callable[[Any, tuple], None]) -> _Listener:
    def start(details: dict[str, Any]) -> None:
        if hasattr(details["dispatcher"].py_func, "kernel_digest"):
            action(details["dispatcher"], details["args"])

    return _Listener(start)


def _announce(dispatcher: Any, _: tuple) -> None:
    if dispatcher.stats.cache_path:
        WAIT.begin_compiling()


STEPS = _Steps()
event.register("numba:compiler_lock", _Listener(STEPS.begin, STEPS.end))
event.register("numba:compile", _for_kernels(_announce))
event.register("numba:run_pass", _Listener(lambda _: release_held()))
