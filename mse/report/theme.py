"""Colours and the look that all plots share."""

from dataclasses import dataclass
from typing import Any

INK, MUTED, GRID, ALERT = "#1c2733", "#5b6875", "#e6eaee", "#a3341b"
FONT = 'system-ui, "Segoe UI", Roboto, "Helvetica Neue", "Liberation Sans", Arial, sans-serif'

# Okabe and Ito's colour-blind-safe palette, without its yellow, which is too pale for lines.
PROCEDURE_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#000000")
# Paul Tol's muted palette, so that a population is never taken for a procedure.
UNIT_COLOURS = ("#332288", "#44aa99", "#cc6677", "#999933", "#882255", "#88ccee", "#117733", "#ddcc77", "#aa4499")
_DASHES = ("solid", "dash", "dot", "dashdot", "longdash")
_SYMBOLS = ("circle", "square", "diamond", "pentagon", "triangle-up", "triangle-down", "star", "hexagram")

AXIS = {"gridcolor": GRID, "linecolor": "#aab4be", "zeroline": False, "automargin": True, "ticklabelstandoff": 4}
LAYOUT: dict[str, Any] = {
    "font": {"family": FONT, "size": 12, "color": INK},
    "paper_bgcolor": "white",
    "plot_bgcolor": "white",
    "margin": {"l": 10, "r": 14, "t": 14, "b": 10},
    "hovermode": "closest",
    "hoverlabel": {"namelength": -1},
    "showlegend": True,
    "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom", "tracegroupgap": 0, "font": {"size": 11}},
}


@dataclass(frozen=True)
class Style:
    """How one procedure or unit is drawn. Dashes and symbols tell apart those that must share a colour."""

    colour: str
    dash: str
    symbol: str

    @classmethod
    def numbered(cls, index: int, colours: tuple[str, ...] = PROCEDURE_COLOURS) -> "Style":
        cycle, place = divmod(index, len(colours))
        return cls(colours[place], _DASHES[cycle % len(_DASHES)], _SYMBOLS[index % len(_SYMBOLS)])

    def faint(self, opacity: float) -> str:
        red, green, blue = bytes.fromhex(self.colour[1:])
        return f"rgba({red},{green},{blue},{opacity})"

    def line(self, width: float = 2) -> dict[str, Any]:
        return {"color": self.colour, "dash": self.dash, "width": width}

    def marker(self, size: float = 10) -> dict[str, Any]:
        return {"color": self.colour, "symbol": self.symbol, "size": size, "line": {"color": "white", "width": 1}}
