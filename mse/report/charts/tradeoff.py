"""Yield against risk."""

from collections.abc import Sequence

from mse.core.layout import ALL
from mse.report import theme
from mse.report.chart import Chart, Trace, axis, numbers, text, whiskers
from mse.report.study import Row, Run, Study
from mse.statistics.intervals import probability_interval, t_interval

_RISK_RANGE = {"include": [0, 10], "clipmin": -3, "clipmax": 103}  # from none, so that a high risk looks high


def tradeoff(study: Study) -> Chart:
    statistics = study.evaluation.statistics
    risk = statistics["worst_p_low_ssb"]
    lines, points = [], []
    for meta, name, unit in study.views(risk):
        for case in study.cases:
            rows = [(run, study.row(run, name, unit), study.row(run, "mean_yield", ALL)) for run in case]
            found = [(run, x, y) for run, x, y in rows if x and y]
            points += [_point(run, x, y, meta) for run, x, y in found]
            if study.procedure_keys and len(found) > 1:
                best = frontier([(100 * x["mean"], y["mean"]) for _, x, y in found])
                lines.append(_frontier_line(best, meta | {"runs": [run.number for run in case]}))
    guide = "Up and to the left is better. Bars are 95% Monte Carlo intervals"
    guide += ", which can overlap where a paired difference is clear."
    if lines:
        guide += (
            " Rings mark the frontier: under the same conditions, no other procedure is better in both yield and risk."
        )
    layout = {
        "xaxis": axis(f"{study.label(statistics['p_low_ssb'])} (%)", autorangeoptions=_RISK_RANGE),
        "yaxis": axis("Yearly yield, all areas (t)", tickformat=",~r"),
    }
    title = "Yield against risk" + (" to the worst or chosen population" if study.choices("population") else "")
    return Chart("tradeoff", title, guide, lines + points, layout, height=380)


def frontier(points: Sequence[tuple[float, float]]) -> list[tuple[float, float]]:
    """The (risk, yield) points that no other beats on one count while matching on the other, by rising risk."""
    best: list[tuple[float, float]] = []
    for point in sorted(points, key=lambda point: (point[0], -point[1])):
        if not best or point[1] > best[-1][1]:
            best.append(point)
    return best


def _point(run: Run, risk: Row, landed: Row, meta: dict[str, str]) -> Trace:
    x, y = 100 * risk["mean"], landed["mean"]
    left, right, low, high = risk["mean"], risk["mean"], y, y
    if risk["se"] is not None and landed["se"] is not None:
        left, right = probability_interval(risk["mean"], risk["se"], risk["n"])
        low, high = t_interval(y, landed["se"], landed["n"])
    return run.trace(**meta) | {
        "mode": "markers",
        "x": numbers([x]),
        "y": numbers([y]),
        "error_x": whiskers([x], [100 * left], [100 * right], run.style.faint(0.45)),
        "error_y": whiskers([y], [max(low, 0)], [high], run.style.faint(0.45)),
        "marker": run.style.marker(11),
        "hovertext": "<br>".join(map(text, dict.fromkeys(filter(None, (run.label, run.conditions))))),
        "hovertemplate": "%{hovertext}<br>risk %{x:.1f}%, yield %{y:,.4r} t<extra></extra>",
    }


def _frontier_line(best: Sequence[tuple[float, float]], meta: dict) -> Trace:
    return {
        "name": "Frontier",
        "legendgroup": "Frontier",
        "legendrank": 2000,
        "meta": meta,
        "mode": "lines+markers",
        "x": numbers([risk for risk, _ in best]),
        "y": numbers([landed for _, landed in best]),
        "line": {"color": "#b4bdc6", "width": 1},
        "marker": {"symbol": "circle-open", "size": 20, "color": theme.MUTED},
        "hoverinfo": "skip",
    }
