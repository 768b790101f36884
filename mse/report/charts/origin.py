"""Where each area's yield comes from."""

import polars as pl

from mse.report import theme
from mse.report.chart import Chart, Scope, axis, categories, numbers, text
from mse.report.study import Study
from mse.statistics.statistic import Period


def catch_origin(study: Study) -> Chart:
    populations = study.units["population"]
    traces = []
    for run, data in study.data():
        scored = pl.col("year").is_between(*data.years_of(Period.MAIN))
        pieces = data.results.scans("catch_origin", run.number)
        totals = _summed(pl.concat(_summed(rows.filter(scored).collect()) for rows in pieces))
        shares = totals.with_columns(share=100 * pl.col("yield") / pl.col("yield").sum().over("area"))
        for (population,), own in shares.partition_by("population", as_dict=True).items():
            style = theme.Style.numbered(populations.index(population), theme.UNIT_COLOURS)
            traces.append(
                {"type": "bar", "orientation": "h", "name": text(f"Population {population}")}
                | {"x": numbers(own["share"]), "y": [text(area) for area in own["area"]], "meta": {"run": run.number}}
                | {"marker": {"color": style.colour, "line": {"color": "white", "width": 1}}}
                | {"texttemplate": "%{x:.0f}%", "textposition": "inside", "insidetextanchor": "middle", "textangle": 0}
            )
    layout = {
        "barmode": "stack",
        "legend": theme.LAYOUT["legend"] | {"traceorder": "normal"},
        "uniformtext": {"mode": "hide", "minsize": 10},
        "xaxis": axis("Share of the area's yield (%)", range=[0, 100], hoverformat=".1f"),
        "yaxis": categories("Area", autorange="reversed"),
    }
    guide = "Each bar is one area's yield over the period, split by the population that the fish belong to."
    height = max(360, 130 + 24 * len(study.units["area"]))
    return Chart("origin", "Where each area's yield comes from", guide, traces, layout, Scope.RUN, height=height)


def _summed(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.group_by("area", "population", maintain_order=True).agg(pl.col("yield").sum())
