"""The rules and the comparison assessments on the whitefish operating model."""

import polars as pl
import pytest

import mse

RULES = "target_mortality,constant_f,fmsy,spr,hockey_stick,forty_ten,weak_stock,index_based,constant_catch"


def run(folder, *overrides):
    return mse.run(*overrides, multirun=True, replicates=1, years=26, workers=1, output=folder, progress=False)


@pytest.mark.parametrize("assessment", ["shortcut", "origin", "separate", "pooled"])
def test_every_rule_sets_a_tac_with_its_defaults(tmp_path, assessment):
    results = run(tmp_path, f"assessment={assessment}", f"hcr={RULES}")
    assert results.table("events").filter(kind="rule_failed").is_empty()
    totals = results.table("areas").filter(pl.col("year") > 21).group_by("hcr").agg(pl.col("tac").sum())["tac"]
    assert totals.n_unique() >= 8
    assert totals.is_finite().all()


def test_the_index_rule_runs_without_an_assessment(tmp_path):
    results = run(tmp_path, "hcr=index_based")
    assert results.table("assessments").is_empty()
    assert results.table("areas").filter(pl.col("year") > 21, area="1")["tac"].n_unique() == 5


def test_the_catch_keeps_to_a_limited_tac_in_weight(tmp_path):
    limits = ["management.tac_unit=weight", "management.max_change=0.05", "management.implementation_cv=0"]
    areas = run(tmp_path, "assessment=shortcut", *limits).table("areas").filter(pl.col("year") > 20, area="1")
    assert areas["limited"].any()
    assert areas["tac"].pct_change().abs().max() == pytest.approx(0.05)
    assert areas["yield"].to_list() == pytest.approx(areas["tac"].to_list(), rel=1e-6)


def test_the_weak_stock_experiment_gives_its_three_rules_one_warm_up(tmp_path):
    results = run(tmp_path, "experiment=protect_weak_stocks", "assessment=shortcut")
    assert results.runs["hcr"].to_list() == ["target_mortality", "hockey_stick", "weak_stock"]
    distinct = results.table("areas").group_by("year").agg(pl.col("tac").sum().over("run").n_unique())
    assert distinct.filter(pl.col("year") <= 21)["tac"].max() == 1
    assert distinct.filter(year=26)["tac"].item() == 3
