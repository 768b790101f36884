"""Compute statistics for one run: a value for each replicate, and their spread."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import polars as pl

from mse.core.errors import InputError, raise_if_machine_failed
from mse.core.layout import ALL
from mse.statistics.expressions import aggregated
from mse.statistics.settings import StatisticSettings
from mse.statistics.sources import RunData
from mse.statistics.statistic import Pooling, Statistic, Units

KEYS = ["statistic", "unit"]
SAMPLES = pl.Schema({"statistic": pl.String, "unit": pl.String, "replicate": pl.Int64, "value": pl.Float64})
QUANTILES = {"q05": 0.05, "q25": 0.25, "median": 0.5, "q75": 0.75, "q95": 0.95}
_CELL = ["replicate", "unit"]


class Scores(NamedTuple):
    """A run's statistics, with their `worst_` forms."""

    values: pl.DataFrame  # statistic, unit, replicate, value
    summary: pl.DataFrame  # statistic, unit, the quantiles, mean, se, n; and worst_unit, for a `worst_` form


def samples_of(data: RunData, statistics: Sequence[Statistic]) -> pl.DataFrame:
    """The numbers that each statistic's quantiles are taken over: one a replicate, or one a year if it pools years."""
    alike = defaultdict(list)
    for statistic in statistics:
        alike[statistic.table, statistic.period, statistic.quantity, statistic.pooling].append(statistic)
    pieces = defaultdict(list)
    for piece in data.pieces():
        rows_of = cache(piece.rows_with_lags)
        for key, group in alike.items():
            table, period, quantity, _ = key
            rows = rows_of(table, period).filter(quantity=quantity) if quantity else rows_of(table, period)
            if possible := [statistic for statistic in group if set(statistic.needs) <= set(rows.columns)]:
                pieces[key].append(_wide(rows, possible, data.settings))
    frames = [SAMPLES.to_frame()]
    for key, parts in pieces.items():
        wide = pl.concat(parts)
        frames += [_long(wide, statistic) for statistic in alike[key] if f"#{statistic.name}" in wide.columns]
    return pl.concat(frames, rechunk=True)


def scores_of(samples: pl.DataFrame, statistics: Sequence[Statistic]) -> Scores:
    """Summarise samples. Replicates are independent and years are not, so the mean and its error go by replicate."""
    value = pl.col("value")
    values = aggregated(samples, ["replicate", *KEYS], value.mean())
    quantiles = samples.group_by(KEYS, maintain_order=True).agg(
        value.quantile(level, "linear").alias(name) for name, level in QUANTILES.items()
    )
    means = aggregated(values, KEYS, mean=value.mean(), se=value.std() / pl.len().sqrt(), n=pl.len().cast(pl.Int64))
    summary = quantiles.join(means, on=KEYS, maintain_order="left")
    worst = _worst_units(summary, statistics)

    def with_worst(frame: pl.DataFrame) -> pl.DataFrame:
        copies = frame.join(worst, on=KEYS, maintain_order="left")
        copies = copies.with_columns(statistic="name", worst_unit="unit", unit=pl.lit(ALL)).drop("name")
        return pl.concat([frame, copies], how="diagonal")

    return Scores(with_worst(values).select(SAMPLES.names()), with_worst(summary))


def _wide(rows: pl.DataFrame, statistics: list[Statistic], settings: StatisticSettings) -> pl.DataFrame:
    """A column for each of some statistics that pool alike. If that fails, each is tried alone, to name the culprit."""
    try:
        values = {f"#{item.name}": item.value(settings).cast(pl.Float64) for item in statistics}
        if statistics[0].pooling == Pooling.REPLICATE:
            wide = aggregated(rows, _CELL, **values)
        else:
            wide = rows.select(*_CELL, "year", **{name: value.over(_CELL) for name, value in values.items()})
        return wide.cast(dict.fromkeys(values, pl.Float64))
    except Exception as error:  # a user's formula may raise anything
        raise_if_machine_failed(error)
        for statistic in statistics if len(statistics) > 1 else ():
            _wide(rows, [statistic], settings)
        cause = str(error).partition("\n")[0]
        raise InputError(
            f"The statistic '{statistics[0].name}' cannot be computed ({type(error).__name__}: {cause}). Its value "
            "must be a polars expression that gives one number for a replicate and unit, such as pl.col('ssb').min(), "
            f"from the columns {', '.join(rows.columns)}."
        ) from error


def _long(wide: pl.DataFrame, statistic: Statistic) -> pl.DataFrame:
    value = pl.col(f"#{statistic.name}")
    kept = value.is_finite()
    if statistic.pooling == Pooling.WORST_YEAR:
        in_order = wide.sort(pl.int_range(pl.len()).min().over("unit"), maintain_order=True)  # as for other statistics
        wide = in_order.with_columns(chance=value.mean().over("unit", "year"))
        kept &= pl.col("year") == pl.col("year").get(pl.col("chance").arg_max()).over("unit")
    if statistic.units != Units.EACH_AND_ALL:
        kept &= (pl.col("unit") == ALL) == (statistic.units == Units.ALL)
    named = wide.lazy().filter(kept).select(pl.lit(statistic.name).alias("statistic"), "unit", "replicate", value=value)
    return named.cast(SAMPLES).collect(engine="in-memory")


def _worst_units(summary: pl.DataFrame, statistics: Sequence[Statistic]) -> pl.DataFrame:
    """For each statistic that has a `worst_` form: that form's name, and the unit that does worst, first if tied.

    A run that has only the total, as a pooled assessment does, is judged by that.
    """
    by_statistic = defaultdict(list)
    for row in summary.iter_rows(named=True):
        by_statistic[row["statistic"]].append(row)
    found = []
    for statistic in statistics:
        if (form := statistic.worst) and (rows := by_statistic[statistic.name]):
            rows = [row for row in rows if row["unit"] != ALL] or rows
            merits = [statistic.better.merit(row[statistic.centre]) for row in rows]
            found.append((statistic.name, rows[merits.index(min(merits))]["unit"], form.name))
    return pl.DataFrame(found, dict.fromkeys([*KEYS, "name"], pl.String), orient="row")
