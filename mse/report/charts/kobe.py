"""Stock status: F and SSB, each relative to its reference point."""

from typing import Any

import polars as pl

from mse.core.layout import ALL
from mse.report import theme
from mse.report.chart import Chart, Scope, Trace, axis, numbers, text, whiskers
from mse.report.study import KOBE_AXES, Row, Run, Study
from mse.statistics.wording import fact, filled

_X, _Y = KOBE_AXES
_MOST_REPLICATES = 50
_NEAR = 0.07  # of an axis


def kobe(study: Study) -> Chart | None:
    """None if the operating model gives no reference points."""
    if not {_X, _Y} <= set(study.evaluation.statistics):
        return None
    units, several = study.units_of(_X), bool(study.choices("population"))
    drawn = pl.col("statistic").is_in(KOBE_AXES) & (pl.col("replicate") <= _MOST_REPLICATES)
    values = study.evaluation.values.filter(drawn).cast({pl.Categorical: pl.String})
    pairs = values.pivot("statistic", values="value").drop_nulls().partition_by("run", "unit", as_dict=True)
    clouds, centres, names = [], [], []
    for run in study.runs:
        if several:
            centres.append(_centres(study, run, units, {"population": ALL}))
            names.append(_names(centres[-1]))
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
    return Chart("kobe", title, guide, clouds + centres + names, _layout(study), Scope.CASE, height=380)


def f_ages(study: Study) -> str:
    """The ages that F is the mean over, such as "3 to 6". It is empty if F is that of the most selected age."""
    return fact(study.evaluation, "f_ages").replace("[", "").replace("]", "").replace(", ", " to ")


def _ratios(study: Study) -> tuple[str, str]:
    """The names of the two ratios, by the reference points that the runs used."""
    ssb, f = (filled(name, study.evaluation) for name in ("SSB / SSBMSY", "F / FMSY"))
    ages = f_ages(study)
    return ssb, f + (f", ages {ages}" if ages else "")


def _centres(study: Study, run: Run, units: list[str], meta: dict[str, str]) -> Trace:
    rows = {unit: (ssb, f) for unit in units if (ssb := study.row(run, _X, unit)) and (f := study.row(run, _Y, unit))}
    x, y = ([[row[side][name] for row in rows.values()] for name in ("median", "q25", "q75")] for side in (0, 1))
    names, (ssb_ratio, f_ratio) = [text(unit) for unit in rows], map(text, _ratios(study))
    return run.trace(**meta, reach=_reach(study, run, list(rows.values()))) | {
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


def _reach(study: Study, run: Run, rows: list[tuple[Row, Row]]) -> list[float]:
    """How far the two axes must go to show these marks, their quartiles and most of their replicates."""
    settings = study.evaluation.settings[run.number]
    ends = [[2 * settings.kobe_ssb, 2 * settings.kobe_f]]
    ends += [[1.1 * max(row["q75"], min(row["q95"], 1.5 * row["median"])) for row in pair] for pair in rows]
    return [numbers([max(side)], 3)[0] for side in zip(*ends, strict=True)]


def _names(centres: Trace) -> Trace:
    """The populations' names, for the first run drawn. Those that would overlap share one label."""
    across, up = (_NEAR * end for end in centres["meta"]["reach"])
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
    highest = study.evaluation.summary.filter(pl.col("statistic").is_in(KOBE_AXES)).select(pl.max("q95")).item()
    far = 2 * max(highest, 2 * ssb, 2 * f)  # beyond the reach of any run
    quadrants = (
        (0, ssb, f, far, "#fbe3df", "overfished,<br>overfishing"),
        (ssb, far, f, far, "#fdeedb", "overfishing"),
        (0, ssb, 0, f, "#fdf8da", "overfished"),
        (ssb, far, 0, f, "#e2f3ea", "healthy"),
    )
    shapes = [
        {"type": "rect", "x0": x0, "x1": x1, "y0": y0, "y1": y1, "fillcolor": colour, "layer": "below"}
        | {"line": {"width": 1, "color": "white"}}
        for x0, x1, y0, y1, colour, _ in quadrants
    ]
    corners = [  # of the plot, however far its axes go
        {"x": int(x0 > 0), "y": int(y0 > 0), "xref": "paper", "yref": "paper", "text": words, "showarrow": False}
        | {"align": "left", "borderpad": 4, "font": {"size": 11, "color": theme.MUTED}}
        for x0, _, y0, _, _, words in quadrants
    ]
    corners[0] |= {"x": ssb, "xref": "x", "xanchor": "right", "align": "right"}  # clear of stocks that have collapsed
    return {
        "xaxis": axis(_ratios(study)[0], range=[0, 2 * ssb], showgrid=False),
        "yaxis": axis(_ratios(study)[1], range=[0, 2 * f], showgrid=False),
        "shapes": shapes,
        "annotations": corners,
    }
