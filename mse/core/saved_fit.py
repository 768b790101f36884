"""A fit as data, and its folder. Reading one never runs code named in it.

manifest.json    kind, format version, package versions, config, and the checksums of the next two files
fit.json         the observations, the estimate, its details, draws and peels, without their arrays
arrays.parquet   those arrays
"""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from mse.core import archive
from mse.core.errors import InputError
from mse.core.estimate import Details, Estimate, Series
from mse.core.observations import Observations

FORMAT_VERSION = 1
MANIFEST = "manifest.json"
_CONTENTS = ("fit.json", "arrays.parquet")
_IN_CONTENTS = ("observations", "estimate", "details", "draws", "peels")
_IN_MANIFEST = ("name", "command", "config", "versions", "seconds", "notes")


@dataclass(frozen=True, eq=False)
class SavedFit:
    """One fit to one set of data. Its arrays may be shared among draws: never write to them."""

    observations: Observations
    estimate: Estimate
    details: Details  # without `draw`, once stored
    draws: tuple[Estimate, ...] = ()  # the stock under draws of the parameters; none if the fit has no covariance
    peels: tuple[Estimate, ...] = ()  # refits without the last 1, 2, ... years, converged or not
    name: str = ""  # of the data's file or folder
    command: str = ""  # that repeats the fit
    config: Mapping[str, Any] = field(default_factory=dict)  # resolved, every default filled in
    versions: Mapping[str, str] = field(default_factory=dict)
    seconds: float = 0.0  # of the fit itself
    notes: tuple[str, ...] = ()  # from reading the data and from fitting; `details.notes` has the model's own

    @property
    def series(self) -> dict[str, Series]:
        """Every estimated quantity by year, with standard errors where the assessment gives them."""
        return series_of(self.estimate) | dict(self.details.series)

    @property
    def mohns_rho(self) -> dict[str, dict[str, float]]:
        """By quantity and unit: the mean relative difference of converged peels' last years from the full fit."""
        ends = [(int(peel.years[-1] - self.estimate.years[0]), peel) for peel in self.peels]
        peels = [(row, series_of(peel)) for row, peel in ends if peel.convergence.converged and row >= 0]
        rho = {}
        for name, full in series_of(self.estimate).items():
            alike = [(row, own[name]) for row, own in peels if name in own and own[name].units == full.units]
            if alike:
                tips, base = np.array([(own.values[-1], full.values[row]) for row, own in alike]).swapaxes(0, 1)
                usable = np.isfinite(tips) & (base > 0)  # (peel, unit); F is zero in a closed year
                with np.errstate(invalid="ignore", divide="ignore"):
                    mean = np.where(usable, tips / base - 1, 0).sum(axis=0) / usable.sum(axis=0)
                rho[name] = dict(zip(full.units, mean.tolist(), strict=True))
        return rho

    def files(self) -> dict[str, bytes]:
        """The folder's files by name, with the manifest last."""
        files = dict(zip(_CONTENTS, archive.pack({key: getattr(self, key) for key in _IN_CONTENTS}), strict=True))
        manifest = {
            "kind": "fit",
            "format_version": FORMAT_VERSION,
            **{key: getattr(self, key) for key in _IN_MANIFEST},
            "data": archive.digest(self.observations),
            "checksums": {name: hashlib.sha256(content).hexdigest() for name, content in files.items()},
        }
        return files | {MANIFEST: json.dumps(manifest, indent=1).encode()}


def series_of(estimate: Estimate) -> dict[str, Series]:
    """SSB, recruitment and abundance by population, F by area, and the estimate's own series."""
    populations = estimate.layout.populations
    common = {name: Series(populations, getattr(estimate, name)) for name in ("ssb", "recruitment", "abundance")}
    return common | {"f": Series(estimate.layout.areas, estimate.f)} | dict(estimate.series)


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
        raise InputError(f"{folder} holds the results of a {kind}, not a fit. Name a folder that `mse fit` wrote.")
    if version > FORMAT_VERSION:
        raise InputError(f"{folder} has format {version}; this release reads up to {FORMAT_VERSION}. Upgrade fishmse.")
    return manifest


def read_fit(folder: str | Path) -> SavedFit:
    """The fit in a folder."""
    manifest = read_manifest(folder)
    contents = [_verified(Path(folder, name), manifest) for name in _CONTENTS]
    try:
        stored = archive.unpack(*contents)
        about = {key: manifest[key] for key in _IN_MANIFEST} | {"notes": tuple(manifest["notes"])}
        saved = SavedFit(**{key: stored[key] for key in _IN_CONTENTS}, **about)
        return replace(saved, estimate=replace(saved.estimate, details=_Stored(saved.details)))
    except Exception as error:  # the checksums hold, so the files were rewritten, and may be wrong in any way
        raise _damaged(Path(folder), error) from error


@dataclass(frozen=True)
class _Stored:
    """An `Estimate.details` that can be sent to a worker."""

    details: Details

    def __call__(self) -> Details:
        return self.details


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
