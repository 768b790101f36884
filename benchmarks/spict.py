"""SPiCT fits of real stocks, against the CPU times that the R package took, which are stored with its results."""

import json
import os
import statistics
from pathlib import Path
from typing import Any

from assessments.inference.uncertainty import Uncertainty
from assessments.spict import Spict
from assessments.spict.diagnostics import status
from benchmarks.measuring import cpu_seconds, print_table, scaled
from mse.readers.stock import read_tables

REPEATS = 21
HEADER = (
    "Stock", "Objective less the package's", "Cold fit with standard errors (ms)", "Times its speed",
    "Warm refit (ms)", "Times its speed",
)  # fmt: skip


def compare(effort: float) -> None:
    """Each time is a median, and includes the set-up. A warm refit starts from a fit to one year less."""
    files = sorted(Path(os.environ.get("MSE_REFERENCE_DIR", ""), "spict").glob("*/expected.json"))
    if not files:
        print("Not measured: it needs MSE_REFERENCE_DIR, with SPiCT's stocks and results in spict/.")
        return
    rows = [(file.parent.name, *_measure(file, scaled(REPEATS, effort))) for file in files]
    medians = [f"{statistics.median(column):.1f}" for column in list(zip(*rows, strict=True))[2:]]
    shown = [(name, f"{difference:.0e}", *(f"{value:.1f}" for value in rest)) for name, difference, *rest in rows]
    print_table(HEADER, [*shown, ("Median", "", *medians)])


def assessment_in(folder: Path) -> Spict:
    """Its settings.json lists every prior that is on."""
    settings = json.loads((folder / "settings.json").read_text(encoding="utf-8"))
    priors: Any = dict.fromkeys(("logn", "logalpha", "logbeta")) | settings["priors"]
    return Spict(priors, settings["fixed"], settings["dteuler"])


def _measure(file: Path, repeats: int) -> tuple[float, ...]:
    expected, model = json.loads(file.read_text(encoding="utf-8")), assessment_in(file.parent)
    data, theirs = read_tables(file.parent)[0], expected["seconds"]
    last_year = model.fit(data.during(slice(-1)))
    fits = model.fit(data), model.fit(data, last_year)
    if not all(fit.convergence.converged for fit in fits):
        raise SystemExit(f"A fit to {file.parent.name} did not converge.")

    def with_errors() -> object:
        """Those of the parameters, the yearly series and the reference points. The checklist is left out."""
        solution = model.fit(data).warm_start
        return Uncertainty(*solution).series(), status(*solution)

    difference = max((fit.convergence.objective - expected["objective"] for fit in fits), key=abs)
    cold, warm = cpu_seconds(with_errors, repeats), cpu_seconds(lambda: model.fit(data, last_year), repeats)
    return difference, 1000 * cold, theirs["cold"] / cold, 1000 * warm, theirs["warm_lean"] / warm
