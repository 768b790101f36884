"""How time and memory change with the assessment, the workers, the length of a run and the size of the model."""

import tempfile
import time

import numpy as np

from assessments.overlap.plan import make_plan
from assessments.overlap.settings import Settings
from benchmarks.measuring import cost_of, experiment_of, print_table, scaled
from benchmarks.warm_fits import warm_fits
from mse.loop.clock import Replicate
from mse.loop.tables import tables_of

ORIGIN, ALONE = "assessment=origin", "workers=1"


def perfect(effort: float) -> None:
    seconds = {name: _year_seconds(name, scaled(10, effort)) for name in ("perfect", "origin")}
    rows = [[f"`{name}`", f"{1e3 * each:.3f}", f"{each / seconds['origin']:.3f}"] for name, each in seconds.items()]
    print_table(["Assessment", "A year after the warm-up, ms", "Share of `origin`'s"], rows)


def _year_seconds(assessment: str, replicates: int) -> float:
    experiment = experiment_of([f"assessment={assessment}"])
    first, years, seconds = experiment.first_assessment, experiment.settings.years, []
    for number in range(replicates + 1):
        replicate = Replicate(experiment, number + 1)
        replicate.run(first)
        began = time.perf_counter()
        replicate.run()
        tables_of(replicate)
        seconds.append((time.perf_counter() - began) / (years - first))
    return float(np.mean(seconds[1:]))  # the first loads the kernels


def workers(effort: float) -> None:
    replicates = scaled(1000, effort)
    cost_of(ORIGIN, ALONE, "replicates=1")
    costs = {count: cost_of(ORIGIN, f"replicates={replicates}", f"workers={count}") for count in (1, 2)}
    print_table(
        [f"Workers, for {replicates:,} replicates of `origin`", "Seconds", "Speed-up", "Largest process, MB"],
        (
            [count, f"{cost.seconds:.1f}", f"{costs[1].seconds / cost.seconds:.2f}", f"{cost.megabytes:.0f}"]
            for count, cost in costs.items()
        ),
    )


def length(effort: float) -> None:
    cost_of(ORIGIN, ALONE, "replicates=1")
    idle = cost_of(ORIGIN, ALONE, "replicates=1", "years=23").seconds
    rows = []
    for replicates, years in ((200, 23), (2000, 23), (10, 100), (10, 1000)):
        count = scaled(replicates, effort)
        cost = cost_of(ORIGIN, ALONE, f"replicates={count}", f"years={years}")
        fits = count * (years - experiment_of([ORIGIN]).first_assessment + 1)
        each = 1e3 * (cost.seconds - idle) / fits
        rows.append([f"{count:,}", f"{years:,}", f"{cost.seconds:.1f}", f"{each:.2f}", f"{cost.megabytes:.0f}"])
    print_table(["Replicates", "Years", "Seconds", f"ms a fit, less {idle:.1f} s to start", "Peak memory, MB"], rows)


def size(effort: float) -> None:
    rows = []
    for populations, window in ((4, 20), (8, 20), (16, 20), (4, 40)):
        shape = f"operating_model.populations={populations}", f"assessment.window={window}", f"years={window + 20}"
        experiments = [experiment_of([f"assessment={name}", *shape]) for name in ("standard", "origin")]
        fits = [
            [fit for number in range(scaled(2, effort)) for fit in warm_fits(each, number + 1)] for each in experiments
        ]
        times = [f"{1e3 * np.mean([fit.seconds for fit in each]):.1f}" for each in fits]
        converged = [fit.converged for each in fits for fit in each]
        parameters = make_plan(Settings(), experiments[0].world.layout, window).size
        rows.append([populations, window, parameters, *times, f"{sum(converged)} of {len(converged)}"])
    print_table(["Populations and areas", "Window", "Parameters", "`standard`, ms", "`origin`, ms", "Converged"], rows)


def start(effort: float) -> None:
    with tempfile.TemporaryDirectory() as cache:
        settings = ORIGIN, "replicates=1"
        costs = {
            state: cost_of(*settings, command=True, environment={"NUMBA_CACHE_DIR": cache})
            for state in ("Cold", "Warm")
        }
    print_table(
        ["Compile cache", "Seconds to run, summarise and report one replicate", "Peak memory, MB"],
        ([state, f"{cost.seconds:.1f}", f"{cost.megabytes:.0f}"] for state, cost in costs.items()),
    )
