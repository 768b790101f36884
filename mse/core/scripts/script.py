"""What a rule and an assessment in a script share: their keys, and the call of the script's function."""

import hashlib
import os
import re
import shutil
import threading
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from annotated_types import Ge, Gt, Le

from mse.core.errors import InputError, MachineError, suggestion
from mse.core.scripts.exchange import Reply, line
from mse.core.scripts.program import Program, ScriptError
from mse.core.streams import Streams, acting_streams

_DRIVER = Path(__file__).with_name("driver.R")
_LEAST_LOAD_SECONDS = 30.0  # R and its packages start slowly, however quick the function is
_READS_FILE = re.compile(rb"""\b(?:source|load|readRDS|read\.\w+)\(\s*(?:file\s*=\s*)?["']([^"'\n\0]+)["']""")


@dataclass(frozen=True)
class ScriptKeys:
    path: Path  # an R file, or one that `command` runs
    settings: Mapping[str, Any] = field(default_factory=dict)  # the script's own, which it finds in input$settings
    command: str | tuple[str, ...] | None = None  # the program that runs the file; by default Rscript
    timeout: Annotated[float, Gt(0), Le(1e6)] = 60.0  # seconds for one call
    window: Annotated[int, Ge(1)] | None = None  # recent years that the script is shown; None is all

    def __post_init__(self) -> None:
        vars(self)["path"] = Path(self.path).resolve()
        if not (os.path.isfile(self.path) and os.access(self.path, os.R_OK)):  # noqa: PTH113 (it never raises)
            raise InputError(f"{self.path} is not a file that can be read. Name your script.", "path")
        if not (self.command or self._is_r):
            raise InputError(f"is needed, since {self.path.name} is not an R file. Name what runs it.", "command")
        vars(self).update(_digest=digest_of(self.path), _settings=tuple(_lines_of(self.settings)))

    @property
    def fingerprint(self) -> str:
        return vars(self)["_digest"]

    def check_function(self, function: str) -> None:
        """Refuse a script that cannot be started, or that lacks the function."""
        try:
            self._loaded(function, Streams(1, 0))
        except (ScriptError, ValueError, OSError) as error:
            if isinstance(error, InputError):
                raise
            raise InputError(f"{self.path} cannot be loaded ({error}). Correct it.", "path") from error

    def call(self, function: str, year: int, lines: Iterable[str], known: Collection[str], part: str = "") -> Reply:
        """The function's answer, whose names are among the `known`. Each `part` has its own random numbers."""
        streams = acting_streams()
        try:
            program = self._loaded(function, streams)
        except (InputError, OSError) as error:  # it started when the run was checked, so this is no fault of the script
            raise MachineError(f"{self.path} can no longer be started. Finished work is kept. {error}") from error
        request = *self._heading(function, streams, f"{function} {part}", year), line("year", year), *lines
        reply = program.ask(request, self.timeout)
        for name in reply:
            if name.removesuffix("$dim") not in known:
                raise ScriptError(f"{function}() returned '{name}', which is not known. {suggestion(name, known)}")
        return reply

    def _loaded(self, function: str, streams: Streams) -> Program:
        """This worker's program. The file is run afresh for each replicate, and for each call outside of one."""
        slot = _slot(os.getpid(), threading.get_ident(), self.path, self.fingerprint, str(self.command), function)
        if not (slot and slot[0].running):
            if digest_of(self.path) != self.fingerprint:
                raise InputError("has changed since it was read. Start again, which gives a new config.", "path")
            slot[:] = [Program(self._words(), self.path.parent)]
        program = slot[0]
        if program.loaded_for is not streams or not streams.replicate:
            request = *self._heading("load", streams, f"load {function}", 0), line("function", function)
            program.loaded_for = None
            program.ask(request, max(self.timeout, _LEAST_LOAD_SECONDS))
            program.loaded_for = streams
        return program

    def _heading(self, call: str, streams: Streams, process: str, year: int) -> tuple[str, ...]:
        seed = streams.generator(f"script {process}", year).integers(2**31 - 1)
        return line("call", call), line("seed", seed), line("replicate", streams.replicate), *vars(self)["_settings"]

    @property
    def _is_r(self) -> bool:
        return self.path.suffix.lower() == ".r"

    def _words(self) -> list[str]:
        name, *options = [self.command] if isinstance(self.command, str) else self.command or ["Rscript"]
        if not (found := shutil.which(name)):
            fix = "Give its whole path, and any options in a list" if self.command else "Install R, or give its path"
            raise InputError(f"the program '{name}' is not found. {fix}.", "command")
        return [str(Path(found).absolute()), *options, *([str(_DRIVER)] if self._is_r else []), str(self.path)]


@lru_cache(maxsize=4)
def _slot(*key: Any) -> list[Program]:
    """The place of one program. Those of the scripts that were not used lately are dropped, which ends them."""
    return []


def digest_of(path: Path) -> str:
    """Of the file, and of those that it reads by a literal name, as in source("helpers.R")."""
    digest, files = hashlib.sha256(), [path]
    for file in files:
        content = file.read_bytes()
        digest.update(hashlib.sha256(content).digest())
        for name in _READS_FILE.findall(content) if file.suffix.lower() == ".r" else ():
            other = path.parent / os.path.expanduser(name.decode(errors="replace"))  # noqa: PTH111 (it never raises)
            if os.access(other, os.R_OK) and other.is_file() and other not in files:
                files.append(other)
    return digest.hexdigest()


def _lines_of(settings: Mapping[str, Any], above: str = "") -> Iterator[str]:
    for name, value in settings.items():
        if isinstance(value, Mapping):
            yield from _lines_of(value, f"{above}{name}.")
        elif value is not None and not _is_vector(value):
            raise InputError("must be a number, a text, true or false, or a list of those.", f"settings.{above}{name}")
        elif value is not None:
            yield line(f"settings${above}{name}", value)


def _is_vector(value: Any) -> bool:
    items = value if isinstance(value, list | tuple | np.ndarray) else [value]
    return all(map(np.isscalar, items)) and np.asarray(value).dtype.kind in "biufU"
