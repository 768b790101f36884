"""The page of `mse reference`."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import polars as pl

from mse.core.findings import Findings
from mse.core.types import Floats
from mse.reference.ices import RISK, IcesProcedure
from mse.reference.long_run import LongRun
from mse.report import theme
from mse.report.chart import Chart, Trace, axis, band, level, multiple_for, numbers, titled
from mse.report.charts.estimates import words_for
from mse.report.page import Page, Section, provenance
from mse.report.table import PageTable

_POINTS = {
    "fmsy": ("FMSY", "The F of the highest median landings"),
    "fmsy_lower": ("FMSY lower", "The lowest F that gives 95% of them"),
    "fmsy_upper": ("FMSY upper", "The highest F that gives 95% of them"),
    "fp05": ("Fp.05", "The F at which the advice rule has a 5% risk of SSB below Blim"),
    "fpa": ("Fpa", "Fp.05"),
    "flim": ("Flim", "The F at which the median SSB is Blim, without advice error"),
    "blim": ("Blim", "The SSB below which recruitment is impaired"),
    "bpa": ("Bpa", "The estimated SSB at which the stock is probably above Blim"),
    "btrigger": ("MSY Btrigger", "The SSB below which the advice rule reduces F"),
}
_RUNS = {"constant_f": "Constant F", "advice_rule": "Advice rule", "no_error": "No advice error"}


def points_table(points: Mapping[str, float | None], uncapped: Mapping[str, float | None]) -> pl.DataFrame:
    rows = [(name, points[key], uncapped.get(key), meaning) for key, (name, meaning) in _POINTS.items()]
    schema = {"point": str, "value": float, "before the cap at Fp.05": float, "meaning": str}
    return pl.DataFrame(rows, schema, orient="row").fill_nan(None)


def runs_table(procedure: IcesProcedure) -> pl.DataFrame:
    def of_run(name: str, run: LongRun) -> pl.DataFrame:
        quantiles = {
            f"{quantity}_{suffix}": values
            for quantity in ("ssb", "recruits", "landings", "catch")
            for suffix, values in zip(("p05", "median", "p95"), getattr(run, quantity).T, strict=True)
        }
        return pl.DataFrame({"run": name, "f": run.f, "risk": run.risk, **quantiles}).fill_nan(None)

    return pl.concat(of_run(name, getattr(procedure, name)) for name in _RUNS)


def reference_page(procedure: IcesProcedure, findings: Findings, command: str, config: Mapping[str, Any]) -> Page:
    fit, settings = procedure.fit, procedure.settings
    guide = f"SSB is in {fit.estimate.biology.ssb_unit}, and F is {procedure.reference.f_meaning}."
    points = PageTable.of("points", "By ICES's procedure", points_table(procedure.points, procedure.uncapped), guide)
    runs = PageTable.of("runs", "The results at each F", runs_table(procedure), folded=True)
    sections = [
        Section("Reference points", [points], list(charts(procedure))),
        Section("The simulations", [runs]),
        provenance(command, config, fit.versions),
    ]
    facts = [f"{settings.replicates:,} replicates", f"the last {settings.years_kept} of {settings.years} years"]
    return Page("Reference points", fit.name or "One fit", facts, findings, sections)


def charts(procedure: IcesProcedure) -> Iterator[Chart]:
    run, points, unit = procedure.constant_f, procedure.points, procedure.stock.biology.ssb_unit
    yield _curves(procedure)

    up, tonnes = multiple_for(run.landings.max(), "t")
    f, smoothed = procedure.smoothed_landings
    traces = [*_fan(run.f, run.landings / up, "markers"), _line(f[::9], smoothed[::9] / up, "Smoothed", 0)]
    if (run.catch[:, 1] > 1.001 * run.landings[:, 1]).any():
        traces.append(_line(run.f, run.catch[:, 1] / up, "Median catch", 1))
    lines = _lines(points, "x", "fmsy") + _lines(points, "x", "fmsy_lower", "fmsy_upper", named=False)
    guide = "At a constant F, with advice error. The band holds 90% of the years. The lines mark FMSY and its range."
    yield _against_f("yield", "Landings", guide, traces, titled("Landings", tonnes), lines)

    runs = enumerate(_RUNS.items())
    traces = [_line(getattr(procedure, key).f, getattr(procedure, key).risk, name, i) for i, (key, name) in runs]
    lines = [level(RISK), level(0.5), *_lines(points, "x", "fp05", "flim")]
    guide = "Fp.05 is where the advice rule's risk is 5%. Flim is where the risk without advice error is 50%."
    yield _against_f("risk", "Risk", guide, traces, "Chance of SSB at or below Blim", lines)

    up, unit = multiple_for(run.ssb.max(), unit)
    lines = _lines({"blim": points["blim"] / up}, "y", "blim") + _lines(points, "x", "fmsy")
    guide = "At a constant F, with advice error. The band holds 90% of the years."
    yield _against_f("ssb", "Spawning stock", guide, _fan(run.f, run.ssb / up), titled("SSB", unit), lines)


def _curves(procedure: IcesProcedure) -> Chart:
    history = procedure.history
    across, ssb_unit = multiple_for(history.spawners.max(), procedure.stock.biology.ssb_unit)
    up, unit = multiple_for(history.recruits.max(), words_for(procedure.fit, "recruitment")[1])
    grid = np.linspace(0, 1.1 * max(history.spawners.max(), history.blim), 200)[:, None]
    low, high = np.quantile(procedure.curves.curves.recruits(grid), [0.05, 0.95], axis=1) / up
    traces = band(numbers(low), numbers(high), theme.GRID, x=numbers(grid[:, 0] / across))
    for index, candidate in enumerate(dict.fromkeys(procedure.reference.curves or ())):
        name = f"{candidate} ({procedure.weights[candidate]:.0%})"
        recruits = history.draws([candidate]).curves.recruits(grid)[:, 0]
        traces.append(_line(grid[:, 0] / across, recruits / up, name, index))
    for name, rows, symbol in (("Fitted", history.fitted, "circle"), ("Left out", ~history.fitted, "circle-open")):
        place = {"x": numbers(history.spawners[rows] / across), "y": numbers(history.recruits[rows] / up)}
        look = {"mode": "markers", "marker": {"color": theme.INK, "size": 6, "symbol": symbol}}
        traces += [place | look | {"name": name, "text": history.years[rows].tolist()}] if rows.any() else []
    layout = {
        "xaxis": axis(titled("SSB", ssb_unit), rangemode="tozero"),
        "yaxis": axis(titled("Recruitment", unit), rangemode="tozero"),
        "shapes": _lines({"blim": history.blim / across}, "x", "blim"),
    }
    guide = "Each curve of median recruitment, with its share of the replicates. The band holds 90% of their curves."
    return Chart("curves", "Stock and recruitment", guide, traces, layout)


def _against_f(name: str, title: str, guide: str, traces: list[Trace], label: str, lines: list[Any]) -> Chart:
    layout = {"xaxis": axis("Target F"), "yaxis": axis(label, rangemode="tozero"), "shapes": lines}
    return Chart(name, title, guide, traces, layout)


def _line(x: Floats, y: Floats, name: str, colour: int) -> Trace:
    return {
        "x": numbers(x),
        "y": numbers(y),
        "name": name,
        "mode": "lines",
        "line": theme.Style.numbered(colour).line(),
    }


def _fan(f: Floats, quantiles: Floats, mode: str = "lines") -> list[Trace]:
    (low, median, high), style = quantiles.T, theme.Style.numbered(0)
    middle = _line(f, median, "Median", 0) | {"mode": mode, "marker": style.marker(6)}
    return [*band(numbers(low), numbers(high), style.faint(0.15), x=numbers(f)), middle]


def _lines(points: Mapping[str, float], along: str, *keys: str, named: bool = True) -> list[dict[str, Any]]:
    """Every second upright line has its label at the top, so that near ones do not overlap."""
    known = [key for key in keys if np.isfinite(points[key])]
    lines = [level(points[key], _POINTS[key][0] if named else "", along, theme.ALERT) for key in known]
    for line in lines[::2] if along == "x" else ():
        line["label"] |= {"textposition": "end", "yanchor": "top"}
    return lines
