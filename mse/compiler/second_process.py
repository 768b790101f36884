"""A second process that compiles some of a kernel's callees into the cache, while this one compiles the others.

Nothing depends on it. If it cannot start, or dies, the first process compiles everything itself.
"""

import atexit
import contextlib
import functools
import importlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from mse.compiler.waiting import WAIT

_LULL_SECONDS = 1.5  # without a request, which means that the first process is busy with one large kernel
_IDLE_SECONDS = 20  # after which it ends, so that it holds no memory while the real work runs
_process: subprocess.Popen | None = None


def ask(function: Callable[..., Any], signature: tuple) -> None:
    """Have it work on the callees of a kernel that this process is about to compile."""
    if _process is None or _process.poll() is not None:
        _start()
    if _process and _process.stdin:
        with contextlib.suppress(OSError, AttributeError, TypeError, pickle.PicklingError):
            work = functools.partial(_compile_callees, function.__module__, function.__qualname__, signature)
            # Each is a pickle within a pickle, so that one which cannot be read does not spoil those after it.
            _process.stdin.write(pickle.dumps((pickle.dumps(work), pickle.dumps(WAIT.spare_work))))
            _process.stdin.flush()


@atexit.register
def stop() -> None:
    global _process
    if _process:
        with contextlib.suppress(OSError), _process:
            _process.kill()
        _process = None


def serve() -> None:
    """The second process's whole life."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    requests: queue.SimpleQueue[tuple[bytes, bytes]] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                requests.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)  # the first process has ended

    threading.Thread(target=listen, daemon=True).start()
    WAIT.announce = WAIT.second_core = False
    spare = None
    while True:
        try:
            work, spare = requests.get(timeout=_LULL_SECONDS if spare else _IDLE_SECONDS)
        except queue.Empty:
            if spare is None:
                os._exit(0)
            work, spare = spare, None
        with contextlib.suppress(Exception):  # the first process reports any error, when it meets it
            if task := pickle.loads(work):
                task()


def _start() -> None:
    global _process
    stop()
    if _has_a_free_core():
        ours = str(Path(__file__).parents[2])  # first, so that it compiles the same code as this process
        program = f"import sys; sys.path[:] = {[ours, *map(str, sys.path)]!r}; import {__name__} as it; it.serve()"
        silent = subprocess.DEVNULL
        _process = subprocess.Popen(
            [sys.executable, "-c", program], stdin=subprocess.PIPE, stdout=silent, stderr=silent
        )


def _compile_callees(module: str, name: str, signature: tuple) -> None:
    getattr(importlib.import_module(module), name).dispatcher.compile.compile_callees(signature)


def _has_a_free_core() -> bool:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return cores > 1 and (not hasattr(os, "getloadavg") or os.getloadavg()[0] < cores + 1)
