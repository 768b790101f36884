"""SAM fits of real stocks, against the CPU times that SAM itself took, which are stored with its results."""

import json
import os
import statistics
from collections.abc import Callable
from pathlib import Path

from assessments.sam import Sam
from benchmarks.measuring import cpu_seconds, print_table, scaled
from mse.core import Assessment, Observations
from mse.fitting.job import Request
from mse.fitting.preparing import prepare

REPEATS = 7
Row = tuple[float, ...]  # our objective less theirs, then the milliseconds and relative speed of a cold and a warm fit


def compare(effort: float) -> None:
    """Each time is a median, and includes the set-up. A warm refit starts from a fit to one year less."""
    print_stocks("SAM", _measure, scaled(REPEATS, effort), digits=0)


def print_stocks(program: str, measure: Callable[[Path, int], Row], repeats: int, digits: int) -> None:
    """A row for each stock that has the program's results, and their medians."""
    files = sorted(Path(os.environ.get("MSE_REFERENCE_DIR", ""), program.lower()).glob("*/expected.json"))
    if not files:
        print(f"Not measured: it needs MSE_REFERENCE_DIR, with {program}'s stocks and results in {program.lower()}/.")
        return
    rows = [(file.parent.name, *measure(file, repeats)) for file in files]
    medians = [f"{statistics.median(column):.{digits}f}" for column in list(zip(*rows, strict=True))[2:]]
    shown = [(name, f"{gap:.0e}", *(f"{value:.{digits}f}" for value in rest)) for name, gap, *rest in rows]
    speed = f"Times {program}'s speed"
    times = "Cold fit with standard errors (ms)", speed, "Warm refit (ms)", speed
    print_table(("Stock", f"Objective less {program}'s", *times), [*shown, ("Median", "", *medians)])


def measure_refit(
    file: Path, model: Assessment, data: Observations, objective: float, repeats: int
) -> tuple[float, ...]:
    """How far a cold or a warm fit ends from their objective, and the seconds of a warm one."""
    last_year = model.fit(data.during(slice(-1)), None)
    fits = model.fit(data, None), model.fit(data, last_year)
    if not all(fit.convergence.converged for fit in fits):
        raise SystemExit(f"A fit to {file.parent.name} did not converge.")
    difference = max((fit.convergence.objective - objective for fit in fits), key=abs)
    return difference, cpu_seconds(lambda: model.fit(data, last_year), repeats)


def _measure(file: Path, repeats: int) -> Row:
    expected, data = json.loads(file.read_text(encoding="utf-8")), prepare(Request("fit", file.parent)).observations
    sam, theirs = Sam(fixed=expected.get("held_fixed", {})), expected["cpu_seconds"]
    difference, warm = measure_refit(file, sam, data, expected["objective"], repeats)
    cold = cpu_seconds(lambda: sam.fit(data).details(), repeats)
    return difference, 1000 * cold, theirs["cold"] / cold, 1000 * warm, theirs["warm_lean"]["seconds"] / warm
