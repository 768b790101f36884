"""Our whole simulated year against TMB's fit alone, on the same consecutive years of our closed loop."""

import statistics
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.measuring import experiment_of, print_table, scaled
from benchmarks.peer import fit_in_tmb
from mse.core import Estimate, Observations
from mse.loop.assessor import Assessor
from mse.loop.clock import Replicate
from mse.loop.experiment import Experiment
from mse.loop.tables import tables_of
from mse.runner.work import Batch, Task
from mse.runner.writer import Writer

PENALTY = "assessment.recruitment_penalty=lognormal"
VARIANTS = {  # by the peer's names
    "standard": ["assessment=standard"],
    "standard_penalty": ["assessment=standard", PENALTY],
    "origin": ["assessment=origin"],
    "origin_penalty": ["assessment=origin", PENALTY],
}
YEARS = range(41, 51)
REPLICATES = 4
SAME_OBJECTIVE, SAME_SSB = 0.005, 0.002


class Pair(NamedTuple):
    """One year, ours and TMB's."""

    year_seconds: float
    fit_seconds: float
    tmb_seconds: float
    converged: bool
    tmb_converged: bool
    excess: float  # TMB's objective less ours
    ssb_difference: float  # the largest, relative


def compare(effort: float) -> None:
    rows, ratios, everything = [], [], []
    for variant, overrides in VARIANTS.items():
        experiment = experiment_of(overrides)
        _store([_finished(experiment)])  # loads the kernels and the writer
        pairs = _pairs(experiment, variant, scaled(REPLICATES, effort))
        year, fit, tmb, converged, tmb_converged, excess, ssb = np.array(pairs).T
        ratios.append(tmb.mean() / year.mean())
        everything += pairs
        same = np.count_nonzero((np.abs(excess) < SAME_OBJECTIVE) & (ssb < SAME_SSB))
        times = [f"{1e3 * tmb.mean():.0f}", f"{1e3 * fit.mean():.2f}", f"{1e3 * year.mean():.2f}", f"{ratios[-1]:.0f}"]
        counts = [f"{converged.sum():.0f}, {tmb_converged.sum():.0f}", f"{same} of {len(pairs)}"]
        rows.append([variant.replace("_penalty", ", lognormal"), *times, *counts])
    header = "Assessment", "TMB's fit, ms", "Our fit, ms", "Our year, ms", "TMB's fit over our year"
    print_table([*header, "Converged: ours, TMB's", "Same optimum"], rows)
    print(f"\nGeometric mean of the ratios: **{statistics.geometric_mean(ratios):.0f}**.")
    excess = np.array([pair.excess for pair in everything])
    print(
        f"TMB's objective less ours is from {excess.min():.1e} to {excess.max():.1e}. "
        f"The largest difference in SSB is {100 * max(pair.ssb_difference for pair in everything):.2g}%."
    )
    if excess.min() < -SAME_OBJECTIVE:
        print(f"**TMB found a better optimum in {np.count_nonzero(excess < -SAME_OBJECTIVE)} fits.**")


def _pairs(experiment: Experiment, variant: str, count: int) -> list[Pair]:
    replicates = [Replicate(experiment, number + 1) for number in range(count)]
    pairs = [pair for replicate in replicates for pair in _pairs_of(replicate, variant)]
    storing = _store(replicates) / (count * experiment.settings.years)
    return [pair._replace(year_seconds=pair.year_seconds + storing) for pair in pairs]


def _pairs_of(replicate: Replicate, variant: str) -> list[Pair]:
    assessor = replicate.assessor
    assert isinstance(assessor, Assessor)
    replicate.run(YEARS[0] - 1)
    data: list[Observations] = [assessor.observations()]
    ours: list[tuple[float, float, Estimate | None]] = []
    for year in YEARS:
        began = time.perf_counter()
        replicate.run(year)
        ours.append((time.perf_counter() - began, assessor.scores[-1].seconds, assessor.latest.estimate))
        data.append(assessor.observations())
    replicate.run()
    pairs = []
    for (seconds, fit_seconds, estimate), theirs in zip(ours, fit_in_tmb(data, variant)[1:], strict=True):
        assert estimate
        excess = theirs["objective"] - estimate.convergence.objective
        ssb = float(np.abs(theirs["spawning_output"] / estimate.ssb - 1).max())
        times = seconds, fit_seconds, theirs["seconds"]
        pairs.append(Pair(*times, estimate.convergence.converged, theirs["converged"], excess, ssb))
    return pairs


def _finished(experiment: Experiment) -> Replicate:
    replicate = Replicate(experiment, 1)
    replicate.run()
    return replicate


def _store(replicates: list[Replicate]) -> float:
    """The seconds that it takes to tabulate these replicates and write them as Parquet."""
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        batches = (Batch(Task(1, range(each.number, each.number + 1)), tables_of(each), 0.0) for each in replicates)
        Writer(Path(folder)).store(batches)
        return time.perf_counter() - began
