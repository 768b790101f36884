"""The search for North Sea cod's best Ftarget and Btrigger, with SAM in the loop, as in ICES's workshop WKNSMSE."""

import os
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import yaml

import mse
from benchmarks.measuring import print_table, scaled
from mse.config.describe import flattened

STUDY = Path(__file__).resolve().parents[1] / "examples" / "wknsmse_cod.yaml"
RANGES = {"hcr.f": (0.3, 0.5), "hcr.trigger": (110_000, 210_000)}
REPLICATES, WORKERS = 1000, 2
TARGET_MINUTES, AIM_MINUTES = 12, 5


def measure(effort: float) -> None:
    """The wall time of `mse tune` with the example study's settings and objectives. The stock's fit is not timed."""
    data = Path(os.environ.get("MSE_REFERENCE_DIR", ""), "ices", "cod")
    if not data.is_dir():
        print("Not measured: it needs MSE_REFERENCE_DIR, with ices/cod/.")
        return
    study, replicates = yaml.safe_load(STUDY.read_text(encoding="utf-8")), scaled(REPLICATES, effort)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):  # they are about the stock
        of_the_fit = {key: value for key, value in study["stock"].items() if key != "path"} | {"draws": replicates}
        fit = mse.fit(data, **of_the_fit, output=Path(folder, "fit"), report=False)
        keys: dict[str, Any] = {"operating_model": "fitted", "operating_model.path": fit.path}
        keys |= dict(flattened(study["settings"])) | {"replicates": replicates, "workers": WORKERS}
        began = time.perf_counter()
        tuned = mse.tune(
            list(RANGES),
            between=list(RANGES.values()),
            progress=False,
            output=Path(folder, "search"),
            **study["objectives"],
            **keys,
        )
        minutes = (time.perf_counter() - began) / 60
    answer = f"{tuned.settings['hcr.f']:.3f}", f"{tuned.settings['hcr.trigger']:,.0f}", f"{tuned.achieved:.3f}"
    header = "Replicates", "Runs", "Ftarget", "Btrigger, t", "Risk", f"Minutes on {WORKERS} workers"
    row = replicates, len(tuned.trials), *answer, f"**{minutes:.1f}**", TARGET_MINUTES, AIM_MINUTES
    print_table([*header, f"Target at {REPLICATES:,}", "Aim"], [row])
