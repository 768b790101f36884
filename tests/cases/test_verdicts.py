"""No word or verdict claims more than the results show."""

import json
import math
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import mse
from mse.cli import main
from mse.report import figures
from tests import made_up
from tests.assessments.asap.made_up import asap3_text

CASES = Path(__file__).parent
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def collapses(path, n, *counts, **options):
    """A run for each count: so many of its `n` replicates are under the limit in every year, and yield nothing."""

    def series(run):
        made = made_up.arrays(replicates=n, units=1)
        made["depletion"][:] = 0.5
        made["depletion"][: counts[run - 1]], made["yield"][: counts[run - 1]] = 0.1, 0
        return made

    return made_up.folder(path, {"hcr": list("abc"[: len(counts)])}, series, **options)


def test_a_risk_of_5_is_refused_and_5_percent_chooses_the_safe_rule(tmp_path, capsys):
    fit = mse.import_fit(
        CASES / "risk_bound_in_percent/stock",
        "numbers_unit=1000",
        "weight_unit=kg",
        output=tmp_path / "fit",
        report=False,
    )
    keys = "operating_model=fitted assessment=perfect hcr=constant_f hcr.f=0.15,0.5 statistics.ssb_limit=13000"
    keys += " replicates=20 years=10 workers=1"
    results = mse.run(
        *keys.split(),
        **{"operating_model.path": fit.path},
        multirun=True,
        output=tmp_path / "mse",
        report=False,
        progress=False,
    )
    assert main(["rank", str(results.path), "--require", "ices_risk_3<=5", "--best", "mean_yield"]) == 2
    assert "write 5% or 0.05" in capsys.readouterr().err
    ranked = mse.rank(results, require="ices_risk_3<=5%", best="mean_yield").procedures
    assert [(each["keys"]["hcr.f"], each["passes"]) for each in ranked] == [(0.15, True), (0.5, False)]


@pytest.mark.parametrize("bound", ["worst_p_low_ssb<=10", "p_kobe_green>=60", "p_closure<=-0.1", "convergence>=150%"])
def test_every_route_refuses_an_impossible_probability_before_it_runs(tmp_path, bound):
    for attempt in (
        lambda: mse.rank(collapses(tmp_path / "made", 2, 0), require=bound),
        lambda: mse.run(f"objectives.require='{bound}'", output=tmp_path / "run"),
        lambda: mse.tune("hcr.target", between=(0.3, 0.6), require=bound, output=tmp_path / "run"),
    ):
        with pytest.raises(mse.InputError, match="is a probability from 0 to 1"):
            attempt()
    assert not (tmp_path / "run").exists()


def test_tuning_takes_a_percentage_and_says_how_sure_it_is(tmp_path, capsys):
    line = "tune hcr.target --between 0.25 0.9 --max-runs 3 assessment=perfect replicates=2 years=25 workers=1"
    words = [*line.split(), f"output={tmp_path}", "--statistic", "ices_risk_2", "--at-most"]
    assert main([*words, "5"]) == 2
    assert main([*words, "5%"]) == 0
    assert "within Monte Carlo error. With 2 replicates, the 95% interval is 0.0% to 77.6%" in capsys.readouterr().out


def test_a_folder_that_stored_an_impossible_bound_opens_without_a_ranking(tmp_path, capsys):
    collapses(tmp_path, 4, 0, 3, config={"objectives": {"require": ["ices_risk_3<=5"], "best": "mean_yield"}})
    assert main(["summary", str(tmp_path)]) == main(["report", str(tmp_path)]) == 0
    printed, page = capsys.readouterr(), (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "write 5% or 0.05" in printed.err and "write 5% or 0.05" in page
    assert " meet " not in printed.out and "at most 500%" not in page


@pytest.mark.parametrize(
    ("bound", "warned"),
    [("aav_yield<=20", True), ("p_low_ssb<=1", True), ("aav_yield<=1.2", False), ("mean_yield>=20", False)],
)
def test_a_possible_bound_that_looks_like_a_percentage_is_warned_of(tmp_path, bound, warned):
    warnings = mse.rank(collapses(tmp_path, 2, 0), require=bound).warnings
    assert any("If you mean" in warning for warning in warnings) == warned


@pytest.mark.parametrize(
    ("events", "n", "bound", "unsure"),
    [
        (0, 10, "ices_risk_2<=0.05", True),
        (0, 58, "ices_risk_2<=0.05", True),  # 0.95 ** 58 is 0.051
        (0, 59, "ices_risk_2<=0.05", False),  # and 0.95 ** 59 is 0.048
        (0, 59, "p_low_ssb<=0", True),
        (1, 60, "ices_risk_3<=0.06", True),  # a t interval ends at 5%, but P(at most 1) is 0.12 at a risk of 6%
        (10, 10, "p_low_ssb<=0.8", True),  # 0.8 ** 10 is 0.11
        (10, 10, "p_low_ssb<=0.7", False),  # 0.7 ** 10 is 0.028
    ],
)
def test_a_verdict_on_a_risk_is_no_surer_than_the_binomial_allows(tmp_path, events, n, bound, unsure):
    ranking = mse.rank(collapses(tmp_path, n, events), require=bound)
    assert ranking.procedures[0]["within_error"] == unsure
    assert ("is clear" in ranking.answer[1]) != unsure


def test_the_answer_and_the_plots_show_how_high_an_unseen_risk_may_be(tmp_path):
    results = collapses(tmp_path, 10, 0, 0)
    assert "0.0% to 25.9%" in mse.rank(results, require="ices_risk_2<=0.05").answer[1]
    for figure in (figures.tradeoff(results), figures.across_cases(results, statistic="p_low_ssb")):
        [bar] = next(trace.error_x.array for trace in figure.data if trace.error_x.array)
        assert bar == pytest.approx(100 * (1 - 0.05**0.1), rel=1e-3)
    same = mse.compare(results, statistics="ices_risk_2").filter(unit="all")
    assert same.select("low", "high").row(0) == pytest.approx((0.05**0.1 - 1, 1 - 0.05**0.1))


@pytest.mark.parametrize(("pairs", "verdict"), [(5, "too few replicates"), (8, "worse")])
@pytest.mark.parametrize("statistic", ["ices_risk_2", "mean_yield"])
def test_a_difference_in_a_few_pairs_is_not_clear(tmp_path, statistic, pairs, verdict):
    """A t test finds both clear. Five pairs all fall one way by chance once in 16 times, and eight once in 128."""
    results = collapses(tmp_path, 30, 0, pairs)
    assert mse.compare(results, statistics=statistic).filter(unit="all")["verdict"].item() == verdict
    assert mse.rank(results, best=statistic).procedures[1]["ties_with_first"] == (pairs == 5)


def test_a_stock_that_runs_away_in_the_last_years_gives_no_advice(tmp_path, capsys):
    """The true last SSB is 1,796 t, and the fit's is 28 million."""
    assert main(["advise", str(CASES / "standard_f_runs_to_zero/stock"), "draws=0", f"output={tmp_path}"]) == 1
    printed = capsys.readouterr()
    assert "while the catch goes on" in printed.err and "TAC for" not in printed.out
    assert not mse.load(tmp_path).plausible


def forecast_by_hand(file, f):
    """The fish and the tonnes, landed and discarded, in 2022. 2021 has the mean Z of 2018-2020."""
    rows = pl.read_csv(file, infer_schema_length=0).filter(pl.col("age") != "all").cast({"age": int, "data": float})

    def slot(name):
        return rows.filter(slot=name).sort("year", "age")["data"].to_numpy().reshape(10, 6)

    numbers, fishing, natural = slot("stock.n"), slot("harvest"), slot("m")
    alive = numbers[-1]
    for total in ((fishing + natural)[-1], (fishing + natural)[-3:].mean(axis=0)):
        left = alive * np.exp(-total)
        alive = np.array([numbers[:, 0].mean(), *left[:-2], left[-2:].sum()])
    at_age = f * fishing[-1] / fishing[-1].max()
    caught = alive * at_age / (at_age + natural[-1]) * (1 - np.exp(-at_age - natural[-1]))
    fish = {part: caught * slot(f"{part}.n")[-1] / slot("catch.n")[-1] for part in ("landings", "discards")}
    tonnes = {part: each @ slot(f"{part}.wt")[-1] for part, each in fish.items()}
    return {"numbers": {part: each.sum() for part, each in fish.items()}, "weight": tonnes}


@pytest.fixture(scope="module")
def discarding(tmp_path_factory):
    return mse.import_fit(CASES / "tac_is_landings/stock.csv", output=tmp_path_factory.mktemp("fit"), report=False)


@pytest.mark.parametrize("unit", ["weight", "numbers"])
def test_catch_options_give_landings_discards_and_their_total(discarding, capsys, unit):
    words = ["advise", str(discarding.path), "hcr=constant_f", "hcr.f=0.3", f"management.tac_unit={unit}", "--json"]
    assert main(words) == 0
    advice, right = (
        json.loads(capsys.readouterr().out),
        forecast_by_hand(CASES / "tac_is_landings/stock.csv", 0.3)[unit],
    )
    rule = advice["options"][-1]
    assert advice["tac_covers"] == "landings"
    assert [advice["tac"]["1"], rule["catch"], rule["landings"]] == pytest.approx([right["landings"]] * 3, rel=1e-5)
    assert rule["discards"] == pytest.approx(right["discards"], rel=1e-5)
    assert rule["total_catch"] == pytest.approx(math.fsum(right.values()), rel=1e-5)


def test_the_terminal_calls_them_landings(discarding, capsys):
    assert main(["advise", str(discarding.path), "hcr=constant_f", "hcr.f=0.3"]) == 0
    printed = " ".join(capsys.readouterr().out.split())
    assert "TAC for 2022, in tonnes of landings" in printed and "last TAC is the landings of 2020" in printed
    assert "total catch 2022 landings 2022 discards 2022" in printed and "the rule 5,513 4,055 1,458" in printed


def test_the_page_calls_them_landings(tmp_path):
    (tmp_path / "cod.dat").write_text(asap3_text(), encoding="utf-8")
    advice = mse.advise(tmp_path / "cod.dat", "hcr=spr", draws=0, output=tmp_path / "fit")
    page = (tmp_path / "fit/report.html").read_text(encoding="utf-8")
    assert advice.options["discards"][-1] > 0
    assert "in tonnes of landings" in page and f"discards {advice.year}" in page.lower()


def test_without_discards_it_is_the_catch_and_a_landed_fraction_leaves_the_rest_as_discards(tmp_path):
    stock = "operating_model=life_history operating_model.last_age=6 operating_model.sampling.sample_size=1000"
    assert main(["template", str(tmp_path / "cod"), "--own-files", "assessment=sam", *stock.split()]) == 0
    whole = mse.advise(tmp_path / "cod", "hcr=spr", draws=0, output=tmp_path / "whole", report=False)
    assert whole.tac_covers == "catch" and whole.options["total_catch"].equals(whole.options["catch"])
    header = (tmp_path / "cod/cn.dat").read_text(encoding="utf-8").splitlines()[:4]
    (tmp_path / "cod/lf.dat").write_text("\n".join([*header, "3", "0.8"]), encoding="utf-8")
    part = mse.advise(tmp_path / "cod", "hcr=spr", draws=0, output=tmp_path / "part", report=False)
    assert part.tac_covers == "landings"
    assert part.options["landings"][-1] == pytest.approx(0.8 * whole.options["catch"][-1], rel=1e-4)
    assert part.options["discards"][-1] == pytest.approx(0.2 * whole.options["catch"][-1], rel=1e-4)
