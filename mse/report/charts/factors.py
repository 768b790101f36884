"""Which swept key moves each statistic most."""

from collections import defaultdict
from statistics import fmean

from mse.report.chart import Chart, Trace, categories, wrapped
from mse.report.study import Study, least_span
from mse.statistics import Statistic
from mse.statistics.wording import headline, shown


def factor_effects(study: Study) -> Chart | None:
    """None unless some runs differ in one key alone."""
    statistics, keys = headline(study.evaluation), study.evaluation.results.swept_keys
    effects = [[effect(study, statistic, key) for key in keys] for statistic in statistics]  # (statistic, key)
    if all(size is None for row in effects for size in row):
        return None
    summary = study.evaluation.summary
    floors = [least_span(item, summary.filter(statistic=item.name)[item.centre].to_list()) for item in statistics]
    largest = [max(floor, *(size or 0 for size in row)) or 1 for floor, row in zip(floors, effects, strict=True)]
    trace: Trace = {
        "type": "heatmap",
        "x": list(range(len(keys))),
        "y": list(range(len(statistics))),
        "z": [[size and size / most for size in row] for row, most in zip(effects, largest, strict=True)],
        "text": [
            [shown(statistic, size).lstrip("+") for size in row]
            for statistic, row in zip(statistics, effects, strict=True)
        ],
        "texttemplate": "%{text}",
        "hoverinfo": "skip",
        "colorscale": [[0, "#f4f7f9"], [1, "#3d5568"]],
    }
    trace |= {"zmin": 0, "zmax": 1, "xgap": 3, "ygap": 3, "showscale": False, "showlegend": False}
    labels = [study.label(item) + (" (t)" if item.measure == "t" else "") for item in statistics]
    layout = {
        "xaxis": _names([study.heading(key) for key in keys], 12) | {"side": "top", "tickangle": 0},
        "yaxis": _names(labels, 26) | {"autorange": "reversed"},
    }
    guide = (
        "The average range of each statistic when only that key changes. Changes in percentages are in "
        "percentage points."
    )
    return Chart("factors", "What moves each statistic", guide, [trace], layout, height=70 + 46 * len(statistics))


def effect(study: Study, statistic: Statistic, key: str) -> float | None:
    """The mean range of a statistic over sets of runs that differ in this key alone; an unbalanced sweep is fine."""
    sets = defaultdict(list)
    for run in study.runs:
        if row := study.row(run, statistic.name):
            sets[tuple(value for name, value in run.keys.items() if name != key)].append(row[statistic.centre])
    ranges = [max(values) - min(values) for values in sets.values() if len(values) > 1]
    return fmean(ranges) if ranges else None


def _names(labels: list[str], width: int) -> dict:
    lines = [wrapped(label, width) for label in labels]
    return categories("", tickvals=list(range(len(labels))), ticktext=lines, showline=False, ticks="")
