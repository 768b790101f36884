"""Stock status: F and SSB, each relative to its reference point."""

from typing import Any

import polars as pl

from mse.core.layout import ALL
from mse.report import theme
from mse.report.chart import Chart, Scope, Trace, axis, numbers, text, whiskers
from mse.report.study import KOBE_AXES, Run, Study
from mse.statistics.wording import fact, filled

_X, _Y = KOBE_AXES
_MOST_REPLICATES = 50
_NEAR = 0.07  # of an axis


def kobe(study: Study) -> Chart | None:
    """None if the operating model gives no reference points."""
    if not {_X, _Y} <= set(study.evaluation.statistics):
        return None
    units, several = study.units_of(_X), bool(study.choices("population"))
    values = study.replicate_values(_X, _Y).filter(pl.col("replicate") <= _MOST_REPLICATES)
    pairs = values.pivot("statistic", values="value").drop_nulls().partition_by("run", "unit", as_dict=True)
    layout = _layout(study)
    clouds, centres, names = [], [], []
    for run in study.runs:
        if several:
            centres.append(_centres(study, run, units, {"population": ALL}))
            names.append(_names(centres[-1], layout))
        for unit in units:
            meta = {"population": unit} if several else {}
            centres.append(_centres(study, run, [unit], meta))
            if (cloud := pairs.get((run.number, unit))) is not None:
                marker = {"color": run.style.faint(0.35), "size": 5}
                points = {"x": numbers(cloud[_X], 3), "y": numbers(cloud[_Y], 3), "mode": "markers", "marker": marker}
                clouds.append(run.trace(**meta) | points | {"showlegend": False, "hoverinfo": "skip"})
    guide = "Bottom right is healthy. Marks are medians of replicates' means over the period, with quartiles."
    guide += (
        " Labels name the first run's populations; choose one to see its replicates."
        if several
        else " Dots are replicates."
    )
    title = filled("Stock status relative to SSBMSY and FMSY (Kobe plot)", study.evaluation)
    return Chart("kobe", title, guide, clouds + centres + names, layout, Scope.CASE, height=380)


def _ratios(study: Study) -> tuple[str, str]:
    """The names of the two ratios, by the reference points that the runs used."""
    ssb, f = (filled(name, study.evaluation) for name in ("SSB / SSBMSY", "F / FMSY"))
    ages = fact(study.evaluation, "f_ages").replace("[", "").replace("]", "").replace(", ", " to ")
    return ssb, f + (f", ages {ages}" if ages else "")


def _centres(study: Study, run: Run, units: list[str], meta: dict[str, str]) -> Trace:
    rows = {unit: (ssb, f) for unit in units if (ssb := study.row(run, _X, unit)) and (f := study.row(run, _Y, unit))}
    x, y = ([[row[side][name] for row in rows.values()] for name in ("median", "q25", "q75")] for side in (0, 1))
    names, (ssb_ratio, f_ratio) = [text(unit) for unit in rows], map(text, _ratios(study))
    return run.trace(**meta) | {
        "mode": "markers",
        "cliponaxis": False,
        "x": numbers(x[0]),
        "y": numbers(y[0]),
        "error_x": whiskers(x[0], x[1], x[2], run.style.faint(0.6)),
        "error_y": whiskers(y[0], y[1], y[2], run.style.faint(0.6)),
        "marker": run.style.marker(11),
        "text": names,
        "hovertemplate": f"population %{{text}}<br>{ssb_ratio} %{{x:.2f}}<br>{f_ratio} %{{y:.2f}}",
    }


def _names(centres: Trace, layout: dict[str, Any]) -> Trace:
    """The populations' names, for the first run drawn. Those that would overlap share one label."""
    across, up = (_NEAR * layout[side]["range"][1] for side in ("xaxis", "yaxis"))
    points = sorted(zip(centres["y"], centres["x"], centres["text"], strict=True), reverse=True)
    labels: dict[tuple[float, float], list[str]] = {}
    for y, x, name in points:
        near = (place for place in labels if abs(place[0] - x) < 1.5 * across and abs(place[1] - y) < up)
        labels.setdefault(next(near, (x, y)), []).append(name)
    return {
        "meta": centres["meta"] | {"lead": True},
        "mode": "text",
        "x": [x for x, _ in labels],
        "y": numbers([y + 0.4 * up for _, y in labels]),
        "text": [", ".join(sorted(names, key=centres["text"].index)) for names in labels.values()],
        "textposition": "top right",
        "showlegend": False,
        "hoverinfo": "skip",
    }


def _layout(study: Study) -> dict[str, Any]:
    settings = study.evaluation.settings[study.runs[0].number]
    ssb, f = settings.kobe_ssb, settings.kobe_f
    upper = study.evaluation.summary.group_by("statistic").agg(pl.col("q95", "median").max()).rows_by_key("statistic")
    (right,), (top,) = ([1.1 * min(q95, 1.5 * median) for q95, median in upper[name]] for name in (_X, _Y))
    right, top = max(right, 2 * ssb), max(top, 2 * f)
    quadrants = (
        (0, ssb, f, top, "#fbe3df", "overfished,<br>overfishing", "top right"),
        (ssb, right, f, top, "#fdeedb", "overfishing", "top right"),
        (0, ssb, 0, f, "#fdf8da", "overfished", "bottom left"),
        (ssb, right, 0, f, "#e2f3ea", "healthy", "bottom right"),
    )
    shapes = [
        {"type": "rect", "x0": x0, "x1": x1, "y0": y0, "y1": y1, "fillcolor": colour, "layer": "below"}
        | {"line": {"width": 1, "color": "white"}}
        | {"label": {"text": words, "textposition": corner, "padding": 5, "font": {"size": 11, "color": theme.MUTED}}}
        for x0, x1, y0, y1, colour, words, corner in quadrants
    ]
    return {
        "xaxis": axis(_ratios(study)[0], range=[0, right], showgrid=False),
        "yaxis": axis(_ratios(study)[1], range=[0, top], showgrid=False),
        "shapes": shapes,
    }
