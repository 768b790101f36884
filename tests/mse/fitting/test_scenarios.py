"""Catch scenarios, by hand and beside a published advice sheet."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

import mse
from mse.cli import main
from mse.core.estimate import Sampling
from tests.laws.real import Tables, saved
from tests.mse.fitting.toy import Toy

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
RULE = "hcr=constant_f", "hcr.f=0.3"


def options(advice):
    return {row["option"]: row for row in advice.options.to_dicts()}


@pytest.mark.parametrize("covers", ["landings", "catch"])
def test_every_kind_of_target_that_means_one_f_gives_one_row(covers):
    fit, keys = saved(Tables(discards=True, f_ages=(1, 3))), (*RULE, f"management.tac_covers={covers}")
    plain = mse.advise(fit, *keys)
    rule, last = options(plain)["the rule"], plain.areas["last_tac"].item()
    assert plain.tac_covers == covers
    assert plain.total["tac"] == pytest.approx(rule["landings" if covers == "landings" else "total_catch"])
    killed, biology = fit.estimate.killed[-1, 0, 0], fit.estimate.biology
    weight = biology.catch_weight[-1, 0] + (biology.discard_weight[-1, 0] if covers == "catch" else 0)
    assert last == pytest.approx(killed @ weight, rel=1e-3)
    targets = {"f": 0.3, "rule": 0.3, "catch": rule["catch"], "ssb": rule["next_ssb"], "tac_change": rule["tac_change"]}
    targets["f_multiplier"] = 0.3 / fit.estimate.fishing_mortality[-1, 0, 1:4].mean()
    asked = (f"scenarios.{kind}={{by_{kind}:{value}}}" for kind, value in targets.items())
    rows = options(mse.advise(fit, *keys, "hcr.f=0.1", *asked, "scenarios.ssb.never=1e12"))
    for kind in targets:
        assert rows[f"by_{kind}"] == pytest.approx(rule | {"option": f"by_{kind}"})
    assert set(rows["never"].values()) == {"never", None}


def test_the_chance_of_falling_below_blim_is_that_of_the_draws(data):
    """Without recruits, the next SSB is lognormal with the toy's sd of 0.1."""
    fit = mse.fit(data, assessment=Toy(), draws=300, report=False)
    blim = f"reference.blim=[0,{second_populations_ssb(fit) * np.exp(-0.05)}]"
    rule = options(mse.advise(fit, *RULE, "management.lag=0", "management.projection.recruitment=0", blim))["the rule"]
    assert rule["p_below_blim"] == pytest.approx(norm.cdf(-0.5), abs=0.08)  # three standard errors


def second_populations_ssb(fit):
    """Two years on, all its 16,000 fish of each age are in the plus group."""
    natural = np.array([0.3, 0.25, 0.2])
    alive = 16000 * np.exp(-natural - 0.2)
    oldest = alive[0] * np.exp(-0.25 - 0.3) + alive[1:].sum() * np.exp(-0.2 - 0.3)
    return oldest * fit.estimate.biology.fecundity[-1, 1, -1]


def test_the_limits_add_rows_and_status(capsys):
    stock = Tables(discards=True, reference=(("reference.blim", 9000.0), ("reference.bpa", 12000.0)))
    assert main(["advise", str(stock.path), "hcr=ices", "hcr.f=0.3", "management.tac_covers=catch"]) == 0
    printed = " ".join(capsys.readouterr().out.split())
    for told in ("tonnes of total catch", "F discards", "SSB 2023 = Blim", "last TAC -20%", "SSB/Blim Bpa SSB/Bpa"):
        assert told in printed
    assert "are total catch, so they include discards" in printed


def test_a_row_of_the_rule_needs_a_rule_with_an_f():
    with pytest.raises(mse.InputError, match=r"scenarios\.rule: replaces hcr\.f"):
        mse.advise(saved(Tables()), "hcr=spr", "scenarios.rule=0.2")


def test_a_tac_of_total_catch_needs_the_weights_of_the_discards():
    fit = saved(Tables(discards=True))
    biology = fit.estimate.biology.having(discard_weight=np.nan * fit.estimate.biology.discard_weight)
    unweighed = replace(fit, estimate=replace(fit.estimate, biology=biology, sampling=Sampling()))
    with pytest.raises(mse.InputError, match="the weight of this stock's discards is not known"):
        mse.advise(unweighed, "management.tac_covers=catch")
    rule = options(mse.advise(unweighed, *RULE))["the rule"]
    assert rule["landings"] > 0 and rule["total_catch"] is None


def test_the_advice_sheet_of_north_sea_cod(reference):
    with (reference / "ices/advice.csv").open(encoding="utf-8") as file:
        sheet = {f"row{n}": row for n, row in enumerate(csv.DictReader(file)) if row["stock"] == "cod"}
    advice = mse.advise(
        reference / "ices/cod",
        "reference={blim:107000,bpa:150000,biology_years:[2015,2018],selectivity_years:[2015,2017]}",
        *("hcr=ices", "hcr.f=0.31", "hcr.below_blim=reach_blim", "management.tac_covers=catch"),
        "management.projection={recruitment:resampled,recruitment_years:[1998,null],discard_years:1}",
        *(f"scenarios.{row['target']}.{name}={row['target_value']}" for name, row in sheet.items()),
        draws=1000,
        last_tac=52884,
        report=False,
    )
    ours = options(advice)
    assert advice.total["tac"] == pytest.approx(ours["the rule"]["total_catch"]) == pytest.approx(28204, rel=0.03)
    assert ours["the rule"]["f"] == pytest.approx(0.31 * ours["the rule"]["ssb"] / 150000)
    assert ours["SSB 2020 = Blim"]["p_below_blim"] == 0.5
    for name, row in sheet.items():
        tonnes, f = ({"abs": 4000}, 0.04) if row["target"] == "ssb" else ({"rel": 0.03}, 0.01)
        for own, published in (("total_catch", "catch"), ("landings", "landings"), ("next_ssb", "ssb_2020")):
            assert ours[name][own] == pytest.approx(float(row[published]), **tonnes), row["basis"]
        for own in ("f", "f_landings", "f_discards"):
            assert ours[name][own] == pytest.approx(float(row[own]), abs=f), row["basis"]


def test_a_mixture_of_curves_leaves_the_advice_as_it_is_and_says_so():
    fit = saved(Tables())
    plain, mixed = mse.advise(fit), mse.advise(fit, "reference.curves=[ricker]")
    assert mixed.options.equals(plain.options)
    assert [(one.code, one.key) for one in mixed.findings if one not in plain.findings] == [
        ("no_effect", "reference.curves")
    ]
