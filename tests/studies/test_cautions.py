"""What the real studies showed a user must be told, or must be allowed to set."""

from dataclasses import replace

import numpy as np
import pytest

import mse
from mse.core.reference import Reference
from mse.core.stock_recruit import Curve
from mse.reference.cautions import break_warnings, fit_findings
from mse.reference.recruitment import future_curve, last_ssb_per_recruit
from tests.assessments.asap.made_up import asap3_text

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def fit(tmp_path_factory):
    file = tmp_path_factory.mktemp("stock") / "stock.dat"
    file.write_text(asap3_text(), encoding="utf-8")
    return mse.fit(file, draws=0, output=file.with_name("fit"), report=False)


def run(fit, output, *overrides):
    stock = ["operating_model=fitted", f"operating_model.path={fit.path}", "assessment=asap", "hcr=spr"]
    return mse.run(*stock, *overrides, replicates=1, years=3, workers=1, output=output, progress=False, report=False)


def test_the_surveys_of_an_asap_file_can_be_made_noisier(fit, tmp_path):
    usual, noisy = run(fit, tmp_path / "usual"), run(fit, tmp_path / "noisy", "operating_model.surveys.cv=0.8")
    one, other = (results.table("assessments")["ssb_estimate"] for results in (usual, noisy))
    assert one[0] == other[0]  # the real data alone
    assert one[-1] != pytest.approx(other[-1], rel=1e-3)


@pytest.mark.parametrize(
    ("overrides", "warns"),
    [
        ((), True),
        (("management.known_catch=[100]",), False),
        (("management.lag=0",), False),
        (("management.projection.mortality_years=1",), False),
    ],
)
def test_advice_warns_where_the_intermediate_year_is_fished_far_harder_than_the_last(fit, overrides, warns):
    fishing = fit.estimate.fishing_mortality.copy()
    fishing[-3:-1] = 5.5 * fishing[-1]  # so the mean of three years is four times the last
    cut = replace(fit, estimate=replace(fit.estimate, fishing_mortality=fishing))
    said = [text for text in mse.advise(cut, "hcr=spr", *overrides).warnings if "The projection fishes" in text]
    assert len(said) == warns
    assert all("fishes 2014 at the mean F of the last 3 years, which is 4 times the F of 2013" in text for text in said)


def test_a_fitted_hockey_stick_that_breaks_above_the_proxy_is_not_blamed_on_light_fishing(fit):
    estimate, stick = fit.estimate, future_curve(fit.estimate, Curve.HOCKEY_STICK)
    corner = np.array([np.median(estimate.ssb)])
    stick = replace(stick, beta=corner, alpha=corner / 0.6 / last_ssb_per_recruit(estimate))
    (text,) = break_warnings(estimate, stick, 0.4, "reference")
    assert "breaks at 60% of SSB0, so a stock that is fished at F40% keeps falling" in text
    assert not list(break_warnings(estimate, stick, 0.65, "reference"))
    own = replace(fit, estimate=replace(estimate, stock_recruit=replace(stick, beta=estimate.ssb.max(axis=0))))
    assert any("The fitted hockey stick breaks" in text for text in fit_findings(own, Reference(spr=0.2)))


def test_an_mse_repeats_the_retrospective_pattern_of_its_fit(fit, tmp_path, monkeypatch):
    assert not any("Mohn" in text for text in run(fit, tmp_path / "sound").warnings_of(1))
    monkeypatch.setattr("mse.core.saved_fit.SavedFit.mohns_rho", {"ssb": {"1": 0.5}})
    assert any("Mohn's rho for SSB is +0.50" in text for text in run(fit, tmp_path / "biased").warnings_of(1))
