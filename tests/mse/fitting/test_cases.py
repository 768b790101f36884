"""Made-up stocks that once gave wrong results. Each right value comes from the stock's true numbers."""

import json
from pathlib import Path

import numpy as np
import pytest

import mse
from assessments.overlap import Overlap
from mse.cli import main
from mse.core import Data
from mse.loop import simulate_observations

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

CASES = Path(__file__).parents[2] / "cases"


def advise(case, *keys):
    return mse.advise(CASES / case, *keys, draws=0, output="fit", report=False)


def run(*keys, output="run", **more):
    usual = "operating_model=fitted", "operating_model.path=fit", "replicates=1", "workers=1"
    return mse.run(*usual, *keys, output=output, progress=False, **more)


def tac(advice):
    return advice.areas["tac"].item()


def test_a_counted_fish_does_not_weigh_a_tonne():
    keys = "assessment=asap", "hcr=constant_f", "management.lag=0", "management.tac_unit=weight", "reference.basis=msy"
    advice = advise("asap_one_tonne_per_fish/stock", *keys)
    assert tac(advice) == pytest.approx(537, rel=0.05)
    assert advice.areas["last_tac"].item() == pytest.approx(767, rel=0.02)
    assert advice.populations["fmax"].item() == pytest.approx(0.592, rel=0.02)
    assert run("assessment=perfect", "hcr=spr", "years=3").table("areas")["yield"].is_between(100, 1000).all()


def test_the_advice_the_rule_and_the_truth_have_one_ssb0():
    advice = advise("asap_ssb0_two_scales/stock.dat", "hcr=hockey_stick")
    ssb0 = advice.populations["ssb0"].item()
    # A recruit gives 6.149 kg. The mean is over the years with known spawners, and is twice the median.
    assert ssb0 == pytest.approx(6.149 * advice.fit.estimate.recruitment[1:].mean(), rel=1e-3)
    results = run("assessment=asap", "hcr=hockey_stick", "years=2")
    true = results.table("populations")
    assert (true["ssb"] / true["depletion"]).to_numpy() == pytest.approx(ssb0)
    assert results.table("areas")["tac"][1] == pytest.approx(tac(advice), rel=1e-3)


@pytest.mark.parametrize("assessment", ["asap", "perfect"])
def test_a_bycatch_fleet_keeps_its_f_and_is_no_part_of_the_tac(assessment):
    advice = advise("bycatch_fleet_ignored/stock.dat", "hcr=spr", "management.lag=0")
    assert advice.populations["f40%"].item() == pytest.approx(0.0845, rel=0.02)
    assert advice.fleets["tac"].to_list() == pytest.approx([110, 0], rel=0.03)
    first = run(f"assessment={assessment}", "hcr=spr", "management.lag=0", "years=1").table("areas")
    assert first["tac"].item() == pytest.approx(tac(advice), rel=1e-3)


def test_closing_the_directed_fishery_leaves_the_bycatch():
    advise("bycatch_fleet_ignored/stock.dat", "hcr=spr")
    closed = run("assessment=none", "hcr=no_fishing", "operating_model.recruitment.sd=0", "years=60")
    assert closed.table("populations")["depletion"][-1] == pytest.approx(0.59, abs=0.01)


def test_a_higher_m_does_not_move_the_yardstick():
    advise("higher_m_looks_safer/stock.dat", "hcr=spr")
    keys = "operating_model.recruitment.sd=0", "operating_model.mortality_multiplier=1,1.5"
    true = run("assessment=perfect", "hcr=spr", "years=3", *keys, multirun=True).table("populations")
    assert true.filter(year=1)["depletion"].to_list() == pytest.approx([0.33, 0.33], abs=0.01)
    assert (true["ssb"] / true["depletion"]).to_numpy() == pytest.approx(true["ssb"][0] / true["depletion"][0])


@pytest.mark.parametrize("assessment", ["standard", "pooled"])
def test_the_loops_first_fit_is_the_saved_one(assessment):
    fit = advise("loop_window_differs/stock", f"assessment={assessment}", "hcr=spr").fit
    first = run(f"assessment={assessment}", "hcr=spr", "years=2").table("assessments").row(0, named=True)
    assert first["ssb_estimate"] == pytest.approx(fit.estimate.ssb[-1, 0], rel=1e-4)


def test_a_shorter_window_in_the_loop_is_named():
    advise("loop_window_differs/stock", "hcr=spr")
    with pytest.warns(UserWarning, match="only the last 20 of the fit's 30 years"):
        run("assessment.window=20", "hcr=spr", "years=2")


def test_a_rule_that_can_never_work_is_refused():
    advise("higher_m_looks_safer/stock.dat", "hcr=spr")
    with pytest.raises(mse.InputError, match=r"hcr\.index=survey"):
        run("hcr=index_based", "years=5")
    with pytest.raises(mse.InputError, match=r"hcr\.index=survey"):
        mse.advise("fit", "hcr=index_based")


def test_a_fit_that_abandons_the_catch_gives_no_advice_and_says_so_everywhere(capsys):
    assert main(["advise", str(CASES / "standard_abandons_catch/stock"), "draws=0", "output=fit"]) == 1
    assert "The catches are not fitted" in capsys.readouterr().err
    for told in (mse.load("fit").to_dict(), json.loads(Path("fit/manifest.json").read_text())):
        assert told["plausible"] is False and "assessment.catch_cv=0.1" in told["warnings"][0]
    assert "The catches are not fitted" in Path("fit/report.html").read_text(encoding="utf-8")
    assert "not plausible" in mse.advise("fit", "management.on_failure=use_fit").warnings[0]
    with pytest.raises(mse.RunError, match="not plausible"):
        run("hcr=spr", "management.on_failure=stop", "years=2")


@pytest.mark.parametrize("key", ["assessment=pooled", "assessment.selectivity=at_age", "assessment.catch_sd=0.1"])
def test_ages_that_conflict_with_the_catch_are_never_passed_in_silence(key):
    """Selectivity changed half-way. A fit either gives up the catch, or is made to keep it and misses the ages."""
    fit = mse.fit(CASES / "standard_abandons_catch/stock", key, "retrospective=0", draws=0, output="fit", report=False)
    keeps_catch = "catch_sd" in key
    assert fit.plausible == keeps_catch
    assert ("age compositions are fitted poorly" if keeps_catch else "catches are not fitted") in fit.warnings[0]


def test_spawners_that_the_fishery_hardly_selects_are_warned_of():
    def warnings(selectivity):
        keys = ["operating_model=life_history", "years=30", f"operating_model.selectivity={selectivity}"]
        data = simulate_observations([*keys, "operating_model.logistic_selectivity=null"], {Data.FISHERY})
        return " ".join(Overlap().fit(data).details().warnings)

    assert "hardly selects" in warnings([0.6, 1, 0.6, 0.25, 0.1, 0.04, 0.02, 0.01, 0.005, 0.002, 0.001, 0.001])
    assert not warnings([0.05, 0.2, 0.5, 0.8, 0.9, 1, 1, 1, 1, 1, 1, 1])


def test_a_tac_says_that_it_includes_the_unreported_catch():
    advice = advise("unreported_catch_in_tac/stock", "assessment=asap", "hcr=spr", "management.lag=0")
    assert tac(advice) == pytest.approx(455, rel=0.05)
    for told in (advice, mse.advise("fit", "hcr=index_based")):
        assert any("unreported 30%" in line for line in told.assumptions)


@pytest.mark.parametrize("rule", ["index_based", "index_target"])
def test_an_index_of_zero_is_a_collapse(rule):
    keys = f"hcr={rule}", "hcr.index=survey", "hcr.recent_years=2"
    tiny, zero = (tac(mse.advise(CASES / "zero_index_keeps_tac" / name, *keys)) for name in ("tiny", "zero"))
    assert zero <= tiny <= 100 * np.sqrt(0.001) ** 0.4 * (1 + 1e-9)


def test_a_zero_weight_is_filled_in_with_a_note():
    advice = advise("zero_weight_last_year/stock", "assessment=asap", "hcr=spr", "management.lag=0")
    assert tac(advice) == pytest.approx(455, rel=0.05)
    assert advice.populations["f40%"].item() == pytest.approx(0.249, rel=0.005)
    mean = advice.fit.estimate.recruitment[1:].mean()
    assert advice.populations["depletion"].item() == pytest.approx(0.39 * 1e6 / mean, rel=0.02)  # 0.39 at a million
    assert any("0 at age 7-8 in 2024" in note for note in advice.findings.notes)


def test_a_known_catch_is_taken_in_the_advice_and_in_the_mse():
    keys = "hcr=constant_f", "management.known_catch=[100]"
    advice = advise("higher_m_looks_safer/stock.dat", *keys)
    assert advice.areas["last_tac"].item() == 100 and tac(advice) > tac(mse.advise("fit", "hcr=constant_f"))
    areas = run("assessment=asap", *keys, "years=2").table("areas")
    assert areas["catch"][0] == pytest.approx(100)
    assert areas["tac"][1] == pytest.approx(tac(advice), rel=1e-3)


def test_the_catch_options_are_what_the_stock_then_does():
    """The future has the projection's recruits and no error, so each option's SSB comes true."""
    advice = advise("higher_m_looks_safer/stock.dat", "hcr=ices", "hcr.f=0.2", "hcr.trigger=0", "management.lag=0")
    options = {row["option"]: row for row in advice.options.iter_rows(named=True)}
    assert list(options) == ["no fishing", "status quo F", "F40%", "the rule"]
    assert (options["the rule"]["catch"], options["the rule"]["f"]) == pytest.approx((tac(advice), 0.2))
    last = int(advice.fit.estimate.years[-1])
    exact = (
        f"operating_model.recruitment={{sd:0,curve:mean,years:[{last - 9},{last}]}}",
        "management.implementation_cv=0",
    )
    for index, row in enumerate(options.values()):
        keys = "assessment=none", "hcr=constant_catch", f"hcr.catch={row['catch']}", "management.lag=0", "years=2"
        true = run(*exact, *keys, output=f"run{index}").table("populations")
        assert true["ssb"].to_list() == pytest.approx([row["ssb"], row["next_ssb"]])


def test_the_fits_page_has_its_advice_status_and_recruits():
    fit = mse.fit(CASES / "higher_m_looks_safer/stock.dat", "hcr=spr", "reference.f_ages=[3,5]", draws=0, output="fit")
    text = (fit.path / "report.html").read_text(encoding="utf-8")
    for told in ("Catch options", "Stock and recruitment", "F relative to F40%", "F (ages 3-5)"):
        assert told in text
    assert mse.load("fit").advice["tac"] == mse.advise("fit", "hcr=spr").to_dict()["tac"]
    fbar = fit.estimate.fishing_mortality[:, 0, 2:5].mean(axis=1)
    assert fit.to_dict()["fbar"]["1"] == pytest.approx(fbar)
