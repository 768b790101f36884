"""The statistics as terminal tables: the main ones, or `every` one that was computed, by unit."""

import shutil
import sys
import textwrap
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import polars as pl

from mse.cli.terminal import print_table
from mse.core.layout import ALL
from mse.statistics import Statistic
from mse.statistics.health import health, health_lines
from mse.statistics.intervals import LEVEL
from mse.statistics.labels import heading_of, key_value, lower_heading
from mse.statistics.paired import CLEAR, Verdict
from mse.statistics.procedures import default_baselines, differences_in, procedure_keys
from mse.statistics.statistic import WORST
from mse.statistics.summary import Evaluation
from mse.statistics.wording import (
    counted,
    headline,
    is_main,
    label_of,
    measure_of,
    period_of,
    plain_form,
    short_label,
    shown,
    warm_up_notes,
)

_AGE = ", age "  # within the name of a unit
_MOST_COLUMNS = 8  # of units or of runs; more of them become rows
_HEADING_WIDTH = 11
_LABEL_WIDTH = 36
_GAP = 2  # between columns
_CLEAR_MARK = "*"
Cells = dict[tuple[int, str, str], str]  # by run, statistic and unit


def print_statistics(evaluation: Evaluation, every: bool = False) -> None:
    """One run by unit, or a sweep by run; then how to read it, and what went wrong."""
    results = evaluation.results
    replicates = counted([count for count in results.runs["finished"] if count], "replicate")
    title = f"Over {period_of(evaluation)}: means of {replicates}; errors are medians"
    if results.kind == "simtest":
        title = f"Accuracy in {replicates}; an error is the median over years and converged fits"
    if results.runs.height == 1:
        known = evaluation.statistics.values()
        statistics = [item for item in known if every or is_main(item, evaluation)]
        statistics = [item for item in statistics if every or not item.name.startswith(WORST)]
        _print_by_unit(evaluation, statistics, title)
    else:
        statistics = _shown_statistics(evaluation, every)
        (_print_runs_by_unit if every else _print_runs)(evaluation, statistics, title)
    for note in warm_up_notes(evaluation):
        print_note(note)
    if not every:
        names = ", ".join(plain_form(statistic, evaluation).name for statistic in statistics)
        print_note(f"In order, for --statistic and --csv: {names}.")
        print()
    print("\n".join(health_lines(health(results))))


def print_differences(evaluation: Evaluation, differences: pl.DataFrame, every: bool = False) -> None:
    """A table for each statistic, of each run's difference from its baseline."""
    unclear = 0
    for statistic in _shown_statistics(evaluation, every):
        found = differences.filter(every | (pl.col("unit") == ALL), statistic=statistic.name)
        rows = [_difference_row(statistic, row) for row in found.iter_rows(named=True)]
        if rows:
            title = f"{_described(statistic, evaluation)} [{plain_form(statistic, evaluation).name}]"
            frame = _with_keys(evaluation, pl.DataFrame(rows).drop([] if every else "unit"))
            print_table(frame, title, right=("difference", f"{LEVEL:.0%} interval"))
        unclear += found.filter(verdict=Verdict.TOO_FEW.value).height
    print_note("Differences are means of run minus baseline, paired by replicate; those of percentages are in points.")
    if differences.filter(verdict=Verdict.MIXED.value).height:
        print_note("A verdict is mixed where the means differ clearly, but the medians in the summary do not agree.")
    if unclear:
        print(f"In {unclear} of these comparisons the replicates are too few to tell the two runs apart.")


def _shown_statistics(evaluation: Evaluation, every: bool) -> list[Statistic]:
    return list(evaluation.statistics.values()) if every else headline(evaluation)


def _print_by_unit(evaluation: Evaluation, statistics: list[Statistic], title: str) -> None:
    """Statistics are rows and units are columns. Those with other units, such as routes, get their own table."""
    tables: dict[tuple[str, ...], list[dict[str, str]]] = {}
    nouns: dict[tuple[str, ...], dict[str, None]] = {}
    for statistic in statistics:
        values = evaluation.summary.filter(statistic=statistic.name).select("unit", statistic.centre).rows()
        if len(values) == 2 and ALL in dict(values):  # one unit is all of them
            values = [(ALL, dict(values)[ALL])]
        own = tuple(unit for unit, _ in values if unit != ALL)
        units = own or next(iter(tables), ())
        cells = {f" {unit}": shown(statistic, value) for unit, value in values}  # no unit can clash with a heading
        tables.setdefault(units, []).append({"name": _described(statistic, evaluation)} | cells)
        nouns.setdefault(units, {}).update({statistic.unit_noun: None} if own else {})
    for index, (units, rows) in enumerate(tables.items()):
        frame, noun = pl.DataFrame(rows, infer_schema_length=None), " or ".join(nouns[units]).capitalize()
        if units and len(rows) == 1 and all(_AGE in unit for unit in units):
            frame = _by_age(rows[0])
        elif len(units) > _MOST_COLUMNS:
            frame = frame.transpose(include_header=True, header_name=noun, column_names="name")
        else:
            frame = frame.rename({"name": noun})
        print_table(frame, None if index else title, right=frame.columns[1:])


def _by_age(row: dict[str, str]) -> pl.DataFrame:
    """One statistic whose units are fleets and ages, with a row for each age and a column for each fleet."""
    heading = f"{row['name']} at age, by fleet"
    cells = [(*unit.rsplit(_AGE, 1), value) for unit, value in row.items() if unit != "name"]
    return pl.DataFrame(cells, ["fleet", heading, "value"], orient="row").pivot("fleet", index=heading, values="value")


def _print_runs(evaluation: Evaluation, statistics: list[Statistic], title: str) -> None:
    """A column for each run where the terminal has room, which leaves a line for each statistic's full name."""
    baselines = default_baselines(evaluation.results)
    cells = _marked_cells(evaluation, statistics, baselines)
    results, width = evaluation.results, shutil.get_terminal_size().columns
    runs = list(evaluation.settings)
    across = _runs_across(evaluation, statistics, cells, runs, results.swept_keys)
    down = _runs_down(evaluation, statistics, cells, pl.DataFrame({"run": runs, "unit": ALL})).drop("unit")
    if len(runs) <= _MOST_COLUMNS and _width_of(across) <= width:
        print_table(across, title, right=across.columns[1:])
    elif sys.stdout.isatty() and _width_of(down) > width:
        print(title, end="\n\n")
        for conditions, frame in _blocks(evaluation, statistics, cells, width):
            print_table(frame, conditions, right=frame.columns[1:])
    else:
        print_table(down, title, right=down.columns[-len(statistics) :])
        for risk in (item for item in statistics if item.name.removeprefix(WORST) == "p_low_ssb"):
            print_note(f"Risk: {_described(risk, evaluation)}.")
    if any(cell.startswith(_CLEAR_MARK) for cell in cells.values()):
        bases = set(baselines.values())
        base = f"run {bases.pop()}" if len(bases) == 1 else "the first procedure of its case"
        print_note(f"{_CLEAR_MARK} Differs from {base} by more than Monte Carlo error ({LEVEL:.0%}, paired).")


def _print_runs_by_unit(evaluation: Evaluation, statistics: list[Statistic], title: str) -> None:
    places = evaluation.summary.select("run", "unit").unique(maintain_order=True)
    frame = _runs_down(evaluation, statistics, _marked_cells(evaluation, statistics, {}), places, by_name=True)
    print_table(frame, title, right=frame.columns[-len(statistics) :])
    for statistic in statistics:
        print(f"{statistic.name}: {_described(statistic, evaluation)}")
    print()


def _marked_cells(evaluation: Evaluation, statistics: list[Statistic], baselines: dict[int, int]) -> Cells:
    """Each value as text, marked if it clearly differs from its baseline's."""
    names = [statistic.name for statistic in statistics]
    values = {
        (row["run"], row["statistic"], row["unit"]): row[evaluation.statistics[row["statistic"]].centre]
        for row in evaluation.summary.filter(pl.col("statistic").is_in(names)).iter_rows(named=True)
    }
    marks = {}
    for gap in differences_in(evaluation, names, baselines).iter_rows(named=True) if baselines else ():
        if gap["verdict"] in CLEAR:
            marks[gap["run"], gap["statistic"], gap["unit"]] = f"{_CLEAR_MARK} "
    return {
        place: marks.get(place, "") + shown(evaluation.statistics[place[1]], value) for place, value in values.items()
    }


def _blocks(
    evaluation: Evaluation, statistics: list[Statistic], cells: Cells, width: int
) -> Iterator[tuple[str, pl.DataFrame]]:
    """For a narrow terminal: each case's conditions, and its runs in as many tables as it takes."""
    results = evaluation.results
    keys = procedure_keys(results) or results.swept_keys
    others = [key for key in results.swept_keys if key not in keys]
    cases = defaultdict(list)
    for run, *values in results.runs.filter(pl.col("finished") > 0).select("run", *others).rows():
        named = (f"{key}={value}" for key, value in zip(others, values, strict=True) if value is not None)
        cases[" ".join(named)].append(run)
    for conditions, runs in cases.items():
        labels, *columns = _runs_across(evaluation, statistics, cells, runs, keys)
        block = [labels]
        for column in columns:
            if len(block) > 1 and _width_of([*block, column]) > width:
                yield conditions, pl.DataFrame(block)
                block = [labels]
            block.append(column)
        yield conditions, pl.DataFrame(block)


def _runs_across(
    evaluation: Evaluation, statistics: list[Statistic], cells: Cells, runs: list[int], keys: Sequence[str]
) -> pl.DataFrame:
    columns = {"\n".join(["Run", *(heading_of(key, keys) for key in keys)]): _row_labels(evaluation, statistics)}
    values = evaluation.results.keys_by_run
    for run in runs:
        heading = "\n".join([str(run), *(key_value(values[run][key]) or "-" for key in keys)])
        columns[heading] = [cells.get((run, statistic.name, ALL), "") for statistic in statistics]
    return pl.DataFrame(columns)


def _row_labels(evaluation: Evaluation, statistics: Sequence[Statistic]) -> list[str]:
    """Which unit is meant goes on a line of its own where the label is long."""
    labels = [_described(statistic, evaluation) for statistic in statistics]
    return [label.replace(", worst ", ",\n  worst ") if len(label) > _LABEL_WIDTH else label for label in labels]


def _runs_down(
    evaluation: Evaluation, statistics: list[Statistic], cells: Cells, places: pl.DataFrame, by_name: bool = False
) -> pl.DataFrame:
    """A row for each run and unit in `places`."""
    columns: dict[str, list[str]] = {}
    for item in statistics:
        heading = item.name if by_name else _folded(short_label(item, evaluation))
        heading = item.name if heading in columns else heading
        columns[heading] = [cells.get((run, item.name, unit), "") for run, unit in places.rows()]
    return _with_keys(evaluation, places.hstack(pl.DataFrame(columns)))


def _with_keys(evaluation: Evaluation, frame: pl.DataFrame) -> pl.DataFrame:
    joined, keys = evaluation.with_keys(frame), evaluation.results.swept_keys
    values = evaluation.results.keys_by_run
    texts = joined.with_columns(
        pl.Series(key, [key_value(values[run][key]) for run in joined["run"]], pl.String) for key in keys
    )
    return texts.rename({key: _folded(lower_heading(key, keys)) + " " for key in keys})


def _difference_row(statistic: Statistic, row: dict) -> dict[str, int | str]:
    low, high = (shown(statistic, row[end], signed=True) for end in ("low", "high"))
    needed = f" (about {row['replicates_needed']:,} needed)" if row["replicates_needed"] else ""
    return {
        "run": row["run"],
        "baseline": row["baseline"],
        "unit": row["unit"],
        "difference": shown(statistic, row["difference"], signed=True),
        f"{LEVEL:.0%} interval": f"{low} to {high}" if low else "",
        "verdict": row["verdict"] + needed,
    }


def _described(statistic: Statistic, evaluation: Evaluation) -> str:
    measure = measure_of(statistic, evaluation)
    return label_of(statistic, evaluation) + (f" ({measure})" if measure not in ("", "%") else "")


def _folded(heading: str) -> str:
    return "\n".join(textwrap.fill(line, _HEADING_WIDTH, break_long_words=False) for line in heading.splitlines())


def _width_of(columns: Iterable[pl.Series]) -> int:
    widths = [max(len(line) for text in (column.name, *column) for line in str(text).split("\n")) for column in columns]
    return sum(widths) + _GAP * (len(widths) - 1)


def print_note(text: str) -> None:
    print(textwrap.fill(text, min(shutil.get_terminal_size().columns, 120), subsequent_indent="  "))
