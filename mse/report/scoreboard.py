"""The tables of statistics: the answer that the page opens on, and all the rest."""

from dataclasses import dataclass, replace

from mse.core.layout import ALL
from mse.report import study as studies
from mse.report.study import Run, Study, least_span
from mse.report.table import Cell, Column, PageTable, Row
from mse.statistics import Better, Statistic
from mse.statistics.intervals import LEVEL
from mse.statistics.paired import CLEAR, Baseline, Verdict, baselines_of
from mse.statistics.procedures import default_baselines, differences_in
from mse.statistics.statistic import WORST
from mse.statistics.wording import filled, headline, period_of, shown


@dataclass(frozen=True)
class _Measure:
    """A column: one statistic of one unit, and the choice of filters that shows it."""

    statistic: Statistic
    unit: str
    filters: dict[str, str]


def scoreboard(study: Study, baseline: Baseline | None = None) -> PageTable:
    """Runs against the main statistics."""
    evaluation = study.evaluation
    baselines = (
        default_baselines(evaluation.results) if baseline is None else baselines_of(evaluation.results, baseline)
    )
    measures = _measures(study)
    names = list({measure.statistic.name for measure in measures})
    compared = differences_in(evaluation, names, baselines)
    gaps = {(row["run"], row["statistic"], row["unit"]): row for row in compared.iter_rows(named=True)}
    rows = [Row(_names(study, run, run.number in baselines.values()), {"run": run.number}) for run in study.runs]
    for measure in measures:
        for row, run, cell in zip(rows, study.runs, _cells(study, measure), strict=True):
            gap = gaps.get((run.number, measure.statistic.name, measure.unit))
            row.cells.append(_marked(study, cell, gap) if gap else cell)
    guide = "Means over replicates; errors are medians."
    if len(rows) > 1:
        guide += " Darker is better; click a heading to sort."
    if baselines:
        guide += (
            " “Better” and “worse” are against the baseline, by more than Monte Carlo error"
            f" ({LEVEL:.0%} interval of paired differences); ≈ too close to tell with these replicates."
        )
    title = "Errors of the estimates" if evaluation.results.kind == "simtest" else f"Over {period_of(evaluation)}"
    downloads = {"summary": evaluation.table()} | ({"differences": evaluation.with_keys(compared)} if baselines else {})
    columns = _key_columns(study) + [_column(study, measure) for measure in measures]
    return PageTable("scoreboard", title, guide, columns, rows, downloads)


def every_statistic(study: Study) -> PageTable:
    """For one run, statistics against units; for a sweep, runs against the statistics that have one value a run."""
    evaluation, first = study.evaluation, study.runs[0]
    statistics = list(evaluation.statistics.values())
    if len(study.runs) == 1:
        statistics = [statistic for statistic in statistics if not statistic.name.startswith(WORST)]
        units = [*dict.fromkeys(study.units["population"] + study.units["area"] + study.units_of("fleet_yield")), ALL]
        statistics = [item for item in statistics if set(study.units_of(item.name)) <= set(units)]
        columns = [Column("Statistic"), *(Column(unit, numeric=True) for unit in units)]
        rows = [
            Row(
                [Cell(study.label(item), aside=_aside(study, item, item.name), hint=_formula(study, item))]
                + [_cell(item, study.row(first, item.name, unit)) for unit in units]
            )
            for item in statistics
        ]
    else:
        measures = [_Measure(item, ALL, {}) for item in statistics if ALL in study.units_of(item.name)]
        columns = _key_columns(study) + [_column(study, measure) for measure in measures]
        by_run = zip(study.runs, zip(*(_cells(study, measure) for measure in measures), strict=True), strict=True)
        rows = [  # without hints, which would double the size of a large sweep's table
            Row(_names(study, run) + [replace(cell, hint="", attributes={}) for cell in cells], {"run": run.number})
            for run, cells in by_run
        ]
    guide = "The summary file above has each statistic for every unit, with its quartiles and Monte Carlo error."
    return PageTable("every-statistic", "Every statistic", guide, columns, rows, {}, folded=True)


def _measures(study: Study) -> list[_Measure]:
    found = {}
    for statistic in headline(study.evaluation):
        for filters, name, unit in study.views(statistic):
            found[name, unit] = _Measure(study.evaluation.statistics[name], unit, filters)
    return list(found.values())


def _key_columns(study: Study) -> list[Column]:
    return [Column(study.heading(key), hint=key) for key in study.evaluation.results.swept_keys]


def _names(study: Study, run: Run, is_baseline: bool = False) -> list[Cell]:
    cells = [Cell(value or "n/a") for value in run.keys.values()]
    if cells:
        first = list(run.keys).index(study.procedure_keys[0]) if study.procedure_keys else 0
        cells[first] = replace(cells[first], colour=run.style.colour, hint=f"Run {run.number}: {run.label}")
        cells[-1] = replace(cells[-1], aside="baseline" if is_baseline else "")
    return cells


def _column(study: Study, measure: _Measure) -> Column:
    statistic = measure.statistic
    base = study.evaluation.statistics.get(statistic.name.removeprefix(WORST), statistic)
    if len(study.units_of(base.name)) == 1:
        which = ""
    elif statistic is not base:
        which = f"worst {statistic.unit_noun}"
    elif measure.unit != ALL:
        which = f"{statistic.unit_noun} {measure.unit}"
    else:
        which = f"all {statistic.unit_noun}s"
    hint = f"{statistic.name}: {_formula(study, statistic)}"
    return Column(study.label(base), _aside(study, statistic, which), hint, numeric=True, attributes=measure.filters)


def _aside(study: Study, statistic: Statistic, words: str) -> str:
    return ", ".join(part for part in (words, study.measure(statistic)) if part not in ("", "%"))


def _formula(study: Study, statistic: Statistic) -> str:
    formula = filled(statistic.formula, study.evaluation)
    return formula if statistic.better == Better.NEITHER else f"{formula}; {statistic.better} is better"


def _cells(study: Study, measure: _Measure) -> list[Cell]:
    """A column's cells, shaded from its worst value to its best."""
    statistic = measure.statistic
    cells = [_cell(statistic, study.row(run, statistic.name, measure.unit)) for run in study.runs]
    if len(study.units_of(statistic.name.removeprefix(WORST))) == 1:  # the worst of one needs no name
        cells = [replace(cell, aside="") for cell in cells]
    merits = [statistic.better.merit(cell.value) for cell in cells if cell.value is not None]
    least = least_span(statistic, merits)
    span = max(max(merits) - min(merits), least) if merits and statistic.better != Better.NEITHER else 0
    worst = min(merits, default=0)
    return [
        replace(
            cell,
            shade=(statistic.better.merit(cell.value) - worst) / span if span and cell.value is not None else 0,
            attributes=cell.attributes | measure.filters,
        )
        for cell in cells
    ]


def _cell(statistic: Statistic, row: studies.Row | None) -> Cell:
    if row is None:
        return Cell("")
    median, low, high, mean = (shown(statistic, row[name]) for name in ("median", "q25", "q75", "mean"))
    error = f" ± {shown(statistic, row['se']).lstrip('+')} (s.e.)" if row["se"] is not None else ""
    return Cell(
        shown(statistic, row[statistic.centre]),
        row[statistic.centre],
        aside={None: "", ALL: "all as one"}.get(row["worst_unit"], f"{statistic.unit_noun} {row['worst_unit']}"),
        hint=f"Mean {mean}{error}; median {median}; quartiles {low} to {high}; {row['n']} replicates",
        attributes={"statistic": statistic.name, "unit": row["unit"]},
    )


def _marked(study: Study, cell: Cell, gap: studies.Row) -> Cell:
    statistic = study.evaluation.statistics[gap["statistic"]]
    difference, low, high = (shown(statistic, gap[name], signed=True) for name in ("difference", "low", "high"))
    against = f"Mean difference from run {gap['baseline']}: {difference}" + (f" ({low} to {high})" if low else "")
    needed = f"; about {gap['replicates_needed']:,} needed" if gap["replicates_needed"] else ""
    verdict = gap["verdict"]
    mark = str(verdict) if verdict in CLEAR else "unclear" if verdict == Verdict.TOO_FEW else ""
    return replace(cell, mark=mark, hint=f"{cell.hint}\n{against}, {gap['verdict']}{needed}")
