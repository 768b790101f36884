"""A run's quantities through time, reduced to a few lines as its replicates are read a piece at a time."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from mse.core.layout import ALL
from mse.core.types import Floats
from mse.statistics.closed_loop import is_low
from mse.statistics.sources import RunData
from mse.statistics.statistic import TableName
from mse.statistics.values import QUANTILES

MOST_REPLICATES = 1000  # behind a plot's quantiles, so that memory does not grow with more
SINGLE_REPLICATES = 3
RISK = "risk"  # the share of all replicates under the SSB limit
TABLES = dict.fromkeys(("ssb", "depletion", "dynamic_depletion", "recruitment", RISK), TableName.POPULATIONS)
TABLES |= dict.fromkeys(("yield", "total_catch", "discards", "tac", "f"), TableName.AREAS)
_PER_SSB = {"ssb": pl.lit(1.0), "depletion": pl.col("unfished_ssb")}


class Fan(NamedTuple):
    """One quantity of one unit."""

    first_year: int  # of `future`, by the calendar; with a history it is the history's last, so that the two join
    future: Floats  # (line, year): the quantiles, then single replicates; for risk, one line
    past: Floats | None  # (quantile, year)
    levels: Sequence[float | None] = ()  # the limit on SSB and Bpa, in this quantity's terms; medians over replicates


def fans_of(data: RunData, columns: Sequence[str], step: int) -> dict[tuple[str, str], Fan]:
    """By column and unit, with one future year in `step`."""
    futures, pasts, limits = defaultdict(list), defaultdict(list), {}
    low: dict[str, Floats] = {}
    count, has_history, bpa = 0, data.results.has_history, data.facts.get("bpa", {})
    for piece in data.pieces():
        room = MOST_REPLICATES - count
        if room <= 0 and RISK not in columns:
            break
        for table in {TABLES[column] for column in columns if room > 0 or column == RISK}:
            history = piece.history(table).partition_by("unit", as_dict=True) if has_history and room > 0 else {}
            for (unit,), rows in piece.rows(table).partition_by("unit", as_dict=True).items():
                if table == TableName.POPULATIONS and RISK in columns:
                    under = rows.select(is_low(data.settings)).to_series()
                    low[unit] = low.get(unit, 0) + _by_replicate(under, data.years)[:, ::step].sum(axis=0)
                for column in (name for name in columns if TABLES[name] == table and name in rows.columns and room > 0):
                    values = _by_replicate(rows[column], data.years)[:room]
                    if (past := history.get((unit,))) is not None and column in past.columns and past[column].count():
                        pasts[column, unit].append(_by_replicate(past[column], past["year"].n_unique())[:room])
                        values = np.hstack([pasts[column, unit][-1][:, -1:], values])
                    futures[column, unit].append(values[:, ::step].copy())
                    if column in _PER_SSB and not count:
                        levels = pl.col("ssb_limit"), pl.lit(bpa.get(unit, sum(bpa.values()) if unit == ALL else 0))
                        limits[column, unit] = [
                            rows.select((each / _PER_SSB[column]).fill_nan(None).median()).item() for each in levels
                        ]
        count += piece.finished
    start = data.facts.get("first_year", 1)
    fans = {(RISK, unit): Fan(start, total[None] / count, None) for unit, total in low.items()}
    for key, pieces in futures.items():
        values, earlier = np.vstack(pieces), _quantiles(np.vstack(pasts[key])) if key in pasts else None
        lines = np.vstack([_quantiles(values), values[:SINGLE_REPLICATES]])
        fans[key] = Fan(start - (earlier is not None), lines, earlier, limits.get(key, ()))
    return {key: fan for key, fan in fans.items() if np.isfinite(fan.future).any()}


def _by_replicate(column: pl.Series, years: int) -> Floats:
    return column.cast(pl.Float64).to_numpy().reshape(-1, years)


def _quantiles(values: Floats) -> Floats:
    return np.quantile(values, list(QUANTILES.values()), axis=0)
