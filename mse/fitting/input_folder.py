"""A folder that holds a model's own input files, such as SAM's."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from mse.core.errors import InputError
from mse.core.observations import Observations
from mse.core.protocols import FolderReader
from mse.readers.text import read_decoded


class InputFolder(NamedTuple):
    path: Path
    reader: FolderReader
    names: tuple[str, ...]  # of the files that the reader chose

    @classmethod
    def find(cls, path: Path, readers: Sequence[Any]) -> "InputFolder | None":
        """With the first reader that knows the folder's files. One of those files cannot be read by itself."""
        folder = path if path.is_dir() else path.parent
        for reader in (reader for reader in readers if isinstance(reader, FolderReader)):
            names = reader.choose(sorted(_files_in(folder)))
            if names and path.is_dir():
                return cls(path, reader, names)
            if path.name in names:
                raise InputError(f"{path} is one of a set of files. Name their folder instead: {folder}")
        return None

    def read(self) -> tuple[Observations, tuple[str, ...]]:
        """The data, and the notes on them."""
        decoded = {name: read_decoded(self.path / name) for name in self.names}
        observations, notes = self.reader.read_folder(str(self.path), {name: one.text for name, one in decoded.items()})
        return observations, (*notes, *(one.note for one in decoded.values() if one.note))


def _files_in(folder: Path) -> Iterator[str]:
    """Those in the folder and in its own subfolders, by their paths from it."""
    for pattern in ("*", "*/*"):
        yield from (file.relative_to(folder).as_posix() for file in folder.glob(pattern))
