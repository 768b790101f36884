"""A fit's folder. Reading one never runs code named in it.

manifest.json    kind, format version, package versions, config, findings, and the checksums of the next two files
fit.json         the observations, the estimate, its details, draws and peels, without their arrays
arrays.parquet   those arrays
advice.json      the advice that was given with the fit, if any
"""

import hashlib
import json
import pickle
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

from mse.core.errors import InputError
from mse.core.estimate import Details
from mse.core.findings import Findings
from mse.core.saved_fit import SavedFit
from mse.reference.cautions import fit_findings
from mse.storage import archive

FORMAT_VERSION = 2
MANIFEST, ADVICE = "manifest.json", "advice.json"
_CONTENTS = ("fit.json", "arrays.parquet")
_IN_CONTENTS = ("observations", "estimate", "details", "draws", "peels")
_IN_MANIFEST = ("name", "command", "config", "versions", "seconds", "notes")
_FITS_KEPT = 4


def fit_files(fit: SavedFit) -> dict[str, bytes]:
    """The folder's files by name, with the manifest last."""
    files = dict(zip(_CONTENTS, archive.pack({key: getattr(fit, key) for key in _IN_CONTENTS}), strict=True))
    manifest = {
        "kind": "fit",
        "format_version": FORMAT_VERSION,
        **{key: getattr(fit, key) for key in _IN_MANIFEST},
        "plausible": fit.plausible,
        **fit_findings(fit).to_dict(),
        "data": archive.digest(fit.observations),
        "checksums": {name: hashlib.sha256(content).hexdigest() for name, content in files.items()},
    }
    return files | {MANIFEST: json.dumps(manifest, indent=1).encode()}


def read_manifest(folder: str | Path) -> dict[str, Any]:
    """A fit's manifest, which is quick to read. Its `data` and `config` tell one fit from another."""
    file = Path(folder, MANIFEST)
    if not file.is_file():
        state = f"has no {MANIFEST}" if Path(folder).is_dir() else "is not a folder"
        raise InputError(f"{folder} {state}. Name the folder that `mse fit DATA output=FOLDER` wrote.")
    try:
        manifest = dict(json.loads(file.read_bytes()))
        kind, version = manifest["kind"], int(manifest["format_version"])
    except (OSError, ValueError, KeyError, TypeError, RecursionError) as error:
        raise _damaged(file, error) from error
    if kind != "fit":
        raise InputError(f"{folder} contains the results of a {kind}, not a fit. Name a folder that `mse fit` wrote.")
    if version > FORMAT_VERSION:
        raise InputError(f"{folder} has format {version}; this release reads up to {FORMAT_VERSION}. Upgrade fishmse.")
    return manifest


def read_fit(folder: str | Path, *, chains: bool = True) -> SavedFit:
    """The fit in a folder, with or without the `chains` of its MCMC, which are large."""
    manifest = read_manifest(folder)
    contents = [_verified(Path(folder, name), manifest) for name in _CONTENTS]
    try:
        stored = archive.unpack(*contents)
        found, details = Findings.from_dict(manifest), stored["details"]
        stored["details"] = replace(
            details, notes=_coded(details.notes, found), warnings=_coded(details.warnings, found)
        )
        about: dict[str, Any] = {key: manifest[key] for key in _IN_MANIFEST}
        about["notes"] = _coded(manifest["notes"], found)
        if not chains:
            stored["details"] = replace(stored["details"], posterior=None)
        saved = SavedFit(**{key: stored[key] for key in _IN_CONTENTS}, **about)
        return replace(saved, estimate=replace(saved.estimate, details=_Stored(saved.details)))
    except Exception as error:  # the checksums hold, so the files were rewritten, and may be wrong in any way
        raise _damaged(Path(folder), error) from error


def shared_fit(folder: str | Path) -> SavedFit:
    """The fit without its chains, as one object for all the runs of a process, and for all those of each worker."""
    manifest = read_manifest(folder)
    for name in _CONTENTS:
        _verified(Path(folder, name), manifest)
    return _read_once(Path(folder).absolute(), json.dumps(manifest))


@lru_cache(maxsize=_FITS_KEPT)
def _read_once(folder: Path, manifest: str) -> SavedFit:
    return _Shared(**vars(read_fit(folder, chains=False)))


class _Shared(SavedFit):
    """A thousand draws take about a second to pickle and restore, so each process does that once."""

    @cached_property
    def _pickled(self) -> bytes:
        return pickle.dumps({item.name: vars(self)[item.name] for item in fields(self)})

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored_once, (self._pickled,)


@lru_cache(maxsize=_FITS_KEPT)
def _restored_once(pickled: bytes) -> SavedFit:
    return _Shared(**pickle.loads(pickled))


def read_advice(folder: str | Path) -> dict[str, Any] | None:
    """The advice that was given with a fit, if any."""
    file = Path(folder, ADVICE)
    try:
        advice = json.loads(file.read_bytes()) if file.is_file() else None
        return None if advice is None else dict(advice)
    except (OSError, ValueError, TypeError, RecursionError) as error:
        raise _damaged(file, error) from error


@dataclass(frozen=True)
class _Stored:
    """An `Estimate.details` that can be sent to a worker."""

    details: Details

    def __call__(self) -> Details:
        return self.details


def _coded(texts: Iterable[str], found: Findings) -> tuple[str, ...]:
    """Texts are stored plain, as every release reads them, and the manifest has their codes."""
    return tuple(next((one for one in found if one == text), text) for text in texts)


def _verified(file: Path, manifest: Mapping[str, Any]) -> bytes:
    try:
        content = file.read_bytes()
        if hashlib.sha256(content).hexdigest() != manifest["checksums"][file.name]:
            raise ValueError("its checksum differs from the manifest's")
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise _damaged(file, error) from error
    return content


def _damaged(path: Path, error: Exception) -> InputError:
    return InputError(f"{path} is damaged ({type(error).__name__}: {error}). Restore it, or run `mse fit` again.")
