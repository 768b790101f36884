"""Hands whitefish data to the same model in TMB, and reads back its fits."""

import hashlib
import json
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs
import polars as pl

from mse.core import Observations

SOURCES = Path(__file__).parent / "tmb"


def fit_in_tmb(years: Sequence[Observations], variant: str) -> list[dict[str, Any]]:
    """Fit consecutive years, each from the one before. The first is a cold fit."""
    with tempfile.TemporaryDirectory() as folder:
        for number, observations in enumerate(years):
            _write(observations, Path(folder, f"{number:04}"))
        command = ["Rscript", str(_built() / "fit.R"), folder, f"variant={variant}", "start=warm"]
        return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout)


def _built() -> Path:
    """A folder with the compiled template. Compiling takes about a minute, so it is kept."""
    sources = sorted(path for path in SOURCES.iterdir() if path.is_file())
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]
    folder = platformdirs.user_cache_path("fishmse") / f"tmb-{digest}"
    if not (folder / "built").exists():
        shutil.copytree(SOURCES, folder, dirs_exist_ok=True)
        subprocess.run(["Rscript", "build.R", "TMBad"], check=True, cwd=folder, stdout=subprocess.DEVNULL)
        (folder / "built").touch()
    return folder


def _write(observations: Observations, folder: Path) -> None:
    """The peer's three tables. Without origins it reads only the sum over populations, so the first gets all fish."""
    fishery = observations.fishery
    assert fishery is not None
    counts = fishery.composition[:, :, None] if fishery.origin is None else fishery.origin
    tables = {
        "catch": _long(("year", "area"), catch=fishery.catch, effort=fishery.effort),
        "composition": _long(("year", "area", "population", "age"), count=counts).with_columns(
            pl.col("age") + int(observations.layout.ages[0]) - 1
        ),
        "mixing": _long(("population", "area"), rate=observations.biology.mixing[-1]),
    }
    folder.mkdir()
    for name, table in tables.items():
        table.write_csv(folder / f"{name}.csv")


def _long(axes: Sequence[str], **columns: np.ndarray) -> pl.DataFrame:
    places = np.indices(next(iter(columns.values())).shape).reshape(len(axes), -1) + 1
    return pl.DataFrame(dict(zip(axes, places, strict=True)) | {name: array.ravel() for name, array in columns.items()})
