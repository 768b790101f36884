"""Where numba keeps the kernels' compiled code."""

import contextlib
import functools
import os
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
import platformdirs
from numba.core.caching import UserWideCacheLocator

from mse.compiler.events import STEPS
from mse.compiler.waiting import for_now

_LOCK_SECONDS = 10  # another process holds the lock only while it writes one kernel
_SETTING = threading.Lock()  # a Dask worker may have several threads


@functools.cache
def cache_root() -> Path | None:
    """The first place for compiled code that is writable or was filled ahead, as in a read-only container."""
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    for folder in ([Path(chosen)] if chosen else []) + [platformdirs.user_cache_path("fishmse")]:
        with contextlib.suppress(OSError):
            if not any(folder.glob("*/*.nbc")):
                folder.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def environment() -> tuple[object, ...]:
    """What changes the compiled code, beside a kernel itself and what numba keeps track of."""
    switches = "OPT", "BOUNDSCHECK", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT"
    versions = numba.__version__, llvmlite.__version__, np.__version__
    return *versions, *(getattr(numba.config, name, None) for name in switches)


@contextlib.contextmanager
def our_locator() -> Iterator[None]:
    """Numba reads this setting as it decorates a function. A user's own functions never see ours."""
    with _SETTING:
        others = numba.config.CACHE_LOCATOR_CLASSES or "UserProvidedCacheLocator,UserWideCacheLocator"
        with for_now(numba.config, CACHE_LOCATOR_CLASSES=f"{__name__}.Locator,{others}"):
            yield


class Locator(UserWideCacheLocator):
    """Finds a kernel by its digest alone, so installations share the code that they have in common."""

    def __init__(self, function: Any, file: str, root: Path) -> None:
        super().__init__(function, file)
        self.folder = root / function.kernel_digest

    @classmethod
    def from_function(cls, function: Any, file: str) -> "Locator | None":
        root = cache_root()
        return cls(function, file, root) if root and hasattr(function, "kernel_digest") else None

    def get_cache_path(self) -> str:
        return str(self.folder)

    def get_source_stamp(self) -> str:
        return ""

    def get_disambiguator(self) -> str:
        return ""

    def ensure_cache_path(self) -> None:
        """Numba is about to save. Without a lock, two processes could give one file name to different code."""
        from filelock import FileLock

        self.folder.mkdir(parents=True, exist_ok=True)
        with contextlib.suppress(NotImplementedError, TimeoutError):  # no locks on this disk, or its holder is stuck
            STEPS.open[-1].enter_context(FileLock(self.folder / "lock", timeout=_LOCK_SECONDS))
