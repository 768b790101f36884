"""A fit's MCMC, jitter and profiles, and several fits overlaid."""

import numpy as np

from mse.core.likelihood_studies import PROFILE_CUT, Posterior, Refits
from mse.core.saved_fit import SavedFit
from mse.core.types import Floats
from mse.report import theme
from mse.report.chart import Chart, Trace, axis, band, level, multiple_for, numbers, text, titled
from mse.report.charts.estimates import interval, named, words_for, year_axis
from mse.results.fit_comparison import FitComparison
from mse.results.study_tables import jitter_verdict, moving_terms, profile_verdict

_MOST_POINTS = 1000  # of one chain
_FARTHEST = 1000  # change in the objective that the plot of a jitter shows
_CHANGE = "Change in the objective"


def trace(posterior: Posterior, name: str) -> Chart:
    values, place = posterior.trace(name), posterior.names.index(name)
    step = -(-values.shape[1] // _MOST_POINTS)
    samples, traces = np.arange(values.shape[1]) + 1, []
    for chain, own in enumerate(values):
        line = {"color": theme.Style.numbered(chain).faint(0.6), "width": 0.8}
        points = {"x": samples[::step].tolist(), "y": numbers(own[::step], 6)}
        traces.append(points | {"mode": "lines", "line": line, "name": f"chain {chain + 1}"})
    if posterior.divergences:
        points = {"x": samples[posterior.divergent.nonzero()[1]].tolist(), "y": numbers(values[posterior.divergent], 6)}
        traces.append(
            points | {"mode": "markers", "marker": {"color": theme.ALERT, "symbol": "x"}, "name": "divergent"}
        )
    guide = (
        f"The chains should overlap, without trends. R-hat is {posterior.rhat[place]:.3f}, and the effective sample "
        f"size {posterior.ess_bulk[place]:,.0f}."
    )
    layout = {"xaxis": axis("Sample", showgrid=False), "yaxis": axis(name)}
    return Chart(f"trace-{place}", f"Trace of {name}", guide, traces, layout, height=300)


def posterior_series(fit: SavedFit, posterior: Posterior, quantity: str) -> Chart:
    series, limits, years = fit.series[quantity], posterior.series[quantity], fit.estimate.years.tolist()
    title, unit = words_for(fit, quantity)
    divisor, unit = multiple_for(float(np.nanmax(limits[1])), unit)
    traces: list[Trace] = []
    for column, name in enumerate(series.units[: limits.shape[2]]):
        style, (low, median, high) = theme.Style.numbered(column, theme.UNIT_COLOURS), limits[:, :, column] / divisor
        shared = {"x": years, "name": text(named(quantity, name)), "legendgroup": text(name), "mode": "lines"}
        traces += band(numbers(low), numbers(high), style.faint(0.15), **shared)
        traces.append(shared | {"y": numbers(median), "line": style.line()})
        dotted = {"line": style.line(1.4) | {"dash": "dot"}, "showlegend": False}
        traces.append(shared | {"y": numbers(series.values[:, column] / divisor)} | dotted)
    guide = "Lines are posterior medians, bands are 95% credible intervals, and dotted lines are the estimates."
    layout = {"xaxis": year_axis(), "yaxis": axis(titled(title, unit), rangemode="tozero")}
    legend = {"showlegend": len(series.units) > 1}
    return Chart(f"posterior-{quantity}", f"Posterior: {title}", guide, traces, {**layout, **legend}, height=320)


def jitter(refits: Refits, stock: str) -> Chart:
    """On a scale that is linear near zero and logarithmic beyond, since a failed search may end anywhere."""
    heights, traces = np.arcsinh(np.nan_to_num(refits.change, nan=_FARTHEST).clip(-_FARTHEST, _FARTHEST).round(4)), []
    notes = np.array(
        [f"change {a:,.6g}, last {stock} {b:,.5g}" for a, b in zip(refits.change, refits.last_ssb, strict=True)]
    )
    for name, chosen, index in (("converged", refits.converged, 0), ("not converged", ~refits.converged, 5)):
        if chosen.any():
            points = {"x": (np.flatnonzero(chosen) + 1).tolist(), "y": numbers(heights[chosen])}
            look = {"mode": "markers", "marker": theme.Style.numbered(index).marker(), "name": name}
            traces.append(points | look | {"text": notes[chosen].tolist(), "hoverinfo": "text"})
    ticks = [-1000, -100, -10, -1, 0, 1, 10, 100, 1000]
    words = [f"{tick:,}" + (" or beyond" if abs(tick) == _FARTHEST else "") for tick in ticks]
    values = axis(_CHANGE, tickvals=np.arcsinh(ticks).tolist(), ticktext=words)
    values["range"] = [min(float(heights.min()), 0) - 1, max(float(heights.max()), 0) + 1]
    layout = {"xaxis": axis("Start", tickformat="d", showgrid=False), "yaxis": values, "shapes": [level(0, "the fit")]}
    return Chart("jitter", "Searches from jittered starts", jitter_verdict(refits), traces, layout)


def profile(name: str, refits: Refits) -> Chart:
    def above_least(change: Floats) -> list[float]:
        usable = np.where(refits.converged, change, np.nan)
        return numbers(usable - np.fmin.reduce(usable))

    shared = {"x": numbers(refits.setting), "mode": "lines+markers", "marker": {"size": 5}}
    traces = [shared | {"y": above_least(refits.change), "name": "total", "line": {"color": theme.INK, "width": 2.6}}]
    for index, (term, change) in enumerate(moving_terms(refits).items()):
        line = theme.Style.numbered(index, theme.UNIT_COLOURS).line(1.5)
        traces.append(shared | {"y": above_least(change), "name": text(term.replace("_", " ")), "line": line})
    guide = "Each term is shown relative to its own minimum. Terms with different minima are in conflict. "
    layout = {"xaxis": axis(name), "yaxis": axis(_CHANGE, rangemode="tozero"), "shapes": [level(PROFILE_CUT, "95%")]}
    return Chart(f"profile-{name}", f"Profile of {name}", guide + profile_verdict(name, refits), traces, layout)


def overlaid_quantities(comparison: FitComparison) -> list[str]:
    """Those that any of the fits has."""
    names = "ssb", "biomass", "b_over_bmsy", "f", "recruitment"
    return [name for name in names if any(name in fit.series for fit in comparison.fits)]


def overlaid(comparison: FitComparison, quantity: str, unit: str | None = None) -> Chart:
    """One unit of a series under each fit that has it; or else the total of populations, or the mean F of areas."""
    title, measure = words_for(comparison.fits[0], quantity)
    curves = [(index, one, _curve(one.fit, quantity, unit)) for index, one in enumerate(comparison.candidates)]
    drawn = [(index, one, curve) for index, one, curve in curves if curve is not None]
    sound = [curve[0] for _, one, curve in drawn if one.fit.converged and one.fit.plausible]
    largest = float(np.nanmax(np.concatenate(sound or [curve[0] for *_, curve in drawn])))
    divisor, measure = multiple_for(largest, measure)
    bands: list[Trace] = []
    lines: list[Trace] = []
    for index, one, (values, low, high) in drawn:
        style, is_sound = theme.Style.numbered(index), one.fit.converged and one.fit.plausible
        name = text(one.label if is_sound else f"{one.label} (not sound)")
        shared = {"x": one.fit.estimate.years.tolist(), "name": name, "legendgroup": name, "mode": "lines"}
        if is_sound and np.isfinite(low + high).all():
            edges = np.minimum([low, high], 10 * largest) / divisor
            bands += band(numbers(edges[0]), numbers(edges[1]), style.faint(0.1), **shared)
        lines.append(
            shared | {"y": numbers(values / divisor), "line": style.line() | ({} if is_sound else {"dash": "dot"})}
        )
    several = any(len(one.fit.series[quantity].units) > 1 for _, one, _ in drawn)
    heading = title
    if unit is not None:
        heading += f": {named(quantity, unit)}"
    elif several:
        heading += ": mean of the areas" if quantity == "f" else ": all populations"
    guide = "Each line is one fit" + (", and bands are 95% intervals." if bands else ".")
    layout = {"xaxis": year_axis(), "yaxis": axis(titled(title, measure), range=[0, 1.4 * largest / divisor])}
    return Chart(f"overlaid-{quantity}-{unit or ''}", heading, guide, bands + lines, layout)


def _curve(fit: SavedFit, quantity: str, unit: str | None) -> Floats | None:
    """The values and their 95% limits (3, year). A total of several units has no limits."""
    if (series := fit.series.get(quantity)) is None:
        return None
    if unit is None and len(series.units) > 1:
        values = series.values.mean(axis=1) if quantity == "f" else series.values.sum(axis=1)
        return np.array([values, values * np.nan, values * np.nan])
    if unit is not None and unit not in series.units:
        return None
    return np.array([series.values, *interval(series)])[:, :, 0 if unit is None else series.units.index(unit)]
