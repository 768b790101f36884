"""SAM fits of real stocks, against the CPU times that SAM itself took, which are stored with its results."""

import json
import os
import statistics
from pathlib import Path

from assessments.sam import Sam
from benchmarks.measuring import cpu_seconds, print_table, scaled
from mse.fitting.job import Request
from mse.fitting.preparing import prepare

REPEATS = 7
HEADER = (
    "Stock", "Objective less SAM's", "Cold fit with standard errors (ms)", "Times SAM's speed", "Warm refit (ms)",
    "Times SAM's speed",
)  # fmt: skip


def compare(effort: float) -> None:
    """Each time is a median, and includes the set-up. A warm refit starts from a fit to one year less."""
    folders = sorted(Path(os.environ.get("MSE_REFERENCE_DIR", ""), "sam").glob("*/expected.json"))
    if not folders:
        print("Not measured: it needs MSE_REFERENCE_DIR, with SAM's stocks and results in sam/.")
        return
    rows = [(file.parent.name, *_measure(file, scaled(REPEATS, effort))) for file in folders]
    medians = [f"{statistics.median(column):.0f}" for column in list(zip(*rows, strict=True))[2:]]
    shown = [(name, f"{difference:.0e}", *(f"{value:.0f}" for value in rest)) for name, difference, *rest in rows]
    print_table(HEADER, [*shown, ("Median", "", *medians)])


def _measure(file: Path, repeats: int) -> tuple[float, ...]:
    expected, observations = (
        json.loads(file.read_text(encoding="utf-8")),
        prepare(Request("fit", file.parent)).observations,
    )
    sam, theirs = Sam(fixed=expected.get("held_fixed", {})), expected["cpu_seconds"]
    last_year = sam.fit(observations.during(slice(-1)))
    fits = sam.fit(observations), sam.fit(observations, last_year)
    if not all(fit.convergence.converged for fit in fits):
        raise SystemExit(f"A fit to {file.parent.name} did not converge.")
    difference = max((fit.convergence.objective - expected["objective"] for fit in fits), key=abs)
    cold = cpu_seconds(lambda: sam.fit(observations).details(), repeats)
    warm = cpu_seconds(lambda: sam.fit(observations, last_year), repeats)
    return difference, 1000 * cold, theirs["cold"] / cold, 1000 * warm, theirs["warm_lean"]["seconds"] / warm
