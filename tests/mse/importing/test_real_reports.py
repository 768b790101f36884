"""Real Stock Synthesis reports, against the figures that SS3 printed, and on through advice and an MSE."""

import json
import warnings

import numpy as np
import polars as pl
import pytest

import mse
from assessments.overlap import Overlap
from assessments.sam import Sam
from mse.core.indices import log_residuals
from mse.importing.history import dead_tonnes, landed_tonnes
from operating_models.age_structured.past_monitoring import PastMonitoring
from tests.believable import check_believable

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

NAMES = [
    "aleutian_cod",
    "flathead_sole",
    "growth_timevary",
    "lingcod",
    "pacific_hake",
    "shortfin_mako",
    "simple_small",
    "skipjack",
    "two_morph",
    "vermilion_snapper",
    "western_baltic_cod",
]


@pytest.fixture(scope="module")
def imported(reference, tmp_path_factory):
    """A report's fit and SS3's own figures, by name."""
    done = {}

    def by_name(name):
        if name not in done:
            source, folder = reference / "ss3" / name, tmp_path_factory.mktemp(name)
            with warnings.catch_warnings(action="ignore"):
                fit = mse.import_fit(source, output=folder, draws=4, report=False)
            done[name] = fit, json.loads((source / "expected.json").read_text())
        return done[name]

    return by_name


def difference(imported, name, check):
    return abs(imported(name)[0].details.extras["checks"][check]["difference"])


@pytest.mark.parametrize("name", NAMES)
def test_history_and_benchmarks(imported, name):
    fit, expected = imported(name)
    estimate = fit.estimate
    assert estimate.years.tolist() == expected["years"]
    assert estimate.ssb.sum(axis=1) == pytest.approx(expected["ssb"], rel=1e-4)
    for ours, key in ((dead_tonnes(estimate), "dead_catch_t"), (landed_tonnes(estimate), "retained_catch_t")):
        for fleet, catch in zip(estimate.layout.gears, ours.T, strict=True):
            assert catch == pytest.approx(expected[key][fleet], rel=1e-4, abs=1e-9)
    assert (estimate.biology.ssb_unit == "t") == expected["ssb_unit"].startswith("tonnes")
    assert fit.series["ssb"].se[-1].sum() == pytest.approx(expected["terminal"]["ssb"]["se"], rel=1e-4)
    checks = fit.details.extras["checks"]
    assert checks["benchmark_ssb0"]["ours"] == pytest.approx(expected["ssb_unfished_benchmark"], rel=1e-3)
    if name != "shortfin_mako":  # whose printed SPR at MSY is one at which it cannot replace itself
        tolerance = 0.038 if name == "western_baltic_cod" else 0.005
        assert checks["benchmark_yield"]["ours"] == pytest.approx(expected["msy"]["dead_catch_t"], rel=tolerance)


@pytest.mark.parametrize(
    ("name", "of_yield", "of_ssb"),
    [
        ("pacific_hake", 0.001, 0.001),
        ("simple_small", 0.001, 0.001),
        ("vermilion_snapper", 0.01, 0.05),
        ("skipjack", 0.01, 0.05),
        ("lingcod", 0.01, 0.05),
    ],
)
def test_msy_where_ss3_found_the_maximum(imported, name, of_yield, of_ssb):
    assert difference(imported, name, "benchmark_msy") < of_yield
    assert difference(imported, name, "benchmark_ssb_msy") < of_ssb


@pytest.mark.parametrize(
    "name", ["aleutian_cod", "lingcod", "pacific_hake", "simple_small", "vermilion_snapper", "western_baltic_cod"]
)
def test_forecast(imported, name):
    fit, expected = imported(name)
    ours = fit.details.extras["checks"]["forecast_ssb"]["by_year"]["ours"]
    assert ours == pytest.approx(expected["forecast"]["ssb"], rel=0.003)


@pytest.mark.parametrize(("name", "why"), [("skipjack", "seasons of birth"), ("growth_timevary", "Growth or maturity")])
def test_a_forecast_that_departs_starts_right_and_is_warned_of(imported, name, why):
    fit, expected = imported(name)
    ours = fit.details.extras["checks"]["forecast_ssb"]["by_year"]["ours"]
    assert ours[0] == pytest.approx(expected["forecast"]["ssb"][0], rel=1e-4)
    assert any("Forecast SSB is" in warning and why in warning for warning in fit.warnings)


def test_version_3_24_is_refused(reference):
    with pytest.raises(mse.InputError, match=r"version 3\.24"):
        mse.import_fit(reference / "ss3" / "refuse_3_24")


@pytest.mark.parametrize("name", NAMES)
def test_a_biologist_would_believe_it(imported, reference, name, tmp_path):
    fit = imported(name)[0]
    if len(fit.estimate.layout.populations) > 1:
        fit = mse.import_fit(reference / "ss3" / name, pool_areas=True, draws=0, output=tmp_path / "fit", report=False)
    check_believable(fit.path, tmp_path)


@pytest.mark.parametrize("name", NAMES)
def test_two_commands_give_an_mse_with_an_assessment(imported, name, tmp_path):
    fit = imported(name)[0]
    keys = {"replicates": 1, "years": 3, "workers": 1, "progress": False, "output": tmp_path / "run"}
    run = mse.run("operating_model=fitted", f"operating_model.path='{fit.path}'", "management.interval=5", **keys)
    assert run.table("assessments")["converged"].all()
    catch = run.table("areas").group_by("year").agg(pl.sum("yield"))["yield"].to_numpy()
    assert (catch > 0).all() and (catch < 5 * landed_tonnes(fit.estimate).sum(axis=1).max()).all()
    first = run.table("populations").filter(year=1)["ssb"].sum()
    assert abs(np.log(first / fit.estimate.ssb[-1].sum())) < np.log(2)


@pytest.mark.parametrize("name", ["flathead_sole", "pacific_hake", "two_morph"])
def test_standard_finds_the_size_of_the_stock_by_its_survey(imported, name):
    """From catch and effort alone, a dome in selectivity hides as many old fish as the fit likes."""
    truth = imported(name)[0].estimate
    assert Overlap().fit(PastMonitoring().observe(truth, 1)[0]).ssb[-1] == pytest.approx(truth.ssb[-1], rel=0.5)


@pytest.mark.parametrize(
    ("name", "values", "rmse"),
    [("aleutian_cod", 14, 0.246007), ("flathead_sole", 42, 0.1499), ("pacific_hake", 12, 0.359315)],
)
def test_the_real_index_has_the_residuals_that_ss3_printed(imported, name, values, rmse):
    """SS3's RMSE includes the mean residual, which the import puts into the catchability."""
    fit = imported(name)[0]
    residuals = log_residuals(fit.observations.surveys, fit.estimate.sampling.survey_catchability, fit.estimate)
    assert np.isfinite(residuals).sum() == values and 0.95 * rmse < np.nanstd(residuals) < 1.001 * rmse
    assert not any("Vuln_bio" in warning for warning in fit.warnings)


@pytest.mark.parametrize(("sample_size", "is_biased"), [(100, True), (100_000, False)])
def test_sam_warns_where_empty_ages_bias_it(imported, sample_size, is_biased):
    truth = imported("skipjack")[0].estimate
    fit = Sam().fit(PastMonitoring(sample_size=sample_size, survey_sample_size=sample_size).observe(truth, 1)[0])
    assert (abs(fit.ssb[-1, 0] / truth.ssb[-1, 0] - 1) > 0.2) == is_biased
    assert any("Most samples have no fish" in warning for warning in fit.details().warnings) == is_biased
