"""How often the intervals of `mse fit` and `mse advise` hold the truth. `python -m benchmarks coverage` prints it."""

import tempfile
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

import mse
from mse.config.compose import compose
from mse.loop.clock import Replicate
from mse.loop.experiment import Experiment, RunSettings

YEARS = 20
DRAWS = 60  # fewer than the default make the limits less precise, but leave their coverage as it is
ONE_STOCK = ("operating_model.populations=1", "operating_model.mixing=1")
PRECISE_CATCH = ("operating_model.sampling.catch_cv=0.03", "operating_model.sampling.effort_cv=0.25")
EFFORT_ERRORS = ("assessment.catchability_walk=null", "assessment.effort_sd_ratio=2")


class Case(NamedTuple):
    assessment: str
    stock: str  # in words
    truth: Sequence[str] = ()  # overrides of the operating model
    settings: Sequence[str] = ()  # of the assessment
    replicates: int = 100


CASES = (
    Case("standard", "whitefish"),
    Case("origin", "whitefish"),
    Case("itcaan", "whitefish, with errors in effort", (), EFFORT_ERRORS),
    Case(
        "asap", "one population, precise catch", (*ONE_STOCK, *PRECISE_CATCH), ["assessment.unit_stock.catch_cv=0.03"]
    ),
    Case("itcaan", "whitefish", replicates=40),
    Case("asap", "whitefish", replicates=40),
    Case("asap", "one population", ONE_STOCK, replicates=40),
    Case("sam", "whitefish", replicates=40),
    Case("sam", "one population", ONE_STOCK, replicates=40),
)


class Score(NamedTuple):
    """One replicate's. Each but the CV is the share of its intervals that hold the truth."""

    catch_cv: float
    ssb: float
    tac_by_area: float
    total_tac: float


def score(case: Case, number: int, seed: int = 1) -> Score | None:
    """Simulate, fit and advise as a user would. None if the fit is unsound.

    The stock is fished by the rule with full knowledge throughout, so its TAC in the year of the advice is the truth.
    """
    model = [f"assessment={case.assessment}", *case.settings, "hcr=target_mortality"]
    settings = RunSettings.from_config(compose([*model, *case.truth, f"seed={seed}", f"years={YEARS + 2}"]))
    replicate = Replicate(Experiment(settings, open_loop=True), number)
    replicate.run(through=YEARS)
    data, true_ssb = replicate.simulation.observations(None), replicate.simulation.truth(None).ssb
    replicate.run(through=YEARS + 1)
    replicate.manager.decide(YEARS + 2)
    true_tac = replicate.manager.tacs[-1].by_area
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        try:
            advice = mse.advise(data, *model, draws=DRAWS, seed=number, output=Path(folder), report=False)
        except mse.RunError:
            return None
    ssb, areas = advice.fit.series["ssb"], advice.areas
    true_ssb = true_ssb if len(ssb.units) > 1 else true_ssb.sum(axis=1, keepdims=True)
    return Score(
        advice.fit.estimate.sampling.catch_cv.mean(),
        (np.abs(np.log(ssb.values / true_ssb)) <= 1.96 * ssb.se / ssb.values).mean(),
        ((areas["lower"].to_numpy() <= true_tac) & (true_tac <= areas["upper"].to_numpy())).mean(),
        advice.total["lower"] <= true_tac.sum() <= advice.total["upper"],
    )


def row(case: Case, replicates: int, seed: int = 1) -> str:
    """Means over replicates, each with its Monte Carlo standard error."""
    scores = np.array([one for number in range(1, replicates + 1) if (one := score(case, number, seed))], dtype=float)
    means, errors = scores.mean(axis=0), scores.std(axis=0, ddof=1) / np.sqrt(len(scores))
    shares = " | ".join(f"{mean:.1%} ± {error:.1%}" for mean, error in zip(means[1:], errors[1:], strict=True))
    return f"| `{case.assessment}` | {case.stock} | {len(scores)} of {replicates} | {means[0]:.3f} | {shares} |"


def measure(effort: float) -> None:
    print("| Assessment | Stock | Sound fits | Catch CV | SSB, 95% | TAC by area, 90% | Total TAC, 90% |")
    print("|---|---|---|---|---|---|---|")
    for case in CASES:
        print(row(case, max(round(case.replicates * effort), 3)), flush=True)
