"""Where a fit is written, without overwriting anything else."""

import io
import re
from pathlib import Path
from typing import Any

from mse.config.describe import flattened
from mse.config.fingerprint import fingerprint
from mse.config.shell import user_path
from mse.core.errors import InputError, errors_under
from mse.fitting.job import Job
from mse.fitting.settings import FIT_KEYS
from mse.results.fit import Fit
from mse.results.study_tables import STUDY_TABLES
from mse.storage import archive
from mse.storage.fit_folder import ADVICE, MANIFEST, fit_files, read_manifest
from mse.storage.folders import check_empty, check_writable, write_folder


def stored_config(job: Job) -> dict[str, Any]:
    return {key: value for key, value in job.config.items() if key in (*FIT_KEYS, "reference")}


def claim_folder(job: Job) -> Path:
    """`output`, if it is free or holds the same assessment of the same data; or else a name that follows from both."""
    data, assessment = archive.digest(job.observations), job.config["assessment"]
    model = job.choices.get("assessment") or type(job.settings.assessment).__name__.lower()
    code = fingerprint(job.settings.assessment)  # empty for the bundled classes
    return claimed_folder(job.settings.output, f"{Path(job.request.name).stem[:40]}_{model}", data, assessment, code)


def claimed_folder(output: str | None, label: str, data: str, assessment: Any, code: str = "") -> Path:
    """The same, for the digest of any data and the config of what made their estimates."""
    label = re.sub(r"\W+", "_", label)
    identity = [data, assessment, code] if code else [data, assessment]
    default = Path("outputs", f"{label}-{archive.digest(identity)[:8]}")
    folder = user_path(output, "output") if output else default
    with errors_under("output"):
        check_writable(folder)
        if (folder / MANIFEST).exists():
            _refuse_another_fit(folder, data, assessment)
        else:
            check_empty(folder)
    return folder


def _refuse_another_fit(folder: Path, data: str, assessment: dict[str, Any]) -> None:
    manifest = read_manifest(folder)
    old, new = (
        dict(flattened(node, "assessment")) for node in (manifest.get("config", {}).get("assessment"), assessment)
    )
    differences = [f"{key} ({old[key]}, not {new[key]})" for key in new if key in old and old[key] != new[key]]
    if manifest.get("data") != data:
        differences.insert(0, "the data")
    if differences:
        raise InputError(
            f"{folder} contains another fit, which differs in {', '.join(differences[:3])}. Choose another folder, or "
            "delete that one first."
        )


def _file_name(name: str) -> str:
    return re.sub(r"[^\w.-]|^\.", "_", name)


def write_fit(fit: Fit) -> None:
    """The fit itself, and its tables for R, and the assessment's own files."""
    tables = {}
    for name in fit.table_names:
        content = io.BytesIO()
        fit.table(name).write_parquet(content)
        tables[f"tables/{_file_name(name)}.parquet"] = content.getvalue()
    for name, text in (fit.details.files(fit.draws) if fit.details.files else {}).items():
        tables[f"files/{_file_name(name)}"] = text.encode()
    for stale in fit.path.glob("tables/*.parquet"):  # such as the chains of an earlier fit in this folder
        if stale.stem in STUDY_TABLES and stale.stem not in fit.table_names:
            stale.unlink()
    write_folder(fit.path, tables | {ADVICE: b"null"} | fit_files(fit))  # no advice of an earlier fit is left
