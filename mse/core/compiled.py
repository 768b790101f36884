"""Mark functions as numba kernels. Numba is loaded when one is first called, and `mse.compiler` does the rest."""

import contextlib
import functools
import pickle
import time
from collections.abc import Callable
from typing import Any, TypeVar, cast, overload

from mse.compiler.marks import Intrinsic as Intrinsic
from mse.compiler.marks import Marked
from mse.compiler.signals import HELD, release_held
from mse.compiler.waiting import WAIT, for_now

Function = TypeVar("Function", bound=Callable[..., Any])

_TIGHT: dict[str, Any] = {"_nrt": False, "fastmath": {"contract", "reassoc", "nsz", "arcp"}}

_defined: dict[tuple[str, str], "_Kernel"] = {}  # by module and name
_dispatchers: dict["_Kernel", Callable[..., Any]] = {}


class _Kernel(Marked):
    """Stands in for a numba dispatcher, so that importing a module of kernels does not import numba."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        functools.update_wrapper(self, function)
        self.py_func, self.options = function, options
        if function.__qualname__ == function.__name__:
            # After a reload, the modules that imported the old kernel get the new code too.
            first = _defined.setdefault((function.__module__, function.__name__), self)
            if first is not self:
                vars(first).update(vars(self))
                self.__dict__ = vars(first)
                _dispatchers.clear()

    @property
    def dispatcher(self) -> Any:
        if (found := _dispatchers.get(self)) is None:
            with WAIT.counted():
                from mse.compiler.jit import dispatcher

                found = _dispatchers[self] = dispatcher(self, cached=True)
        return found

    @property
    def _numba_type_(self) -> Any:
        """Numba asks for this when a user's own compiled function names the kernel."""
        import numba

        from mse.compiler.jit import dispatcher

        return numba.typeof(dispatcher(self, cached=False))

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        try:
            return (_dispatchers.get(self) or self.dispatcher)(*args, **kwargs)
        except (OSError, EOFError, pickle.UnpicklingError) as error:  # from the cache
            from mse.compiler.jit import without_the_cache

            _dispatchers[self] = without_the_cache(self, error)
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


def entry(function: Function) -> Function:
    """A large tight kernel that both Python and other kernels call. It is compiled once for both."""
    return kernel(no_cpython_wrapper=False, **_TIGHT)(function)


class _ReachedTight(BaseException):
    """It is no `Exception`, which would be taken for a failed fit."""


def compile_ahead(work: Callable[[], object]) -> None:
    """Run the work as plain Python as far as its first tight kernel, and compile what that kernel calls."""
    from mse.compiler.jit import compile_callees

    def call(kernel: _Kernel, *args: Any, **kwargs: Any) -> Any:
        if "fastmath" not in kernel.options:
            return kernel.py_func(*args, **kwargs)
        compile_callees(kernel, args)
        raise _ReachedTight

    with for_now(_Kernel, __call__=call), contextlib.suppress(_ReachedTight):
        work()


def working_seconds() -> float:
    """A clock like `time.perf_counter` that stands still while kernels are compiled or loaded."""
    return time.perf_counter() - WAIT.seconds
