"""A fit's estimates: through time, at age, and as years of data are peeled off."""

from collections.abc import Mapping

import numpy as np

from mse.core.estimate import Series
from mse.core.layout import ALL
from mse.core.saved_fit import SavedFit, series_of
from mse.core.types import Floats
from mse.report import theme
from mse.report.chart import Chart, Trace, axis, band, categories, multiple_for, numbers, text, titled, whiskers
from mse.statistics.statistic import Z95

_LARGEST_LOG_SD = 20  # keeps the interval of a collapsed estimate finite
_HEADROOM = 2.0  # an axis stops at this multiple of the largest estimate, however wide the intervals
_WORDS = {
    "ssb": ("Spawning stock (SSB)", ""),
    "recruitment": ("Recruitment", "fish"),
    "abundance": ("Abundance", "fish"),
    "biomass": ("Exploitable biomass on 1 January", ""),
    "b_over_bmsy": ("B/BMSY on 1 January", ""),
    "f_over_fmsy": ("F/FMSY", ""),
    "january_f_over_fmsy": ("F/FMSY on 1 January", ""),
    "adults": ("Adults", "fish"),
    "f": ("Fishing mortality, F", "per year"),
    "fbar": ("Mean F over the Fbar ages", "per year"),
    "f_report": ("F over the reported ages", "per year"),
    "january_biomass": ("Biomass on 1 January", "t"),
    "exploitable_biomass": ("Exploitable biomass", "t"),
    "natural_mortality": ("Natural mortality, M", "per year"),
    "movement": ("Movement", "share of the population"),
    "reporting": ("Tag reporting", "share of tags caught"),
}
_NOUNS = (
    dict.fromkeys(("ssb", "recruitment", "abundance", "adults", "origin", "marks", "recaptures"), "population")
    | dict.fromkeys(("f", "fbar", "natural_mortality"), "area")
    | dict.fromkeys(("catch", "effort", "discards", "reporting", "selectivity"), "fleet")
    | {"index": "survey"}
)


def words_for(fit: SavedFit, quantity: str) -> tuple[str, str]:
    """A series' title and unit. A model's own input file may count fish in thousands, and does not say."""
    own = fit.details.series.get(quantity)
    title, unit = _WORDS.get(quantity, (quantity.replace("_", " ").capitalize(), ""))
    if own and own.title:
        title = own.title
    is_foreign = fit.has_foreign_units
    if unit == "fish" and is_foreign and fit.estimate.biology.ssb_unit != "fish":
        unit = "input units"
    return title, fit.estimate.biology.ssb_unit if quantity in ("ssb", "biomass") else unit


def estimated_series(fit: SavedFit) -> dict[str, Series]:
    """Those with something to draw. A model without a fishery has no F."""
    return {name: series for name, series in fit.series.items() if np.nan_to_num(series.values).any()}


def interval(series: Series) -> tuple[Floats, Floats]:
    """95% limits (year, unit): lognormal for a quantity that is never negative, and otherwise normal."""
    values, se = series.values, np.nan * series.values if series.se is None else series.se
    if (values < 0).any():
        return values - Z95 * se, values + Z95 * se
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        factor = np.exp(Z95 * np.minimum(se / values, _LARGEST_LOG_SD))
    return values / factor, values * factor


def through_time(fit: SavedFit, quantity: str) -> Chart:
    series, years = fit.series[quantity], fit.estimate.years.tolist()
    if len(series.units) > 1 and np.allclose(series.values, series.values[-1], rtol=1e-9, atol=0):
        return _constant(fit, quantity)
    title, unit = words_for(fit, quantity)
    largest = largest_of(series.values)
    divisor, unit = multiple_for(largest, unit)
    low, high = interval(series)
    known = np.isfinite(low) & np.isfinite(high)
    low, high = np.where(known, low, series.values), np.where(known, high, series.values)
    ceiling = _HEADROOM * largest
    bands, lines = [], []
    for index, name in enumerate(series.units):
        style = theme.Style.numbered(index, theme.UNIT_COLOURS)
        shared = {"x": years, "name": text(named(quantity, name)), "legendgroup": text(name)}
        if known[:, index].any():
            edges = numbers(np.minimum([low[:, index], high[:, index]], 10 * ceiling) / divisor)
            bands += band(edges[0], edges[1], style.faint(0.15), **shared)
        lines.append(shared | {"y": numbers(series.values[:, index] / divisor), "mode": "lines", "line": style.line()})
    clipped = largest_of(high) > ceiling
    values = axis(titled(title, unit), rangemode="tozero", **({"range": [0, ceiling / divisor]} if clipped else {}))
    guide = "Lines are estimates" + (" and bands are 95% intervals." if bands else "; this fit gives no intervals.")
    guide += " The widest intervals extend above the plot." if clipped else ""
    layout = {"xaxis": year_axis(), "yaxis": values, "showlegend": len(series.units) > 1}
    return Chart(f"estimate-{quantity}", title, guide, bands + lines, layout, height=320)


def _constant(fit: SavedFit, quantity: str) -> Chart:
    """A rate that is the same in every year, by unit: as lines, these would lie on top of each other."""
    series, (title, unit) = fit.series[quantity], words_for(fit, quantity)
    values, style = series.values[-1], theme.Style.numbered(0, theme.UNIT_COLOURS)
    low, high = (np.where(np.isfinite(end[-1]), end[-1], values) for end in interval(series))
    trace: Trace = {"x": [text(name) for name in series.units], "y": numbers(values), "mode": "markers"}
    trace |= {"marker": style.marker(9), "error_y": whiskers(values, low, high, style.colour), "showlegend": False}
    noun = "Population > area" if quantity == "movement" else _NOUNS.get(quantity, "").capitalize()
    layout = {"xaxis": categories(noun), "yaxis": axis(titled(title, unit), rangemode="tozero")}
    guide = "The same in every year." + (" Bars are 95% intervals." if (high > low).any() else "")
    return Chart(f"estimate-{quantity}", title, guide, [trace], layout, height=320)


def named(kind: str, name: str) -> str:
    """A unit of a series or of data. A bare number says what it numbers."""
    first, arrow, second = name.partition(">")
    if arrow and kind in ("tags", "origin"):
        return f"population {first}, caught by fleet {second}"
    return f"{_NOUNS[kind]} {name}" if kind in _NOUNS and name.isdecimal() else name


def curves_at_age(fit: SavedFit) -> dict[str, Mapping[str, Floats]]:
    """The model's own curves, and the fleets' selectivity where it gives none."""
    curves, estimate = dict(fit.details.at_age), fit.estimate
    if (
        fit.observations.fishery is not None
        and estimate.layout.has_ages
        and estimate.selectivity.any()
        and not any("selectiv" in title.lower() for title in curves)
    ):
        named = zip(estimate.layout.fleets, estimate.selectivity, strict=True)
        curves["Selectivity"] = {fleet: curve / curve.max() for fleet, curve in named if curve.any()}
    return curves


def at_age(fit: SavedFit, title: str) -> Chart:
    curves, ages = curves_at_age(fit)[title], fit.estimate.layout.ages.tolist()
    traces = []
    for index, (name, values) in enumerate(curves.items()):
        style = theme.Style.numbered(index, theme.UNIT_COLOURS)
        look = {"mode": "lines+markers", "line": style.line(1.6), "marker": style.marker(7)}
        traces.append({"x": ages, "y": numbers(values), "name": text(named(title.lower(), name))} | look)
    unit = "per year" if "mortality" in title.lower() else "relative" if "selectiv" in title.lower() else ""
    layout = {"xaxis": axis("Age (years)", tickformat="d"), "yaxis": axis(titled(title, unit), rangemode="tozero")}
    guide = "Each line shows how the quantity changes with age, as estimated or assumed."
    return Chart(f"at-age-{title}", f"{title} at age", guide, traces, layout, height=360)


def retrospective(fit: SavedFit, quantity: str, unit: str) -> Chart:
    full = series_of(fit.estimate)[quantity]
    column = full.units.index(unit)
    title, measure = words_for(fit, quantity)
    divisor, measure = multiple_for(largest_of(full.values[:, column]), measure)
    traces = []
    for index, estimate in enumerate((fit.estimate, *fit.peels)):
        series = series_of(estimate).get(quantity)
        if series is None or series.units != full.units:
            continue
        converged, years = estimate.convergence.converged, estimate.years.tolist()
        colour = theme.Style.numbered(index - 1, theme.UNIT_COLOURS).colour if index else theme.INK
        traces.append(
            {"x": years, "y": numbers(series.values[:, column] / divisor), "mode": "lines+markers"}
            | {"name": f"{years[-1]}" + ("" if converged else " (not converged)")}
            | {"line": {"color": colour, "width": 1.3 if index else 2.4, "dash": "solid" if converged else "dot"}}
            | {"marker": {"size": [0] * (len(years) - 1) + [8], "opacity": 1}}
        )
    rho = fit.mohns_rho.get(quantity, {}).get(unit, np.nan)
    guide = (
        "Each line is a fit to the data up to one year. If the lines all end on the same side, there is a "
        "retrospective pattern."
    )
    guide += f" Mohn's rho is {rho:+z.2f}." if np.isfinite(rho) else ""
    layout = {"xaxis": year_axis(), "yaxis": axis(titled(title, measure), rangemode="tozero")}
    heading = title if len(full.units) == 1 or unit == ALL else f"{title}: {named(quantity, unit)}"
    return Chart(f"retrospective-{quantity}-{unit}", heading, guide, traces, layout, height=340)


def year_axis(**more: object) -> dict:
    return axis("Year", tickformat="d", showgrid=False, **more)


def largest_of(values: Floats) -> float:
    return float(np.max(values, where=np.isfinite(values), initial=0))
