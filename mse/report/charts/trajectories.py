"""SSB, depletion, yield and TAC through time."""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple, cast

import numpy as np

from mse.core.layout import ALL
from mse.core.types import Floats
from mse.report import theme
from mse.report.chart import Chart, Scope, Trace, axis, band, level, multiple_for, numbers, titled
from mse.report.study import Run, Study
from mse.statistics.sources import RunData
from mse.statistics.statistic import WORST, Period, Table
from mse.statistics.values import QUANTILES
from mse.statistics.wording import fact

SINGLE_REPLICATES = 3
MOST_POINTS = 300_000  # runs x units x years of one page; beyond it, years are thinned
QUANTITIES = {
    "depletion": (Table.POPULATIONS, "SSB as a share of unfished"),
    "worst_depletion": (Table.POPULATIONS, "SSB as a share of unfished"),
    "ssb": (Table.POPULATIONS, "Spawning stock (SSB)"),
    "yield": (Table.AREAS, "Yield"),
    "tac": (Table.AREAS, "Total allowable catch (TAC)"),
}
_ON_PAGE = ("worst_depletion", "ssb", "yield", "tac")  # a healthy total can hide a collapsed population
_NOUNS = {Table.POPULATIONS: "population", Table.AREAS: "area"}
_GUIDE = (
    "Lines are medians, and bands hold half the replicates. The first run also has a 90% band and three replicates."
)


class _Fan(NamedTuple):
    run: Run
    meta: dict[str, str]
    years: dict[str, int]  # plotly's x0 and dx
    lines: Floats  # (line, year): the quantiles, then single replicates


def trajectories(study: Study, quantities: Sequence[str] = _ON_PAGE) -> list[Chart]:
    """A chart for each quantity, from one pass over the runs."""
    fans: dict[str, list[_Fan]] = {quantity: [] for quantity in quantities}
    landmarks = []
    step = thinning(study)
    for run, data in study.data():
        for quantity, fan in _fans(study, run, data, step, quantities):
            fans[quantity].append(fan)
        landmarks.append(_landmarks(data))
    shared = [shape for shape in landmarks[0] if all(shape in others for others in landmarks)]
    return [_chart(study, quantity, fans[quantity], shared, step) for quantity in quantities]


def thinning(study: Study) -> int:
    """Every how many years are drawn, so that the page stays small enough to mail."""
    years = sum(study.evaluation.results.config(run.number)["years"] for run in study.runs)
    lines = sum(len(study.choices(_NOUNS[table])) + 1 for table, _ in map(QUANTITIES.__getitem__, _ON_PAGE))
    return math.ceil(years * lines / MOST_POINTS)


def _fans(study: Study, run: Run, data: RunData, step: int, quantities: Sequence[str]) -> Iterator[tuple[str, _Fan]]:
    years = {"x0": data.facts.get("first_year", 1), "dx": step}
    by_unit = cache(lambda table: data.rows(table).partition_by("unit", as_dict=True))
    for quantity in quantities:
        table, column = QUANTITIES[quantity][0], quantity.removeprefix(WORST)
        noun = _NOUNS[table]
        for choice in (*study.choices(noun), ALL):
            unit, meta = choice, {noun: choice}
            if choice == ALL and quantity != column and study.choices(noun):
                unit = study.rows[run.number, "worst_mean_depletion", ALL]["worst_unit"]
                meta["worst"] = unit
            if (rows := by_unit(table).get((unit,))) is not None:
                values = rows[column].to_numpy().reshape(-1, data.years)[:, ::step]  # (replicate, year)
                lines = np.vstack([np.quantile(values, list(QUANTILES.values()), axis=0), values[:SINGLE_REPLICATES]])
                yield quantity, _Fan(run, meta, years, lines)


def _chart(study: Study, quantity: str, fans: list[_Fan], landmarks: list[dict[str, Any]], step: int) -> Chart:
    evaluation, title = study.evaluation, QUANTITIES[quantity][1]
    tac_unit = fact(evaluation, "tac_unit").replace("numbers", "fish").replace("weight", "t")
    unit = {"ssb": fact(evaluation, "ssb_unit"), "yield": "t", "tac": tac_unit}.get(quantity, "")
    divisor, unit = multiple_for(max(fan.lines[2].max() for fan in fans), unit)
    shapes = list(landmarks)
    if quantity.endswith("depletion"):
        divisor, unit = 0.01, "%"
        limits = sorted({settings.low_ssb for settings in evaluation.settings.values()})
        shapes += [level(100 * limit, f"{100 * limit:g}% limit", colour=theme.ALERT) for limit in limits]
    layers = zip(*(_layers(fan, divisor) for fan in fans), strict=True)
    traces = [trace for layer in layers for group in layer for trace in group]
    layout = {
        "xaxis": axis("Year", showgrid=False),
        "yaxis": axis(titled(title, unit), rangemode="tozero", tickformat=",~r"),
    }
    guide = _GUIDE + (f" One year in {step} is drawn." if step > 1 else "")
    if quantity.startswith(WORST) and study.choices("population"):
        title += ": worst or chosen population"
    return Chart(
        f"trajectory-{quantity.removeprefix(WORST)}", title, guide, traces, layout | {"shapes": shapes}, Scope.CASE
    )


def _layers(fan: _Fan, divisor: float) -> tuple[list[Trace], ...]:
    """Bands, single replicates and the median, apart so that every median lies on top."""
    lowest, low, median, high, highest, *singles = numbers(fan.lines / divisor, digits=3)
    style, shared = fan.run.style, fan.run.trace(**fan.meta) | fan.years
    thin: Trace = {"mode": "lines", "line": {"color": style.faint(0.4), "width": 0.7}, "hoverinfo": "skip"}
    leading: Trace = shared | {"meta": dict(cast(dict[str, Any], shared["meta"]), lead=True)}
    thin |= leading | {"showlegend": False}
    return (
        band(lowest, highest, style.faint(0.07), **leading) + band(low, high, style.faint(0.11), **shared),
        [thin | {"y": single} for single in singles],
        [shared | {"mode": "lines" if len(median) > 1 else "markers", "y": median, "line": style.line(2.2)}],
    )


def _landmarks(data: RunData) -> list[dict[str, Any]]:
    """The warm-up, and the years that the statistics cover."""
    offset = data.facts.get("first_year", 1) - 1
    warm_up = min(data.facts.get("warm_up_years", 0), data.years)
    spans = [("years scored", data.years_of(Period.MAIN), "rgba(0,0,0,0.035)")]
    if 1 < warm_up < spans[0][1][0]:
        spans.append(("warm-up", (1, warm_up), "rgba(0,0,0,0.035)"))
    return [
        {"type": "rect", "x0": first + offset, "x1": last + offset, "y0": 0, "y1": 1, "yref": "paper", "layer": "below"}
        | {"fillcolor": colour, "line": {"width": 0}}
        | {"label": {"text": words, "textposition": "top center", "font": {"size": 11, "color": theme.MUTED}}}
        for words, (first, last), colour in spans
    ]
