import pickle

import numpy as np
import pytest

import mse
from mse.core import CatchUnit, InputError, Streams
from operating_models.individuals import Individuals
from operating_models.individuals.population import MadeUp
from operating_models.individuals.smoothing import lowess
from tests.assessments.asmr.made_up import Stock, input_file


def lived(model, years=4):
    study = model.start(Streams(1, 1), years, frozenset())
    for _ in range(years):
        study.advance(None, CatchUnit.NUMBERS)
    return study


def fit_in(folder, seed):
    data = Stock(False, np.random.default_rng(seed)).lived([0] * 12).observations()
    folder.mkdir()
    (folder / "study.dat").write_text(input_file(data))
    return mse.fit(folder / "study.dat", output=folder / "fit", draws=0, report=False)


def test_alike_fish_follow_the_expected_numbers():
    model = Individuals(made_up=MadeUp(years=0), recruits=50_000, length_cv=0, true_ages=True, vulnerability=(1, 0.5))
    study = lived(model, 2)
    survival = np.array([0.69498, 0.74245, 0.76812])  # exp(-0.13 * 440 / length) at ages 2 to 4
    assert study.truth(None).numbers[-1, 0, :4] == pytest.approx(50_000 * np.cumprod([1, *survival]), rel=0.015)
    marks = study.observations(None).marks
    assert marks.marks[0, :2] == pytest.approx([10_000, 5000 * survival[0]], rel=0.04)
    assert marks.recaptures[1, :2] == pytest.approx([0, 10_000 * survival[0] * 0.1], rel=0.1)


def test_a_fish_keeps_the_age_that_its_first_length_gave_it():
    study = lived(Individuals(made_up=MadeUp(years=0), capture_probability=1, vulnerability=(1,)), 2)
    marks, numbers = study.observations(None).marks, study.truth(None).numbers[:, 0]
    assert (marks.marks + marks.recaptures).sum(axis=1).tolist() == numbers.sum(axis=1).tolist()
    assert (marks.recaptures[1, 1:] <= marks.marks[0, :-1]).all()
    assert marks.marks[1].sum() == 2000 > marks.marks[1, 0] > 1500  # only the recruits are new, and some look older


def test_sampling_plans_meet_the_same_fish():
    one, other = (lived(Individuals(capture_probability=chance, step=2)).truth(None) for chance in (0.05, 0.3))
    assert (one.numbers == other.numbers).all()
    assert one.recruitment[-4:, 0].tolist() == [2000, 4000, 2000, 2000]
    assert one.years.tolist() == list(range(-9, 5))


def test_a_fit_is_continued_without_a_jump(tmp_path):
    fit = fit_in(tmp_path / "one", 1)
    model = pickle.loads(pickle.dumps(Individuals(fit.path, recruits=5000, length_cv=0, true_ages=True)))
    assert model.fingerprint != Individuals(fit_in(tmp_path / "other", 2).path).fingerprint
    study = lived(model, 1)
    data, truth = study.observations(None), study.truth(None)
    assert data.years.tolist() == list(range(2000, 2013))
    assert (data.marks.marks[:-1] == fit.observations.marks.marks).all()
    survivors = truth.numbers[-2, 0, :-1] * np.exp(-truth.total_mortality[-2, 0, :-1])
    assert truth.numbers[-1, 0, 1:] == pytest.approx(survivors, rel=0.07)
    shares = data.marks.recaptures.sum(axis=1) / data.marks.marks.sum(axis=1)
    assert shares[-1] == pytest.approx(shares[-2], rel=0.2)


def test_more_sampling_gives_better_estimates(tmp_path):
    sweep = (
        "case=martell2010/decrease",
        "operating_model.true_ages=true",
        "operating_model.capture_probability=0.04,0.3",
    )
    results = mse.simtest(*sweep, multirun=True, replicates=25, workers=1, output=tmp_path / "run", progress=False)
    summary = mse.summarise(results)
    mean = {name: rows["mean"].to_list() for (name,), rows in summary.sort("run").group_by("statistic")}
    assert mean["rmse_recruits"][0] > 3 * mean["rmse_recruits"][1]
    assert mean["p_detect_step"][0] < 0.9 < mean["p_detect_step"][1]
    assert mean["p_false_step"][1] < 0.1
    assert mean["p_no_recruit_estimate"][0] > mean["p_no_recruit_estimate"][1] == 0
    assert [mean["re_step_recruits"][1], mean["re_last_adults"][1]] == pytest.approx([0, 0], abs=0.04)


def test_a_closed_loop_is_refused(tmp_path):
    with pytest.raises(InputError, match="has no fishery"):
        mse.run("case=martell2010/steady", output=tmp_path / "run")


@pytest.mark.parametrize(("key", "value"), [("recruits", 10**8), ("adult_age", 60), ("vulnerability", ())])
def test_bad_settings_are_refused(key, value):
    with pytest.raises(InputError, match=key):
        Individuals(**{key: value})


def test_lowess_is_that_of_r():
    x = np.arange(1.0, 21)
    expected = [
        0.429028,
        0.766012,
        -0.542701,
        0.157274,
    ]  # lowess(1:20, sin((1:20) / 3) + cos((1:20)^2) / 5, f = 0.4)$y[c(1, 5, 12, 20)]
    assert lowess(x, np.sin(x / 3) + np.cos(x**2) / 5, 0.4)[[0, 4, 11, 19]] == pytest.approx(expected, abs=1e-5)
