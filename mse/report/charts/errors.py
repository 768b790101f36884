"""How far the assessments' estimates are from the truth."""

from collections.abc import Sequence
from typing import Any

import polars as pl

from mse.core.layout import ALL
from mse.report.chart import (
    Chart,
    Scope,
    Trace,
    axis,
    band,
    categories,
    level,
    numbers,
    text,
    titled,
    whiskers,
    wrapped,
)
from mse.report.study import Row, Run, Study, scale_of
from mse.statistics import Statistic
from mse.statistics.expressions import relative_error
from mse.statistics.statistic import WORST, Table

_POINTS = "Marks are medians and bars are quartiles, over years and replicates. Above zero is an overestimate."
_BOXES = "Boxes are the median and quartiles, whiskers 5% and 95%, over years and converged fits. Zero is no error."
_MOST_UNITS_IN_HALF_WIDTH = 8
_PROFILE_YEARS = 30


def errors_by_unit(study: Study, statistic: Statistic) -> Chart:
    """Each population's error by procedure (Li et al. 2018, figures 3a, 5 and 6)."""
    units = study.units_of(statistic.name)
    traces = []
    for run in study.runs:
        rows = {text(unit): row for unit in units if (row := study.row(run, statistic.name, unit))}
        traces.append(run.trace() | _spread(study, statistic, run, list(rows.values()), "y") | {"x": list(rows)})
    names = categories(statistic.unit_noun.capitalize(), categoryarray=[text(unit) for unit in units])
    layout = {"xaxis": names} | _layout(study, statistic, "y")
    wide = len(units) > _MOST_UNITS_IN_HALF_WIDTH
    return Chart(f"errors-{statistic.name}", study.label(statistic), _guide(study), traces, layout, Scope.CASE, wide)


def errors_by_case(study: Study, statistic: Statistic) -> Chart:
    """The error under each set of conditions: of the worst unit, or of the population chosen."""
    worst = study.evaluation.statistics.get(WORST + statistic.name)
    shown = worst if worst and study.units_of(statistic.name) != [ALL] else statistic
    traces = []
    for meta, name, unit in study.views(shown):
        for run in study.runs:
            if row := study.row(run, name, unit):
                spread = _spread(study, statistic, run, [row], "x") | {"y": [wrapped(run.conditions, 24)]}
                alone = {} if study.procedure_keys else {"offsetgroup": "0", "showlegend": False}
                traces.append(run.trace(**meta) | spread | alone)
    layout = {"yaxis": categories("", autorange="reversed")} | _layout(study, statistic, "x")
    which = f": worst or chosen {statistic.unit_noun}" if len(study.units_of(statistic.name)) > 1 else ""
    title = f"{study.label(statistic)} by case{which}"
    rows = {"height": 150, "row_height": 12 if study.procedure_keys else 32}
    return Chart(f"cases-{statistic.name}", title, _guide(study), traces, layout, Scope.ALL, False, **rows)


def error_profile(study: Study, quantity: str = "recruitment") -> Chart | None:
    """The error along the series of each replicate's last fit (Li et al. 2018, figure 3b). None without a fit."""
    bands, medians = [], []
    for run, data in study.data():
        rows = data.rows(Table.ESTIMATES).filter(quantity=quantity)
        rows = rows.with_columns(lag=pl.col("year") - pl.col("year").max().over("replicate"), error=relative_error())
        quartiles = {f"q{q}": 100 * pl.col("error").quantile(q, "linear") for q in (0.25, 0.5, 0.75)}
        recent = rows.filter(pl.col("lag") > -_PROFILE_YEARS).drop_nulls("error")
        spread = recent.group_by("unit", "lag").agg(**quartiles)
        for (unit,), own in spread.sort("unit", "lag").partition_by("unit", as_dict=True).items():
            if unit == ALL or study.choices("population"):
                shared = run.trace(population=unit) | {"x": own["lag"].to_list()}
                low, median, high = numbers(own.drop("unit", "lag").to_numpy().T, 3)
                bands += band(low, high, run.style.faint(0.13), **shared)
                medians.append(shared | {"y": median, "mode": "lines", "line": run.style.line()})
    if not medians:
        return None
    words = "SSB" if quantity == "ssb" else quantity
    layout = {"xaxis": axis("Years from the fit's last year"), "yaxis": axis("Error (%)"), "shapes": [level(0)]}
    guide = "Lines are medians and bands are quartiles. The newest years have the least data behind them."
    title = f"Error in {words} along the last fit"
    return Chart(f"profile-{quantity}", title, guide, bands + medians, layout, Scope.CASE)


def _spread(study: Study, statistic: Statistic, run: Run, rows: Sequence[Row], along: str) -> Trace:
    names = ("q05", "q25", "median", "q75", "q95")
    lowest, low, median, high, highest = (numbers([scale_of(statistic) * row[name] for row in rows]) for name in names)
    shared = {"offsetgroup": text(run.label), "orientation": "v" if along == "y" else "h"}
    if study.evaluation.results.kind == "simtest":
        box = {"lowerfence": lowest, "q1": low, "median": median, "q3": high, "upperfence": highest}
        look = {"line": {"color": run.style.colour, "width": 1.3}, "fillcolor": run.style.faint(0.25)}
        return shared | box | look | {"type": "box"}
    bars = whiskers(median, low, high, run.style.colour)
    return shared | {"mode": "markers", along: median, f"error_{along}": bars, "marker": run.style.marker(9)}


def _layout(study: Study, statistic: Statistic, along: str) -> dict[str, Any]:
    measure = "percentage points" if statistic.name.startswith("error_") else study.measure(statistic)
    values = axis(titled("Error", measure), hoverformat=".1f", autorangeoptions={"include": [-1, 1]})
    grouping = {"scattermode": "group", "scattergap": 0.4, "boxmode": "group", "boxgap": 0.25, "boxgroupgap": 0.2}
    return grouping | {f"{along}axis": values, "shapes": [level(0, along=along)]}


def _guide(study: Study) -> str:
    return _BOXES if study.evaluation.results.kind == "simtest" else _POINTS
