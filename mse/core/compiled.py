"""Numba kernels that load numba on first use, and share a compile cache that cannot go stale."""

import contextlib
import functools
import hashlib
import os
import pickle
import sys
import tempfile
import time
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast, overload

import platformdirs

Function = TypeVar("Function", bound=Callable[..., Any])

_OUR_PACKAGES = ("mse.", "operating_models.", "assessments.", "hcr.")
_TIGHT: dict[str, Any] = {"_nrt": False, "fastmath": {"contract", "reassoc", "nsz", "arcp"}}


class _Wait:
    """The time that this process has spent on compiling and loading kernels."""

    seconds = 0.0

    @contextlib.contextmanager
    def counted(self) -> Iterator[None]:
        before, start = self.seconds, time.perf_counter()
        try:
            yield
        finally:
            self.seconds = before + time.perf_counter() - start


_WAIT = _Wait()


class _Kernel:
    """Stands in for a numba dispatcher, so that importing a module of kernels does not import numba."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        functools.update_wrapper(self, function)
        self.py_func = function
        self.targetoptions = options  # numba's inliner reads this and py_func

    @functools.cached_property
    def dispatcher(self) -> Any:
        options = {"error_model": "numpy", "no_cfunc_wrapper": True, **self.targetoptions}
        with _WAIT.counted():
            import numba

            dispatcher = numba.njit(**options)(self.py_func)
        if numba.config.DISABLE_JIT:
            return self.py_func
        dispatcher.compile = _WAIT.counted()(dispatcher.compile)
        if folder := _cache_root():
            dispatcher._cache = _Cache(folder / _source_digest(self.py_func.__module__), self.py_func, options)
        return dispatcher

    @property
    def _numba_type_(self) -> Any:
        return self.dispatcher._numba_type_

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self.dispatcher(*args, **kwargs)

    def __reduce__(self) -> str:
        return self.py_func.__qualname__


class _Cache:
    """A kernel's compiled code on disk, in the place of numba's own cache.

    Each file is named after all that its code depends on, and there is no index. So installs of the same source share
    their code, and processes on unlike processors cannot overwrite each other's. A disk that fails only costs time.
    """

    def __init__(self, folder: Path, function: Callable[..., Any], options: dict[str, Any]) -> None:
        self.cache_path = folder
        self._name = f"{function.__module__}.{function.__qualname__}"
        self._options = sorted((key, sorted(item) if isinstance(item, set) else item) for key, item in options.items())

    def load_overload(self, signature: Any, context: Any) -> Any:
        from numba.core.compiler import CompileResult

        context.refresh()
        try:
            stored = self._file(signature, context.codegen()).read_bytes()
        except OSError:
            return None
        if hashlib.sha256(stored[32:]).digest() != stored[:32]:
            return None
        return CompileResult._rebuild(context, *pickle.loads(stored[32:]))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        from numba.core.serialize import dumps

        if compiled.library.has_dynamic_globals:  # addresses that hold in this process only
            return
        content, file = dumps(compiled._reduce()), self._file(signature, compiled.codegen)
        draft = file.with_suffix(f".{uuid.uuid4().hex[:12]}")
        with contextlib.suppress(OSError):
            try:
                file.parent.mkdir(parents=True, exist_ok=True)
                draft.write_bytes(hashlib.sha256(content).digest() + content)
                draft.replace(file)
            finally:
                draft.unlink(missing_ok=True)

    def _file(self, signature: Any, codegen: Any) -> Path:
        import numba
        import numpy
        from numba.core.sigutils import normalize_signature

        versions = sys.version_info[:2], numba.__version__, numpy.__version__
        arguments = [str(kind) for kind in normalize_signature(signature)[0]]
        key = repr((self._name, arguments, self._options, codegen.magic_tuple(), versions))
        return self.cache_path / f"{self._name.rpartition('.')[2]}-{hashlib.sha256(key.encode()).hexdigest()[:20]}.nbc"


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


def in_place(function: Function) -> Function:
    """A kernel that works in the arrays it is given. It cannot allocate, so its views cost nothing."""
    return kernel(_nrt=False)(function)


def tight(function: Function) -> Function:
    """A kernel for the hottest loops. It cannot allocate, so its views cost nothing, and its sums may be regrouped."""
    return kernel(**_TIGHT)(function)


def inner(function: Function) -> Function:
    """A tight kernel that only kernels call. It has no entry from Python, which is slow to compile."""
    return cast(Function, _Inner(function, {"no_cpython_wrapper": True, **_TIGHT}))


def working_seconds() -> float:
    """A clock like `time.perf_counter` that stands still while kernels are compiled or loaded."""
    return time.perf_counter() - _WAIT.seconds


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
