"""Mark functions as numba kernels. Numba is loaded when one is first called, and `mse.compiler` does the rest."""

import functools
import time
from collections.abc import Callable
from typing import Any, TypeVar, cast, overload

from mse.compiler.signals import HELD, release_held
from mse.compiler.sources import remember_source
from mse.compiler.waiting import WAIT

Function = TypeVar("Function", bound=Callable[..., Any])

_TIGHT: dict[str, Any] = {"_nrt": False, "fastmath": {"contract", "reassoc", "nsz", "arcp"}}


class _Kernel:
    """Stands in for a numba dispatcher, so that importing a module of kernels does not import numba."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        functools.update_wrapper(self, function)
        remember_source(function.__module__)
        self.py_func = function
        self.targetoptions = options  # numba's inliner reads this and py_func
        self._callees: dict[str, Any] = {}  # its dispatchers for other kernels, by the options that it takes from them

    @functools.cached_property
    def dispatcher(self) -> Any:
        with WAIT.counted():
            from mse.compiler.dispatch import make_dispatcher

            return make_dispatcher(self.py_func, self.targetoptions, for_python=True)

    @property
    def _numba_type_(self) -> Any:
        from mse.compiler.dispatch import callers_options, make_dispatcher

        options = callers_options() | self.targetoptions
        fastmath = options.get("fastmath")
        key = repr((options.get("_nrt"), sorted(fastmath) if isinstance(fastmath, set) else fastmath))
        if key not in self._callees:
            self._callees[key] = make_dispatcher(self.py_func, options, for_python=False)
        return self._callees[key]._numba_type_

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        try:
            return self.dispatcher(*args, **kwargs)
        finally:
            if HELD:
                release_held()

    def __reduce__(self) -> str:
        return self.py_func.__qualname__


class _Formula(_Kernel):
    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self.py_func(*args, **kwargs)


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(**options: Any) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """Compile a function with numba when it is first called. `options` go to `numba.njit`."""
    return _Kernel(function, options) if function else lambda later: _Kernel(later, options)


def formula(function: Function) -> Function:
    """A function that runs as plain NumPy when Python calls it, and compiled when a kernel does."""
    return cast(Function, _Formula(function, {}))


def template(function: Function) -> Function:
    """A formula that takes functions as arguments. It is compiled into its caller, which numba can then cache."""
    return cast(Function, _Formula(function, {"inline": "always"}))


def in_place(function: Function) -> Function:
    """A kernel that works in the arrays it is given. It cannot allocate, so its views cost nothing."""
    return kernel(_nrt=False)(function)


def tight(function: Function) -> Function:
    """A kernel for the hottest loops. It cannot allocate, so its views cost nothing, and its sums may be regrouped."""
    return kernel(**_TIGHT)(function)


def inner(function: Function) -> Function:
    """A tight kernel that is meant for other kernels to call."""
    return tight(function)


def working_seconds() -> float:
    """A clock like `time.perf_counter` that stands still while kernels are compiled or loaded."""
    return time.perf_counter() - WAIT.seconds
