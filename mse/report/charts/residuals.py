"""A fit beside its data."""

import numpy as np

from mse.core.estimate import FittedComposition, FittedSeries
from mse.core.saved_fit import SavedFit
from mse.report import theme
from mse.report.chart import Chart, Trace, axis, multiple_for, numbers, titled
from mse.report.charts.estimates import largest_of, named, year_axis

_MORE, _FEWER = "#2166ac", "#b2182b"  # than the model expects
_FULL_COLOUR = 3  # the size of residual that takes the darkest shade
_OBSERVED: Trace = {
    "name": "Observed",
    "mode": "markers",
    "marker": {"color": theme.INK, "size": 6, "symbol": "circle-open"},
}
_OBSERVED |= {"cliponaxis": False}
_FITTED = {"name": "Fitted", "mode": "lines", "line": {"color": theme.PROCEDURE_COLOURS[0], "width": 2}}


def fitted_series(fit: SavedFit, series: FittedSeries) -> Chart:
    years = fit.estimate.years.tolist()
    largest = largest_of(series.observed)
    divisor, unit = multiple_for(largest, _unit(fit, series))
    colours = [_MORE if residual > 0 else _FEWER for residual in series.residual]
    traces = [
        _OBSERVED | {"x": years, "y": numbers(series.observed / divisor)},
        _FITTED | {"x": years, "y": numbers(series.predicted / divisor), "connectgaps": True},
        {"type": "bar", "name": "Residual", "x": years, "y": numbers(series.residual, 3), "yaxis": "y2"}
        | {"marker": {"color": colours}, "showlegend": False},
    ]
    layout = {
        "xaxis": year_axis(anchor="y2"),
        "yaxis": axis(titled(_capital(series.kind), unit), domain=[0.33, 1], rangemode="tozero"),
        "yaxis2": axis("Residual", domain=[0, 0.25], zeroline=True, autorangeoptions={"include": [-2, 2]}),
    }
    guide = "The line should pass through the points. Standardised residuals should stay within ±2, without runs."
    title = _title(series)
    if series.kind == "catch" and any(other.kind == "discards" for other in fit.details.fitted):
        title = title.replace("Catch", "Landings", 1)
    return Chart(f"fitted-{series.kind}-{series.name}", title, guide, traces, layout, height=340)


def composition(fit: SavedFit, counts: FittedComposition) -> Chart:
    years, ages = fit.estimate.years.tolist(), fit.estimate.layout.ages.tolist()
    sampled = np.isfinite(counts.residual).any(axis=1)
    observed, predicted = (np.nansum(part[sampled], axis=0) for part in (counts.observed, counts.predicted))
    total = observed.sum() or 1
    scale = {"zmin": -_FULL_COLOUR, "zmax": _FULL_COLOUR, "colorscale": [[0, _FEWER], [0.5, "#f7f7f7"], [1, _MORE]]}
    key = {
        "thickness": 8,
        "outlinewidth": 0,
        "title": {"text": f"{counts.residual_kind} residual", "side": "right"},
        "xpad": 2,
    }
    traces = [
        {"type": "heatmap", "x": years, "y": ages, "z": numbers(counts.residual.T, 3), "showlegend": False}
        | {"colorbar": key, "hovertemplate": "%{x}, age %{y}: %{z:.2f}<extra></extra>", "hoverongaps": False}
        | scale,
        _OBSERVED | {"x": numbers(100 * observed / total), "y": ages, "xaxis": "x2"},
        _FITTED | {"x": numbers(100 * predicted / total), "y": ages, "xaxis": "x2"},
    ]
    layout = {
        "xaxis": year_axis(domain=[0, 0.72]),
        "xaxis2": axis("All years (%)", domain=[0.78, 1], rangemode="tozero", nticks=3),
        "yaxis": axis("Age (years)", tickformat="d", showgrid=False, range=[ages[0] - 0.5, ages[-1] + 0.5]),
    }
    guide = "Blue is more fish than expected, red fewer. Stripes along an age, a year or a cohort mean a poor fit."
    return Chart(f"composition-{counts.kind}-{counts.name}", _title(counts), guide, traces, layout, height=340)


def _unit(fit: SavedFit, series: FittedSeries) -> str:
    fishery, fleets = fit.observations.fishery, fit.observations.layout.fleets
    if series.kind == "catch" and fishery is not None and series.name in fleets:
        return "t" if fishery.in_weight[fleets.index(series.name)] else "fish"
    if series.kind in ("catch", "discards") and fishery is not None and fishery.in_weight.all():
        return "t"
    return "fish" if series.kind in ("marks", "recaptures", "tags") else "input units"


def _title(data: FittedSeries | FittedComposition) -> str:
    title = _capital(data.kind)
    return title if data.name.lower() in ("", data.kind) else f"{title}: {named(data.kind, data.name)}"


def _capital(word: str) -> str:
    return word[:1].upper() + word[1:].replace("_", " ")
