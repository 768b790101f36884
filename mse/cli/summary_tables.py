"""The statistics as terminal tables: the main ones, or `every` one that was computed, by unit."""

import polars as pl

from mse.cli.terminal import print_table
from mse.core.layout import ALL
from mse.statistics import Statistic
from mse.statistics.health import health, health_lines
from mse.statistics.paired import LEVEL, Verdict
from mse.statistics.statistic import WORST
from mse.statistics.summary import Evaluation
from mse.statistics.wording import headline, is_main, key_value, label_of, measure_of, period_of, plain_form, shown

_MOST_UNIT_COLUMNS = 8


def print_statistics(evaluation: Evaluation, every: bool = False) -> None:
    """One run by unit, or a sweep by run; then what the names mean, and what went wrong."""
    results = evaluation.results
    title = f"Means over replicates, {period_of(evaluation)}; errors are medians"
    if results.kind == "simtest":
        title = "Median errors over years and converged fits"
    if results.runs.height == 1:
        names = [name for name, item in evaluation.statistics.items() if every or is_main(item, evaluation)]
        _print_by_unit(evaluation, [name for name in names if every or not name.startswith(WORST)], title)
    else:
        statistics = _shown_statistics(evaluation, every)
        print_table(_by_run(evaluation, statistics, every), title)
        for statistic in statistics:
            print(f"{plain_form(statistic, evaluation).name}: {_described(statistic, evaluation)}")
        print()
    print("\n".join(health_lines(health(results))))


def print_differences(evaluation: Evaluation, differences: pl.DataFrame, every: bool = False) -> None:
    """A table for each statistic, of each run's difference from its baseline."""
    unclear = 0
    for statistic in _shown_statistics(evaluation, every):
        found = differences.filter(every | (pl.col("unit") == ALL), statistic=statistic.name)
        rows = [_difference_row(statistic, row) for row in found.iter_rows(named=True)]
        if rows:
            title = f"{plain_form(statistic, evaluation).name}: {_described(statistic, evaluation)}"
            print_table(_with_keys(evaluation, pl.DataFrame(rows).drop([] if every else "unit")), title)
        unclear += found.filter(verdict=Verdict.TOO_FEW.value).height
    print("Differences are means of run minus baseline, paired by replicate.")
    if unclear:
        print(f"In {unclear} of these comparisons the replicates are too few to tell the two runs apart.")


def _shown_statistics(evaluation: Evaluation, every: bool) -> list[Statistic]:
    return list(evaluation.statistics.values()) if every else headline(evaluation)


def _print_by_unit(evaluation: Evaluation, names: list[str], title: str) -> None:
    """Statistics are rows and units are columns. Those with other units, such as routes, get their own table."""
    tables: dict[tuple[str, ...], list[dict[str, str]]] = {}
    for name in names:
        statistic = evaluation.statistics[name]
        values = evaluation.summary.filter(statistic=name).select("unit", statistic.centre).rows()
        cells = {f" {unit}": shown(statistic, value) for unit, value in values}  # no unit can clash with a heading
        units = tuple(unit for unit, _ in values if unit != ALL) or next(iter(tables), ())
        tables.setdefault(units, []).append({"statistic": name, "meaning": _described(statistic, evaluation)} | cells)
    for index, (units, rows) in enumerate(tables.items()):
        frame = pl.DataFrame(rows, infer_schema_length=None)
        if len(units) > _MOST_UNIT_COLUMNS:
            frame = frame.drop("meaning").transpose(include_header=True, header_name="unit", column_names="statistic")
        print_table(frame, None if index else title)


def _by_run(evaluation: Evaluation, statistics: list[Statistic], by_unit: bool) -> pl.DataFrame:
    """A row for each run, or for each run and unit."""
    summary = evaluation.summary if by_unit else evaluation.summary.filter(unit=ALL)
    found = {(row["run"], row["unit"], row["statistic"]): row for row in summary.rows(named=True)}
    places = summary.select("run", "unit").unique(maintain_order=True)
    columns = [
        pl.Series(
            (item if by_unit else plain_form(item, evaluation)).name.replace("_", "\n"),
            [shown(item, found.get((*place, item.name), {}).get(item.centre)) for place in places.rows()],
            pl.String,
        )
        for item in statistics
    ]
    return _with_keys(evaluation, places.with_columns(columns).drop([] if by_unit else "unit"))


def _with_keys(evaluation: Evaluation, frame: pl.DataFrame) -> pl.DataFrame:
    """Long names are broken over lines, so that a table fits a terminal."""
    joined, keys = evaluation.with_keys(frame), evaluation.results.swept_keys
    texts = joined.with_columns(pl.Series(key, [key_value(value) for value in joined[key]], pl.String) for key in keys)
    return texts.rename({key: key.replace(".", ".\n").replace("_", "_\n") for key in keys})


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
