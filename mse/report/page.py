"""A page's parts, and how they become one self-contained HTML file."""

import base64
import gzip
import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib import resources
from typing import Any

import jinja2
import yaml
from markupsafe import Markup

from mse.core.findings import Findings
from mse.report import theme
from mse.report.chart import MOST_OVERLAID, Chart
from mse.report.panels import MOST_ROWS, ROW_HEIGHT
from mse.report.table import PageTable
from mse.storage.csv import to_csv

_SCRIPTS = ("selection.js", "tables.js", "panels.js", "charts.js", "main.js")


@dataclass(frozen=True)
class Filter:
    name: str
    heading: str
    values: list[str]
    of_runs: bool = True  # a swept key, rather than a population or an area
    anything: str = "All"


@dataclass(frozen=True)
class Listing:
    """Text to be copied as it is."""

    title: str
    text: str
    folded: bool = False


@dataclass(frozen=True)
class Section:
    title: str
    tables: Sequence[PageTable] = ()
    charts: Sequence[Chart] = ()
    lines: Sequence[str] = ()
    listings: Sequence[Listing] = ()

    @property
    def name(self) -> str:
        return slug(self.title)


@dataclass(frozen=True)
class Page:
    kind: str  # of study, in words
    title: str
    facts: list[str]
    findings: Findings
    sections: list[Section]
    filters: list[Filter] = field(default_factory=list)
    runs: list[dict[str, Any]] = field(default_factory=list)  # what the filters need to know of each
    answer: Sequence[str] = ()  # the sentences that the page opens with; the first is set large
    opening: Sequence[PageTable] = ()  # after the answer and the warnings, before the filters, which leave them alone


def provenance(command: str, config: Mapping[str, Any], versions: Mapping[str, str], *more: Listing) -> Section:
    settings = yaml.safe_dump(dict(config), sort_keys=False, allow_unicode=True, default_flow_style=None)
    listings = [
        Listing("Command", command),
        Listing("Versions", ", ".join(f"{name} {version}" for name, version in versions.items())),
        Listing("Config of the first run" if more else "Config", settings, folded=True),
    ]
    return Section("To repeat it", listings=[listing for listing in (*listings, *more) if listing.text])


def render(page: Page) -> str:
    sections = [item for item in page.sections if item.tables or item.charts or item.lines or item.listings]
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("mse.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"slug": slug, "packed_csv": lambda frame: _packed(to_csv(frame)), "packed_plot": _plot}
    data = {"runs": page.runs, "layout": theme.LAYOUT, "mostOverlaid": MOST_OVERLAID}
    data["panels"] = {"rowHeight": ROW_HEIGHT, "mostRows": MOST_ROWS}
    return environment.get_template("page.html").render(
        page=page,
        sections=sections,
        data=data,
        styles=_asset("mse.report", "static/report.css"),
        scripts=[_asset("mse.report", f"static/{name}") for name in _SCRIPTS],
        plotly=_asset("plotly", "package_data/plotly.min.js"),
    )


def slug(name: str) -> str:
    """A name that is safe for an element or a file."""
    return re.sub(r"[^\w]+", "-", name.lower()).strip("-")[:80]


def _plot(chart: Chart) -> str:
    size = {"height": chart.height, "rowHeight": chart.row_height}
    traces = {"source": slug(chart.source)} if chart.source else {"traces": chart.traces}
    plot = traces | size | {"layout": chart.layout, "scope": chart.scope, "panels": chart.panels}
    return _packed(json.dumps(plot, separators=(",", ":"), allow_nan=False))


def _packed(text: str) -> str:
    """Gzip in base64: small, and nothing in it can close a script element."""
    return base64.b64encode(gzip.compress(text.encode(errors="replace"), compresslevel=5, mtime=0)).decode()


def _asset(package: str, name: str) -> Markup:
    return Markup(resources.files(package).joinpath(name).read_text(encoding="utf-8"))
