"""Timing runs, and printing tables."""

import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

from mse.config.compose import compose
from mse.loop.experiment import Experiment, RunSettings

_RUN = "import sys, mse; mse.run(*sys.argv[1:], progress=False)"


class Cost(NamedTuple):
    seconds: float  # wall time
    megabytes: float  # peak resident memory of the largest process


def experiment_of(overrides: Sequence[str]) -> Experiment:
    return Experiment(RunSettings.from_config(compose(list(overrides))))


def cost_of(*overrides: str, command: bool = False, environment: Mapping[str, str] | None = None) -> Cost:
    """One run in a new process, storing included. As a `command`, it also prints its summary and writes its report."""
    with tempfile.TemporaryDirectory() as folder, Path(folder, "log").open("w+") as log:
        entry = ["-m", "mse", "run"] if command else ["-c", _RUN]
        began = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, *entry, *overrides, f"output={Path(folder, 'results')}"],
            env={**os.environ, **(environment or {})},
            stdout=log,
            stderr=log,
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            log.seek(0)
            sys.exit(f"mse run {' '.join(overrides)} failed:\n{log.read()}")
    return Cost(seconds, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))


def scaled(count: int, effort: float) -> int:
    return max(round(count * effort), 1)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"| {' | '.join(header)} |\n{'|---' * len(header)}|")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def machine() -> str:
    listing = Path("/proc/cpuinfo")
    lines = listing.read_text().splitlines() if listing.exists() else []
    processor = next(
        (line.split(":")[1].strip() for line in lines if line.startswith("model name")), platform.machine()
    )
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in ("fishmse", "numba", "numpy"))
    return f"{processor}, {os.cpu_count()} cores, {platform.system()}; Python {platform.python_version()}, {versions}."


def cpu_seconds(work: Callable[[], object], repeats: int) -> float:
    """The median."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return statistics.median(times)
