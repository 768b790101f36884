"""Paths and commands as the user's shell writes them."""

import os
import re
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
    """A command to paste into cmd, PowerShell or bash, which all take double quotes."""
    return " ".join(map(_quoted, words))


def _quoted(word: str) -> str:
    """A word with a character that some shell reads even within double quotes is written for this system's."""
    if re.fullmatch(r"[\w./:=+-]+", word.replace("\\", "/") if _WINDOWS else word):
        return word
    if not set(word) & set('"$`!' if _WINDOWS else '"$`!\\') and not word.endswith("\\"):
        return f'"{word}"'
    return subprocess.list2cmdline([word]) if _WINDOWS else shlex.quote(word)
