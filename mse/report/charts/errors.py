"""How far the assessments' estimates are from the truth."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from mse.core.layout import ALL
from mse.report.chart import (
    Chart,
    Scope,
    Trace,
    axis,
    band,
    categories,
    level,
    numbers,
    text,
    titled,
    whiskers,
    wrapped,
)
from mse.report.fans import MOST_REPLICATES
from mse.report.study import Row, Run, Study, scale_of
from mse.statistics import Statistic
from mse.statistics.expressions import relative_error
from mse.statistics.sources import RunData
from mse.statistics.statistic import PROPORTION, WORST, TableName
from mse.statistics.wording import shown

_POINTS = "Marks are medians and bars are quartiles, over years and replicates. Above zero is an overestimate."
_BOXES = "Boxes are the median and quartiles, whiskers 5% and 95%, over years and converged fits. Zero is no error."
_MOST_UNITS_IN_HALF_WIDTH = 8
_PROFILE_YEARS = 30
_MOST_LINEAR = 400  # percent. A relative error stops at -100 but has no upper bound, so one can flatten all the others
_KNEE = 50  # percent; a compressed axis is about linear within this, and logarithmic beyond
_TICKS = (0, 100, -100, *(10**power for power in range(3, 7)), 50, -50, 300)  # by preference
_MOST_DRAWN = 10**6  # percent


@dataclass(frozen=True)
class _Scale:
    """How one statistic's errors are placed along an axis."""

    statistic: Statistic
    boxes: bool
    largest: float  # of all that is drawn, in the axis's unit

    @classmethod
    def of(cls, study: Study, statistic: Statistic) -> "_Scale":
        boxes = study.evaluation.results.kind == "simtest"
        ends = study.evaluation.summary.filter(statistic=statistic.name)["q95" if boxes else "q75"]
        return cls(statistic, boxes, scale_of(statistic) * max(ends, default=0))

    @property
    def compressed(self) -> bool:
        return self.statistic.measure == PROPORTION and self.largest > _MOST_LINEAR

    def place(self, values: Sequence[float]) -> list[float]:
        return numbers(np.arcsinh(np.minimum(values, _MOST_DRAWN) / _KNEE) if self.compressed else values)

    def ticks(self) -> dict[str, Any]:
        """The axis's marks: as many round percentages as have room."""
        if not self.compressed:
            return {"hoverformat": ".1f", "autorangeoptions": {"include": [-1, 1]}}
        bottom, hundred, top = self.place([-100, 100, self.largest])
        kept: dict[float, str] = {}
        for value, place in zip(_TICKS, self.place(_TICKS), strict=True):
            if all(abs(place - other) > (top - bottom) / 10 for other in kept):
                kept[place] = f"{value:,}" + ("+" if value == _MOST_DRAWN else "")
        marks = {"tickvals": sorted(kept), "ticktext": [kept[place] for place in sorted(kept)]}
        return marks | {"autorangeoptions": {"include": [bottom, hundred]}}


def errors_by_unit(study: Study, statistic: Statistic) -> Chart:
    """Each population's error by procedure (Li et al. 2018, figures 3a, 5 and 6)."""
    units, scale = study.units_of(statistic.name), _Scale.of(study, statistic)
    traces = []
    for run in study.runs:
        rows = {text(unit): row for unit in units if (row := study.row(run, statistic.name, unit))}
        traces.append(run.trace() | _spread(scale, run, list(rows.values()), "y") | {"x": list(rows)})
    names = categories(statistic.unit_noun.capitalize(), categoryarray=[text(unit) for unit in units])
    layout = {"xaxis": names} | _layout(study, scale, "y")
    wide, guide = len(units) > _MOST_UNITS_IN_HALF_WIDTH, _guide(study, scale)
    return Chart(f"errors-{statistic.name}", study.label(statistic), guide, traces, layout, Scope.CASE, wide)


def errors_by_case(study: Study, statistic: Statistic) -> Chart:
    """The error under each set of conditions: of the worst unit, or of the population chosen."""
    worst, scale = study.evaluation.statistics.get(WORST + statistic.name), _Scale.of(study, statistic)
    drawn = worst if worst and study.units_of(statistic.name) != [ALL] else statistic
    traces = []
    for meta, name, unit in study.views(drawn):
        for run in study.runs:
            if row := study.row(run, name, unit):
                spread = _spread(scale, run, [row], "x") | {"y": [wrapped(run.conditions, 24)]}
                alone = {} if study.procedure_keys else {"offsetgroup": "0", "showlegend": False}
                traces.append(run.trace(**meta) | spread | alone)
    layout = {"yaxis": categories("", autorange="reversed")} | _layout(study, scale, "x")
    chosen = " or chosen" if study.choices(statistic.unit_noun) else ""
    which = f": worst{chosen} {statistic.unit_noun}" if len(study.units_of(statistic.name)) > 1 else ""
    title = f"{study.label(statistic)} by case{which}"
    size: dict[str, Any] = {"height": 150, "row_height": 12 if study.procedure_keys else 32}
    return Chart(f"cases-{statistic.name}", title, _guide(study, scale), traces, layout, Scope.ALL, False, **size)


def error_profiles(study: Study, quantities: Sequence[str] = ("ssb", "recruitment")) -> list[Chart | None]:
    """The error along the series of each replicate's last fit (Li et al. 2018, figure 3b). None without a fit."""
    bands: dict[str, list[Trace]] = defaultdict(list)
    medians: dict[str, list[Trace]] = defaultdict(list)
    quartiles = {f"q{q}": 100 * pl.col("error").quantile(q, "linear") for q in (0.25, 0.5, 0.75)}
    for run, data in study.data():
        recent = _recent_errors(data, quantities)
        spread = recent.group_by("quantity", "unit", "lag").agg(**quartiles).sort("quantity", "unit", "lag")
        for (quantity, unit), own in spread.partition_by("quantity", "unit", as_dict=True).items():
            if unit == ALL or study.choices("population"):
                shared = run.trace(population=unit) | {"x": own["lag"].to_list()}
                low, median, high = own.select(*quartiles).to_numpy().T.round(1).tolist()
                bands[quantity] += band(low, high, run.style.faint(0.1), **shared)
                medians[quantity].append(shared | {"y": median, "mode": "lines", "line": run.style.line()})
    return [_profile(name, bands[name] + medians[name]) if medians[name] else None for name in quantities]


def _recent_errors(data: RunData, quantities: Sequence[str]) -> pl.DataFrame:
    """The errors in the last years of each last fit, for as many replicates as the plots through time use."""
    pieces, count = [], 0
    for piece in data.pieces():
        rows = piece.rows(TableName.ESTIMATES).filter(pl.col("quantity").is_in(quantities))
        lag = pl.col("year") - pl.col("year").max().over("replicate")
        errors = rows.select("quantity", "unit", lag=lag, error=relative_error())
        pieces.append(errors.filter(pl.col("lag") > -_PROFILE_YEARS).drop_nulls("error"))
        if (count := count + piece.finished) >= MOST_REPLICATES:
            break
    return pl.concat(pieces)


def _profile(quantity: str, traces: list[Trace]) -> Chart:
    layout = {"xaxis": axis("Years from the fit's last year"), "yaxis": axis("Error (%)"), "shapes": [level(0)]}
    guide = "Lines are medians and bands are quartiles. The most recent years are informed by the fewest data."
    title = f"Error in {'SSB' if quantity == 'ssb' else quantity} along the last fit"
    return Chart(f"profile-{quantity}", title, guide, traces, layout, Scope.CASE)


def _spread(scale: _Scale, run: Run, rows: Sequence[Row], along: str) -> Trace:
    statistic, names = scale.statistic, ("q05", "q25", "median", "q75", "q95")
    lowest, low, median, high, highest = (
        scale.place([scale_of(statistic) * row[name] for row in rows]) for name in names
    )
    shared: Trace = {"offsetgroup": text(run.label), "orientation": "v" if along == "y" else "h"}
    if scale.boxes:
        box = {"lowerfence": lowest, "q1": low, "median": median, "q3": high, "upperfence": highest}
        look = {"line": {"color": run.style.colour, "width": 1.3}, "fillcolor": run.style.faint(0.25)}
        return shared | box | look | {"type": "box"} | ({"hoverinfo": "skip"} if scale.compressed else {})
    hints = [text("{1} ({0} to {2})".format(*(shown(statistic, row[name]) for name in names[1:4]))) for row in rows]
    shared |= {"mode": "markers", "marker": run.style.marker(9), "hovertext": hints, "hoverinfo": "text+name"}
    return shared | {along: median, f"error_{along}": whiskers(median, low, high, run.style.colour)}


def _layout(study: Study, scale: _Scale, along: str) -> dict[str, Any]:
    measure = "percentage points" if scale.statistic.name.startswith("error_") else study.measure(scale.statistic)
    values = axis(titled("Error", measure + (", compressed scale" if scale.compressed else "")), **scale.ticks())
    grouping = {"scattermode": "group", "scattergap": 0.4, "boxmode": "group", "boxgap": 0.25, "boxgroupgap": 0.2}
    return grouping | {f"{along}axis": values, "shapes": [level(0, along=along)]}


def _guide(study: Study, scale: _Scale) -> str:
    vanished = study.evaluation.summary.filter(pl.col("median") < -0.99, statistic=scale.statistic.name).height
    return (_BOXES if scale.boxes else _POINTS) + (" At -100%, the estimate is practically zero." if vanished else "")
