"""Calling a kernel many times with arguments of the same types."""

from collections.abc import Callable
from typing import Any


class Repeated:
    """Every call must have the types and layouts of the first, since numba inspects only those.

    With some ninety arrays among the arguments, the inspection takes a quarter of the objective's time.
    """

    def __init__(self, kernel: Any) -> None:
        self._kernel = kernel
        self._compiled: Callable[..., Any] | None = None

    def __call__(self, *arguments: Any) -> Any:
        if self._compiled:
            return self._compiled(*arguments)
        result, dispatcher = self._kernel(*arguments), self._kernel.dispatcher
        if len(overloads := list(getattr(dispatcher, "overloads", {}).values())) == 1:  # then that is the one just used
            self._compiled = overloads[0].entry_point
        return result
