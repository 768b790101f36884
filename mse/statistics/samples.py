"""The numbers behind one run's statistics, gathered a few replicates at a time."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
import polars as pl

from mse.core.errors import InputError, raise_if_machine_failed
from mse.core.layout import ALL
from mse.core.types import Floats, Ints
from mse.statistics.expressions import aggregated, defined
from mse.statistics.settings import StatisticSettings
from mse.statistics.sources import RunData
from mse.statistics.statistic import Pooling, Statistic, Units

_STORED = pl.Schema({"statistic": pl.String, "unit": pl.String, "replicate": pl.Int64, "value": pl.Float64})
_CELL = ["replicate", "unit"]
_STATUS = "ssb_over_ssbmsy"


class Sample(NamedTuple):
    """One unit's values of a statistic: one for each replicate, or one a year if it pools years."""

    replicates: Ints  # (replicate,) those that have a value, in order
    counts: Ints  # (replicate,) how many values each has
    values: Floats  # (sum of counts,)

    @classmethod
    def of(cls, replicates: Ints, values: Floats) -> "Sample":
        """From each value's replicate, in order. Values that are not finite are left out."""
        kept = np.isfinite(values)
        numbers, counts = np.unique(replicates[kept], return_counts=True)
        return cls(numbers.astype(np.int32), counts.astype(np.int32), values[kept])

    @property
    def by_replicate(self) -> Floats:
        """(replicate,) the mean of each one's values."""
        return np.add.reduceat(self.values, self.counts.cumsum() - self.counts) / self.counts


Samples = dict[tuple[str, str], Sample]  # by statistic and unit


def samples_of(data: RunData, statistics: Sequence[Statistic]) -> Samples:
    alike = defaultdict(list)
    for statistic in statistics:
        alike[statistic.table, statistic.period, statistic.quantity, statistic.pooling].append(statistic)
    pieces: dict[tuple[str, str], list[Sample]] = defaultdict(list)
    years: dict[tuple[str, str], list[np.ndarray]] = defaultdict(list)  # of the values, where the worst year is taken
    for piece in data.pieces():
        rows_of = cache(piece.rows_with_lags)
        for (table, period, quantity, pooling), group in alike.items():
            rows = rows_of(table, period).filter(quantity=quantity) if quantity else rows_of(table, period)
            if data.settings.kobe_dynamic and _STATUS in rows.columns:
                rows = _against_dynamic_ssbmsy(rows)
            possible = [statistic for statistic in group if set(statistic.needs) <= set(rows.columns)]
            by_unit = _wide(rows, possible, data.settings).partition_by("unit", as_dict=True) if possible else {}
            for (unit,), wide in by_unit.items():
                wide = wide.sort("replicate", maintain_order=True)
                for name in (statistic.name for statistic in possible if _has_unit(statistic, unit)):
                    values = wide[f"#{name}"].to_numpy()
                    pieces[name, unit].append(Sample.of(wide["replicate"].to_numpy(), values))
                    if pooling == Pooling.WORST_YEAR:
                        years[name, unit].append(wide["year"].to_numpy()[np.isfinite(values)].astype(np.int16))
    samples = {}
    for key in list(pieces):
        sample = Sample(*map(np.concatenate, zip(*pieces.pop(key), strict=True)))
        if len(sample.values):
            samples[key] = _in_worst_year(sample, np.concatenate(years[key])) if key in years else sample
    return samples


def as_frame(samples: Samples) -> pl.DataFrame:
    """A row for each value, as users' own statistics are stored."""
    frames = [
        pl.DataFrame(
            {"statistic": name, "unit": unit, "replicate": each.replicates.repeat(each.counts), "value": each.values}
        )
        for (name, unit), each in samples.items()
    ]
    return pl.concat([frame.cast(_STORED) for frame in (_STORED.to_frame(), *frames)])


def from_frame(frame: pl.DataFrame) -> Samples:
    parts = frame.cast(_STORED).partition_by("statistic", "unit", as_dict=True)
    return {
        (name, unit): Sample.of(rows["replicate"].to_numpy(), rows["value"].to_numpy())
        for (name, unit), rows in parts.items()
    }


def _against_dynamic_ssbmsy(rows: pl.DataFrame) -> pl.DataFrame:
    """SSB / (SSBMSY x dynamic SSB0 / SSB0), where SSB0 / dynamic SSB0 = dynamic depletion / depletion."""
    if "dynamic_depletion" not in rows.columns:
        raise InputError(
            "needs the column dynamic_depletion, which these results lack. Set it to false, or run again with an "
            "operating model that stores that column.",
            "statistics.kobe_dynamic",
        )
    status = pl.col(_STATUS)
    scaled = defined(status * pl.col("dynamic_depletion") / pl.col("depletion"))
    return rows.with_columns(pl.when(status == 0).then(0.0).otherwise(scaled).alias(_STATUS))


def _has_unit(statistic: Statistic, unit: str) -> bool:
    return statistic.units == Units.EACH_AND_ALL or (unit == ALL) == (statistic.units == Units.ALL)


def _in_worst_year(sample: Sample, years: np.ndarray) -> Sample:
    """The values of the year whose mean over replicates is largest; the first such year if several are."""
    _, places, counts = np.unique(years, return_inverse=True, return_counts=True)
    chosen = places == (np.bincount(places, sample.values) / counts).argmax()
    return Sample.of(sample.replicates.repeat(sample.counts)[chosen], sample.values[chosen])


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
