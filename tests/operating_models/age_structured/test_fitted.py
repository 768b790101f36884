"""A saved fit, continued. The fit here is a known truth, so that what follows it is known too."""

from dataclasses import replace

import numpy as np
import pytest

from mse.core import CatchUnit, Curve, InputError, StockRecruit, Streams
from mse.core.estimate import Details, Sampling
from mse.core.reference import Reference
from mse.core.saved_fit import SavedFit
from mse.storage.fit_folder import fit_files, read_fit
from mse.storage.folders import write_folder
from tests.operating_models.age_structured.stocks import QUIET, lived, model_of

NEEDS = {"fishery", "origin", "surveys", "tags"}
EXACT = "sampling={catch_cv:0,effort_cv:0}", "surveys.cv=0", "fishing.mean=0.4", "tagging.releases=20000"


def save(folder, simulation, years, draws=(), **changes):
    truth, rows = simulation.truth(None), slice(years)
    fleets = np.ones((years, 4))
    sampling = Sampling(1e-4 * fleets, np.full((years, 4, 10), 1e-4), 0.5 * fleets, *np.zeros((3, 4)))
    past = {name: getattr(truth, name)[rows] for name in ("years", "numbers", "fishing_mortality")}
    estimate = replace(truth, **past, biology=truth.biology.during(rows), sampling=sampling, series={}, **changes)
    drawn = tuple(replace(estimate, numbers=estimate.numbers * scale) for scale in draws)
    write_folder(folder, fit_files(SavedFit(simulation.observations(None).during(rows), estimate, Details(), drawn)))
    return folder


def fitted(folder, *keys):
    return model_of(f"path='{folder}'", *keys, species="fitted")


@pytest.fixture(scope="module")
def smooth():
    """Thirty years of a stock on its way from one equilibrium to another."""
    return lived(model_of(*QUIET, *EXACT, root=["scenario=productive_roam"]), 30, needs=NEEDS)


@pytest.fixture(scope="module")
def noisy():
    return lived(model_of(*EXACT), 400, needs={"fishery"})


def test_the_future_goes_on_from_the_history_with_no_jump(tmp_path, smooth):
    model = fitted(save(tmp_path, smooth, 20))
    simulation = lived(model, 10, needs=NEEDS)
    assert (model.world().first_year, model.world().history_years) == (21, 20)
    assert simulation.truth(None).numbers == pytest.approx(smooth.truth(None).numbers, rel=1e-6)
    assert simulation.truth(None).ssb == pytest.approx(smooth.truth(None).ssb, rel=1e-6)
    ours, theirs = simulation.observations(None), smooth.observations(None)
    assert ours.fishery.catch == pytest.approx(theirs.fishery.catch, rel=1e-6)
    assert ours.fishery.effort == pytest.approx(theirs.fishery.effort, rel=1e-6)
    assert ours.surveys.index == pytest.approx(theirs.surveys.index, rel=1e-6)
    assert (ours.fishery.origin.sum(axis=(2, 3)) == 50).all()
    assert (ours.tags.recoveries[:, :20] == theirs.tags.recoveries[:, :20]).all()
    old = ours.tags.year < 20
    assert ours.tags.recoveries[old, 20:].sum() == pytest.approx(theirs.tags.recoveries[old, 20:].sum(), rel=0.03)
    assert ours.tags.recoveries[:, 20:].sum() == pytest.approx(theirs.tags.recoveries[:, 20:].sum(), rel=0.03)


def test_recruitment_varies_as_the_historys_residuals_do(tmp_path, noisy):
    curve = noisy.truth(1).stock_recruit
    halved = replace(curve, alpha=curve.alpha / 2)  # as where a fit's curve is not the mean
    truth = lived(fitted(save(tmp_path, noisy, 400, stock_recruit=halved)), 2000).truth(2000)
    deviations = truth.recruitment[3:] / curve.recruits(truth.ssb[:-3])
    logs = np.log(deviations)
    assert deviations.mean() == pytest.approx(1, abs=0.12)
    assert logs.std() == pytest.approx(0.8734, abs=0.07)
    assert np.corrcoef(logs[1:].ravel(), logs[:-1].ravel())[0, 1] == pytest.approx(0.45, abs=0.07)


def test_each_replicate_takes_one_draw(tmp_path, smooth):
    folder = save(tmp_path, smooth, 20, draws=(0.5, 2.0))

    def scales(*keys):
        first = [lived(fitted(folder, *keys), 1, replicate=number).truth(None).numbers[0, 0, 0] for number in range(8)]
        return set(np.round(first / smooth.truth(None).numbers[0, 0, 0], 6))

    assert scales() == {0.5, 2.0}
    assert scales("uncertainty=false") == {1.0}


def test_an_override_changes_the_future_truth_and_the_assessment_is_not_told(tmp_path, smooth):
    simulation = lived(fitted(save(tmp_path, smooth, 20), "mortality_multiplier=2", "stay_rates=1"), 3)
    true, assumed = simulation.truth(None).biology, simulation.observations(None).biology
    assert true.natural_mortality[:, 0, 0].tolist() == [0.25] * 20 + [0.5] * 3
    assert (true.mixing[20:] == np.eye(4)).all()
    assert (assumed.natural_mortality == 0.25).all() and (assumed.mixing == true.mixing[0]).all()


def test_another_steepness_bends_the_curve_and_keeps_the_unfished_stock(tmp_path, noisy):
    folder = save(tmp_path, noisy, 400)
    base, bent = (lived(fitted(folder, *keys), 1) for keys in ((), ("recruitment.steepness=2",)))
    unfished, curve = base.outcomes().unfished_ssb, bent.truth(None).stock_recruit
    assert bent.outcomes().unfished_ssb == pytest.approx(unfished)
    assert curve.recruits(unfished) == pytest.approx(base.truth(None).stock_recruit.recruits(unfished))
    assert curve.recruits(0.2 * unfished) / curve.recruits(unfished) == pytest.approx(2)


def test_a_fit_without_a_curve_gets_a_hockey_stick_that_breaks_at_its_lowest_ssb(tmp_path, noisy):
    truth = lived(fitted(save(tmp_path, noisy, 60, stock_recruit=None)), 1).truth(None)
    lowest, mean = truth.ssb[:60].min(axis=0), truth.recruitment[3:60].mean(axis=0)
    assert truth.stock_recruit.recruits(np.outer([0.5, 1, 50], lowest)) == pytest.approx(np.outer([0.5, 1, 1], mean))


def test_resampled_recruits_are_those_of_the_chosen_years_and_leave_ssb0_alone(tmp_path, noisy):
    folder = save(tmp_path, noisy, 60)
    trial = lived(fitted(folder, "recruitment={curve:mean,years:[51,55],resample:true}"), 80)
    recruits = trial.truth(None).recruitment
    assert np.unique(recruits[60:].round(), axis=0) == pytest.approx(np.unique(recruits[50:55].round(), axis=0))
    assert trial.outcomes().unfished_ssb == pytest.approx(lived(fitted(folder), 1).outcomes().unfished_ssb)


def test_a_curve_fitted_afterwards_says_when_it_extrapolates(tmp_path, noisy):
    folder = save(tmp_path, noisy, 20, stock_recruit=None)
    assert any("extrapolates" in note for note in fitted(folder, "recruitment.curve=beverton_holt").world().notes)
    assert not any("extrapolates" in note for note in fitted(folder).world().notes)


def test_a_survey_keeps_its_schedule_and_goes_on_although_the_fit_ignored_it(tmp_path, smooth):
    saved = read_fit(save(tmp_path / "yearly", smooth, 20))
    index = saved.observations.surveys.index.copy()
    index[1::2, 0] = np.nan
    data = replace(saved.observations, surveys=replace(saved.observations.surveys, index=index))
    ignoring = replace(saved.estimate, sampling=Sampling())
    write_folder(tmp_path / "fit", fit_files(SavedFit(data, ignoring, Details())))
    ours = lived(fitted(tmp_path / "fit"), 10, needs={"surveys"}).observations(10).surveys.index
    theirs = smooth.observations(10).surveys.index
    assert np.isnan(ours[1::2, 0]).all()
    assert ours[::2] == pytest.approx(theirs[::2], rel=0.1)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("recruitment.years=[0,5]", "years of the fit, which are 1 to 20"),
        ("recruitment={resample:true,sd:0.5}", "recruitment.sd: has no effect"),
        ("recruitment={curve:mean,steepness:0.7}", "recruitment.steepness: has no effect"),
    ],
)
@pytest.mark.usefixtures("unused_keys_raise")
def test_recruitment_keys_that_cannot_act_are_refused(tmp_path, smooth, keys, message):
    with pytest.raises(InputError, match=message):
        fitted(save(tmp_path, smooth, 20), keys)


def test_a_steepness_of_one_gets_a_warning(tmp_path, smooth):
    flat = StockRecruit(Curve.BEVERTON_HOLT, np.full(4, 7e5), np.zeros(4), 3)
    folder = save(tmp_path, smooth, 20, stock_recruit=flat)
    assert any("Steepness is 1" in note for note in fitted(folder).world().notes)
    assert not any("Steepness is 1" in note for note in fitted(folder, "recruitment.steepness=0.7").world().notes)


def test_a_stock_that_cannot_replace_itself_is_counted_and_stays_finite(tmp_path, smooth):
    saved = read_fit(save(tmp_path / "fit", smooth, 20))
    fecundity = saved.estimate.biology.fecundity.copy()
    fecundity[-1] /= 1000
    infertile = replace(saved.estimate, biology=replace(saved.estimate.biology, fecundity=fecundity))
    write_folder(tmp_path / "infertile", fit_files(replace(saved, estimate=infertile)))
    simulation = fitted(tmp_path / "infertile").start(Streams(1, 1), 5, frozenset())
    for _ in range(5):
        simulation.advance(np.full(4, 1e9), CatchUnit.NUMBERS)
    outcomes = simulation.outcomes()
    assert outcomes.replicate_columns["populations_without_ssb0"] == 4
    assert np.isfinite(simulation.truth(None).ssb / outcomes.unfished_ssb).all() and outcomes.capped.all()


@pytest.mark.parametrize(("spr", "count"), [(0.4, None), (1e-6, 4)])
def test_populations_that_are_measured_against_f01_are_counted(tmp_path, smooth, spr, count):
    model = fitted(save(tmp_path / "fit", smooth, 20)).measured_by(Reference(basis="spr", spr=spr))
    simulation = model.start(Streams(1, 1), 1, frozenset())
    simulation.advance(np.zeros(4), CatchUnit.NUMBERS)
    assert simulation.outcomes().replicate_columns.get("populations_at_f01") == count


def test_a_folder_that_holds_no_fit_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"operating_model\.path: .*mse fit"):
        fitted(tmp_path)
