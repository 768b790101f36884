"""Compute statistics for one run: a value for each replicate, and their spread."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from mse.core.errors import InputError
from mse.core.layout import ALL
from mse.statistics.expressions import defined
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
        alike[statistic.table, statistic.period].append(statistic)
    frames = [SAMPLES.to_frame()]
    for (table, period), group in alike.items():
        rows = data.rows(table, period)
        frames += [_samples(rows, statistic, data) for statistic in group if set(statistic.needs) <= set(rows.columns)]
    return pl.concat(frames, rechunk=True)


def scores_of(samples: pl.DataFrame, statistics: Sequence[Statistic]) -> Scores:
    """Summarise samples. Replicates are independent and years are not, so the mean and its error go by replicate."""
    value = pl.col("value")
    values = samples.group_by(*KEYS, "replicate", maintain_order=True).agg(value.mean())
    quantiles = samples.group_by(KEYS, maintain_order=True).agg(
        value.quantile(level, "linear").alias(name) for name, level in QUANTILES.items()
    )
    means = values.group_by(KEYS, maintain_order=True).agg(
        mean=value.mean(), se=value.std() / pl.len().sqrt(), n=pl.len().cast(pl.Int64)
    )
    summary = quantiles.join(means, on=KEYS, maintain_order="left")
    worst = _worst_units(summary, statistics)

    def with_worst(frame: pl.DataFrame) -> pl.DataFrame:
        copies = frame.join(worst, on=KEYS, maintain_order="left")
        copies = copies.with_columns(statistic="name", worst_unit="unit", unit=pl.lit(ALL)).drop("name")
        return pl.concat([frame, copies], how="diagonal")

    return Scores(with_worst(values).drop("worst_unit"), with_worst(summary))


def _samples(rows: pl.DataFrame, statistic: Statistic, data: RunData) -> pl.DataFrame:
    chosen = rows.lazy()
    if statistic.quantity:
        chosen = chosen.filter(quantity=statistic.quantity)
    if statistic.units != Units.EACH_AND_ALL:
        chosen = chosen.filter((pl.col("unit") == ALL) == (statistic.units == Units.ALL))
    try:
        found = _pooled(chosen, statistic.value(data.settings).cast(pl.Float64), statistic.pooling)
        named = found.select(pl.lit(statistic.name).alias("statistic"), "unit", "replicate", defined(pl.col("value")))
        return named.drop_nulls("value").collect(engine="in-memory").cast(SAMPLES)
    except Exception as error:  # a user's formula may raise anything
        raise InputError(
            f"The statistic '{statistic.name}' cannot be computed ({type(error).__name__}: "
            f"{str(error).partition(chr(10))[0]}). Its value must be a polars expression that gives one number for a "
            f"replicate and unit, such as pl.col('ssb').min(), from the columns {', '.join(rows.columns)}."
        ) from error


def _pooled(rows: pl.LazyFrame, value: pl.Expr, pooling: Pooling) -> pl.LazyFrame:
    if pooling == Pooling.REPLICATE:
        return rows.group_by(_CELL, maintain_order=True).agg(value=value)
    yearly = rows.select(*_CELL, "year", value=value.over(_CELL))
    if pooling == Pooling.YEARS:
        return yearly
    yearly = yearly.with_columns(chance=pl.col("value").mean().over("unit", "year"))
    return yearly.filter(pl.col("year") == pl.col("year").get(pl.col("chance").arg_max()).over("unit"))


def _worst_units(summary: pl.DataFrame, statistics: Sequence[Statistic]) -> pl.DataFrame:
    """For each statistic that has a `worst_` form: that form's name, and the unit that does worst, first if tied."""
    by_statistic = defaultdict(list)
    for row in summary.filter(pl.col("unit") != ALL).iter_rows(named=True):
        by_statistic[row["statistic"]].append(row)
    found = []
    for statistic in statistics:
        if (form := statistic.worst) and (rows := by_statistic[statistic.name]):
            merits = [statistic.better.merit(row[statistic.centre]) for row in rows]
            found.append((statistic.name, rows[merits.index(min(merits))]["unit"], form.name))
    return pl.DataFrame(found, dict.fromkeys([*KEYS, "name"], pl.String), orient="row")
