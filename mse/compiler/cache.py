"""Compiled code on disk, in the place of numba's own cache.

Each file is named after all that its code depends on, and there is no index. So installs of the same source share
their code, and processes on unlike processors cannot overwrite each other's. A disk that fails only costs time.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import sys
import tempfile
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np
import platformdirs
from numba.core import config, serialize, sigutils

from mse.compiler.sources import source_digest

RECIPE = 2  # raise it when a change to pipeline.py, or to the options in core/compiled.py, changes the compiled code
_CHECKSUM_BYTES = 32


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


class Cache:
    """One kernel's files. Numba calls `load_overload` and `save_overload`."""

    def __init__(self, root: Path, function: Callable[..., Any], options: dict[str, Any], pipeline: Any) -> None:
        self.cache_path = root / source_digest(function.__module__)
        self._name = f"{function.__module__}.{function.__qualname__}"
        self._options = sorted((key, sorted(item) if isinstance(item, set) else item) for key, item in options.items())
        self._pipeline = pipeline

    def file(self, signature: Any, context: Any) -> Path:
        versions = RECIPE, sys.version_info[:2], numba.__version__, np.__version__
        switches = int(config.OPT), config.BOUNDSCHECK, config.LOOP_VECTORIZE, config.SLP_VECTORIZE
        arguments = [_spelt_out(kind) for kind in sigutils.normalize_signature(signature)[0]]
        key = repr((self._name, arguments, self._options, context.codegen().magic_tuple(), versions, switches))
        return self.cache_path / f"{self._name.rpartition('.')[2]}-{hashlib.sha256(key.encode()).hexdigest()[:20]}.nbc"

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        try:
            stored = self.file(signature, context).read_bytes()
        except OSError:
            return None
        checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        if hashlib.sha256(content).digest() != checksum:
            return None
        return self._pipeline.rebuild(context, pickle.loads(content))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # addresses that hold in this process only
            return
        content, file = serialize.dumps(compiled._reduce()), self.file(signature, compiled.target_context)
        draft = file.with_suffix(f".{uuid.uuid4().hex[:12]}")
        with contextlib.suppress(OSError):
            try:
                file.parent.mkdir(parents=True, exist_ok=True)
                draft.write_bytes(hashlib.sha256(content).digest() + content)
                draft.replace(file)
            finally:
                draft.unlink(missing_ok=True)


def _spelt_out(kind: Any) -> Any:
    """An argument's type. Numba's name for a named tuple leaves out the order of its fields."""
    if isinstance(kind, numba.types.BaseTuple):
        return str(kind), getattr(kind, "fields", ()), [_spelt_out(part) for part in kind.types]
    return str(kind)
