"""Jitter, profiles and comparisons."""

import json

import numpy as np
import pytest

import mse
from mse.cli import main
from mse.report import figures
from tests.mse.fitting.likelihoods import VALUES, Line, Wells

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
LINE = "+assessment._target_=tests.mse.fitting.likelihoods.Line"
DESIGN = np.column_stack([np.ones(8), np.arange(8)])


@pytest.fixture(autouse=True)
def any_catch_will_do(monkeypatch):
    """These stocks do not fit the catch, and are judged here by their optimum alone."""
    monkeypatch.setattr("mse.core.plausibility._unfitted_catch", lambda *_: "")


def test_a_far_better_optimum_is_said_and_stops_the_advice(data):
    assert mse.fit(data, assessment=Wells(), draws=0, report=False).plausible
    fit = mse.fit(data, assessment=Wells(), jitter=12, draws=0, report=False)
    assert not mse.load(fit.path).plausible and fit.to_dict()["jitter"]["better"] > 0
    assert "lowered the objective by 5.00, and there the last SSB is 1.49 times" in fit.warnings[0]
    assert figures.jitter(fit).data
    with pytest.raises(mse.RunError, match="far better optimum"):
        mse.advise(fit)


@pytest.mark.parametrize(("depth", "words"), [(1.0, "slightly better optimum"), (-1.0, "1 to 1.5 times")])
def test_an_optimum_that_fits_about_as_well_is_a_warning(data, depth, words):
    fit = mse.fit(data, assessment=Wells(depth), jitter=12, draws=0, report=False)
    assert fit.plausible and any(words in text for text in fit.warnings)


def test_a_profile_is_the_regressions_parabola_and_its_terms_sum_to_it(data, capsys):
    assert main(["fit", str(data), LINE, "profile=Slope", "jitter=2", "draws=0", "output=fit"]) == 0
    assert "2 reached the fit's optimum" in capsys.readouterr().out
    slope, error = np.linalg.lstsq(DESIGN, VALUES)[0][1], 0.2 * np.sqrt(np.linalg.inv(DESIGN.T @ DESIGN)[1, 1])
    profile = mse.load("fit").profiles["slope"]
    assert profile.change == pytest.approx(((profile.setting - slope) / error) ** 2 / 2, abs=1e-3)
    assert profile.term_changes["early"] + profile.term_changes["late"] == pytest.approx(profile.change)
    assert profile.interval == pytest.approx((slope - 1.96 * error, slope + 1.96 * error), rel=1e-3)
    assert [trace.name for trace in figures.profile("fit").data] == ["total", "early", "late"]
    again = mse.fit(data, LINE, draws=0, output="fit", report=False)
    assert not (again.path / "tables" / "profiles.parquet").exists()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"profile": "slop"}, "Did you mean 'slope'"),
        ({"profile_range": [0, 1], "strict": True}, "no effect without profile=NAME"),
        ({"profile": "slope", "profile_range": [1, 0]}, "lowest,highest"),
    ],
)
def test_a_profile_that_cannot_be_made_is_refused(data, keys, words):
    with pytest.raises(mse.InputError, match=words):
        mse.fit(data, assessment=Line(), **keys)


def test_aic_compares_only_the_fits_that_share_a_likelihood(data, capsys):
    sweep = [str(data), LINE, "+assessment.sloping=true,false", "draws=0"]
    assert main(["fit", *sweep]) == 2
    assert "Add -m" in capsys.readouterr().err
    assert main(["fit", "-m", *sweep, "output=fits", "--json"]) == 0
    fits = json.loads(capsys.readouterr().out)["fits"]
    aic = [np.linalg.lstsq(DESIGN[:, :count], VALUES)[1][0] / 0.2**2 + 2 * count for count in (2, 1)]
    assert [fit["aic"] for fit in fits] == pytest.approx(aic, rel=1e-6)
    assert [fit["delta_aic"] for fit in fits] == pytest.approx([aic[0] - aic[1], 0], abs=1e-5)
    assert [fit["keys"] for fit in fits] == [{"assessment.sloping": "True"}, {"assessment.sloping": "False"}]
    assert mse.load("fits").table()["aic"].to_list() == pytest.approx(aic, rel=1e-6)
    assert len({trace.name for trace in figures.overlaid_fits("fits").data}) == 2

    weights = mse.fit(data, LINE, "+assessment.sd=0.2,0.3", draws=0, multirun=True, report=False)
    assert len(weights.fits) == 2 and weights.table()["aic"].is_null().all()


def test_a_mistake_in_the_last_fit_of_a_sweep_is_refused_before_the_first(data, tmp_path):
    with pytest.raises(mse.InputError, match="jitter"):
        mse.fit(data, LINE, "jitter=1,-1", multirun=True, output="fits")
    assert not (tmp_path / "fits").exists()
