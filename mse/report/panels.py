"""A chart side by side: a row of panels for each unit, and a column for each run. static/panels.js does the same."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from mse.core.layout import ALL

ROW_HEIGHT = 150  # pixels
MOST_ROWS = 12
_YEARS = {"ticklabeloverflow": "hide past domain"}  # so that none reaches into the next panel


class Panels(NamedTuple):
    noun: str  # "population" or "area": the key of a trace's `meta` that names its row
    units: list[str]


def in_panels(
    traces: Sequence[dict[str, Any]], layout: dict[str, Any], noun: str, rows: dict[str, str], columns: dict[int, str]
) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    """Traces and a layout. `rows` are the units and `columns` the runs, each with its title."""
    across = {run: _axis("x", index) for index, run in enumerate(columns)}
    down = {unit: _axis("y", index) for index, unit in enumerate(rows)}
    placed = [
        trace | {"xaxis": across[meta["run"]], "yaxis": down[meta.get(noun, ALL)], "showlegend": False}
        for trace in traces
        if (meta := trace["meta"])["run"] in across and meta.get(noun, ALL) in down
    ]
    axes = {f"xaxis{name[1:]}": layout["xaxis"] | _YEARS for name in across.values()}
    for unit, name in down.items():
        axes[f"yaxis{name[1:]}"] = layout["yaxis"] | {"title": layout["yaxis"]["title"] | {"text": rows[unit]}}
    place = {"x": 0.5, "y": 1, "yref": "paper", "yanchor": "bottom", "showarrow": False}
    titles = [place | {"xref": f"{name} domain", "text": columns[run]} for run, name in across.items()]
    shapes = [
        shape | {"label": {}} | ({"xref": name} if shape["type"] == "rect" else {"yref": name})
        for shape in layout["shapes"]
        for name in (across if shape["type"] == "rect" else down).values()
    ]
    grid = {"rows": len(rows), "columns": len(columns), "pattern": "coupled", "xgap": 0.06, "ygap": 0.1}
    return placed, layout | axes | {"grid": grid, "annotations": titles, "shapes": shapes}


def _axis(letter: str, index: int) -> str:
    return f"{letter}{index + 1}" if index else letter
