"""One run of `mse reference` on North Sea saithe, against the CPU time of the R package msy for the same run."""

import json
import os
import statistics
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import mse
from benchmarks.measuring import print_table, scaled
from mse.config.build import construct
from mse.core.reference import Reference
from mse.reference.ices import IcesProcedure, SimulationSettings

REPEATS = 5
PACKAGE_SECONDS = 6 + 95  # msy 0.1.19, to fit the curves and to simulate 1,000 replicates for 200 years at 40 Fs


def keys_of(folder: Path) -> dict[str, dict[str, Any]]:
    """The `reference` and `simulation` keys that say what a stock's settings.json does."""
    given = json.loads((folder / "settings.json").read_text(encoding="utf-8"))
    exact, constant, rule = (given["runs"][name] for name in ("no_error", "constant_f", "advice_rule"))
    reference = {key: given.pop(key) for key in ("blim", "bpa", "biology_years", "selectivity_years")}
    simulation = {key: value for key, value in given.items() if key != "runs"}
    simulation |= {key: constant[key] for key in ("f_cv", "f_phi", "ssb_cv")}
    simulation |= {"btrigger": rule["btrigger"], "flim_curves": exact["curves"]}
    for key, run in (("average", constant), ("flim_average", exact)):
        simulation[key] = run["average_biology_and_selectivity"]
    for key, run in (("f_grid", constant), ("flim_grid", exact), ("fp05_grid", rule)):
        simulation[key] = [run["f_grid"][end] for end in ("first", "last", "points")]
    return {"reference": reference | {"curves": constant["curves"]}, "simulation": simulation}


def compare(effort: float) -> None:
    """The median CPU time of fitting the curves, simulating and summarising."""
    folder = Path(os.environ.get("MSE_REFERENCE_DIR", ""), "ices", "eqsim", "saithe_north_sea")
    if not folder.is_dir():
        print("Not measured: it needs MSE_REFERENCE_DIR, with the stocks of ices/eqsim/.")
        return
    keys, times = keys_of(folder), []
    reference = construct(Reference, keys["reference"], "reference")
    settings = construct(SimulationSettings, keys["simulation"], "simulation")
    with tempfile.TemporaryDirectory() as output, warnings.catch_warnings(action="ignore"):  # they are about the stock
        fit = mse.import_fit(folder / "stock.csv", output=output, report=False)
    for _ in range(scaled(REPEATS, effort)):
        start = time.process_time()
        fmsy = IcesProcedure(fit, reference, settings).uncapped["fmsy"]
        times.append(time.process_time() - start)
    seconds = statistics.median(times)
    row = f"{fmsy:.3f}", f"{seconds:.2f}", PACKAGE_SECONDS, f"{PACKAGE_SECONDS / seconds:.0f}"
    print_table(("FMSY", "CPU seconds", "The package's", "Times its speed"), [row])
