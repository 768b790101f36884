import polars as pl
import pytest

import mse
from mse.core import Data
from mse.loop import simulate_observations
from tests.plugins import BadRule, Flaky
from tests.runs import small_run


def tacs(results):
    return results.table("areas").filter(replicate=1, area="1")["tac"].to_list()


@pytest.mark.parametrize(
    ("how", "cause"), [("raise", "no fish"), ("nan", "not finite"), ("none", "not an Estimate"), ("stuck", "stuck")]
)
def test_a_failed_fit_keeps_the_last_tac_and_is_counted(tmp_path, how, cause):
    with pytest.warns(UserWarning, match=f"Failed fits: 3, .*{cause}"):
        results = small_run(tmp_path, assessment=Flaky(how, years=(24,)))
    year = dict(enumerate(tacs(results), start=1))
    assert year[24] != year[25] == year[26] != year[27]
    assert results.table("events").select("year", "kind", "action").unique().rows() == [(24, "fit_failed", "keep_tac")]
    assert results.table("assessments").filter(~pl.col("converged"))["year"].unique().to_list() == [24]


def test_a_cold_retry_can_rescue_a_fit(tmp_path):
    fits = small_run(tmp_path, assessment=Flaky("warm", years=(24,))).table("assessments")
    assert fits["converged"].all()
    assert fits.filter("retried")["year"].unique().to_list() == [24]


def test_an_unconverged_fit_can_be_used(tmp_path):
    with pytest.warns(UserWarning, match="used anyway"):
        used = small_run(tmp_path / "a", "management.on_failure=use_fit", assessment=Flaky("stuck", years=(24,)))
    assert tacs(used) == tacs(small_run(tmp_path / "b", assessment=Flaky(years=())))


@pytest.mark.parametrize("culprit", [{"assessment": Flaky(years=(20,))}, {"hcr": BadRule()}])
def test_stop_names_the_replicate_and_year(tmp_path, culprit):
    with pytest.raises(mse.RunError, match="--replicate 1 --year 20"):
        small_run(tmp_path, "management.on_failure=stop", **culprit)


@pytest.mark.parametrize("catch", ["raise", "nan", "-1", "inf"])
def test_bad_advice_keeps_the_last_tac_and_is_counted(tmp_path, catch):
    with pytest.warns(UserWarning, match="Failures of the rule: 27"):
        results = small_run(tmp_path, hcr=BadRule(catch))
    assert len(set(tacs(results)[20:])) == 1


@pytest.mark.filterwarnings("ignore:Failed fits")
def test_a_run_in_which_every_fit_fails_is_no_success(tmp_path):
    with pytest.raises(mse.RunError, match=r"Every fit failed.*no fish"):
        small_run(tmp_path, assessment=Flaky())
    assert mse.load(tmp_path).table("assessments")["ssb_estimate"].is_null().all()


@pytest.mark.filterwarnings("ignore:Failed fits")
def test_a_first_failure_without_a_tac_keeps_the_last_reported_catch(tmp_path):
    results = small_run(tmp_path, "operating_model=walleye", years=60, assessment=Flaky(years=tuple(range(55))))
    first = results.table("assessments")["year"].min()
    year = dict(enumerate(tacs(results), start=1))
    data = simulate_observations(["operating_model=walleye", f"years={first + 1}"], {Data.FISHERY})
    assert year[first + 2] == pytest.approx(data.fishery.catch[-1, 0])
    assert year[first + 2] != pytest.approx(year[first + 1], rel=1e-3)  # which is the true catch


def test_a_failed_warm_up_ends_the_run_with_its_cause(tmp_path):
    with pytest.raises(mse.RunError, match=r"warm-up rule failed in year 1 .*not finite"):
        small_run(tmp_path, warm_up=BadRule("nan"))
