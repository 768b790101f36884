"""What a biologist would check of a fitted stock, from its advice to an MSE. It suits a fit by any assessment."""

import warnings
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import mse
from mse.core import Streams
from mse.core.plausibility import catch_at_age
from mse.core.schedule import survey_only_years
from mse.reference.future import with_usual_weights
from operating_models.age_structured import Fitted
from operating_models.age_structured.fitted_recruitment import FittedRecruitment

_LONG_RUN = 60  # years
_BEYOND_THE_HISTORY = ("times the highest", "extrapolates")


def check_believable(folder, scratch, tolerance=1e-6):
    """`folder` holds a fit of one population. The run is written under `scratch`. `tolerance` is for year 1."""
    fit = mse.load(folder)
    assert fit.converged and fit.plausible, fit.warnings
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        advice = mse.advise(folder, "hcr=fmsy")
        keys = "operating_model=fitted", "operating_model.uncertainty=false", "assessment=perfect", "hcr=fmsy"
        if fit.estimate.sampling.process_error:  # without it, year 1 follows exactly from the history
            keys += "operating_model.process_error.survival=0", "operating_model.process_error.f=0"
        keys += (f"management.lag={1 + survey_only_years(fit.observations)}",)  # so that year 1 has no TAC
        settings = {"replicates": 5, "years": 30, "workers": 1, "progress": False, "output": Path(scratch, "run")}
        run = mse.run(*keys, f"operating_model.path='{folder}'", **settings)
    _check_one_yardstick(advice, run)
    _check_no_jump(fit, advice, run, tolerance)
    _check_worse_is_never_better(Path(folder))
    _check_scale(fit, run, [str(item.message) for item in caught])


def _check_one_yardstick(advice, run):
    true = run.table("populations")
    assert (true["ssb"] / true["depletion"]).to_numpy() == pytest.approx(advice.populations["ssb0"].item())
    name = advice.reference["ssb_reference"]
    assert run.facts(1)["ssb_reference"] == name
    assert (true["ssb"] / true["ssb_over_ssbmsy"]).to_numpy() == pytest.approx(advice.populations[name.lower()].item())


def _check_no_jump(fit, advice, run, tolerance):
    """Year 1 is the last data year's survivors and the new recruits, under that year's F, M and weights."""
    estimate, first = fit.estimate, (pl.col("year") == 1) & (pl.col("replicate") == 1)
    true, areas = (run.table(name).filter(first).row(0, named=True) for name in ("populations", "areas"))
    status = advice.populations[f"f_over_{advice.reference['f_reference'].lower()}"].item()
    assert true["f_over_fmsy"] == pytest.approx(status, rel=0.01 if estimate.outlook else 1e-6)
    biology = with_usual_weights(estimate.future_biology, estimate.sampling.discard_share)
    fishing, total = estimate.fishing_mortality[-1], estimate.total_mortality[-1, 0]
    survivors = estimate.numbers[-1, 0] * np.exp(-total)
    if estimate.outlook:  # an imported stock goes on with the selectivity and M of its own forecast
        fishing = fishing.max(axis=1, keepdims=True) * estimate.selectivity
        managed = np.ones((len(fishing), 1), dtype=bool) if estimate.managed is None else estimate.managed[:, None]
        for _ in range(50):  # at the level that the run reports
            fishing = fishing * np.where(managed, areas["f"] / fit.reference.area_f(estimate.layout, fishing)[0], 1)
        total = biology.natural_mortality[-1, 0] + fishing.sum(axis=0)
    numbers = np.array([true["recruitment"], *survivors[:-2], survivors[-2:].sum()])
    elapsed = biology.spawning_time if biology.spawning_time_at_age is None else biology.spawning_time_at_age[-1]
    assert true["ssb"] == pytest.approx(numbers * np.exp(-elapsed * total) @ biology.fecundity[-1, 0], rel=tolerance)
    landed = numbers * fishing / total * (1 - np.exp(-total)) * biology.catch_weight[-1]
    assert areas["yield"] == pytest.approx(landed.sum(), rel=tolerance)


def _check_worse_is_never_better(folder):
    def long_run(steepness=None, multiplier=1.0):
        """SSB and depletion at the proxy F, without noise."""
        recruitment = FittedRecruitment(steepness=steepness, sd=0.0)
        model = Fitted(folder, uncertainty=False, mortality_multiplier=multiplier, recruitment=recruitment)
        points, simulation = model.reference_points, model.start(Streams(1, 1), _LONG_RUN, frozenset())
        for _ in range(_LONG_RUN):
            simulation.advance_at(points.f_proxy * points.conditions.pattern.max(axis=1))
        ssb = simulation.truth(1).ssb.item()
        return np.array([ssb, ssb / simulation.outcomes().unfished_ssb.item()])

    assert (long_run(multiplier=1.5) < long_run()).all()
    assert (long_run(0.5) < long_run(0.8)).all()


def _check_scale(fit, run, warned):
    ssb = run.table("populations").group_by("year").agg(pl.median("ssb"))["ssb"].max()
    landed = run.table("areas").group_by("year").agg(pl.median("yield"))["yield"].max()
    if ssb > 5 * fit.estimate.ssb.max() or landed > 5 * _landings(fit.estimate).max():
        assert any(words in warning for warning in warned for words in _BEYOND_THE_HISTORY)


def _landings(estimate):
    return (catch_at_age(estimate) * estimate.biology.catch_weight).sum(axis=(1, 2))
