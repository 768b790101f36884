"""A fitted stock beside its reference points: its status and its recruits."""

import numpy as np

from mse.core.estimate import Estimate
from mse.core.types import Floats
from mse.reference.points import ReferencePoints
from mse.reference.recruitment import pairs_of
from mse.report import theme
from mse.report.chart import Chart, Trace, axis, level, multiple_for, numbers, text, titled
from mse.report.charts.estimates import named, year_axis

_RECENT = 5  # years that stand out in the stock-recruit plot


def stock_recruit(stock: Estimate, points: ReferencePoints, column: int, fish_unit: str) -> Chart:
    """One population's recruits against their spawners, with the curve that the future assumes."""
    curve, name = points.stock_recruit, stock.layout.populations[column]
    pairs, rows = pairs_of(stock, curve), slice(curve.lag if len(stock.years) > curve.lag else 0, None)
    spawners, recruits, years = pairs.spawners[rows, column], pairs.recruits[rows, column], stock.years[rows]
    (across, ssb_unit), (up, unit) = (
        multiple_for(spawners.max(), stock.biology.ssb_unit),
        multiple_for(recruits.max(), fish_unit),
    )
    grid = np.linspace(0, 1.1 * spawners.max(), 200)
    line = {"x": numbers(grid / across), "y": numbers(curve.recruits(grid[:, None])[:, column] / up), "mode": "lines"}
    traces: list[Trace] = [
        line | {"name": f"Mean ({curve.curve.replace('_', ' ')})", "line": {"color": theme.INK, "width": 2}}
    ]
    for index, (label, part) in enumerate(
        (("Earlier years", slice(-_RECENT)), (f"Last {_RECENT} years", slice(-_RECENT, None)))
    ):
        style = theme.Style.numbered(2 * index, theme.UNIT_COLOURS)
        place = {"x": numbers(spawners[part] / across), "y": numbers(recruits[part] / up), "text": years[part].tolist()}
        traces.append(place | {"name": label, "mode": "markers", "marker": style.marker(9)})
    layout = {
        "xaxis": axis(titled("Spawning stock (SSB)", ssb_unit), rangemode="tozero"),
        "yaxis": axis(titled("Recruitment", unit), rangemode="tozero"),
    }
    title = "Stock and recruitment" + (f": {named('ssb', name)}" if len(stock.layout.populations) > 1 else "")
    guide = "Each point is one year's recruits against their parents' SSB. The reference points use the curve shown."
    return Chart(f"stock-recruit-{name}", title, guide, traces, layout, height=340)


def against_limits(stock: Estimate, limits: dict[str, Floats], column: int) -> Chart:
    """One population's SSB, with its Blim and Bpa (population,)."""
    ssb, name = stock.ssb[:, column], stock.layout.populations[column]
    top = 1.1 * max(ssb.max(), *(each[column] for each in limits.values()))
    (scale, unit), colours = multiple_for(top, stock.biology.ssb_unit), {"Blim": theme.ALERT, "Bpa": theme.MUTED}
    line = theme.Style.numbered(column, theme.UNIT_COLOURS).line()
    traces = [{"x": stock.years.tolist(), "y": numbers(ssb / scale), "name": "SSB", "mode": "lines", "line": line}]
    shapes = [level(float(each[column] / scale), label, colour=colours[label]) for label, each in limits.items()]
    layout = {"xaxis": year_axis(), "yaxis": axis(titled("SSB", unit), range=[0, top / scale]), "showlegend": False}
    title = f"SSB beside {' and '.join(limits)}" + (f": {named('ssb', name)}" if stock.ssb.shape[1] > 1 else "")
    guide = "Below Blim, recruitment is impaired. At Bpa, the stock is probably above Blim."
    return Chart(f"limits-{name}", title, guide, traces, layout | {"shapes": shapes}, height=340)


def against_target(stock: Estimate, ratios: Floats, quantity: str, target: str, guide: str) -> Chart:
    """SSB or F (year, population) over its target."""
    traces = [
        {"x": stock.years.tolist(), "y": numbers(ratios[:, column]), "name": text(named("ssb", name)), "mode": "lines"}
        | {"line": theme.Style.numbered(column, theme.UNIT_COLOURS).line()}
        for column, name in enumerate(stock.layout.populations)
    ]
    top = 1.1 * max(np.nanmax(ratios), 1.0)
    layout = {
        "xaxis": year_axis(),
        "yaxis": axis(f"{quantity} / {target}", range=[0, top]),
        "showlegend": len(traces) > 1,
    }
    shapes = {"shapes": [level(1, target, colour=theme.ALERT)]}
    return Chart(f"status-{quantity}", f"{quantity} relative to {target}", guide, traces, layout | shapes, height=340)
