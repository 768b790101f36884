"""Folders of files that are written together."""

import os
import shutil
from collections.abc import Mapping
from pathlib import Path

from mse.core.errors import InputError
from mse.storage.atomic import UNFINISHED, rename, write_atomically

LOCK = ".lock"
STEPS = "study_steps"  # the folder of a study's fits and tunings, among its results


def write_folder(folder: Path, files: Mapping[str, bytes]) -> None:
    """A new folder appears whole or not at all. In one that exists, each file is replaced whole, in order."""
    if folder.is_dir():
        for name, content in files.items():
            write_atomically(folder / name, content)
        return
    draft = folder.with_name(f".{folder.name}.{os.getpid()}{UNFINISHED}")
    try:
        for name, content in files.items():
            (draft / name).parent.mkdir(parents=True, exist_ok=True)
            (draft / name).write_bytes(content)
        rename(draft, folder)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def check_empty(folder: Path) -> None:
    if folder.is_dir() and any(not file.name.startswith(".") for file in folder.iterdir()):
        raise InputError(f"{folder} contains other files, and has not been changed. Choose a new or an empty folder.")


def check_writable(path: Path) -> None:
    """Refuse, before any work, a path that cannot be made."""
    nearest = next(place for place in [path, *path.absolute().parents] if os.path.lexists(place))
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file, so {path} cannot be a folder or lie in one. Choose another path.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"{nearest} cannot be written to. Choose another path for {path}.")
