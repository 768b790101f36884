"""Paths and commands as the user's shell writes them."""

import os
import shlex
import subprocess
from collections.abc import Iterable
from pathlib import Path

from mse.core.errors import InputError

_WINDOWS = os.name == "nt"


def user_path(path: str | Path, key: str | None = None) -> Path:
    """The path with a leading ~ expanded, which a shell does not do after an equals sign."""
    try:
        return Path(path).expanduser()
    except RuntimeError as error:
        raise InputError(f"{path} names no user's home folder. Write ~/ for your own.", key) from error


def command_line(words: Iterable[str]) -> str:
    """A command to paste. Windows' prompt does not take single quotes."""
    return subprocess.list2cmdline(words) if _WINDOWS else " ".join(map(_quoted, words))


def _quoted(word: str) -> str:
    """Text from Python is in single quotes, which are easier to read within double ones than escaped."""
    return f'"{word}"' if "'" in word and not set(word) & set('"$`\\!') else shlex.quote(word)
