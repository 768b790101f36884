"""Locks on files, on disks with and without `flock`."""

import errno
from pathlib import Path
from typing import Any

from filelock import FileLock, SoftFileLock, Timeout

_NO_FLOCK = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)


def acquire(path: Path, seconds: float = 0) -> Any:
    """A held lock, as a context manager. Raises `filelock.Timeout` if another process holds it for that long.

    Some cluster disks have no `flock`. There the file itself is the lock, and a killed process leaves it behind.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        return FileLock(path).acquire(timeout=seconds)
    except (NotImplementedError, OSError) as error:
        if isinstance(error, OSError) and error.errno not in _NO_FLOCK:
            raise
    return SoftFileLock(f"{path}.held").acquire(timeout=seconds)


def is_held(path: Path) -> bool:
    try:
        with acquire(path):
            return False
    except Timeout:
        return True
