"""SSB, depletion, risk, yield, TAC, F and recruitment through time, joined to any history."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mse.core.layout import ALL
from mse.report import theme
from mse.report.chart import Chart, Scope, Trace, axis, band, level, multiple_for, numbers, titled
from mse.report.charts.kobe import f_ages
from mse.report.fans import MOST_REPLICATES, RISK, TABLES, Fan, fans_of
from mse.report.panels import Panels
from mse.report.study import Run, Study
from mse.statistics.sources import RunData
from mse.statistics.statistic import WORST, Period, TableName
from mse.statistics.wording import fact, filled, has_discards, tac_unit

MOST_POINTS = 300_000  # runs x units x years of one page; beyond it, years are thinned
QUANTITIES = {
    "depletion": "SSB as a share of unfished",
    "worst_depletion": "SSB as a share of unfished",
    "dynamic_depletion": "SSB as a share of dynamic unfished",
    "worst_dynamic_depletion": "SSB as a share of dynamic unfished",
    "risk": "Chance of SSB under {limit}",
    "worst_risk": "Chance of SSB under {limit}",
    "ssb": "Spawning stock (SSB)",
    "yield": "Yield",
    "total_catch": "Catch, with discards",
    "discards": "Discards",
    "tac": "Total allowable catch (TAC)",
    "f": "Fishing mortality (F)",
    "recruitment": "Recruitment",
}
# A healthy total can hide a collapsed population, so the page shows the worst.
_ON_PAGE = ("worst_depletion", "worst_dynamic_depletion", "worst_risk", "ssb", "yield", "tac", "f", "recruitment")
_WITH_DISCARDS = (*_ON_PAGE[:5], "total_catch", "discards", *_ON_PAGE[5:])
_RISKS = ("p_low_ssb", "worst_p_low_ssb", "ices_risk_1", "ices_risk_3")  # whose bounds are drawn on the yearly risk
_NOUNS = {TableName.POPULATIONS: "population", TableName.AREAS: "area"}
_BANDS = "Lines are medians, and bands contain half the replicates."
_GUIDES = {
    RISK: "The share of replicates that are under the limit in each year.",
    "yield": f"Yield is the weight landed, so it does not include any discards. {_BANDS}",
    "dynamic_depletion": f"Dynamic unfished SSB is what the same years would have given without fishing. {_BANDS}",
}
_HISTORY = theme.Style(theme.INK, "solid", "circle")


class _Drawn(NamedTuple):
    run: Run
    meta: dict[str, str]
    fan: Fan


def trajectories(study: Study, quantities: Sequence[str] = ()) -> list[Chart | None]:
    """A chart for each quantity, from one pass over the runs. None for one that the runs do not have."""
    quantities = quantities or _on_page(study)
    drawn: dict[str, list[_Drawn]] = {quantity: [] for quantity in quantities}
    landmarks, step = [], thinning(study)
    for run, data in study.data():
        fans = fans_of(data, [quantity.removeprefix(WORST) for quantity in quantities], step)
        for quantity in quantities:
            drawn[quantity] += _chosen(study, run, quantity, fans)
        landmarks.append(_landmarks(data))
    shared = [shape for shape in landmarks[0] if all(shape in others for others in landmarks)]
    return [_chart(study, name, drawn[name], shared, step) if drawn[name] else None for name in quantities]


def side_by_side(chart: Chart) -> Chart:
    """A chart with a panel for each unit and procedure. On the page it shares the data of `chart`."""
    guide = (
        "Lines are medians; the dark band contains half the replicates, and the pale one 90%. Thin lines "
        "are replicates."
    )
    title = f"{chart.title.partition(':')[0]}, side by side"
    return replace(
        chart, name=f"panels-{chart.name}", title=title, guide=guide, wide=True, apart=True, source=chart.name
    )


def noun_of(quantity: str) -> str:
    """Whether it is of a "population" or of an "area"."""
    return _NOUNS[TABLES[quantity.removeprefix(WORST)]]


def thinning(study: Study) -> int:
    """Every how many years are drawn, so that the page stays small enough to mail."""
    years = sum(study.evaluation.results.config(run.number)["years"] for run in study.runs)
    columns = [name.removeprefix(WORST) for name in _on_page(study) if name != "worst_risk"]
    return math.ceil(years * sum(len(study.choices(noun_of(name))) + 1 for name in columns) / MOST_POINTS)


def _on_page(study: Study) -> Sequence[str]:
    return _WITH_DISCARDS if has_discards(study.evaluation) else _ON_PAGE


def _chosen(study: Study, run: Run, quantity: str, fans: dict[tuple[str, str], Fan]) -> Iterator[_Drawn]:
    """The fan for each choice of unit in the filters."""
    column = quantity.removeprefix(WORST)
    noun = noun_of(column)
    for choice in (*study.choices(noun), ALL):
        unit, meta = choice, {noun: choice}
        if choice == ALL and quantity != column and study.choices(noun):
            judged_by = "worst_p_low_ssb" if column == RISK else "worst_mean_depletion"
            unit = meta["worst"] = study.evaluation.rows[run.number, judged_by, ALL]["worst_unit"]
        elif choice == ALL and column == "f":  # it has no total, so the area with the highest median stands for all
            heights = {area: np.nanmean(fan.future[2]) for (name, area), fan in fans.items() if name == column}
            unit = meta["worst"] = max(heights, key=heights.__getitem__, default=ALL)
        if (column, unit) in fans:
            yield _Drawn(run, meta, fans[column, unit])


def _chart(study: Study, quantity: str, drawn: list[_Drawn], landmarks: list[dict[str, Any]], step: int) -> Chart:
    column, title = quantity.removeprefix(WORST), filled(QUANTITIES[quantity], study.evaluation)
    divisor, unit = _scale(study, column, drawn)
    layers = zip(*(_layers(study, column, each, divisor, step) for each in drawn), strict=True)
    traces = [trace for layer in layers for group in layer for trace in group]
    values = axis(titled("Chance" if column == RISK else title, unit), rangemode="tozero", tickformat=",~r")
    values["autorangeoptions"] = _ranges(column, drawn)
    layout = {"xaxis": axis("Year", showgrid=False), "yaxis": values, "shapes": landmarks + _levels(study, column)}
    guide = _GUIDES.get(column, f"{_BANDS} The first run also has a 90% band and three replicates.")
    guide += " Black is the history, with its 90% interval." if any(each.fan.past is not None for each in drawn) else ""
    guide += f" One year in {step} is drawn." if step > 1 else ""
    if column != RISK and max(study.evaluation.results.runs["finished"]) > MOST_REPLICATES:
        guide += f" The first {MOST_REPLICATES:,} replicates are used."
    if quantity != column and study.choices("population"):
        title += ": worst or chosen population"
    if column == "tac":
        covers = fact(study.evaluation, "tac_covers", "landings").replace("catch", "the catch with its discards")
        guide = f"The TAC limits {covers}. {_BANDS}"
    if column == "f":
        ages = f_ages(study)
        guide = f"F is {f'the mean over ages {ages}' if ages else 'that of the most selected age'}. {guide}"
        title += ": worst or chosen area" if study.choices("area") else ""
    noun = noun_of(column)
    panels = Panels(noun, study.choices(noun) or [ALL]) if study.choices(noun) or len(study.runs) > 1 else None
    return Chart(f"trajectory-{column}", title, guide, traces, layout, Scope.CASE, panels=panels)


def _scale(study: Study, column: str, drawn: list[_Drawn]) -> tuple[float, str]:
    """The divisor of the values, and the unit that results."""
    units = {"ssb": fact(study.evaluation, "ssb_unit"), "tac": tac_unit(study.evaluation)}
    units |= dict.fromkeys(("yield", "total_catch", "discards"), "t")
    # A fitted stock counts fish as its input did, which may be in thousands.
    units["recruitment"] = "input units" if study.evaluation.results.has_history else "fish"
    if column == "f":
        return 1.0, "per year"
    if column not in units:
        return 0.01, "%"
    return multiple_for(max(np.nanmax(each.fan.future[2]) for each in drawn), units[column])


def _ranges(column: str, drawn: list[_Drawn]) -> dict[str, Any]:
    """A small risk must look small, and a rare boom must not flatten the rest of a depletion plot."""
    if column == RISK:
        return {"include": [10], "clipmax": 103}
    if column == "depletion":
        return {"clipmax": max(150.0, *(110 * float(np.nanmax(each.fan.future[2])) for each in drawn))}
    return {}


def _levels(study: Study, column: str) -> list[dict[str, Any]]:
    """Lines across the whole plot: the requirements on risk."""
    bounds = {each.bound for each in study.requirements if each.measure.statistic in _RISKS}
    return [
        level(100 * bound, f"{100 * bound:g}% objective", colour=theme.ALERT)
        for bound in sorted(bounds)
        if column == RISK
    ]


def _layers(study: Study, column: str, drawn: _Drawn, divisor: float, step: int) -> tuple[list[Trace], ...]:
    """Bands, then what only the first run shows, then the median: apart, so that every median lies on top."""
    run, meta, fan = drawn
    style, shared = run.style, run.trace(**meta) | {"x0": fan.first_year, "dx": step}
    lines = numbers(fan.future / divisor, digits=3)
    mode = "lines" if fan.future.shape[1] > 1 else "markers"
    if column == RISK:
        return [], [], [shared | {"mode": mode, "y": lines[0], "line": style.line(2.2)}]
    lowest, low, median, high, highest, *singles = lines
    leading: Trace = shared | run.trace(**meta, lead=True) | {"showlegend": False}
    thin = leading | {"mode": "lines", "line": {"color": style.faint(0.4), "width": 0.7}, "hoverinfo": "skip"}
    context = _history(fan, divisor, leading["meta"]) + _limit(study, column, drawn, divisor, step)
    return (
        band(lowest, highest, style.faint(0.09), **leading) + band(low, high, style.faint(0.13), **shared),
        [*(thin | {"y": single} for single in singles), *context],
        [shared | {"mode": mode, "y": median, "line": style.line(2.2)}],
    )


def _history(fan: Fan, divisor: float, meta: dict[str, Any]) -> list[Trace]:
    if fan.past is None:
        return []
    lowest, _, median, _, highest = numbers(fan.past / divisor, digits=3)
    shared: Trace = {"name": "History", "legendgroup": "History", "meta": meta, "dx": 1}
    shared["x0"] = fan.first_year - len(median) + 1
    line = shared | {"mode": "lines", "y": median, "line": _HISTORY.line(1.6), "showlegend": False}
    return [*band(lowest, highest, _HISTORY.faint(0.12), **shared), line]


def _limit(study: Study, column: str, drawn: _Drawn, divisor: float, step: int) -> list[Trace]:
    """The limit that risk is judged by, and Bpa. They are traces, since they may differ by population and by run."""
    run, meta, fan = drawn
    settings = study.evaluation.settings[run.number]
    words = (
        "Blim" if settings.ssb_limit else f"{100 * settings.low_ssb:g}% {'of unfished' if column == 'ssb' else 'limit'}"
    )
    first = fan.first_year - (0 if fan.past is None else fan.past.shape[1] - 1)
    shared = {"meta": {"run": run.number, **meta, "lead": True}, "showlegend": False, "hoverinfo": "skip"}
    across = {"x": [first, fan.first_year + step * (fan.future.shape[1] - 1)], "mode": "lines+text"}
    looks = ("Limit", [words, ""], "right", theme.ALERT, "dash"), ("Bpa", ["", "Bpa"], "left", theme.MUTED, "dot")
    return [
        {"name": name, "y": numbers([value / divisor] * 2), "line": {"color": colour, "width": 1, "dash": dash}}
        | {"text": label, "textposition": f"top {side}", "textfont": {"size": 11, "color": colour}}
        | shared
        | across
        for value, (name, label, side, colour, dash) in zip(fan.levels, looks, strict=False)
        if value
    ]


def _landmarks(data: RunData) -> list[dict[str, Any]]:
    """The warm-up, and the years that the statistics cover."""
    offset = data.facts.get("first_year", 1) - 1
    warm_up = min(data.facts.get("warm_up_years", 0), data.years)
    spans = [("years scored", data.years_of(Period.MAIN))]
    if 1 < warm_up < spans[0][1][0]:
        spans.append(("warm-up", (1, warm_up)))
    return [
        {"type": "rect", "x0": first + offset, "x1": last + offset, "y0": 0, "y1": 1, "yref": "paper", "layer": "below"}
        | {"fillcolor": "rgba(0,0,0,0.035)", "line": {"width": 0}}
        | {"label": {"text": words, "textposition": "top center", "font": {"size": 11, "color": theme.MUTED}}}
        for words, (first, last) in spans
    ]
