"""Hands problems to the TMB version, and reads back its fits."""

import hashlib
import json
import os
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs

from assessments.itcaan.kernels.arrays import Tags
from assessments.itcaan.model import ItcaanModel

HERE = Path(__file__).parent
STRATEGIES = ("whitened", "scaled", "newton", "plain")


def fit_in_tmb(problems: Sequence[ItcaanModel], strategies: Sequence[str]) -> dict[str, list[dict[str, Any]]]:
    """For each strategy, each problem's x, objective, converged and seconds. The template is compiled once."""
    source = HERE / "itcaan.cpp"
    build = platformdirs.user_cache_path("fishmse") / f"tmb-{hashlib.sha256(source.read_bytes()).hexdigest()[:16]}"
    build.mkdir(parents=True, exist_ok=True)
    shutil.copy(source, build)
    with tempfile.TemporaryDirectory() as folder:
        given, fitted = Path(folder, "problems.json"), Path(folder, "fits.json")
        given.write_text(json.dumps([_plain(problem) for problem in problems]))
        command = ["Rscript", str(HERE / "fit.R"), str(build), str(given), str(fitted), *strategies]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"})
        return json.loads(fitted.read_text())


def _plain(problem: ItcaanModel) -> dict[str, Any]:
    slots, links, samples, tags, penalties = problem.arrays
    slots = slots._replace(selectivity=slots.selectivity[0])  # this case has no blocks
    places = slots._asdict() | {"first": penalties.first, "second": penalties.second, "penalty_sd": penalties.sd}
    data = {name: slot % len(links.constants) for name, slot in places.items()}
    data |= {name: getattr(links, name) for name in ("constants", "parameters", "averaged")}
    data |= {name: getattr(samples, name) for name in ("log_total", "sd_shift", "counts")}
    data |= {name: getattr(tags, name) for name in ("year", "population", "releases", "recoveries")}
    data |= _pooled(tags) | {
        "area": samples.strata.area,
        "log_effort": np.log(samples.effort),
        "timing": np.nan_to_num(samples.timing),
        "penalty_shift": penalties.sd_shift,
    }
    ranges = {name: getattr(problem.parameters, name).tolist() for name in ("start", "lower", "upper")}
    return {"data": {name: np.asarray(value).tolist() for name, value in data.items()}, **ranges}


def _pooled(tags: Tags) -> dict[str, Any]:
    """The sums over cohorts in the plus group. This case has one pool for each population."""
    pools, years, ages = tags.pools, tags.recoveries.shape[1], tags.releases.shape[1]
    pool = np.argsort(tags.population[pools.example])[tags.population]
    counts = tags.recoveries[(np.arange(years) >= tags.year[:, None] + ages - 1)[:, :, None] & (tags.recoveries > 0)]
    return {
        "pool": pool,
        "joined": np.minimum(tags.year + ages - 1, years),
        "late": pools.late[pool, tags.year],
        "example": pools.example,
        "reports": pools.late_reports[:, :, :years].swapaxes(1, 2),
        "to_come": pools.to_come[:, :years],
        "perfect": counts @ np.log(counts),
    }
