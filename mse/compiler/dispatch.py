"""Numba dispatchers that share the compiling with other processes, so that no two compile the same kernel."""

import contextlib
import gc
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba
from numba.core.compiler_lock import global_compiler_lock
from numba.core.errors import TypingError
from numba.core.targetconfig import ConfigStack

from mse.compiler import second_process
from mse.compiler.cache import Cache, cache_root
from mse.compiler.pipeline import Callee, CalleesOnly, Entry
from mse.compiler.sources import is_kernel
from mse.compiler.waiting import WAIT, for_now

_LONGEST_WAIT = 120  # seconds, for another process that may have been suspended
_BUSY = "another process is compiling this kernel"
_put_off: set[Path] = set()  # kernels that were passed over once, because another process was compiling them


def callers_options() -> dict[str, Any]:
    """What a kernel takes from the one that calls it. Numba would keep the first caller's for all the others."""
    caller = ConfigStack.top_or_none()
    return {"_nrt": caller.nrt, "fastmath": set(caller.fastmath.flags) or False} if caller else {}


def make_dispatcher(function: Callable[..., Any], options: dict[str, Any], for_python: bool) -> Any:
    if numba.config.DISABLE_JIT:
        return function
    options = {"error_model": "numpy", "no_cfunc_wrapper": True, "no_cpython_wrapper": not for_python, **options}
    pipeline = Entry if for_python else Callee
    dispatcher = numba.njit(pipeline_class=pipeline, **options)(function)
    if root := cache_root():
        dispatcher._cache = Cache(root, function, options, pipeline)
    dispatcher.compile = _Compile(dispatcher, options)
    return dispatcher


class _Compile:
    """Takes the place of a dispatcher's `compile`, which loads the kernel from the cache if it can."""

    may_put_off = True

    def __init__(self, dispatcher: Any, options: dict[str, Any]) -> None:
        self._dispatcher, self._options = dispatcher, options
        self._load_or_compile = dispatcher.compile

    def __call__(self, signature: tuple) -> Any:
        dispatcher = self._dispatcher
        if signature in dispatcher.overloads:
            return dispatcher.overloads[signature].entry_point
        with WAIT.counted(), global_compiler_lock, contextlib.ExitStack() as stack:
            file = dispatcher._cache.file(signature, dispatcher.targetctx) if cache_root() else None
            if not (file and _exists(file)):
                WAIT.begin_compiling()
                stack.enter_context(_compiling())
                if file:
                    with contextlib.suppress(OSError, NotImplementedError):  # without a lock, work may be repeated
                        self._claim(file, signature, stack)
            return self._compile(signature)

    def _claim(self, file: Path, signature: tuple, stack: contextlib.ExitStack) -> None:
        """Hold this kernel's lock. If another process does, find other work first, and then wait for it."""
        from filelock import FileLock, Timeout

        file.parent.mkdir(parents=True, exist_ok=True)
        lock, is_callee = FileLock(file.with_suffix(".lock")), self._options["no_cpython_wrapper"]
        try:
            stack.enter_context(lock.acquire(timeout=0))
        except Timeout:
            if is_callee and self.may_put_off and file not in _put_off:
                _put_off.add(file)
                # Numba's type inference goes on to the caller's next line, and comes back to this one.
                raise TypingError(_BUSY) from None
            self.compile_callees(signature)
            stack.enter_context(lock.acquire(timeout=_LONGEST_WAIT, poll_interval=0.02))
        else:
            if WAIT.second_core and not is_callee:
                second_process.ask(self._dispatcher.py_func, signature)

    def compile_callees(self, signature: tuple) -> None:
        if self._calls_kernels and not _exists(self._dispatcher._cache.file(signature, self._dispatcher.targetctx)):
            with contextlib.suppress(TypingError), _compiling():
                numba.njit(pipeline_class=CalleesOnly, **self._options)(self._dispatcher.py_func).compile(signature)

    def _compile(self, signature: tuple) -> Any:
        """If type inference ends before it comes back to a callee that was put off, begin again and put off none."""
        try:
            return self._load_or_compile(signature)
        except TypingError as error:
            if _BUSY not in str(error):
                raise
        self._dispatcher._compiler._failed_cache.clear()
        with for_now(_Compile, may_put_off=False):
            return self._load_or_compile(signature)

    @property
    def _calls_kernels(self) -> bool:
        function = self._dispatcher.py_func
        named = [function.__globals__.get(name) for name in function.__code__.co_names]
        members = [vars(value).get(name) for value in filter(_is_module, named) for name in function.__code__.co_names]
        return any(map(is_kernel, named + members))


@contextlib.contextmanager
def _compiling() -> Iterator[None]:
    """Numba must not remember that a callee was put off. And it makes millions of objects, of which it frees few."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        with for_now(numba.config, DISABLE_TYPEINFER_FAIL_CACHE=True):
            yield
    finally:
        if collecting:
            gc.enable()


def _is_module(value: object) -> bool:
    return isinstance(value, type(numba))


def _exists(file: Path) -> bool:
    try:
        return file.is_file()
    except OSError:
        return False
