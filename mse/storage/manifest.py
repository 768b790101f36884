"""What a results folder says of itself."""

import json
import platform
from dataclasses import asdict, dataclass, field
from importlib import metadata
from pathlib import Path
from typing import Any

from mse.core.errors import InputError
from mse.core.findings import Findings
from mse.storage.atomic import write_atomically

FORMAT_VERSION = 2
MANIFEST = "manifest.json"
_PACKAGES = ("fishmse", "numpy", "numba", "scipy", "simpy", "polars", "plotly", "hydra-core")


def package_versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {name: metadata.version(name) for name in _PACKAGES}


class Name(str):
    """The name that a user gave to a procedure or a case, which is shown as it was written."""

    tuned: dict[str, float]  # to show beside it, by key


@dataclass(frozen=True)
class RunEntry:
    run: int
    keys: dict[str, Any]  # its value of each swept key
    config: dict[str, Any]
    fingerprints: dict[str, str] = field(default_factory=dict)  # of users' code and data, by group
    facts: dict[str, Any] = field(default_factory=dict)  # units, and the length of the warm-up
    findings: Findings = field(default_factory=Findings)  # what the user was told before the run

    def to_dict(self) -> dict[str, Any]:
        """Release 0.2 refuses a key that it does not know, so the codes are stored among the facts."""
        stored, told = asdict(self), self.findings.to_dict()
        del stored["findings"]
        return stored | {"facts": self.facts | {"findings": told["findings"]}, "warnings": told["warnings"]}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "RunEntry":
        stored = dict(stored)
        facts = dict(stored.pop("facts", {}))
        told = {"findings": facts.pop("findings", ()), "warnings": stored.pop("warnings", ())}
        return cls(**stored, facts=facts, findings=Findings.from_dict(told))

    @property
    def replicates(self) -> int:
        return int(self.config["replicates"])


@dataclass(frozen=True)
class Manifest:
    kind: str  # "run" or "simtest"
    command: str
    swept_keys: list[str]
    runs: list[RunEntry]
    versions: dict[str, str] = field(default_factory=package_versions)
    format_version: int = FORMAT_VERSION
    code: str = ""  # a digest of the source of the fishmse that made it

    def entry(self, run: int) -> RunEntry:
        if not 1 <= run <= len(self.runs):
            raise InputError(f"there is no run {run}. Choose from 1 to {len(self.runs)}.", "run")
        return self.runs[run - 1]

    def write(self, folder: Path) -> None:
        stored = vars(self) | {"runs": [entry.to_dict() for entry in self.runs]}
        write_atomically(folder / MANIFEST, json.dumps(stored, indent=1).encode())

    @classmethod
    def read(cls, folder: Path) -> "Manifest":
        stored = read_plain(folder)
        if stored["kind"] in ("fit", "comparison"):
            raise InputError(f"{folder} contains a fit, not runs. Use `mse report` or `mse export`, or another folder.")
        try:
            stored["runs"] = [RunEntry.from_dict(entry) for entry in stored["runs"]]
            manifest = cls(**stored)
            counts = [entry.config[key] for entry in manifest.runs for key in ("replicates", "years")]
            if not (counts and all(isinstance(count, int) for count in counts) and manifest.versions["fishmse"]):
                raise TypeError("it needs a version, and runs with whole numbers of replicates and years")
        except (KeyError, TypeError, ValueError) as error:
            raise _damaged(folder, error) from error
        return manifest


def read_plain(folder: Path) -> dict[str, Any]:
    """Any kind of folder's manifest, if this release can read its format."""
    if not (folder / MANIFEST).is_file():
        state = f"has no {MANIFEST}" if folder.is_dir() else "is not a folder"
        raise InputError(f"{folder} {state}. Name the results folder that a run printed.")
    try:
        stored = json.loads((folder / MANIFEST).read_bytes())
        version, _ = int(stored["format_version"]), stored["kind"]
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise _damaged(folder, error) from error
    if version > FORMAT_VERSION and stored["kind"] != "fit":
        raise InputError(
            f"{folder} has format {version}, and this release reads up to {FORMAT_VERSION}. Upgrade fishmse."
        )
    return stored


def _damaged(folder: Path, error: Exception) -> InputError:
    return InputError(f"{folder / MANIFEST} is damaged ({error!r}). Restore it, or run again with another output=.")
