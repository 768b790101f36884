"""From the command to advice, an MSE and the round trip."""

import json

import numpy as np
import pytest

import mse
from mse.cli import main
from mse.core import Streams
from mse.core.conditions import CatchUnit
from mse.importing.history import dead_tonnes
from mse.importing.ss3.reading import stock_of
from mse.importing.ss3.report import Report
from mse.importing.uncertainty import draws_from
from operating_models.age_structured import Fitted, PastMonitoring
from operating_models.age_structured.fitted_recruitment import FittedRecruitment
from tests.assessments.sam import made_up as made_up_sam
from tests.believable import check_believable
from tests.mse.importing.made_up import HISTORY, Model

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
MODEL = Model(forecast_m=0.2, option=6)
SHORT = {"replicates": 1, "years": 4, "workers": 1, "progress": False}


@pytest.fixture(scope="module")
def fit(tmp_path_factory):
    folder = tmp_path_factory.mktemp("made_up")
    (folder / "Report.sso").write_text(MODEL.text)
    return mse.import_fit(folder, output=folder / "fit", draws=6, report=False)


@pytest.fixture(scope="module")
def stock():
    return stock_of(Report("Report.sso", MODEL.text))


def test_the_command_prints_and_stores_its_checks(fit, tmp_path, capsys):
    words = ["import", str(fit.path.parent / "Report.sso"), f"output={tmp_path / 'fit'}", "draws=2"]
    assert main([*words, "--json"]) == 0
    out, err = capsys.readouterr()
    printed = json.loads(out)
    assert printed["ssb"]["1"] == pytest.approx(MODEL.ssb[:HISTORY], rel=1e-5)
    assert printed["ssb0"] == pytest.approx(MODEL.settled(HISTORY, MODEL.virgin[1])[1], rel=1e-4)
    assert printed["checks"]["ssb0"]["file"] == pytest.approx(MODEL.virgin[1], rel=1e-5)
    [warning] = [warning for warning in printed["warnings"] if warning.startswith("SSB0 is")]
    page = (tmp_path / "fit" / "report.html").read_text()
    assert warning in err and "SSB0 is" in page and "imported from Stock Synthesis" in page and "=line<b>" not in page
    assert main(words) == 0
    assert "Forecast SSB" in capsys.readouterr().out
    assert main([*words, "seed=2"]) == 2
    assert "contains another fit" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("key", "told"),
    [
        ("weight_unit=kg", "weight_unit: has no effect"),
        ("monitoring.survey_cvv=0.1", "Did you mean 'survey_cv'"),
        ("monitoring.sample_size=[1,2,3]", "monitoring.sample_size"),
        ("reference.f_ages=[3,30]", "reference.f_ages"),
    ],
)
def test_a_wrong_key_is_refused_before_anything_is_written(fit, tmp_path, key, told):
    with pytest.raises(mse.InputError, match=told):
        mse.import_fit(fit.path.parent, key, output=tmp_path / "fit", strict=True)
    assert not (tmp_path / "fit").exists()


def test_a_key_without_effect_is_warned_of(fit, tmp_path):
    with pytest.warns(UserWarning, match="weight_unit has no effect"):
        mse.import_fit(fit.path.parent, "weight_unit=kg", output=tmp_path / "fit", report=False)


def test_the_operating_model_follows_the_reports_forecast(fit):
    model = Fitted(fit.path, uncertainty=False, recruitment=FittedRecruitment(sd=0.0))
    simulation = model.start(Streams(1, 1), 3, frozenset())
    for catch in MODEL.catch(landed=True)[HISTORY:]:
        simulation.advance(catch, CatchUnit.WEIGHT)
    assert simulation.truth(3).ssb[:, 0] == pytest.approx(MODEL.ssb[HISTORY:], rel=3e-3)


def test_future_recruits_have_the_reports_sigma_and_a_mean_of_one(fit):
    recruitment, streams = FittedRecruitment(), Streams(1, 1)
    deviations = recruitment.future(fit.estimate, fit.reference).noise.deviations(
        streams, recruitment.shocks(streams, 20_000, 1)
    )
    assert np.log(deviations).std() == pytest.approx(0.6, rel=0.03) and deviations.mean() == pytest.approx(1, abs=0.02)


def test_draws_have_the_standard_errors_and_take_the_same_catch(stock):
    draws = draws_from(stock.estimate, stock.errors, 600, 1)
    ssb = np.array([draw.ssb[-1, 0] for draw in draws])
    ssb0 = np.array([draw.stock_recruit.ceiling[0] for draw in draws])
    recruits = np.array([draw.recruitment[-1, 0] for draw in draws])
    cvs = [values.std() / values.mean() for values in (ssb, ssb0, ssb / ssb0, recruits)]
    assert cvs == pytest.approx([0.2, 0.1, 0.15, 0.6], rel=0.12)
    assert np.median(ssb) == pytest.approx(stock.estimate.ssb[-1, 0], rel=1e-3)
    for draw in draws[:20]:
        assert dead_tonnes(draw) == pytest.approx(dead_tonnes(stock.estimate), rel=1e-3)
    assert (draws_from(stock.estimate, stock.errors, 3, 1)[2].numbers == draws[2].numbers).all()


def test_past_data_have_the_stated_errors(stock):
    history, settings = stock.estimate, PastMonitoring(survey_cv=0.3, effort_cv=0.1, sample_size=(50, 80), years=10)
    sets = [settings.observe(history, seed) for seed in range(40)]
    data, sampling = sets[0]
    assert data.fishery.catch == pytest.approx(MODEL.catch(landed=True)[:HISTORY], rel=1e-5)
    assert (data.fishery.composition[2:].sum(axis=2) == [50, 80]).all() and not data.fishery.composition[:2].any()
    expected = (history.numbers * np.exp(-0.5 * history.total_mortality) * sampling.survey_catchability).sum(axis=2)
    index = np.log([own.surveys.index[2:] / expected[2:] for own, _ in sets])
    effort = np.log([own.fishery.effort[2:] / history.fishing_mortality.max(axis=2)[2:] for own, _ in sets])
    assert [index.std(), effort.std()] == pytest.approx([0.294, 0.1], rel=0.1)
    assert abs(index.mean()) < 0.035 and np.isnan(data.surveys.index[:2]).all()


def test_a_biologist_would_believe_it(fit, tmp_path):
    check_believable(fit.path, tmp_path)


@pytest.mark.parametrize(
    ("keys", "assessment", "rule"),
    [
        ((), "asap", "Fmsy"),
        (("assessment=standard", "hcr=spr"), "overlap", "Spr"),
        (("hcr=index_based",), "none", "IndexBased"),
    ],
)
def test_a_run_has_defaults_that_suit_an_import_and_takes_others(fit, tmp_path, keys, assessment, rule):
    run = mse.run(
        "operating_model=fitted", f"operating_model.path='{fit.path}'", *keys, output=tmp_path / "run", **SHORT
    )
    config = run.config(1)
    assert assessment in str(config["assessment"]).lower() and rule in config["hcr"]["_target_"]
    assert run.table("areas")["yield"].min() > 0


def test_advice_is_never_drawn_from_simulated_indices(fit):
    assert mse.advise(fit).areas["tac"].item() == mse.advise(fit, "hcr=fmsy").areas["tac"].item()
    with pytest.raises(mse.InputError, match="are simulated"):
        mse.advise(fit, "hcr=index_based")


def assert_survives_the_round_trip(fit, tmp_path, capsys):
    capsys.readouterr()
    assert main(["export", str(fit.path)]) == 0
    (tmp_path / "stock.csv").write_text(capsys.readouterr().out)
    again = mse.import_fit(tmp_path / "stock.csv", output=tmp_path / "again", report=False)
    assert not again.details.warnings and again.estimate.layout.fleets == fit.estimate.layout.fleets
    for ours, theirs in zip((again.estimate, *again.draws), (fit.estimate, *fit.draws), strict=True):
        for name in ("numbers", "fishing_mortality", "ssb"):
            assert getattr(ours, name) == pytest.approx(getattr(theirs, name), rel=1e-9)
        assert dead_tonnes(ours) == pytest.approx(dead_tonnes(theirs), rel=1e-9)
    before, after = (mse.advise(own, "hcr=fmsy") for own in (fit, again))
    assert after.areas["last_tac"].to_list() == pytest.approx(before.areas["last_tac"].to_list(), rel=1e-9)
    assert after.populations["ssb0"].to_list() == pytest.approx(before.populations["ssb0"].to_list(), rel=1e-9)
    assert after.areas["tac"].to_list() == pytest.approx(before.areas["tac"].to_list(), rel=1e-6)


def test_an_import_survives_the_round_trip(fit, tmp_path, capsys):
    assert_survives_the_round_trip(fit, tmp_path, capsys)


def test_a_fit_of_mixed_populations_survives_the_round_trip(tmp_path, capsys):
    assert main(["template", str(tmp_path / "data")]) == 0
    fit = mse.fit(tmp_path / "data", draws=3, output=tmp_path / "fit", report=False)
    assert len(fit.estimate.layout.populations) > 1
    assert_survives_the_round_trip(fit, tmp_path, capsys)


def test_a_real_asap_fit_survives_the_round_trip(reference, tmp_path, capsys):
    fit = mse.fit(reference / "asap" / "gom_cod" / "input.dat", draws=3, output=tmp_path / "fit", report=False)
    assert_survives_the_round_trip(fit, tmp_path, capsys)


def test_a_sam_fit_whose_last_year_has_only_surveys_keeps_its_advice_and_its_future(tmp_path, capsys):
    stock = made_up_sam.simulate()
    for name, text in stock.texts().items():
        (tmp_path / name).write_text(text)
    title, codes, years, *rest = (tmp_path / "cn.dat").read_text().rstrip().split("\n")
    first, last = map(int, years.split())
    (tmp_path / "cn.dat").write_text("\n".join([title, codes, f"{first} {last - 1}", *rest[:-1]]))
    fit = mse.fit(tmp_path, draws=2, output=tmp_path / "fit", report=False)
    assert np.isnan(fit.observations.fishery.catch[-1]).all()
    assert_survives_the_round_trip(fit, tmp_path, capsys)
    keys = "operating_model=fitted", "assessment=shortcut", "hcr=constant_f", "hcr.f=0.3"
    before, after = (
        mse.run(*keys, f"operating_model.path='{tmp_path / name}'", output=tmp_path / f"{name}_run", **SHORT)
        for name in ("fit", "again")
    )
    assert after.table("areas")["yield"].to_list() == pytest.approx(before.table("areas")["yield"].to_list(), rel=1e-6)
