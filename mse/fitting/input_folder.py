"""A folder that holds a model's own input files."""

import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from mse.core.errors import InputError
from mse.core.observations import Observations
from mse.core.protocols import FolderReader
from mse.storage.text import Decoded, read_decoded

_DEPTH = 4  # folders within folders, as in boot/initial/data/model/


class InputFolder(NamedTuple):
    path: Path
    reader: FolderReader
    names: tuple[str, ...]  # of the files that the reader chose

    @classmethod
    def find(cls, path: Path, readers: Sequence[Any]) -> "InputFolder | None":
        """With the first reader that knows the folder's files. One of those files cannot be read by itself."""
        folder = path if path.is_dir() else path.parent
        files = sorted(_files_in(folder, _DEPTH if path.is_dir() else 0))
        for reader in (reader for reader in readers if isinstance(reader, FolderReader)):
            names = reader.choose(files)
            if names and path.is_dir():
                return cls(path, reader, names)
            if path.name in names:
                raise InputError(f"{path} is one of a set of files. Name their folder instead: {folder}")
        return None

    def read(self) -> tuple[Observations, tuple[str, ...]]:
        """The data, and the notes on them."""
        texts = _Texts(self.path, self.names)
        observations, notes = self.reader.read_folder(str(self.path), texts)
        return observations, (*notes, *(one for text in texts.decoded.values() for one in text.notes))


class _Texts(Mapping[str, str]):
    """A file is read when its text is asked for, so a reader may choose files that it will only name."""

    def __init__(self, folder: Path, names: Sequence[str]) -> None:
        self._folder, self._names = folder, names
        self.decoded: dict[str, Decoded] = {}

    def __getitem__(self, name: str) -> str:
        if name not in self._names:
            raise KeyError(name)
        if name not in self.decoded:
            self.decoded[name] = read_decoded(self._folder / name)
        return self.decoded[name].text

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


def _files_in(folder: Path, depth: int) -> Iterator[str]:
    """Those in the folder and in the folders within it that are not hidden, by their paths from it."""
    for place, within, files in os.walk(folder, followlinks=True):
        relative = Path(place).relative_to(folder)
        within[:] = [name for name in within if len(relative.parts) < depth and not name.startswith(".")]
        yield from ((relative / name).as_posix() for name in files)
