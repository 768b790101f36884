"""A plot as plain plotly data, with a trace for every choice that the page's filters offer.

A trace's `meta` says when it is drawn; static/selection.js applies the same rules in the browser.

    run, runs            that run, or every one of those runs, is drawn
    population, area     that unit is chosen
    lead                 its run is the first of those drawn
    worst                no condition: the unit that stands for `all`, for the caption
    reach                no condition: how far the x and y axes must go from 0 when it is drawn
"""

import html
import math
import re
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from mse.core.layout import ALL
from mse.report import theme
from mse.report.panels import MOST_ROWS, ROW_HEIGHT, Panels, in_panels

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

Trace = dict[str, Any]
MOST_OVERLAID = 12  # runs in a plot of one case
_MULTIPLES = {12: "trillion", 9: "billion", 6: "million", 3: "thousand"}


class Scope(StrEnum):
    """How many of the chosen runs a plot can hold."""

    ALL = "all"
    CASE = "case"  # those under the same conditions as the first
    RUN = "run"  # the first


@dataclass(frozen=True)
class Selection:
    cases: Mapping[int, int] = field(default_factory=dict)  # the chosen runs, each with the number of its case
    population: str = ALL
    area: str = ALL

    def runs_in(self, scope: Scope) -> list[int]:
        runs = list(self.cases)
        if scope == Scope.CASE:
            return [run for run in runs if self.cases[run] == self.cases[runs[0]]][:MOST_OVERLAID]
        return runs[:1] if scope == Scope.RUN else runs

    def admits(self, meta: Mapping[str, Any], runs: Sequence[int]) -> bool:
        needed = meta.get("runs", [meta["run"]] if "run" in meta else [])
        units = meta.get("population", self.population), meta.get("area", self.area)
        leads = not meta.get("lead") or runs[:1] == needed
        return leads and set(needed) <= set(runs) and units == (self.population, self.area)


@dataclass(frozen=True)
class Chart:
    name: str  # of its element and its SVG file
    title: str
    guide: str  # one line on how to read it
    traces: list[Trace]
    layout: dict[str, Any]
    scope: Scope = Scope.ALL
    wide: bool = False
    height: int = 360  # pixels
    row_height: int = 0  # more for each trace drawn
    panels: Panels | None = None  # its rows, if it can be drawn side by side
    apart: bool = False  # it is drawn side by side at first
    source: str = ""  # the chart of the page whose traces it shares

    def figure(self, selection: Selection | None = None) -> "Figure":
        from plotly.graph_objects import Figure

        selection = selection or Selection()
        runs = selection.runs_in(self.scope)
        title = {"text": text(self.title), "x": 0.01, "y": 0.98, "yref": "container", "automargin": True}
        if self.apart and self.panels:
            traces, layout = self._side_by_side(self.panels, getattr(selection, self.panels.noun), runs)
            title["text"] = layout.pop("title")
            return Figure(traces, theme.LAYOUT | layout | {"title": title | {"automargin": False}, "template": "none"})
        traces, named = [], set()
        for trace in self.traces:
            if selection.admits(trace.get("meta", {}), runs):
                listed = trace.get("showlegend", True) and trace.get("name") not in named
                named |= {trace.get("name")} if listed else set()
                traces.append(trace | {"showlegend": listed})
        size = {"height": self.height + self.row_height * len(traces) + 80}
        layout = theme.LAYOUT | self.layout | size | {"title": title, "template": "none"}
        reaches = [trace["meta"]["reach"] for trace in traces if "reach" in trace.get("meta", {})]
        for name, ends in zip(("xaxis", "yaxis"), zip(*reaches, strict=True), strict=False):
            layout[name] = layout[name] | {"range": [0, max(ends)]}
        return Figure(traces, layout)

    def _side_by_side(self, panels: Panels, chosen: str, runs: list[int]) -> tuple[list[Trace], dict[str, Any]]:
        units = panels.units[:MOST_ROWS] if chosen == ALL else [chosen]
        rows = {unit: "" if unit == ALL else text(f"{panels.noun.capitalize()} {unit}") for unit in units}
        names = {trace["meta"]["run"]: trace["name"] for trace in self.traces if not trace["meta"].get("lead")}
        columns = {run: names[run].replace(", ", ",<br>") for run in runs if run in names}
        traces, layout = in_panels(self.traces, self.layout, panels.noun, rows, columns)
        size = {"height": 220 + ROW_HEIGHT * len(units), "margin": theme.LAYOUT["margin"] | {"t": 100}}
        return traces, layout | size | {"title": self.layout["yaxis"]["title"]["text"]}


def text(value: object) -> str:
    """Plotly reads tags and templates in its text. A user's name must stay as it was written."""
    return html.escape(str(value), quote=False).replace("%{", "%&#123;")


def wrapped(label: str, width: int) -> str:
    """Text in lines of about so many characters. They end at its commas, if that takes no more lines."""
    lines = textwrap.wrap(label, width, break_long_words=False, break_on_hyphens=False)
    phrases = re.split(r"(?<=,) ", label)
    at_commas = len(phrases) <= len(lines) and max(map(len, phrases)) <= 1.25 * width
    return "<br>".join(map(text, phrases if at_commas else lines))


def numbers(values: ArrayLike, digits: int = 5) -> list[Any]:
    """Values for JSON, to so many digits of the largest in each row, with None for those that are not finite."""
    array = np.asarray(values, dtype=float)
    finite = np.isfinite(array)
    largest = np.abs(array).max(axis=-1, keepdims=True, where=finite, initial=1e-15)
    places = digits - 1 - np.floor(np.log10(largest))
    up, down = 10 ** np.maximum(places, 0), 10 ** np.maximum(-places, 0)
    rounded = np.round(array * up / down) * down / up
    return (rounded if finite.all() else np.where(finite, rounded, np.array(None))).tolist()


def multiple_for(largest: float, unit: str) -> tuple[float, str]:
    """A divisor that keeps an axis's numbers short, and the unit that results: 2e9 eggs are 2 billion eggs."""
    power = next((power for power in _MULTIPLES if math.isfinite(largest) and largest >= 2 * 10**power), 0)
    if power < 3 or largest < 1e4:
        return 1.0, unit
    return 10.0**power, f"{_MULTIPLES[power]} {unit}".strip()


def titled(label: str, unit: str) -> str:
    """A label with its unit. One that ends in its abbreviation, as "Spawning stock (SSB)" does, is abbreviated."""
    short = label.rpartition("(")[2][:-1] if label.endswith(")") else label
    return f"{short} ({unit})" if unit else label


def axis(title: str, **more: Any) -> dict[str, Any]:
    return theme.AXIS | {"title": {"text": text(title), "standoff": 8, "font": {"size": 12}}} | more


def categories(title: str, **more: Any) -> dict[str, Any]:
    """An axis of names, even where they look like numbers or dates."""
    return axis(title, type="category", showgrid=False, **more)


def level(value: float, label: str = "", along: str = "y", colour: str = theme.MUTED) -> dict[str, Any]:
    """A reference line across the plot, at a value of the x or y axis."""
    across = "x" if along == "y" else "y"
    ends = {f"{along}0": value, f"{along}1": value, f"{across}0": 0, f"{across}1": 1, f"{across}ref": "paper"}
    words = {"text": label, "font": {"size": 11, "color": colour}, "textposition": "start", "textangle": 0}
    words |= {"xanchor": "left", "yanchor": "bottom"}
    return {"type": "line", **ends, "line": {"color": colour, "width": 1, "dash": "dash"}, "label": words}


def band(low: list[Any], high: list[Any], colour: str, **shared: Any) -> list[Trace]:
    """A shaded range, as two traces that must stay together."""
    edge = {"mode": "lines", "line": {"width": 0}, "hoverinfo": "skip", "showlegend": False} | shared
    return [edge | {"y": low}, edge | {"y": high, "fill": "tonexty", "fillcolor": colour}]


def whiskers(centre: ArrayLike, low: ArrayLike, high: ArrayLike, colour: str) -> dict[str, Any]:
    """Error bars from `low` to `high`."""
    arms = {"array": numbers(np.subtract(high, centre)), "arrayminus": numbers(np.subtract(centre, low))}
    return arms | {"color": colour, "thickness": 1.5, "width": 0}
