"""No pooled figure hides its worst run, and the plots show what is chosen."""

import itertools

import numpy as np
import pytest

import mse
from mse.cli import main
from mse.report import figures, write_report
from mse.report.decision import opening_answer
from mse.report.study import Study
from mse.statistics.health import health, health_lines
from tests import made_up
from tests.mse.report.pages import MARKUP

STORM = f"{MARKUP} %{{x}}, in which natural mortality doubles and nobody is told"
OBJECTIVES = {"require": ["p_low_ssb<=0.45"], "best": "mean_yield", "weights": ["scenario=trial:0"]}
GRID = {"hcr": ["bold", "timid"], "scenario": ["calm", STORM, "trial"]}
# By run: the years of the last 25 under the limit, the yield, and the years of 40 with F capped.
LOW_YEARS, YIELDS, CAPPED = [0, 20, 25, 0, 0, 25], [300, 100, 1, 50, 60, 1], [0, 8, 0, 0, 0, 0]


def series(run):
    made = made_up.arrays(units=1)
    made["depletion"][:], made["f"][:], made["converged"][:] = 0.5, 0.25, True
    made["depletion"][:, 40 - LOW_YEARS[run - 1] :] = 0.1
    made["f"][:, 40 - CAPPED[run - 1] :] = 25
    made["converged"][:, :4] = run != 4
    made["yield"][:] = YIELDS[run - 1]
    return made


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return made_up.folder(tmp_path_factory.mktemp("worst"), GRID, series, config={"objectives": OBJECTIVES})


def test_each_mean_in_the_ranking_has_its_worst_weighted_case(results, capsys):
    choice, risk, *_ = mse.rank(results).answer
    assert f"at 200 t (worst case 100 t, under “{STORM}”)" in choice
    assert f"40.0% (worst case 80.0%, under “{STORM}”), where at most 45%" in risk
    passed_over = mse.rank(results, require="p_low_ssb<=0.1").answer
    assert any(f"at 40.0% (worst case 80.0%, under “{STORM}”)." in sentence for sentence in passed_over)
    assert "0.0% (the same in every case)" in passed_over[1]
    assert main(["rank", str(results.path)]) == 0
    table = capsys.readouterr().out.partition("Worst cases")[0]
    assert "worst case 80.0%" in table
    assert "worst case 50.0 t, under “calm”" in table


def test_without_objectives_the_means_have_their_worst_cases_too(tmp_path):
    first, *_ = opening_answer(Study.of(made_up.folder(tmp_path, GRID, series)))
    assert "“bold”, at 134 t (worst case 1.00 t, under “trial”)" in first


def test_a_heat_map_gives_the_worst_case_under_each_mean(tmp_path):
    keys = {"hcr.f": [0.1, 0.2], "hcr.trigger": [0, 500], "scenario": ["calm", MARKUP]}
    folder = made_up.folder(tmp_path, keys, lambda run: series(2 - run % 2))
    (values,) = figures.heat_map(folder, statistic="p_low_ssb").data
    assert values.text[0][0] == "40.0%<br>(80.0%)"
    assert "&lt;b&gt;Île" in values.hovertext[0][0]


def test_capped_years_and_failed_fits_name_their_worst_run(results):
    _, fits, capped = (" ".join(line.split()) for line in health_lines(health(results)))
    assert fits == "Failed fits: 24 of 1,440 (1.67%); the worst is “timid” under “calm”, with 24 of 240 (10%)"
    assert capped.endswith(f"48 of 1,440 (3.33%); the worst is “bold” under “{STORM}”, with 48 of 240 (20%)")
    (warning,) = (each for each in mse.rank(results).warnings if "cap" in each)
    assert warning.startswith("Run 2: F is at its cap in more than 5% of area-years; the worst is “bold”")


def test_f_and_recruitment_are_the_stored_ones_and_join_the_history(tmp_path):
    future, past = made_up.arrays(), made_up.arrays(2, years=10)
    future["f"][..., 1] *= 2
    folder = made_up.folder(tmp_path, series=lambda run: future, history=past)
    for quantity, unit, scale, pick in (
        ("f", "1", 1, lambda values: values[..., 0]),
        ("f", "all", 1, lambda values: values[..., 1]),  # the most heavily fished
        ("recruitment", "all", 1000, lambda values: values.sum(axis=-1)),
    ):
        *_, history, median = figures.trajectory(folder, quantity, unit).data
        before, after = (np.median(pick(each[quantity]), axis=0) / scale for each in (past, future))
        assert history.y == pytest.approx(before, rel=0.01)
        assert median.y == pytest.approx([before[-1], *after], rel=0.02)


def test_the_page_marks_a_failing_worst_case_and_fits_the_kobe_plot_to_the_chosen_case(visit, results):
    page = visit(write_report(results))
    assert page.locator("#objectives .fails").all_inner_texts() == [f"worst case 80.0%, under “{STORM}”"]
    assert f"“bold” under “{STORM}”" in page.inner_text("#section-health .lines")
    assert page.locator("b:not(.mark)").count() == 0
    top = "plot => plot.layout.yaxis.range[1]"
    assert page.eval_on_selector("[data-name=kobe] .plot", top) == figures.kobe(results).layout.yaxis.range[1] == 2
    page.select_option("select[name=scenario]", STORM)
    page.wait_for_selector("body[data-state=ready]")
    assert STORM in page.inner_text("[data-name=kobe] .showing")
    mean_ratio = (8 * 25 + 17 * 0.25) / 25 / 0.5
    assert page.eval_on_selector("[data-name=kobe] .plot", top) == pytest.approx(1.1 * mean_ratio, abs=0.05)


def test_the_years_of_narrow_panels_do_not_collide(visit, tmp_path):
    keys, made = {"hcr": list("abcdefghi")}, made_up.arrays(replicates=2, years=41, units=1)
    page = visit(write_report(made_up.folder(tmp_path, keys, lambda run: made, facts={"first_year": 2020})))
    script = (
        "all => all.map(label => label.getBoundingClientRect()).filter(box => box.width).map(b => [b.left, b.right])"
    )
    labels = sorted(page.eval_on_selector_all(".apart .xaxislayer-above text", script))
    assert len(labels) == 2 * 9
    assert min(right[0] - left[1] for left, right in itertools.pairwise(labels)) > 4
