"""An objective over two swept keys, with the region that meets the requirements outlined."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from mse.report import theme
from mse.report.chart import Chart, Trace, axis, numbers, text, wrapped
from mse.report.study import Objective, Study
from mse.statistics.answer import measure_label, worst_in_words
from mse.statistics.labels import is_procedure_key, keys_label
from mse.statistics.pooling import Weights
from mse.statistics.wording import quoted, shown
from mse.statistics.worst_runs import worst_case

Cell = tuple[int, int]  # (column, row)
Grid = dict[tuple[Any, Any], Weights]  # by the values of the two keys: the runs that are pooled there
_MOST_GRIDS = 6  # on a page
_MOST_LABELLED = 10  # columns whose cells have room for their values
_NOT_MAPPED = ("seed", "replicates")


def mapped_keys(study: Study, numeric: bool = True) -> list[str]:
    """The two swept keys to map: numeric ones first, and of those the procedure's. Fewer if there are not two."""
    runs = study.evaluation.results.runs
    keys = [key for key in study.evaluation.results.swept_keys if key not in _NOT_MAPPED]
    keys = [
        key for key in keys if runs[key].drop_nulls().n_unique() > 1 and (runs[key].dtype.is_numeric() or not numeric)
    ]
    return sorted(keys, key=lambda key: (not runs[key].dtype.is_numeric(), not is_procedure_key(key)))[:2]


def heat_maps(study: Study, keys: Sequence[str], objectives: Sequence[Objective]) -> list[Chart]:
    """A map of each objective, for each choice of the procedure's other keys. Other cases are pooled by weight."""
    grids = list(_grids(study, keys).items()) if len(keys) == 2 else []
    cut = f" Only the first {_MOST_GRIDS} of {len(grids)} such maps are drawn." if len(grids) > _MOST_GRIDS else ""
    return [
        _chart(study, keys, grid, objective, name, cut)
        for name, grid in grids[:_MOST_GRIDS]
        for objective in objectives
    ]


def outline(cells: Iterable[Cell]) -> list[tuple[tuple[float, float], tuple[float, float]]]:
    """The sides of these cells that no other of them shares."""
    inside = set(cells)
    return [
        ((x + (dx - dy) / 2, y + (dy - dx) / 2), (x + (dx + dy) / 2, y + (dy + dx) / 2))
        for x, y in sorted(inside)
        for dx, dy in ((1, 0), (-1, 0), (0, 1), (0, -1))
        if (x + dx, y + dy) not in inside
    ]


def _grids(study: Study, keys: Sequence[str]) -> dict[str, Grid]:
    found: dict[str, dict[tuple[Any, Any], dict[int, float]]] = defaultdict(lambda: defaultdict(dict))
    for run, values in study.evaluation.results.keys_by_run.items():
        if None not in (place := (values[keys[0]], values[keys[1]])):
            others = {key: value for key, value in values.items() if is_procedure_key(key) and key not in keys}
            found[keys_label(others)][place][run] = study.case_weights[run]
    return {
        name: {place: _shares(weights) for place, weights in grid.items()}
        for name, grid in found.items()
        if all(len(set(side)) > 1 for side in zip(*grid, strict=True))
    }


def _shares(weights: dict[int, float]) -> Weights:
    """Weights that sum to 1. Where the mapped keys pick out robustness trials alone, those count equally."""
    kept = {run: weight for run, weight in weights.items() if weight} or dict.fromkeys(weights, 1.0)
    return {run: weight / sum(kept.values()) for run, weight in kept.items()}


def _chart(study: Study, keys: Sequence[str], grid: Grid, objective: Objective, name: str, cut: str) -> Chart:
    pool, statistic = study.pool, study.pool.statistic(objective.measure)
    across, up = (sorted(set(side)) for side in zip(*grid, strict=True))
    cells = {(across.index(x), up.index(y)): weights for (x, y), weights in grid.items()}
    means = {cell: mean.value for cell, weights in cells.items() if (mean := study.mean_of(objective, weights))}
    merits = np.full((len(up), len(across)), np.nan)
    for (x, y), value in means.items():
        merits[y, x] = statistic.better.merit(value)
    trace: Trace = {"type": "heatmap", "z": np.reshape(numbers(merits.ravel()), merits.shape).tolist()}
    trace["text"] = [[text(shown(statistic, means.get((x, y)))) for x in range(len(across))] for y in range(len(up))]
    trace |= {
        "texttemplate": "%{text}" if len(across) <= _MOST_LABELLED else "",
        "hoverinfo": "text",
        "hoverongaps": False,
    }
    trace |= {"colorscale": [[0, "#f7fafc"], [1, "#5fa3d3"]], "showscale": False, "showlegend": False}
    trace |= {"textfont": {"color": theme.INK}, "xgap": 1, "ygap": 1}
    cut = _add_worst_cases(study, objective, cells, trace) + cut
    unit = study.measure(statistic)
    title = measure_label(pool, objective.measure) + (f" ({unit})" if unit not in ("", "%") else "")
    title += (f", worst {statistic.unit_noun}" if study.is_of_worst(objective) else "") + (f": {name}" if name else "")
    marks, words = _acceptable(study, cells)
    layout = {"xaxis": _values(study.heading(keys[0]), across), "yaxis": _values(study.heading(keys[1]), up)}
    pooled = " Cases are pooled by weight." if max(map(len, cells.values())) > 1 else ""
    guide = f"Darker is better.{words}{pooled}{cut}"
    return Chart(f"map-{name}-{objective.requirement or objective.measure}", title, guide, [trace, *marks], layout)


def _add_worst_cases(study: Study, objective: Objective, cells: dict[Cell, Weights], trace: Trace) -> str:
    """Write the worst case under each mean, and its name in the hover text. Returns the words for the guide."""
    pool, judged, names = study.pool, objective.requirement or objective.measure, set()
    hints = [list(row) for row in trace["text"]]
    for (x, y), weights in cells.items():
        if worst := worst_case(pool, judged, weights):
            hints[y][x] += "<br>" + wrapped(worst_in_words(pool, judged, worst), 40)
            trace["text"][y][x] += f"<br>({text(shown(pool.statistic(objective.measure), worst.mean.value))})"
            names.add(worst.name)
    if not names:
        return ""
    trace["hovertext"], named = hints, names - {""}
    which = f", which is {quoted(*named)}" if len(named) == 1 else "; hover over a cell for its name"
    return f" The value in brackets is that of the worst case{which}."


def _acceptable(study: Study, cells: dict[Cell, Weights]) -> tuple[list[Trace], str]:
    """The outline of the cells that meet every requirement, a star on the best of them, and the words for both."""
    pool, requirements, criterion = study.pool, study.objectives.requirements, study.objectives.criterion
    if not requirements or len(study.requirements) < len(requirements):
        return [], ""
    meeting = [
        cell for cell, weights in cells.items() if all(pool.judge(each, weights).passes for each in requirements)
    ]
    if not meeting:
        return [], " No combination meets every requirement."
    x, y = ([end for side in outline(meeting) for end in (side[0][along], side[1][along], None)] for along in (0, 1))
    look = {"mode": "lines", "line": {"color": theme.INK, "width": 3}, "hoverinfo": "skip"}
    traces: list[Trace] = [{"name": "Meets every requirement", "x": x, "y": y} | look]
    means = {cell: mean.value for cell in meeting if criterion and (mean := pool.mean(criterion, cells[cell]))}
    if criterion and means:
        column, row = max(means, key=lambda cell: pool.statistic(criterion).better.merit(means[cell]))
        star = {"mode": "markers", "marker": {"symbol": "star", "size": 13, "color": theme.INK}, "hoverinfo": "skip"}
        traces.append({"name": "Best of those", "x": [column + 0.36], "y": [row + 0.26]} | star)
    return traces, " The outlined region meets every requirement."


def _values(title: str, values: list[Any]) -> dict[str, Any]:
    ticks = {
        "tickvals": list(range(len(values))),
        "ticktext": [text(f"{v:g}" if isinstance(v, float) else v) for v in values],
    }
    return axis(title, range=[-0.53, len(values) - 0.47], showgrid=False, **ticks)
