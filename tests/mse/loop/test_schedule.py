import numpy as np
import polars as pl
import pytest

from mse.core import Data
from mse.loop.clock import Replicate
from mse.runner.plan import Request, make_plan
from tests.plugins import CatchMultiple, LastDataYear
from tests.runs import small_run


def tac_by_year(results):
    return dict(results.table("areas").filter(replicate=1, area="1").select("year", "tac").iter_rows())


@pytest.mark.parametrize(("lag", "interval"), [(0, 1), (1, 1), (3, 1), (1, 3), (4, 2)])
def test_data_through_a_year_set_the_tac_after_the_lag(tmp_path, lag, interval):
    results = small_run(tmp_path, management={"lag": lag, "interval": interval}, hcr=LastDataYear(), replicates=1)
    assessed = range(20, 31, interval)
    assert results.table("assessments")["year"].unique().sort().to_list() == list(assessed)
    tac = tac_by_year(results)
    assert tac[20 + lag] > 1000  # still the warm-up
    for year in range(21 + lag, 31):
        assert tac[year] == max(data_year for data_year in assessed if data_year + 1 + lag <= year)


def test_between_assessments_the_tac_is_kept_or_projected(tmp_path):
    kept, projected = (
        tac_by_year(small_run(tmp_path / way, "management.interval=3", f"management.between={way}"))
        for way in ("keep_tac", "project")
    )
    assert kept[22] == kept[23] == kept[24] != kept[25]
    assert kept[22] == projected[22] != projected[23] != projected[24]


def test_the_warm_up_holds_the_target_on_the_true_numbers(tmp_path):
    areas = small_run(tmp_path, "hcr.target=0.55", "management.implementation_cv=0").table("areas")
    assert areas.filter(pl.col("year") <= 21)["f"].to_numpy() == pytest.approx(-np.log(0.45) - 0.25, rel=1e-6)


def test_a_rule_without_a_target_warms_up_at_65_percent(tmp_path):
    areas = small_run(tmp_path, "hcr=no_fishing", "management.implementation_cv=0").table("areas")
    assert areas.filter(pl.col("year") <= 21)["f"].to_numpy() == pytest.approx(-np.log(0.35) - 0.25, rel=1e-6)
    assert areas.filter(pl.col("year") > 21)["catch"].max() == 0


def test_procedures_meet_the_same_errors():
    def errors(*overrides):
        plan = make_plan(Request("run", ["years=35", *overrides], components={"assessment": CatchMultiple()}))
        assert Data.FISHERY in plan.runs[0].experiment.needs
        replicate = Replicate(plan.runs[0].experiment, 2)
        replicate.run()
        truth, catch = replicate.simulation.truth(None), replicate.simulation.outcomes().catch.sum(axis=1)
        tac = np.array([tac.by_area for tac in replicate.manager.tacs])
        recruitment = truth.recruitment[3:] / truth.stock_recruit.recruits(truth.ssb[:-3])
        return catch, recruitment, replicate.simulation.observations(None).fishery.catch / catch, catch / tac

    (catch, *first), (other_catch, *second) = (
        errors("hcr.target=0.3"),
        errors("hcr.target=0.35", "management.interval=4"),
    )
    assert not np.allclose(catch, other_catch)
    for one, other in zip(first, second, strict=True):
        assert one == pytest.approx(other, rel=1e-6)


def test_a_run_that_is_all_warm_up_says_so(tmp_path):
    with pytest.warns(UserWarning, match="all warm-up"):
        results = small_run(tmp_path, years=5)
    assert results.table("assessments").is_empty()
    assert results.table("populations").height == 3 * 5 * 4
