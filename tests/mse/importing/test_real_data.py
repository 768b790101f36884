"""The real catches and indices of an import, and how they go on."""

import shutil

import numpy as np
import pytest

import mse
from assessments.asap import Asap, Update
from mse.core import Data, Streams
from mse.core.conditions import CatchUnit
from mse.core.indices import log_residuals
from mse.core.schedule import schedule_of
from mse.study.stock import stock_of
from operating_models.age_structured import Fitted, PastMonitoring
from operating_models.age_structured.fitted_recruitment import FittedRecruitment
from operating_models.age_structured.monitoring.persistence import Persistence
from operating_models.age_structured.monitoring.survey_keys import FittedSurveys
from tests.laws.running import simulated
from tests.mse.importing.made_up import AGE, FIRST, HISTORY, Model, _row

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
MODEL, Q = Model(sexes=2, durations=(0.5, 0.5)), 0.02
SELECTED = 1 / (1 + np.exp(2 - AGE))
RESIDUALS = 0.3 * np.cos(np.arange(HISTORY) / 2)


def vulnerable(tables):
    """The tonnes of both sexes that the survey selects in the middle of the first season."""
    return sum(
        (tables[0][1][0, morph] * SELECTED * MODEL.weight(morph, 0.25)).sum() for morph in range(len(MODEL.morphs))
    )


def report_text():
    """With a survey, a stopped index of SSB, a prior on depletion, and a first catch 10% above the model's."""
    time, selex = MODEL.durations[0] / 2, []
    rows = ["INDEX_2", "Fleet Fleet_name Area Yr Seas Time Vuln_bio Obs Exp SE Use"]
    for year, (ssb, _, tables) in enumerate(MODEL.years[: HISTORY + 1]):
        when, seen = (1, FIRST + year, 1, f"{FIRST + year + time}"), vulnerable(tables)
        rows.append(_row(3, "acoustic", *when, seen, Q * seen * np.exp(RESIDUALS[year % HISTORY]), Q * seen, 0.2, 1))
        rows.append(_row(4, "eggs", *when, ssb, 2 * ssb, ssb, 0.2, 1 if year < 3 else -1))
    rows.append(_row(5, "prior", 1, FIRST, 1, FIRST + 0.5, 0.4, 0.4, 0.4, 0.2, 1))
    for morph, (sex, _) in enumerate(MODEL.morphs):
        for factor, values in (("Asel2", SELECTED), ("bodywt", MODEL.weight(morph, 0.25))):
            selex.append(_row(factor, 3, FIRST, 1, sex + 1, morph + 1, "x", *values))
    catch = [_row(1, "trawl", FIRST, season + 1, 110, 100) for season in range(len(MODEL.durations))]
    text = MODEL.text.replace("\nFecund", "\n".join(["", *selex, "Fecund"]), 1)
    text = text.replace("Fleet_Name Yr\n1 trawl 2001", "\n".join(["Fleet_Name Yr Seas Obs Exp*Mult", *catch]))
    summary = "INDEX_1\nFleet Num=0/Bio=1 Err_type\n3 1 0\n4 30 0\n5 34 0"
    return text.replace("Dynamic_Bzero", "\n\n".join(["\n".join(rows), summary, "Dynamic_Bzero"]))


def imported(folder, *keys, text=None):
    (folder / "model").mkdir(exist_ok=True)
    (folder / "model" / "Report.sso").write_text(text or report_text())
    shutil.rmtree(folder / "fit", ignore_errors=True)
    return mse.import_fit(folder / "model", "draws=0", *keys, output=folder / "fit", report=False)


def said(fit, code):
    return " ".join(finding for finding in fit.findings if finding.code == code)


def write(file, header, rows):
    file.parent.mkdir(exist_ok=True)
    file.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))


@pytest.fixture(scope="module")
def fit(tmp_path_factory):
    return imported(tmp_path_factory.mktemp("real"))


def test_a_reports_indices_keep_their_values_and_residuals(fit):
    surveys, sampling = fit.observations.surveys, fit.estimate.sampling
    expected = np.array([Q * vulnerable(tables) for *_, tables in MODEL.years[:HISTORY]])
    centred = RESIDUALS - RESIDUALS.mean()
    assert surveys.names == ("acoustic", "eggs")
    assert surveys.index[:, 0] == pytest.approx(expected * np.exp(RESIDUALS), rel=1e-4)
    assert log_residuals(surveys, sampling.survey_catchability, fit.estimate)[:, 0] == pytest.approx(centred, abs=1e-4)
    assert np.log1p(sampling.survey_cv[0] ** 2) == pytest.approx(RESIDUALS.var(ddof=1), rel=1e-3)
    lagged = (centred[1:] * centred[:-1]).mean() / centred.var()
    assert sampling.survey_correlation == pytest.approx([lagged, 0], abs=1e-3)
    assert "Vuln_bio" not in said(fit, "import_differs")


def test_a_reports_observed_catch_is_kept(fit):
    ratio = fit.observations.fishery.catch[:, 0] / MODEL.catch(landed=True)[:HISTORY, 0]
    assert ratio == pytest.approx([1.1] + [1] * (HISTORY - 1), rel=1e-4)


def test_what_is_left_out_or_simulated_is_named(fit):
    assert "prior is not used, since it is a prior on depletion" in said(fit, "unused_data")
    assert f"acoustic of {FIRST + HISTORY} is not used" in said(fit, "unused_data")
    assert "the effort; the ages of the catch; the ages in acoustic." in said(fit, "simulated_data")
    assert "eggs is real: 3 values" in said(fit, "real_data") and "It has stopped" in said(fit, "real_data")


def test_the_future_index_goes_on_from_the_last_residual(fit):
    """Without new errors, it is the forecast's vulnerable biomass, with a residual that fades."""
    model = Fitted(fit.path, recruitment=FittedRecruitment(sd=0.0), surveys=FittedSurveys(cv=1e-9))
    simulation = model.start(Streams(1, 1), 2, frozenset({Data.SURVEYS}))
    for catch in MODEL.catch(landed=True)[HISTORY : HISTORY + 2]:
        simulation.advance(catch, CatchUnit.WEIGHT)
        simulation.sample()
    index, correlation = simulation.observations(2).surveys.index, fit.estimate.sampling.survey_correlation[0]
    logs = RESIDUALS.mean() + (RESIDUALS[-1] - RESIDUALS.mean()) * correlation ** np.arange(1, 3)
    expected = [Q * vulnerable(tables) for *_, tables in MODEL.years[HISTORY : HISTORY + 2]] * np.exp(logs)
    assert index[:, 0] == pytest.approx(expected, rel=0.02) and np.isnan(index[:, 1]).all()


def test_persistent_errors_keep_their_variance_and_independent_ones_their_draws():
    errors = np.exp(0.3 * np.random.default_rng(1).standard_normal((20_000, 2)))
    carried = Persistence(np.array([0.7, 0.0]), np.ones(2), np.array([1, 0])).applied_to(errors)
    logs = np.log(carried[:, 0])
    assert (logs.std(), np.corrcoef(logs[1:], logs[:-1])[0, 1]) == pytest.approx((0.3, 0.7), rel=0.03)
    assert logs[-1] == pytest.approx(0.7 + np.sqrt(0.51) * np.log(errors[-1, 0]))
    assert (carried[:, 1] == errors[:, 1]).all()


def test_a_survey_that_has_become_biennial_stays_so():
    values = np.array([[1, 1, 1, np.nan, 1, np.nan, 1], [1, 1, 1, 1, 1, np.nan, 1]]).T
    assert schedule_of(values).interval.tolist() == [2, 1]


@pytest.mark.parametrize("rule", ["index_target", "index_based"])
def test_the_first_tac_of_an_index_rule_is_the_advice(fit, rule):
    keys = {"hcr": rule, "hcr.series": "[acoustic]"}
    advice = mse.advise(fit.path, *(f"{key}={value}" for key, value in keys.items()), report=False)
    areas = simulated({"operating_model": "fitted", "operating_model.path": fit.path, "years": 3} | keys)["areas"]
    first = areas.filter(year=advice.year - FIRST - HISTORY + 1)["tac"].item()
    assert first == pytest.approx(advice.areas["tac"].item(), rel=1e-6)
    if rule == "index_based":
        index, last = fit.observations.surveys.index[:, 0], fit.observations.fishery.catch[-1].sum()
        assert first == pytest.approx(last * (index[-2:].mean() / index[-5:-2].mean()) ** 0.4, rel=0.02)


@pytest.mark.parametrize(
    ("keys", "told"),
    [
        (["hcr=index_based"], "simulated: the effort. Name some of the real ones: .*'acoustic'"),
        (["hcr=index_target", "hcr.series=[acustic]"], "Did you mean 'acoustic'"),
        (["hcr=index_target", "hcr.series=[eggs]"], "no index 'eggs' goes on"),
    ],
)
def test_advice_needs_a_real_index_that_goes_on(fit, keys, told):
    with pytest.raises(mse.InputError, match=told):
        mse.advise(fit.path, *keys, report=False)


def test_real_data_false_simulates_all_of_them(tmp_path):
    fit = imported(tmp_path, "real_data=false")
    data = PastMonitoring().observe(fit.estimate, 1)[0]
    assert (fit.observations.surveys.index == data.surveys.index).all() and not fit.has_real_indices
    assert fit.observations.fishery.catch == pytest.approx(MODEL.catch(landed=True)[:HISTORY], rel=1e-4)


def test_a_damaged_section_costs_only_the_indices(tmp_path):
    fit = imported(tmp_path, text=report_text().replace("Num=0/Bio=1", "Units"))
    assert "INDEX_1" in said(fit, "unused_data") and fit.observations.surveys.names == ("survey 1",)


def test_tables_give_an_index_its_catchability_and_selectivity(fit, tmp_path):
    history, years = fit.estimate, fit.estimate.years
    seen = 5 * SELECTED * history.numbers[:, 0] * np.exp(-0.25 * history.total_mortality[:, 0])
    rows = [(year, "net", index, 0.25) for year, index in zip(years, seen.sum(axis=1), strict=True)]
    write(tmp_path / "model" / "surveys.csv", "year,survey,index,timing", [*rows, (years[-1] + 1, "net", 1, 0.25)])
    ages = [(year, age, seen[row, age]) for row, year in enumerate(years) for age in AGE]
    write(tmp_path / "model" / "survey_composition.csv", "year,age,count", ages)
    own = imported(tmp_path)
    assert own.observations.surveys.names == ("acoustic", "eggs", "net")
    assert own.estimate.sampling.survey_catchability[-1, 2] == pytest.approx(5 * SELECTED, rel=1e-3)
    assert f"outside the imported history are not used: {years[-1] + 1}" in said(own, "unused_data")


def test_named_tables_give_the_catch_and_the_effort(fit, tmp_path):
    tonnes, f = MODEL.catch(landed=True)[:HISTORY, 0], fit.estimate.fishing_mortality[:, 0].max(axis=1)
    rows = list(zip(fit.estimate.years, ["trawl"] * HISTORY, 1.05 * tonnes, 50 * f, strict=True))
    write(tmp_path / "data" / "catch.csv", "year,fleet,catch_t,effort", rows)
    own = imported(tmp_path, f"data={tmp_path / 'data'}")
    assert own.observations.fishery.catch[:, 0] == pytest.approx(1.05 * tonnes)
    assert own.estimate.sampling.catchability[-1, 0] == pytest.approx(1 / 50)
    assert np.isnan(own.observations.fishery.effort[:, 1]).all() and "effort" not in said(own, "simulated_data")
    assert "The imported stock's is used" in said(own, "suspect_data")
    write(tmp_path / "data" / "catch.csv", "year,fleet,catch_kg,effort", rows)
    assert "trawl is not used, since it is 0.00105 times" in said(
        imported(tmp_path, f"data={tmp_path / 'data'}"), "unused_data"
    )


def test_a_study_imports_again_when_its_data_change(tmp_path):
    (tmp_path / "Report.sso").write_text("")
    folders = []
    for index in (1, 2):
        write(tmp_path / "data" / "surveys.csv", "year,index", [(2001, index)])
        [source] = stock_of({"path": "Report.sso", "data": "data"}, tmp_path, ())
        folders.append(source.folder(tmp_path))
    assert folders[0] != folders[1] and str(tmp_path / "data") in source.keys[0]


def test_the_update_finds_a_stock_whose_selectivity_changed(reference, tmp_path):
    """With data that have no error, any error in SSB is the model's."""
    fit = mse.import_fit(reference / "ss3" / "pacific_hake", real_data=False, draws=0, output=tmp_path, report=False)
    data = PastMonitoring(effort_cv=1e-6, survey_cv=1e-6, sample_size=10**7, survey_sample_size=10**7).observe(
        fit.estimate, 1
    )[0]
    data.surveys.cv[:] = 0.2
    for part in (data.fishery, data.surveys):
        part.composition[:] /= 10**5
    alone, told = (model.fit(data).ssb[-1, 0] / fit.estimate.ssb[-1, 0] for model in (Asap(), Update().updating(fit)))
    assert abs(told - 1) < 0.03 and alone > 1.1


@pytest.mark.parametrize("rows", [[], ["1 trawl 2001 0.2", "1 trawl 2002 0.3"]])
def test_observed_discards_are_named_as_unused(tmp_path, rows):
    section = "\n".join(["DISCARD_OUTPUT", "Fleet Name Yr Obs", *rows])
    fit = imported(tmp_path, text=report_text().replace("Dynamic_Bzero", f"{section}\n\nDynamic_Bzero"))
    assert any("observed discards of trawl are not used" in text for text in fit.warnings) == bool(rows)


@pytest.mark.parametrize("name", ["shortfin_mako", "pacific_hake"])
def test_the_updates_first_tac_is_near_the_advice_where_fmsy_is_far_from_its_proxy(reference, tmp_path, name):
    fit = mse.import_fit(reference / "ss3" / name, draws=0, output=tmp_path, report=False)
    keys = {"operating_model": "fitted", "operating_model.path": fit.path, "years": 2, "management.interval": 5}
    advice = mse.advise(fit, "hcr=fmsy", report=False).total["tac"]
    assert simulated(keys)["areas"].filter(year=2)["tac"].sum() == pytest.approx(advice, rel=0.1)


def test_the_update_has_the_one_curve_of_populations_that_share_their_recruits(reference, tmp_path):
    fit = mse.import_fit(reference / "ss3" / "western_baltic_cod", draws=0, output=tmp_path, report=False)
    accepted, update = fit.estimate, Update().updating(fit).fit(fit.observations)
    size = update.numbers[..., 0].sum() / accepted.numbers[..., 0].sum()
    recruits = update.stock_recruit.recruits(size * accepted.ssb.sum(axis=1, keepdims=True))[:, 0]
    assert recruits == pytest.approx(size * accepted.stock_recruit.recruits(accepted.ssb).sum(axis=1))
