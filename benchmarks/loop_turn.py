"""One turn of the section `loop`. It runs under this release or under 0.2, so it imports only what both have.

loop_turn.py fit DATA FOLDER
loop_turn.py time REPLICATES OVERRIDE...    prints the CPU seconds a year of two runs of the same replicates
"""

import sys
import time
import warnings

import mse
from mse.runner.plan import Request, make_plan
from mse.runner.work import Task, simulate


def seconds_a_year(overrides: list[str], replicates: range) -> float:
    experiment = make_plan(Request("run", overrides)).runs[0].experiment
    simulate(experiment, Task(1, range(replicates.stop, replicates.stop + 1)))  # which loads the kernels
    start = time.process_time()
    simulate(experiment, Task(1, replicates))
    return (time.process_time() - start) / len(replicates) / experiment.settings.years


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # they are about the stock
    command, first, *rest = sys.argv[1:]
    if command == "fit":
        mse.fit(first, output=rest[0], report=False)
    else:
        print(*(seconds_a_year(rest, range(1, int(first) + 1)) for _ in range(2)))
