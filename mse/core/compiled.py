"""Numba kernels that load numba on first use, and share a compile cache that cannot go stale."""

import contextlib
import functools
import hashlib
import os
import sys
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast, overload

import platformdirs

Function = TypeVar("Function", bound=Callable[..., Any])

_OUR_PACKAGES = ("mse.", "operating_models.", "assessments.", "hcr.")
_TIGHT: dict[str, Any] = {"_nrt": False, "fastmath": {"contract", "reassoc", "nsz", "arcp"}}
_CACHE_SETTING = threading.Lock()  # numba's cache folder is a global, and a Dask worker may have several threads


class _Kernel:
    """Stands in for a numba dispatcher, so that importing a module of kernels does not import numba."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        functools.update_wrapper(self, function)
        self.py_func = function
        self.targetoptions = options  # numba's inliner reads this and py_func

    @functools.cached_property
    def dispatcher(self) -> Any:
        import numba

        folder = _cache_root()
        options = {"error_model": "numpy", "no_cfunc_wrapper": True, **self.targetoptions}
        if folder is None:
            return numba.njit(**options)(self.py_func)
        # Numba checks only a kernel's own file for changes, so the folder is named after all that it calls.
        own = str(folder / _source_digest(self.py_func.__module__))
        with _CACHE_SETTING:
            shared, numba.config.CACHE_DIR = numba.config.CACHE_DIR, own
            try:
                return numba.njit(cache=True, **options)(self.py_func)
            finally:
                numba.config.CACHE_DIR = shared

    @property
    def _numba_type_(self) -> Any:
        return self.dispatcher._numba_type_

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self.dispatcher(*args, **kwargs)

    def __reduce__(self) -> str:
        return self.py_func.__qualname__


class _Formula(_Kernel):
    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self.py_func(*args, **kwargs)


class _Inner(_Kernel):
    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        raise TypeError(f"{self.py_func.__name__} can only be called by another kernel")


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


def tight(function: Function) -> Function:
    """A kernel for the hottest loops. It cannot allocate, so its views cost nothing, and its sums may be regrouped."""
    return kernel(**_TIGHT)(function)


def inner(function: Function) -> Function:
    """A tight kernel that only kernels call. It has no entry from Python, which is slow to compile."""
    return cast(Function, _Inner(function, {"no_cpython_wrapper": True, **_TIGHT}))


@functools.cache
def _cache_root() -> Path | None:
    """The first writable place for compiled code. Never the install folder, which may be read-only."""
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    for folder in ([Path(chosen)] if chosen else []) + [platformdirs.user_cache_path("fishmse")]:
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


@functools.cache
def _source_digest(module: str) -> str:
    """A digest of a module, and of each module from which it takes a kernel or a named tuple, at any depth."""
    found, waiting = {module}, [module]
    while waiting:
        for value in vars(sys.modules[waiting.pop()]).values():
            home = _home(value)
            if home.startswith(_OUR_PACKAGES) and home not in found:
                found.add(home)
                waiting.append(home)
    digest = hashlib.sha256()
    for name in sorted(found):
        digest.update(Path(sys.modules[name].__file__ or "").read_bytes())
    return digest.hexdigest()[:16]


def _home(value: object) -> str:
    """The module that defines a global which numba would compile into a kernel, or "" for any other."""
    if isinstance(value, ModuleType):
        return value.__name__
    compiled_in = isinstance(value, _Kernel) or (isinstance(value, type) and issubclass(value, tuple | int))
    return value.__module__ if compiled_in else ""
