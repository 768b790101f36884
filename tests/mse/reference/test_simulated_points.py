"""`mse reference`, against the R package msy and against closed forms."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import least_squares

import mse
from benchmarks.reference_points import keys_of
from mse.cli import main
from mse.core.reference import Candidate, Reference
from mse.reference.ices import IcesProcedure, SimulationSettings, loess
from mse.reference.mixture import RecruitmentHistory
from tests.laws.real import Tables

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

STOCKS = ["cod_north_sea", "herring_north_sea", "plaice_western_channel", "saithe_north_sea", "turbot_north_sea"]
SMALL = "simulation={replicates:40,years:40,years_kept:20}"


@pytest.mark.parametrize("name", STOCKS)
def test_the_points_are_those_of_the_msy_package(reference, name, tmp_path):
    folder = reference / "ices" / "eqsim" / name
    expected = json.loads((folder / "expected.json").read_text())
    fit = mse.import_fit(folder / "stock.csv", output=tmp_path / "fit", report=False)
    found = mse.simulate_reference_points(fit, keys_of(folder), report=False)
    shown, theirs, run = found.to_dict(), expected["reference_points"], expected["runs"]["constant_f"]
    for key, value in (shown["uncapped"] | {key: shown[key] for key in ("fp05", "flim")}).items():
        assert value == pytest.approx(np.mean(theirs[key]), abs=0.025 if key == "fmsy_upper" else 0.015), key
    assert shown["constant_f"]["f05"] == pytest.approx(np.mean(theirs["f05_constant"]), abs=0.015)
    weights = {curve["curve"]: np.mean(curve["weight"]) for curve in run["curves"]}
    assert shown["curve_weights"] == pytest.approx(weights, abs=0.05)
    ours = found.runs.filter(run="constant_f")
    rising = ours["f"].to_numpy() <= shown["uncapped"]["fmsy"]
    for key in ("landings", "ssb"):
        medians = ours[f"{key}_median"].to_numpy()
        np.testing.assert_allclose(medians[rising], np.array(run[f"median_{key}"])[rising], rtol=0.04)
    assert shown["fmsy"] == min(shown["uncapped"]["fmsy"], shown["fp05"])


def history_of(spawners, recruits, breakpoint=None):
    count = len(spawners)
    return RecruitmentHistory(np.arange(count), spawners, recruits, np.ones(count, dtype=bool), 1, 25.0, breakpoint)


@pytest.mark.parametrize(
    ("candidate", "formula"),
    [
        ("ricker", lambda a, b, ssb: a * ssb * np.exp(-b * ssb)),
        ("beverton_holt", lambda a, b, ssb: a * ssb / (1 + b * ssb)),
        ("segmented", lambda a, b, ssb: a * np.minimum(ssb, 1 / b)),
        ("segmented_at_blim", lambda a, b, ssb: a * np.minimum(ssb, 25)),
    ],
)
def test_each_curve_is_the_least_squares_fit_and_wins_on_its_own_data(candidate, formula):
    ssb = np.geomspace(5, 200, 30)
    recruits = formula(3, 0.02, ssb) * np.exp(0.03 * np.random.default_rng(1).standard_normal(30))
    best = least_squares(lambda x: np.log(recruits / formula(*np.exp(x), ssb)), np.log([3, 0.02]))
    others = [Candidate.RICKER, Candidate.BEVERTON_HOLT]
    fitted = history_of(ssb, recruits).draws([*others, Candidate(candidate)])
    assert fitted.candidates == (candidate,)
    np.testing.assert_allclose(fitted.curves.recruits(ssb[:, None])[:, 0], formula(*np.exp(best.x), ssb), rtol=0.015)
    assert fitted.sd[0] == pytest.approx(best.fun.std(), rel=0.03)
    assert fitted.correlation[0] == pytest.approx(np.corrcoef(best.fun[1:], best.fun[:-1])[0, 1], abs=0.05)


def test_the_bootstrap_spreads_a_level_by_its_standard_error():
    logs = np.random.default_rng(2).standard_normal(25)
    history = history_of(np.linspace(30, 60, 25), np.exp(logs), breakpoint=10.0)
    draws = history.draws([Candidate.SEGMENTED], np.random.default_rng(3), 4000)
    assert (draws.curves.beta == 10).all()
    assert np.log(draws.curves.alpha).std() == pytest.approx(logs.std() / 5, rel=0.05)


@pytest.mark.parametrize(("corner", "blim"), [(40, 40), (1, 5), (500, 200)])
def test_blim_is_the_breakpoint_within_the_ssb_that_was_seen(corner, blim):
    ssb = np.geomspace(5, 200, 30)
    assert replace(history_of(ssb, np.minimum(ssb, corner)), given_blim=None).blim == pytest.approx(blim, rel=0.005)


def test_loess_keeps_a_parabola():
    x, at = np.linspace(0, 1, 41), np.linspace(0, 1, 333)
    np.testing.assert_allclose(loess(x, x - x**2, at), at - at**2, atol=1e-10)


def test_the_advice_error_has_f_cv_as_the_sd_of_its_innovations():
    procedure = IcesProcedure(mse.load(Tables().path), Reference(), SimulationSettings(f_cv=0.2, f_phi=0.6))
    errors = np.log(procedure.futures(procedure.curves, procedure.settings).chance.f)
    assert (errors[1:] - 0.6 * errors[:-1]).std() == pytest.approx(0.2, rel=0.01)
    assert errors[0].std() == pytest.approx(0.2 / 0.8, rel=0.07)


def test_the_command_needs_only_a_fit_and_says_what_it_assumed(capsys):
    fit = mse.load(Tables(years=40, discards=True).path)
    assert main(["reference", str(fit.path), SMALL, "hcr=spr", "--json"]) == 0
    shown = json.loads(capsys.readouterr().out)
    assert fit.estimate.ssb.min() <= shown["blim"] <= fit.estimate.ssb.max()
    assert shown["btrigger"] == shown["bpa"] == pytest.approx(1.4 * shown["blim"])
    assert 0 < shown["fmsy_lower"] < shown["fmsy"] <= shown["fmsy_upper"] <= shown["fp05"] == shown["fpa"]
    assert any("Blim is taken as" in one["text"] for one in shown["findings"])
    assert [one["key"] for one in shown["findings"] if one["code"] == "no_effect"] == ["hcr"]
    assert "Stock and recruitment" in (fit.path / "reference.html").read_text(encoding="utf-8")


def test_an_flim_below_fpa_is_warned_of():
    path = Tables(years=40).path
    for trigger, warned in ((0, False), (5 * mse.load(path).estimate.ssb.max(), True)):
        keys = f"simulation.btrigger={trigger}", "reference.curves=[segmented_at_blim]"
        found = mse.simulate_reference_points(path, SMALL, *keys, report=False)
        assert any("Flim is below Fpa" in text for text in found.findings.warnings) == warned


def test_a_blim_that_no_f_meets_caps_fmsy_at_zero_with_a_warning():
    found = mse.simulate_reference_points(Tables().path, SMALL, "reference.blim=1e9", report=False)
    assert found.points["fmsy"] == found.points["fmsy_upper"] == found.points["fp05"] == 0 < found.uncapped["fmsy"]
    assert any("Even without fishing" in text for text in found.findings.warnings)
    assert set(found.figures()) == {"curves", "yield", "risk", "ssb"}


def test_btrigger_rises_above_bpa_only_after_years_at_or_below_fmsy():
    fit, settings = mse.load(Tables().path), SimulationSettings(replicates=40, years=40, years_kept=20)
    triggers = []
    for factor in (0.1, 5):
        fished = replace(fit.estimate, fishing_mortality=factor * fit.estimate.fishing_mortality)
        triggers.append(IcesProcedure(replace(fit, estimate=fished), Reference(blim=1, bpa=2), settings).btrigger)
    assert triggers[0] > 2 == triggers[1]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("simulation.years=10", "simulation.years_kept"),
        ("simulation.f_grid=[0.5,0.2,10]", "above the first"),
        ("simulation.f_cv=0.1,0.2", "several values"),
        ("simulation.fcv=0.2", "f_cv"),
        ("simulation.ssb_years_left_out=[1900]", "2007 to 2020"),
        ("reference.years=[2019,2020]", "at least 4 pairs"),
        ("reference.curves=[]", "is empty"),
        ("reference.curves=[segreg]", "segmented"),
    ],
)
def test_bad_settings_are_refused(line, words):
    with pytest.raises(mse.InputError, match=words):
        mse.simulate_reference_points(Tables().path, line, report=False)
