"""Where the fish are, and who catches them."""

import polars as pl

from mse.report import theme
from mse.report.chart import Chart, Scope, Trace, axis, categories, numbers, text, titled, whiskers
from mse.report.study import Study
from mse.statistics.sources import RunData, counted_by_tac
from mse.statistics.statistic import Period
from mse.statistics.wording import fact, tac_unit


def catch_origin(study: Study) -> Chart | None:
    guide = "Each bar is one area's yield over the period, split by the population that the fish belong to."
    words = "origin", "Where each area's yield comes from", guide
    return _shares(study, words, "catch_origin", "yield", bars=["area"], parts="population")


def distribution(study: Study) -> Chart | None:
    guide = "Each bar is one population's biomass in a season, over the period, split by the area that it is in."
    words = "distribution", "Where the fish are", guide
    return _shares(study, words, "distribution", "biomass", bars=["population", "season"], parts="area")


def ssb_by_area(study: Study) -> Chart | None:
    traces = [
        trace
        for run, data in study.data()
        if "ssb" in data.results.scan("areas", run.number).collect_schema()
        for trace in _lines(data, "areas", "area", "ssb")
    ]
    guide = "The mean SSB of the fish that are in each area, whichever population they belong to."
    layout = _through_time(titled("SSB", fact(study.evaluation, "ssb_unit")))
    return Chart("area-ssb", "SSB by area", guide, traces, layout, Scope.RUN) if traces else None


def fleet_catches(study: Study) -> Chart | None:
    traces = [
        trace for _, data in study.data() for trace in _lines(data, "fleets", "fleet", counted_by_tac(data), "tac")
    ]
    guide = "Means over replicates. Solid lines are what counts against a fleet's quota, and dotted lines the quota."
    layout = _through_time(titled(fact(study.evaluation, "tac_covers").capitalize(), tac_unit(study.evaluation)))
    return Chart("fleet-catches", "Each fleet and its quota", guide, traces, layout, Scope.RUN) if traces else None


def fleet_yields(study: Study) -> Chart:
    traces = []
    for run in study.runs:
        rows = [row for fleet in study.units_of("fleet_yield") if (row := study.row(run, "fleet_yield", fleet))]
        mean, low, high = ([row[name] for row in rows] for name in ("mean", "q25", "q75"))
        bars = {"type": "bar", "x": [text(row["unit"]) for row in rows], "y": numbers(mean)}
        looks = {"marker": {"color": run.style.colour}, "error_y": whiskers(mean, low, high, theme.INK)}
        traces.append(run.trace() | bars | looks)
    guide = "Bars are the mean weight landed in a year of the period, and lines span half the replicates."
    layout = {"xaxis": categories("Fleet"), "yaxis": axis("Yield (t)", tickformat=",~r")}
    return Chart("fleet-yields", "Yield by fleet", guide, traces, layout, Scope.CASE)


def _shares(
    study: Study, words: tuple[str, str, str], table: str, value: str, bars: list[str], parts: str
) -> Chart | None:
    """Bars of 100%, for the first run chosen. `words` are the chart's name, title and guide."""
    traces: list[Trace] = []
    for run, data in study.data():
        means = _means(data, table, Period.MAIN, [*bars, parts], value)
        means = pl.concat(means.partition_by(bars[0]) or [means])  # so that a population's seasons stand together
        shares = means.with_columns(
            share=100 * pl.col(value) / pl.col(value).sum().over(bars), bar=pl.concat_str(bars, separator=", ")
        )
        for (name,), own in shares.partition_by(parts, as_dict=True).items():
            style = theme.Style.numbered(study.units[parts].index(name), theme.UNIT_COLOURS)
            traces.append(
                {"type": "bar", "orientation": "h", "name": text(f"{parts.capitalize()} {name}")}
                | {"x": numbers(own["share"]), "y": [text(bar) for bar in own["bar"]], "meta": {"run": run.number}}
                | {"marker": {"color": style.colour, "line": {"color": "white", "width": 1}}}
                | {"texttemplate": "%{x:.0f}%", "textposition": "inside", "insidetextanchor": "middle", "textangle": 0}
            )
    layout = {
        "barmode": "stack",
        "legend": theme.LAYOUT["legend"] | {"traceorder": "normal"},
        "uniformtext": {"mode": "hide", "minsize": 10},
        "xaxis": axis(f"Share of the {bars[0]}'s {value} (%)", range=[0, 100], hoverformat=".1f"),
        "yaxis": categories(", ".join(bars).capitalize(), autorange="reversed"),
    }
    height = max(360, 130 + 24 * max((len(trace["y"]) for trace in traces), default=0))
    return Chart(*words, traces, layout, Scope.RUN, height=height) if traces else None


def _lines(data: RunData, table: str, unit: str, *columns: str) -> list[Trace]:
    """Each unit's yearly means: a solid line for the first column, and a dotted one for any second."""
    traces = []
    for place, rows in enumerate(_means(data, table, Period.WHOLE, ["year", unit], *columns).partition_by(unit)):
        name, colour = text(rows[unit][0]), theme.Style.numbered(place, theme.UNIT_COLOURS).colour
        shared = {"mode": "lines", "name": name, "legendgroup": name, "meta": {"run": data.run}}
        traces += [
            shared
            | {"x0": data.facts.get("first_year", 1), "dx": 1, "y": numbers(rows[column], digits=4)}
            | {"line": {"color": colour, "dash": dash}, "showlegend": dash == "solid"}
            for column, dash in zip(columns, ("solid", "dot"), strict=False)
        ]
    return traces


def _through_time(title: str) -> dict[str, dict]:
    return {"xaxis": axis("Year", showgrid=False), "yaxis": axis(title, rangemode="tozero")}


def _means(data: RunData, table: str, period: Period, keys: list[str], *columns: str) -> pl.DataFrame:
    """Over the replicates and a period, from a piece of the run at a time."""
    scored, values = pl.col("year").is_between(*data.years_of(period)), pl.col(columns)
    pieces = (rows.filter(scored).group_by(keys, maintain_order=True) for rows in data.results.scans(table, data.run))
    sums = pl.concat(piece.agg(values.sum(), values.count().name.prefix("#")).collect() for piece in pieces)
    means = (pl.col(name).sum() / pl.col(f"#{name}").sum() for name in columns)
    return sums.group_by(keys, maintain_order=True).agg(*means)
