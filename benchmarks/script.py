"""What it costs to call a function in R from the closed loop."""

import shutil
import tempfile
import time
from pathlib import Path
from unittest.mock import patch

import numpy as np
import psutil

from benchmarks.measuring import experiment_of, print_table, scaled
from mse.core.scripts.script import ScriptKeys
from mse.loop.clock import Replicate

FUNCTIONS = """
advise <- function(input) if (is.null(input$areas)) list(f = 0.2) else list(catch = input$areas$last_tac)
fit <- function(input) list(numbers = rep(1e5, nrow(input$stock)), f = rep(0.2, nrow(input$catch_ages)))
"""
CASES = {
    "A rule on the forecast": ("hcr", "assessment=perfect"),
    "A rule on the data": ("hcr", "assessment=none"),
    "An assessment": ("assessment", "hcr=constant_catch"),
}
STOCKS = {"One stock": "operating_model=life_history", "Whitefish": "operating_model=whitefish"}


def measure(effort: float) -> None:
    """The functions do next to nothing, and are shown 20 years."""
    if not shutil.which("Rscript"):
        print("Not measured: it needs R.")
        return
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        (path := Path(folder, "empty.R")).write_text(FUNCTIONS)
        rows = []
        for name, (key, other) in CASES.items():
            keys = f"{key}=script", f"{key}.path='{path}'", f"{key}.window=20", other, "years=70"
            costs = (cost_of_a_call([stock, *keys], scaled(8, effort)) for stock in STOCKS.values())
            rows.append([name, *(f"{1e3 * seconds:.2f}" for seconds in costs)])
    print_table(["CPU time of a call", *(f"{stock}, ms" for stock in STOCKS)], rows)


def cost_of_a_call(overrides: list[str], replicates: int) -> float:
    """CPU seconds in Python and in R. Making the tables counts, and so does loading the file for each replicate."""
    experiment, call, own = experiment_of(overrides), ScriptKeys.call, []

    def timed(script, function, year, lines, *more):
        start = time.process_time()
        reply = call(script, function, year, lines, *more)
        own.append(time.process_time() - start)
        return reply

    Replicate(experiment, 1).run()  # R compiles its functions in their first calls
    before = _seconds_in_children()
    with patch.object(ScriptKeys, "call", timed):
        for number in range(replicates):
            Replicate(experiment, number + 2).run()
    return float(np.mean(own)) + (_seconds_in_children() - before) / len(own)


def _seconds_in_children() -> float:
    return sum(sum(child.cpu_times()[:2]) for child in psutil.Process().children(recursive=True))


if __name__ == "__main__":
    measure(1.0)
