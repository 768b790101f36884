"""Hand kernels to `numba.njit`.

Numba gets a copy of each function, with its digest in its name. So neither the cache nor the linker can take one
version of a kernel for another. In the copy's globals, the kernels that it calls are replaced by their own copies.
"""

import contextlib
import pickle
import shutil
from collections.abc import Callable
from types import FunctionType
from typing import Any

import numba
from numba.extending import intrinsic

from mse.compiler.cache import cache_root, environment, our_locator
from mse.compiler.digest import Digests, names_in
from mse.compiler.events import on_compiling
from mse.compiler.marks import Intrinsic, Marked

# An entry from Python or C is slow to compile, so a kernel gets only those that are used.
_CALLEE = {"inline": "never", "no_cpython_wrapper": True}  # it takes the other options from its caller
_ENTRY = _CALLEE | {"no_cpython_wrapper": False, "no_cfunc_wrapper": True, "error_model": "numpy", "fastmath": False}

_made: dict[tuple[str, bool], Any] = {}  # by digest, and by whether it is cached


def dispatcher(kernel: Marked, cached: bool) -> Callable[..., Any]:
    """Numba's form of a kernel as it is now, for Python or a user's own compiled function to call."""
    if numba.config.DISABLE_JIT:
        return kernel.py_func
    with our_locator():
        return _make(kernel, _ENTRY, cached and cache_root() is not None, Digests())


def without_the_cache(kernel: Marked, error: Exception) -> Callable[..., Any]:
    """A disk that fails only costs time. Numba does not say which file is damaged, so every one in use is removed."""
    if isinstance(error, OSError) and error.errno is None:  # no disk's, such as the TimeoutError of a signal handler
        raise error
    if isinstance(error, pickle.UnpicklingError | EOFError):
        for made in _made.values():
            if folder := hasattr(made, "stats") and made.stats.cache_path:
                shutil.rmtree(folder, ignore_errors=True)
    return dispatcher(kernel, cached=False)


def compile_callees(kernel: Marked, arguments: tuple) -> None:
    """Fill the cache with a kernel's callees, the last first, to meet a process that is compiling the kernel itself."""
    entry: Any = dispatcher(kernel, cached=True)
    wanted: dict[tuple[Any, tuple], None] = {}

    def note(callee: Any, types: tuple) -> None:
        if callee is not entry:
            wanted[callee, types] = None
            raise numba.TypingError("left until later")  # numba goes on to the kernel's next line

    with on_compiling(note), contextlib.suppress(numba.TypingError):
        entry(*arguments)
    for callee, types in reversed(wanted):
        callee.compile(types)


def _make(value: Any, options: dict[str, Any], cached: bool, digests: Digests) -> Any:
    if isinstance(value, Intrinsic):
        key = digests.of(value), False
        return _made.get(key) or _made.setdefault(key, intrinsic(value.definition()))
    options = options | value.options
    digest = digests.of((value.py_func, options, environment()))
    if (digest, cached) not in _made:
        function, scope = value.py_func, dict(value.py_func.__globals__)
        copy: Any = FunctionType(function.__code__, scope, None, function.__defaults__, function.__closure__)
        copy.__qualname__, copy.kernel_digest = f"{function.__name__}_{digest}", digest
        _made[digest, cached] = numba.njit(cache=cached, **options)(copy)
        for name in names_in(function.__code__):
            if isinstance(scope.get(name), Marked | Intrinsic):
                scope[name] = _make(scope[name], options | _CALLEE, cached, digests)
    return _made[digest, cached]
