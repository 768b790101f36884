"""The page's answer, and the plots that support it."""

import numpy as np
import pytest

from mse.report import figures, write_report
from mse.report.decision import opening_answer
from mse.report.study import Study
from tests import made_up

OBJECTIVES = {"require": ["p_low_ssb<=0.1"], "best": "mean_yield", "weights": ["scenario=b:0"]}


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    """Yield rises with F and falls with the trigger. The higher F is safe only with the higher trigger."""

    def series(run):
        (f, trigger, _), made = np.unravel_index(run - 1, (2, 2, 2)), made_up.arrays(units=2)
        made["depletion"][:], made["yield"][:] = 0.1 if f > trigger else 0.5, 100 + 50 * f - 10 * trigger
        return made

    keys = {"hcr.f": [0.1, 0.2], "hcr.trigger": [0, 500], "scenario": ["a", "b"]}
    return made_up.folder(tmp_path_factory.mktemp("grid"), keys, series, config={"objectives": OBJECTIVES})


def test_the_heat_map_outlines_what_is_acceptable_and_marks_the_best(grid):
    values, outline, best = figures.heat_map(grid).data
    assert np.array(values.z).tolist() == [[200, 300], [180, 280]]
    corners = {(x, y) for x, y in zip(outline.x, outline.y, strict=True) if x is not None}
    assert corners == {(x, y) for x in (-0.5, 0.5, 1.5) for y in (-0.5, 0.5, 1.5)} - {(1.5, -0.5)}
    assert (round(best.x[0]), round(best.y[0])) == (1, 1)


def test_the_page_opens_with_the_answer_then_the_warnings_then_the_table(visit, grid):
    page = visit(write_report(grid))
    assert "“f 0.2, trigger 500” is best on yearly yield, at 280 t" in page.inner_text("#answer .lead")
    tops = [page.locator(name).first.bounding_box()["y"] for name in ("#answer", "[role=alert]", "#objectives")]
    assert tops == sorted(tops)
    assert page.locator("#objectives .mark").all_inner_texts() == ["✓ pass?"] * 3 + ["✗ fail"]  # of six replicates
    assert page.locator("#trials tbody tr").count() == 4
    assert not {"▲", "▼"} & set(page.inner_text("body"))
    assert page.locator("figure").count() == page.locator(".js-plotly-plot").count()

    page.click("[data-name=trajectory-yield] .panels")
    page.wait_for_selector("body[data-state=ready]")
    script = "plot => plot.data.map(trace => [trace.xaxis, trace.yaxis, trace.y])"
    drawn = page.eval_on_selector("[data-name=trajectory-yield] .plot", script)
    assert drawn == [[t.xaxis, t.yaxis, list(t.y)] for t in figures.trajectory(grid, "yield", side_by_side=True).data]
    assert len({(x, y) for x, y, _ in drawn}) == 4 * 2


def test_without_objectives_it_says_what_differs_clearly(tmp_path):
    def series(run):
        made = made_up.arrays()
        made["yield"] *= run
        return made

    first, second, _ = opening_answer(Study.of(made_up.folder(tmp_path, {"hcr": ["a", "b"]}, series)))
    assert first.startswith("Yearly yield: best under “b”")
    assert "do not differ clearly in years with SSB under 20% of unfished or average annual variability" in second


def test_plots_through_time_are_the_same_when_read_in_pieces_and_hold_a_bounded_sample(tmp_path, monkeypatch):
    results = made_up.folder(tmp_path)
    whole = [figures.trajectory(results, name).data for name in ("ssb", "risk")]
    monkeypatch.setattr("mse.statistics.sources._PIECE_YEARS", 80)
    assert [figures.trajectory(results, name).data for name in ("ssb", "risk")] == whole
    monkeypatch.setattr("mse.report.fans.MOST_REPLICATES", 3)
    median = np.median(made_up.arrays()["yield"][:3, :, 0], axis=0)
    assert figures.trajectory(results, "yield", "1").data[-1].y == pytest.approx(median, abs=0.51)
    assert figures.trajectory(results, "risk").data == whole[1]
