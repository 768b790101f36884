"""Warm fits in the closed loop, each as a multiple of `origin`'s on whitefish."""

import gc
import os
import tempfile
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

import mse
from benchmarks.measuring import experiment_of, print_table, scaled
from mse.loop.assessor import Assessor, Score
from mse.loop.clock import Replicate
from mse.loop.experiment import Experiment

ROUNDS = 10
FITS = 20  # warm ones in a replicate
WHITEFISH_YEARS = f"years={22 + FITS}"
ORIGIN = "assessment=origin", WHITEFISH_YEARS


class Case(NamedTuple):
    name: str
    overrides: tuple[str, ...]
    target: float
    aim: float


def compare(effort: float) -> None:
    cases = [
        Case("`origin` with 16 populations", (*ORIGIN, "operating_model.populations=16"), 15, 8),
        Case("`itcaan` on whitefish", ("assessment=itcaan", WHITEFISH_YEARS), 8, 4),
    ]
    cod = Path(os.environ.get("MSE_REFERENCE_DIR", ""), "asap", "gom_cod", "input.dat")
    with tempfile.TemporaryDirectory() as folder:
        if cod.is_file():
            with warnings.catch_warnings(action="ignore"):  # they are about the stock
                mse.fit(cod, draws=0, output=Path(folder, "fit"), report=False)
            fitted = "operating_model=fitted", f"operating_model.path={Path(folder, 'fit')}", "hcr=target_mortality"
            cases.append(Case("`asap` on `gom_cod`", (*fitted, "assessment=asap", f"years={FITS}"), 3, 1.5))
        header = "Warm fit", "ms", "`origin`'s, ms", "Over `origin`'s", "Range over replicates", "Target", "Aim"
        print_table([*header, "Converged"], (_row(case, scaled(ROUNDS, effort)) for case in cases))
    if not cod.is_file():
        print("\n`asap` on `gom_cod` is not measured: it needs MSE_REFERENCE_DIR, with asap/gom_cod/input.dat.")


def _row(case: Case, rounds: int) -> list[object]:
    """The two take turns, a replicate each, so that a change in the machine's speed falls on both alike."""
    pair = experiment_of(case.overrides), experiment_of(ORIGIN)
    fits = [[warm_fits(experiment, number + 1) for experiment in pair] for number in range(rounds)]
    seconds = np.array([[np.mean([score.seconds for score in scores]) for scores in turn] for turn in fits])
    (own, origin), ratios = seconds.mean(axis=0), seconds[:, 0] / seconds[:, 1]
    converged = [score.converged for turn in fits for score in turn[0]]
    times = f"{1e3 * own:.2f}", f"{1e3 * origin:.2f}", f"**{own / origin:.1f}**"
    spread = f"{ratios.min():.1f} to {ratios.max():.1f}"
    return [case.name, *times, spread, case.target, case.aim, f"{sum(converged)} of {len(converged)}"]


def warm_fits(experiment: Experiment, number: int) -> list[Score]:
    """One replicate's last fits, which follow its cold one. Their times include any retry, and no compiling."""
    gc.collect()  # loading kernels makes a full collection due, which would take as long as a hundred fits
    replicate = Replicate(experiment, number)
    replicate.run()
    assert isinstance(replicate.assessor, Assessor)
    return replicate.assessor.scores[1:][-FITS:]
