"""Files that are either whole or absent."""

import os
import time
from pathlib import Path

UNFINISHED = ".unfinished"
_PAUSES = (0.02, 0.1, 0.4, 1.5) if os.name == "nt" else ()  # seconds


def write_atomically(path: Path, content: bytes) -> None:
    """Write beside the file, then rename. The leading dot hides the draft from Parquet readers."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{os.getpid()}{UNFINISHED}")
    try:
        draft.write_bytes(content)
        rename(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def rename(draft: Path, path: Path) -> None:
    """Windows refuses while a reader, a virus scanner or a sync client has either open, so there it tries again."""
    for pause in _PAUSES:
        try:
            draft.replace(path)
            return
        except PermissionError:
            time.sleep(pause)
    draft.replace(path)
