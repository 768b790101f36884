from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from mse import InputError
from mse.cli import main
from mse.core.estimate import Details, Series
from mse.core.likelihood_studies import Posterior, Refits
from mse.report import figures, write_report
from mse.report.chart import numbers
from mse.report.charts.factors import effect
from mse.report.charts.tradeoff import frontier
from mse.report.charts.trajectories import MOST_POINTS
from mse.report.study import Study
from mse.results.fit import Fit
from mse.results.fit_comparison import Candidate, FitComparison
from mse.statistics import summarise
from mse.storage.parts import Part, write_part
from tests import made_up
from tests.mse.report.pages import made_up_fit

OF_FITS = {"at_age", "composition", "estimates", "fitted", "retrospective", "jitter", "posterior", "profile", "trace"}


def studied_fit():
    fit, values = made_up_fit(), np.linspace(-1, 1, 3)
    refits = Refits(values, np.array([True, True, False]), values**2, {"catch": values**2}, np.ones(3))
    ssb, ones = {"ssb": np.multiply.outer([0.5, 1, 2], fit.estimate.ssb)}, np.ones(1)
    chains = Posterior(("a",), np.ones((2, 5, 1)), np.eye(2, 5) > 0, ones, ones, ones, ("a",), ssb, (), 5, 1.0, 0)
    return replace(fit, details=replace(fit.details, posterior=chains, jitter=refits, profiles={"a": refits}))


def with_fleets_and_seasons(path):
    when = {"replicate": range(1, 7), "year": range(1, 41)}
    amounts = dict.fromkeys(("tac", "catch", "landings", "discards", "f", "yield"), 1.0)
    places = {"season": [1, 2], "population": ["1"], "area": ["1", "2"]}
    tables = {"fleets": made_up.long(1, when | {"fleet": ["net", "rod"]}, amounts)}
    tables["distribution"] = made_up.long(1, when | places, {"ssb": 1.0, "biomass": 2.0})
    made_up.folder(path)
    write_part(path, Part(1, 1, 6), made_up.tables(1, made_up.arrays()) | tables)
    return path


@pytest.mark.parametrize("name", figures.__all__)
def test_every_figure_is_valid_plotly_with_labelled_axes(sweep, name, tmp_path):
    source = studied_fit() if name in OF_FITS else sweep
    if name in ("distribution", "fleets"):
        source = with_fleets_and_seasons(tmp_path)
    if name == "overlaid_fits":
        fit = Fit(**vars(made_up_fit()))
        source = FitComparison((Candidate({"key": "a"}, fit, None), Candidate({"key": "b"}, fit, None)), fit.path)
    figure = getattr(figures, name)(source)
    assert figure.data
    assert figure.layout.xaxis.title.text or figure.layout.xaxis.ticktext


def test_a_trajectory_holds_the_quantiles_of_its_replicates(sweep):
    lines = [trace.y for trace in figures.trajectory(sweep, "yield", "=1+1", runs=[3]).data]
    landed = made_up.arrays(3)["yield"][..., 1]
    expected = [*np.quantile(landed, [0.05, 0.95, 0.25, 0.75], axis=0), *landed[:3], np.median(landed, axis=0)]
    np.testing.assert_allclose(lines, expected, atol=0.51)


def test_a_procedure_keeps_its_colour_in_every_case_and_plot(sweep):
    points = {trace.meta["run"]: trace.marker.color for trace in figures.tradeoff(sweep).data if "run" in trace.meta}
    assert points[1] == points[3] != points[2] == points[4]
    assert figures.trajectory(sweep, runs=[4]).data[-1].line.color == points[2]


def test_the_frontier_holds_what_nothing_beats():
    assert frontier([(2, 5), (1, 3), (1, 2), (3, 5), (4, 9), (3, 1)]) == [(1, 3), (2, 5), (4, 9)]


def test_a_factors_effect_is_its_mean_range_with_the_others_held(sweep):
    study = Study.of(sweep)
    a, b, c, d = summarise(sweep, statistics="mean_yield").filter(unit="all")["mean"]
    found = effect(study, study.evaluation.statistics["mean_yield"], "assessment")
    assert found == pytest.approx((abs(a - b) + abs(c - d)) / 2)


def test_catch_origin_gives_shares_of_each_area(sweep):
    assert figures.catch_origin(sweep).data[0].x == pytest.approx([400 / 6, 100 / 6, 100 / 6], abs=0.01)


def test_a_fits_band_is_its_lognormal_interval():
    low, high, line = (np.array(trace.y) for trace in figures.estimates(made_up_fit(), "ssb").data)
    np.testing.assert_allclose([line / low, high / line], np.exp(0.196), rtol=1e-3)


def test_a_huge_error_compresses_the_axis_and_its_ticks_stay_true(tmp_path):
    series = made_up.arrays()
    series["error"][:] = [0.0, 1.0, 1e9]
    figure = figures.errors(made_up.folder(tmp_path, series=lambda run: series))
    ticks = dict(zip(figure.layout.yaxis.ticktext, figure.layout.yaxis.tickvals, strict=True))
    assert figure.data[0].y[:3] == pytest.approx([ticks["0"], ticks["100"], ticks["1,000,000+"]], abs=1e-3)
    assert ticks["100"] > ticks["1,000,000+"] / 10


def test_populations_that_coincide_share_a_label_on_the_kobe_plot(tmp_path):
    series = made_up.arrays()
    series["depletion"][:], series["f"][:] = [0.5, 0.1, 0.505], 0.3
    assert set(figures.kobe(made_up.folder(tmp_path, series=lambda run: series)).data[-1].text) == {"1, 3", "2"}


def test_a_rate_that_never_changes_is_drawn_by_unit():
    fit = made_up_fit()
    rates = Series(("a", "b"), np.tile([0.2, 0.6], (10, 1)))
    (trace,) = figures.estimates(replace(fit, details=Details(series={"reporting": rates})), "reporting").data
    assert (trace.x, trace.y) == (("a", "b"), (0.2, 0.6))


def test_numbers_are_short_and_never_infinite():
    assert numbers([[0.123456, np.nan], [98765.4, np.inf], [0, 0]], 3) == [[0.123, None], [98800, None], [0, 0]]


def test_a_wrong_name_is_refused_with_the_choices(sweep):
    with pytest.raises(InputError, match="Did you mean 'depletion'"):
        figures.trajectory(sweep, "depleton")
    with pytest.raises(InputError, match="population: cannot be 'south'"):
        figures.kobe(sweep, "south")


def test_the_command_rebuilds_the_page_with_other_settings(sweep, tmp_path):
    assert main(["report", str(sweep.path), "statistics.last_years=5", "-o", str(tmp_path / "five.html")]) == 0
    assert "Over years 36 to 40" in (tmp_path / "five.html").read_text(encoding="utf-8")


def test_a_file_that_is_no_page_is_never_overwritten(sweep):
    with pytest.raises(InputError, match=r"ends in \.html"):
        write_report(sweep, sweep.path / "manifest.json")


def test_140_runs_would_stay_small_enough_to_mail(tmp_path, monkeypatch):
    """A page grows in step with its runs, for one thinning of years. Replicates beyond the 50th add nothing."""

    def size(cases, like):
        """With its years thinned as those of a page of `like` cases are."""
        monkeypatch.setattr("mse.report.charts.trajectories.MOST_POINTS", MOST_POINTS * cases / like)
        grid = {"scenario": range(cases), "assessment": list("abcd")}
        results = made_up.folder(tmp_path / str(cases), grid, lambda run: made_up.arrays(run, 50, years=100, units=4))
        return write_report(results).stat().st_size

    two, three = size(2, like=35), size(3, like=35)
    assert three + (35 - 3) * (three - two) < 15e6


def emptied(rows, *names):
    return rows.with_columns(pl.lit(None, pl.Float64).alias(name) for name in names)


ODDITIES = {
    "no assessment": lambda t: {name: t[name].clear() for name in ("assessments", "estimates", "events")},
    "every fit raised": lambda t: {
        "assessments": emptied(t["assessments"], "ssb_estimate", "recruitment_estimate").with_columns(converged=False),
        "estimates": t["estimates"].clear(),
    },
    "a pooled fit": lambda t: {
        "assessments": t["assessments"].filter(population="1").with_columns(population=pl.lit("all")),
        "estimates": t["estimates"].filter(unit="1").with_columns(unit=pl.lit("all")),
    },
    "no fishing": lambda t: {name: t[name].with_columns(pl.col("yield") * 0) for name in ("areas", "catch_origin")},
    "no reference points": lambda t: {"populations": t["populations"].drop("ssb_over_ssbmsy", "f_over_fmsy")},
    "no FMSY": lambda t: {"populations": emptied(t["populations"], "f_over_fmsy")},
}


@pytest.mark.parametrize("runs", [["odd"], ["odd", "plain"]])
@pytest.mark.parametrize("oddity", ODDITIES)
def test_a_run_that_lacks_something_still_has_a_summary_and_a_page(tmp_path, capsys, oddity, runs):
    made_up.folder(tmp_path, {"hcr": runs})
    tables = made_up.tables(1, made_up.arrays())
    write_part(tmp_path, Part(1, 1, 6), tables | ODDITIES[oddity](tables))
    assert main(["summary", str(tmp_path)]) == 0
    assert "nan" not in capsys.readouterr().out
    scoreboard = write_report(tmp_path).read_text(encoding="utf-8").partition("</table>")[0]
    assert scoreboard.count('data-statistic="mean_yield"') == 4 * len(runs)
