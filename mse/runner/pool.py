"""Worker processes, which end with the process that started them."""

import contextlib
import os
import signal
import tempfile
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Executor
from contextvars import ContextVar

_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"), "1")
# Loky replaces a worker that grows by 300 MB after its first task, as one does that loads kernels and many draws.
_ROOM_TO_GROW = {"LOKY_MAX_MEMORY_LEAK_SIZE": "2e9"}
_KEPT: ContextVar[tuple[contextlib.ExitStack, dict[int, Executor]]] = ContextVar("kept")  # a pool, by its size


@contextlib.contextmanager
def keeping_workers() -> Iterator[None]:
    """Within this, runs take over the workers of the run before, with the kernels and the fits that they loaded."""
    with contextlib.ExitStack() as stack:
        stack.callback(_KEPT.reset, _KEPT.set((stack.enter_context(contextlib.ExitStack()), {})))
        yield


@contextlib.contextmanager
def worker_pool(workers: int) -> Iterator[Executor]:
    """A run that ends early may leave tasks behind, so its workers are never kept."""
    with contextlib.ExitStack() as own:
        stack, pools = _KEPT.get((own, {}))
        if (pool := pools.pop(workers, None)) is None:
            pools.clear()
            stack.close()
            pool = stack.enter_context(_new_pool(workers))
        try:
            yield pool
        except BaseException:
            stack.close()
            raise
        pools[workers] = pool


@contextlib.contextmanager
def _new_pool(workers: int) -> Iterator[Executor]:
    """Workers are spawned, never forked, and do not import the calling script again."""
    import loky

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:  # a killed worker leaves its files
        env = _ONE_THREAD | _ROOM_TO_GROW | {"TMPDIR": scratch}
        pool = loky.ProcessPoolExecutor(workers, initializer=_follow_parent, initargs=(os.getpid(),), env=env)
        try:
            yield pool
        finally:
            pool.shutdown(kill_workers=True)


def _follow_parent(parent: int) -> None:
    """In a worker: leave Ctrl-C to the parent, and end when it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    """`os.getppid` would not do, since on Windows it goes on naming a parent that has ended."""
    import psutil

    with contextlib.suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    os._exit(1)
