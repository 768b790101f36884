"""A study's `stock`: a bundled model, or stocks that are saved fits or are fitted or imported once."""

import hashlib
import json
import os
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from mse.config.overrides import as_text, from_python, key_of
from mse.config.shell import user_path
from mse.config.source import ConfigDirs
from mse.core.errors import InputError, RunError, suggestion
from mse.core.findings import Findings
from mse.core.scripts.script import digest_of
from mse.storage.folders import STEPS
from mse.storage.manifest import MANIFEST
from mse.storage.text import read_bytes

FITTED = "fitted"
_LEFT_TO_THE_RUNS = ("recent_recruitment", "extrapolated_ssb0")  # whose settings may assume another future


@dataclass(frozen=True)
class Source:
    """The files of one stock, and the keys with which to fit or import them."""

    path: Path
    keys: tuple[str, ...] = ()
    scripts: tuple[Path, ...] = ()  # that the keys name
    data: Path | None = None  # the real data of an import, which its keys name too

    @property
    def is_saved(self) -> bool:
        return (self.path / MANIFEST).is_file()

    def folder(self, steps: Path) -> Path:
        """Where its fit is. The last part is the stock's name, which a joined stock goes by."""
        if self.is_saved:
            return self.path
        scripts = (digest_of(file) for file in self.scripts if file.is_file())
        keys = sorted(key for key in self.keys if key_of(key) != "data")
        digest = hashlib.sha256(json.dumps([*keys, *scripts]).encode())
        for top in filter(None, (self.path, self.data)):
            for file in _files(top):
                with file.open("rb") as content:
                    digest.update(os.fsencode(file.relative_to(top)) + hashlib.file_digest(content, "sha256").digest())
        place = self.path.parent if self.path.name.lower().startswith("report.sso") else self.path
        name = re.sub(r"[^\w -]", "_", place.name if place.is_dir() else place.stem)
        return (steps / "stock" / digest.hexdigest()[:8] / name).resolve()

    def make(self, folder: Path, config_dirs: ConfigDirs, told: Findings) -> None:
        """Fit or import it into the folder."""
        from mse.fitting.commands import run_fit
        from mse.fitting.job import Request
        from mse.fitting.preparing import prepare
        from mse.importing.job import import_and_store

        overrides = [*self.keys, f"output={as_text(folder)}"]
        if self._holds_results():
            import_and_store(self.path, overrides, config_dirs)
            return
        found = Findings()
        try:
            run_fit(prepare(Request("fit", self.path, overrides, config_dirs)), found)
        finally:
            told.add(*(one for one in found if one.code not in _LEFT_TO_THE_RUNS))

    def _holds_results(self) -> bool:
        """Whether it has a program's estimates of numbers at age, and no key asks for an assessment of our own."""
        from mse.importing.ss3.report import find_report
        from mse.importing.tables.flstock import R_SUFFIXES
        from mse.importing.tables.slots import Slots

        if any(key_of(line).partition(".")[0] == "assessment" for line in self.keys):
            return False
        if find_report(self.path) or self.path.suffix.lower() in R_SUFFIXES:
            return True
        try:
            return "stock.n" in Slots(self.path)
        except InputError:  # a single table with a column `slot` is FLR's, and its import will say what is wrong
            return self.path.suffix.lower() == ".csv" and b"slot" in read_bytes(self.path).partition(b"\n")[0]


def _files(path: Path) -> Iterator[Path]:
    """Without hidden files, results, and study files, any of which may lie among the data."""
    if path.is_file():
        yield path
    for place, within, names in os.walk(path, followlinks=True):
        within[:] = sorted(name for name in within if not _is_no_data(Path(place, name)))
        files = (Path(place, name) for name in sorted(names) if not name.startswith((".", "~$")))
        yield from (
            file
            for file in files
            if file.is_file() and (file.suffix.lower() not in (".yaml", ".yml") or file.stem == "settings")
        )


def stock_of(node: Any, folder: Path, models: Collection[str]) -> str | list[Source]:
    """The name of one of the bundled `models`, or the sources to join. Paths start from `folder`."""
    if isinstance(node, str) and node in models and node != FITTED and not (folder / node).exists():
        return node
    nodes = node if isinstance(node, list | tuple) else [node]
    return [_source(each, folder, [name for name in models if name != FITTED]) for each in nodes or [None]]


def with_fit_keys(typed: Any, own: Any) -> Any:
    """`stock=PATH`, with the keys that the file gives to the fit of its one stock, unless PATH is no data to fit."""
    is_data = isinstance(typed, str) and user_path(typed).exists() and not Source(user_path(typed)).is_saved
    if not (is_data and isinstance(own, Mapping)):
        return typed
    return {key: value for key, value in own.items() if key != "data" and not key.endswith(".path")} | {"path": typed}


def check_fit(folder: Path, told: Findings) -> None:
    """Repeat the notes and warnings on a fit that the study made, and stop at one that failed.

    Those on its future are left to the runs, whose settings decide that.
    """
    from mse.reference.cautions import estimate_findings
    from mse.results.fit import load_fit

    fit = load_fit(folder)
    told.add(*estimate_findings(fit))
    if not fit.converged:
        raise RunError(f"{fit.verdict} See {folder / 'report.html'}, and change the stock's data or its keys.")


def _source(node: Any, folder: Path, models: list[str]) -> Source:
    keys = dict(node) if isinstance(node, Mapping) else {"path": node}
    given = keys.pop("path", None)
    given = getattr(given, "path", given)  # of a Fit
    if not isinstance(given, str | PathLike | int) or given == "":
        raise InputError("needs a path, a list of paths, or `{path: FOLDER}` with keys for the fit.", "stock")
    path = folder / user_path(str(given))
    if not path.exists():
        if given in models:
            raise InputError(f"{given} is a bundled model. Name it alone, and put its keys under settings.", "stock")
        fix = f"Name a fit, data or another program's results; or a bundled model. {suggestion(str(given), models)}"
        raise InputError(f"{path} does not exist. {fix}", "stock")
    keys |= {key: folder / user_path(str(value)) for key, value in keys.items() if str(key).endswith(".path")}
    scripts = tuple(value.resolve() for key, value in keys.items() if str(key).endswith(".path"))
    data = (folder / user_path(str(keys["data"]))).resolve() if keys.get("data") else None
    lines, objects = from_python([], keys | ({"data": data} if data else {}))
    if refused := [*objects, *keys.keys() & {"output"}]:
        raise InputError(f"cannot take this {refused[0]}. Fit the stock by itself, and name the saved fit.", "stock")
    source = Source(path.resolve(), tuple(lines), scripts, data)
    if lines and source.is_saved:
        raise InputError(f"{path} is a saved fit, which keys cannot change. Move them under settings.", "stock")
    return source


def _is_no_data(folder: Path) -> bool:
    is_results = (folder / MANIFEST).exists() or (folder / STEPS).exists()
    return is_results or folder.name.startswith(".") or folder.name in ("outputs", "__pycache__", STEPS)
