"""One run's statistics from their samples: a value for each replicate, and their spread."""

import math
from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from mse.core.layout import ALL
from mse.statistics.samples import Sample, Samples
from mse.statistics.statistic import Z95, Pooling, Statistic

QUANTILES = {"q05": 0.05, "q25": 0.25, "median": 0.5, "q75": 0.75, "q95": 0.95}
_SUMMARY: dict[str, Any] = {"statistic": str, "unit": str} | dict.fromkeys([*QUANTILES, "mean", "se"], float)
_SUMMARY |= {"n": int, "worst_unit": str}


class Scores(NamedTuple):
    """A run's statistics, with their `worst_` forms."""

    values: pl.DataFrame  # statistic, unit, replicate, value
    summary: pl.DataFrame  # statistic, unit, the quantiles, mean, se, n; and worst_unit, for a `worst_` form


def scores_of(samples: Samples, statistics: Sequence[Statistic], unpaired: Collection[str] = ()) -> Scores:
    """Summarise samples. The `unpaired` statistics do not keep their value in each replicate."""
    rows, sources = [], []
    for statistic in statistics:
        for row, sample in _rows(
            statistic, {unit: each for (name, unit), each in samples.items() if name == statistic.name}
        ):
            rows.append(row)
            if statistic.name not in unpaired:
                sources.append((row["statistic"], row["unit"], sample))
    return Scores(_values(sources), pl.DataFrame(rows, _SUMMARY))


def _rows(statistic: Statistic, by_unit: dict[str, Sample]) -> Iterator[tuple[dict[str, Any], Sample]]:
    """A row of the summary for each unit, and one for the unit that does worst, the first if tied.

    A run that has only the total, as a pooled assessment does, is judged by that.
    """
    quantiles = {unit: np.quantile(sample.values, list(QUANTILES.values())) for unit, sample in by_unit.items()}
    if statistic.pooling == Pooling.MEDIAN:
        by_unit = {unit: _pseudo_values(sample) for unit, sample in by_unit.items()}
    spreads = {unit: dict(zip(QUANTILES, quantiles[unit], strict=True)) | _mean(by_unit[unit]) for unit in by_unit}
    for unit, spread in spreads.items():
        yield {"statistic": statistic.name, "unit": unit} | spread, by_unit[unit]
    if spreads and (form := statistic.worst):
        units = [unit for unit in spreads if unit != ALL] or [ALL]
        worst = min(units, key=lambda unit: statistic.better.merit(spreads[unit][statistic.centre]))
        yield {"statistic": form.name, "unit": ALL, "worst_unit": worst} | spreads[worst], by_unit[worst]


def _pseudo_values(sample: Sample) -> Sample:
    """A value for each replicate, whose mean is the pooled median and whose spread gives that median's error.

    It is the median plus the replicate's influence on it: its excess of years above the median, times the slope of the
    quantiles across the 95% interval of their share (Woodruff 1952). So a median is paired and weighted as a mean is.
    """
    values, counts, n = sample.values, sample.counts, len(sample.counts)
    median = np.median(values)
    above = min(values > median, values >= median, key=lambda side: abs(side.mean() - 0.5))  # they differ by any ties
    excess = (sample._replace(values=1.0 * above).by_replicate - above.mean()) * counts / counts.mean()
    margin = min(Z95 * math.sqrt((excess**2).sum() / max(n * (n - 1), 1)), 0.5)
    slope = np.ptp(np.quantile(values, [0.5 - margin, 0.5 + margin])) / (2 * margin) if margin else 0.0
    return Sample(sample.replicates, np.ones_like(counts), median + slope * excess)


def _mean(sample: Sample) -> dict[str, Any]:
    """Replicates are independent and years are not, so the mean and its error go by replicate."""
    values, n = sample.by_replicate, len(sample.replicates)
    se = float((values - values[0]).std(ddof=1)) / math.sqrt(n) if n > 1 else None  # exactly 0 for equal values
    return {"mean": math.fsum(values) / n, "se": se, "n": n}


def _values(sources: list[tuple[str, str, Sample]]) -> pl.DataFrame:
    names, units = [name for name, *_ in sources], [unit for _, unit, _ in sources]
    places = np.arange(len(sources), dtype=np.uint32).repeat([len(sample.replicates) for *_, sample in sources])
    return pl.DataFrame(
        [
            pl.Series("statistic", names, pl.Categorical).gather(places),
            pl.Series("unit", units, pl.Categorical).gather(places),
            pl.Series("replicate", np.concatenate([np.zeros(0, np.int64), *(each.replicates for *_, each in sources)])),
            pl.Series("value", np.concatenate([np.zeros(0), *(each.by_replicate for *_, each in sources)])),
        ]
    )
