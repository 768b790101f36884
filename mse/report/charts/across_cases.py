"""Each procedure in each case, by each objective."""

from mse.report import theme
from mse.report.chart import Chart, Trace, axis, categories, level, numbers, text, whiskers, wrapped
from mse.report.study import Objective, Study, scale_of
from mse.statistics.answer import bound_in_words, measure_label, unit_in_words
from mse.statistics.wording import with_unit


def across_cases(study: Study, objective: Objective) -> Chart:
    pool, measure, requirement = study.pool, *objective
    statistic = pool.statistic(measure)
    scale, traces = scale_of(statistic), []
    for run in study.runs:
        if mean := study.mean_of(objective, {run.number: 1.0}):
            centre, low, high = (scale * value for value in (mean.value, *(mean.interval() or [mean.value] * 2)))
            hint = (with_unit(statistic, mean.value, study.evaluation), unit_in_words(pool, measure, mean))
            trial = " (robustness trial)" if study.case_weights[run.number] == 0 else ""
            trace: Trace = {"x": numbers([centre]), "y": [wrapped((run.conditions or "This case") + trial, 24)]}
            trace |= {"error_x": whiskers([centre], [low], [high], run.style.faint(0.6))}
            trace |= {"mode": "markers", "marker": run.style.marker(10), "orientation": "h", "cliponaxis": False}
            trace |= {"hovertext": text(", ".join(filter(None, hint))), "hoverinfo": "text+name"}
            traces.append(run.trace() | trace | {"offsetgroup": text(run.label)})
    unit, bound = study.measure(statistic), [scale * requirement.bound] if requirement else []
    label = measure_label(pool, measure)
    layout = {
        "xaxis": axis(
            label + (f" ({unit})" if unit else ""), tickformat=",~r", autorangeoptions={"include": [0, *bound]}
        ),
        "yaxis": categories("", autorange="reversed", showdividers=False, tickson="boundaries") | {"showgrid": True},
        "scattermode": "group",
        "scattergap": 0.25,
        "shapes": [level(value, along="x", colour=theme.ALERT) for value in bound],
    }
    guide = "Marks are means, with 95% Monte Carlo intervals."
    if requirement:
        guide += f" The dashed line is the requirement, {bound_in_words(pool, requirement)} on the weighted mean."
    title = f"{label}, by case" + (f": worst {statistic.unit_noun}" if study.is_of_worst(objective) else "")
    return Chart(f"across-{requirement or measure}", title, guide, traces, layout, height=130, row_height=13)
