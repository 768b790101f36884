"""The page in real Chromium. `visit` fails a test on any console error or network request."""

from xml.etree import ElementTree

import polars as pl
import pytest

from mse.report import figures, write_report
from mse.statistics import compare, summarise
from mse.storage.csv import to_csv
from tests import made_up
from tests.mse.report.pages import MARKUP, NAMES, made_up_fit


def choose(page, **values):
    for name, value in values.items():
        page.select_option(f'select[name="{name}"]', value)
    page.wait_for_selector("body[data-state=ready]")


def drawn(page, name):
    return page.eval_on_selector(f"[data-name={name}] .plot", "plot => plot.data.map(trace => trace.y)")


def cells(page):
    script = "all => all.map(td => ({...td.parentNode.dataset, ...td.dataset, mark: td.firstElementChild.ariaLabel}))"
    return page.eval_on_selector_all("#scoreboard td[data-statistic]:visible", script)


def downloaded(page, selector):
    with page.expect_download() as download:
        page.click(selector)
    return download.value.path().read_text(encoding="utf-8-sig")


def test_the_table_equals_the_summary_and_sorts(page, sweep):
    summary, compared = summarise(sweep), compare(sweep, "assessment=standard")
    overall = cells(page)
    choose(page, population="=1+1")
    assert len(overall) == 4 * 8
    assert "=1+1" in {cell["unit"] for cell in cells(page)}
    for cell in overall + cells(page):
        place = {"run": int(cell["run"]), "statistic": cell["statistic"], "unit": cell["unit"]}
        centre = "median" if "re_ssb" in cell["statistic"] else "mean"
        assert float(cell["value"]) == summary.filter(**place)[centre].item()
        verdicts = compared.filter(**place)["verdict"].replace("too few replicates", "unclear").to_list()
        assert [cell["mark"]] == (verdicts or [None]) or (centre == "median" and cell["mark"] is None)
    for descending in (False, True):
        page.click("#scoreboard th:visible:has-text('Yearly yield')")
        yields = [float(cell["value"]) for cell in cells(page) if cell["statistic"] == "mean_yield"]
        assert yields == sorted(yields, reverse=descending)


def test_filters_change_what_is_drawn_to_what_python_draws(page, sweep):
    before = drawn(page, "trajectory-ssb")
    assert before == [list(trace.y) for trace in figures.trajectory(sweep, "ssb").data]
    choose(page, scenario="=1+1", assessment=MARKUP, population=MARKUP)
    assert {cell["run"] for cell in cells(page)} == {"4"}
    after = [list(trace.y) for trace in figures.trajectory(sweep, "ssb", MARKUP, runs=[4]).data]
    assert before != drawn(page, "trajectory-ssb") == after
    assert len(drawn(page, "tradeoff")) == 1


def test_names_stay_text_on_the_page_and_in_downloads(page, sweep):
    assert MARKUP in page.inner_text("#scoreboard")
    assert MARKUP in page.locator("[data-name=tradeoff] .legendtext").all_text_contents()
    assert page.locator("[data-name=errors-re_ssb] .xtick").all_text_contents() == [*NAMES, "all"]
    assert page.locator("b:not(.mark), i:not(.swatch)").count() == 0
    csv = downloaded(page, "button[data-name=summary]")
    assert csv == to_csv(summarise(sweep))
    assert ",=1+1" not in csv
    assert MARKUP in ElementTree.fromstring(downloaded(page, "[data-name=tradeoff] button")).itertext()


def test_the_layout_holds_on_a_phone_and_in_print(visit, sweep):
    page = visit(sweep.path / "report.html", width=375)
    widths = "[...document.querySelectorAll('.plot')].map(plot => plot.layout.width)"
    assert page.evaluate("document.documentElement.scrollWidth") == 375
    assert 300 < min(page.evaluate(widths)) <= max(page.evaluate(widths)) < 375
    page.eval_on_selector(".scroll", "box => box.scrollTo(1000, 0)")
    assert 0 < page.locator("#scoreboard th:has-text('Fits that converged')").bounding_box()["x"] < 40
    page.set_viewport_size({"width": 700, "height": 1000})
    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.evaluate("[...document.querySelectorAll('.scroll')].every(box => box.scrollWidth <= 700)")
    boxes = "[...document.querySelectorAll('.plot')].map(plot => plot.layout.width / plot.clientWidth)"
    assert all(0.95 < filled <= 1 for filled in page.evaluate(boxes))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"series": lambda run: made_up.arrays(replicates=1, years=1, units=1)}, "One management procedure"),
        ({"grid": {"case": ["a", "b", "c"]}, "kind": "simtest", "unfinished": [1]}, "These results are partial"),
    ],
)
def test_other_studies_draw_every_plot(visit, tmp_path, options, words):
    page = visit(write_report(made_up.folder(tmp_path, **options)))
    assert words in page.inner_text("body")
    assert page.locator("figure").count() == page.locator(".js-plotly-plot").count() > 4
    assert "Nothing to draw" not in page.inner_text("body")


def test_a_real_sweep_opens_on_its_most_depleted_population(visit, real_sweep):
    page = visit(real_sweep.path / "report.html")
    scored = real_sweep.table("populations").filter(pl.col("year") > 21, run=1)
    worst, depletion = scored.group_by("population").agg(pl.col("depletion").mean()).sort("depletion").row(0)
    first = {cell["statistic"]: float(cell["value"]) for cell in cells(page) if cell["run"] == "1"}
    assert first["worst_mean_depletion"] == pytest.approx(depletion)
    assert f"population {worst}" in page.inner_text("[data-name=trajectory-depletion] .showing")
    assert "all as one" in page.inner_text("#scoreboard")
    assert "Nothing to draw" not in page.inner_text("body")
    choose(page, assessment="shortcut")
    last = scored.filter(pl.col("year") == pl.col("year").max(), population=worst)["depletion"].median()
    assert drawn(page, "trajectory-depletion")[-1][-1] == pytest.approx(100 * last, abs=0.06)


def test_a_fit(visit, tmp_path):
    page = visit(write_report(made_up_fit(converged=False), tmp_path))
    assert page.inner_text("h1") == MARKUP
    assert "did not converge (too steep)" in page.inner_text("[role=alert]")
    kinds = page.eval_on_selector_all("figure:has(.main-svg)", "all => all.map(one => one.dataset.name.split('-')[0])")
    assert set(kinds) == {"estimate", "at", "fitted", "composition", "retrospective"}
