"""One run's tables as statistics see them: `replicate`, `year`, `unit`, and totals as the unit `all`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import polars as pl

from mse.core.errors import InputError
from mse.core.layout import ALL
from mse.statistics.catalogue import check_names
from mse.statistics.expressions import aggregated, defined
from mse.statistics.fit_errors import ssb_error
from mse.statistics.settings import StatisticSettings
from mse.statistics.statistic import Z95, Period, TableName
from mse.storage.manifest import read_plain
from mse.storage.parts import HISTORY_TABLES
from mse.storage.runs import StoredRuns

Settings = StatisticSettings | Mapping[int, StatisticSettings] | None  # for every run, by run, or as stored
_UNIT_COLUMNS = {TableName.POPULATIONS: "population", TableName.AREAS: "area", TableName.ASSESSMENTS: "population"}
_UNIT_COLUMNS[TableName.FLEETS] = "fleet"
_LAGGED = {TableName.AREAS: "yield", TableName.FLEETS: "yield", TableName.ASSESSMENTS: "ssb_error"}
_PIECE_YEARS = 25_000  # replicates times years that are read at once
_ADDITIVE_QUANTITIES = ("ssb", "recruitment")  # `estimates` holds the total of abundance already


@dataclass(frozen=True)
class RunData:
    """A run, and the settings that it is judged by. It keeps the tables that it has read."""

    results: StoredRuns
    run: int
    settings: StatisticSettings
    years: int
    facts: dict[str, Any]
    replicates: tuple[int, int] | None = None  # the first and last of a piece of the run
    _tables: dict[TableName, pl.DataFrame] = field(default_factory=dict)

    def pieces(self) -> Iterator["RunData"]:
        """The run a few replicates at a time, so that it need not fit in memory. A small run is its own piece."""
        size = max(_PIECE_YEARS // self.years, 1)
        if self.results.runs.filter(run=self.run)["finished"].item() <= size:
            yield self
            return
        numbers = self._finished()["replicate"]
        for start in range(0, len(numbers), size):
            chosen = numbers[start : start + size]
            yield replace(self, replicates=(chosen[0], chosen[-1]), _tables={})

    @property
    def finished(self) -> int:
        """How many replicates it holds."""
        return self._finished().height

    def years_of(self, period: Period) -> tuple[int, int]:
        return years_scored(self.results, self.run, self.settings, period)

    def history(self, table: TableName) -> pl.DataFrame:
        """The years before year 1 of the populations or the areas, as `rows` gives the later ones."""
        name = next(name for name, later in HISTORY_TABLES.items() if later == table)
        return _with_totals(table, self._with_units(table, self._scan(name).drop("run").collect()))

    def rows(self, table: TableName, period: Period = Period.WHOLE) -> pl.DataFrame:
        """A table over a period, with each replicate and unit in order of year. The whole run has any history too."""
        if table not in self._tables:
            self._tables[table] = self._read(table)
        rows = self._tables[table]
        if period != Period.WHOLE:
            rows = rows.filter(pl.col("year").is_between(*self.years_of(period)))
        return _with_totals(table, rows)

    def rows_with_lags(self, table: TableName, period: Period) -> pl.DataFrame:
        """With `NAME_before`, the value in the period's previous row: far quicker than a shift within each group."""
        rows = self.rows(table, period)
        if table == TableName.ASSESSMENTS:
            rows = rows.with_columns(ssb_error=ssb_error(self.settings, rows.columns))
        if table not in _LAGGED or period == Period.WHOLE:
            return rows
        rows = rows.with_columns(_before(_LAGGED[table]))
        if "total_catch" not in rows.columns:
            return rows
        year = self.years_of(period)[0] - 1  # the catch alone looks back beyond the period, as ICES's ICV does
        earlier = _with_totals(table, self._tables[table].filter(year=year)) if year else self.history(table)
        both = pl.concat([earlier.filter(year=year), rows], how="diagonal_relaxed").select(rows.columns)
        return both.with_columns(_before("total_catch")).filter(pl.col("year") > year)

    def _scan(self, table: str) -> pl.LazyFrame:
        rows = self.results.scan(table, self.run)
        return rows.filter(pl.col("replicate").is_between(*self.replicates)) if self.replicates else rows

    def _finished(self) -> pl.DataFrame:
        return self._scan(TableName.AREAS).filter(year=1).select(pl.col("replicate").unique().sort()).collect()

    def _read(self, table: TableName) -> pl.DataFrame:
        rows = self._scan(table).drop("run").collect().rechunk()
        if table == TableName.EVENTS:  # a replicate without events has one empty row, so that it counts as zero
            rows = self._finished().join(rows, on="replicate", how="left", maintain_order="left_right")
        if table == TableName.ESTIMATES:
            rows = rows.with_columns(covered=_covered())
        if table == TableName.FLEETS:
            rows = rows.with_columns(counted=counted_by_tac(self))
        if table == TableName.POPULATIONS:
            rows = rows.with_columns(lacks_ssb0=pl.col("replicate").is_in(self._lacking_ssb0(rows)))
        return self._with_units(table, rows)

    def _lacking_ssb0(self, populations: pl.DataFrame) -> list[int]:
        """The replicates in which a population cannot replace itself. It then has no ratio to a reference point."""
        if "f_over_fmsy" not in populations.columns or not populations["f_over_fmsy"].has_nulls():
            return []
        flagged = self._scan(TableName.REPLICATES).filter(pl.col("value") > 0, name="populations_without_ssb0")
        return flagged.collect()["replicate"].to_list()

    def _with_units(self, table: TableName, rows: pl.DataFrame) -> pl.DataFrame:
        """With the column `unit`; and for populations their `unfished_ssb`, and the `ssb_limit` of the risks."""
        if table not in _UNIT_COLUMNS:
            return rows if "unit" in rows.columns else rows.with_columns(unit=pl.lit(ALL))
        rows = rows.rename({_UNIT_COLUMNS[table]: "unit"})
        if table != TableName.POPULATIONS:
            return rows
        # The largest values, since a collapsed population gives 0 / 0.
        unfished = (pl.col("ssb").max() / pl.col("depletion").max()).over("replicate", "unit")
        limits = self.settings.ssb_limits(rows["unit"].unique(maintain_order=True).to_list()) if rows.height else {}
        blim = pl.col("unit").replace_strict(limits, return_dtype=pl.Float64) if limits else None
        return rows.with_columns(
            unfished_ssb=unfished, ssb_limit=self.settings.low_ssb * unfished if blim is None else blim
        )


def counted_by_tac(data: RunData) -> str:
    """The column of `fleets` that the TAC limits."""
    return "catch" if data.facts.get("tac_covers") == "catch" else "landings"


def open_runs(source: object) -> StoredRuns:
    """Results as they are, or those in a folder."""
    if isinstance(source, str | Path) and read_plain(Path(source))["kind"] not in ("fit", "comparison"):
        return StoredRuns(source)
    if not isinstance(source, StoredRuns):
        raise InputError("Performance statistics need the results of `mse run` or `mse simtest`, not a fit.")
    return source


def first_tac_of(results: StoredRuns, run: int) -> int | None:
    """The first year whose TAC a run's procedure set. A folder that does not state it has the warm-up and the lag."""
    facts = results.facts(run)
    if "first_tac_year" in facts:
        return facts["first_tac_year"]
    lag = (results.config(run).get("management") or {}).get("lag")
    return facts.get("warm_up_years", 0) + 1 + lag if isinstance(lag, int) else None


def years_scored(results: StoredRuns, run: int, settings: StatisticSettings, period: Period) -> tuple[int, int]:
    """The first and last year of a period in a run."""
    facts, years, first_tac = results.facts(run), results.config(run)["years"], first_tac_of(results, run)
    warm_up, first_year = facts.get("warm_up_years", 0), facts.get("first_year", 1)
    return settings.years_of(period, years, warm_up, first_tac=first_tac, first_year=first_year)


def finished_runs(results: StoredRuns, settings: Settings = None) -> Iterator[RunData]:
    """Each run that has a finished replicate, one at a time, with these settings or else those that it stored."""
    runs = results.runs.filter(pl.col("finished") > 0)["run"]
    if runs.is_empty():
        raise InputError(f"No replicate in {results.path} has finished. To resume: {results.command}")
    for run in runs:
        config = results.config(run)
        chosen = (settings[run] if isinstance(settings, Mapping) else settings) or StatisticSettings.stored(config)
        chosen.check(config["years"], first_year=results.facts(run).get("first_year", 1))
        check_names(chosen.own_statistics)
        yield RunData(results, run, chosen, config["years"], results.facts(run))


def _covered() -> pl.Expr:
    """1 where a converged fit's lognormal 95% interval holds the truth, and 0 where not. It is null without one."""
    estimate = pl.col("estimate")
    cv = defined(pl.col("se") / estimate)
    return pl.when("converged").then((estimate / pl.col("true")).log().abs() <= Z95 * cv).cast(pl.Float64)


def _before(name: str) -> pl.Expr:
    return pl.col(name).shift().over("replicate", "unit").name.suffix("_before")


def _with_totals(table: TableName, rows: pl.DataFrame) -> pl.DataFrame:
    """With rows for the unit `all`. Columns that have no total are left empty."""
    if table not in _TOTALS:
        return rows
    keys, parts = ["replicate", "year"], rows.filter(pl.col("unit") != ALL)
    if table == TableName.ESTIMATES:
        parts, keys = parts.filter(pl.col("quantity").is_in(_ADDITIVE_QUANTITIES)), [*keys, "quantity"]
    wanted = [*_TOTALS[table], pl.col("calendar_year").first()]
    totals = [total for total in wanted if set(total.meta.root_names()) <= set(rows.columns)]
    summed = aggregated(parts, keys, *totals).with_columns(unit=pl.lit(ALL))
    return pl.concat([rows, summed], how="diagonal_relaxed", rechunk=True)


def _sum_if_whole(name: str) -> pl.Expr:
    return pl.when(pl.col(name).null_count() == 0).then(pl.col(name).sum())


_SSB = pl.col("ssb")
_TOTALS = {
    TableName.POPULATIONS: [
        *(pl.col(name).sum() for name in ("ssb", "recruitment", "abundance", "unfished_ssb", "ssb_limit")),
        (_SSB.sum() / pl.col("unfished_ssb").sum()).alias("depletion"),
        defined(_SSB.sum() / defined(_SSB / pl.col("dynamic_depletion")).sum()).alias("dynamic_depletion"),
    ],
    TableName.AREAS: [
        *(pl.col(name).sum() for name in ("tac", "catch", "yield", "advised")),
        *(pl.col(name).any() for name in ("capped", "limited")),
        *map(_sum_if_whole, ("discards", "total_catch", "ssb")),
    ],
    TableName.ASSESSMENTS: [
        *map(_sum_if_whole, ("ssb_estimate", "ssb_true", "recruitment_estimate", "recruitment_true")),
        *map(_sum_if_whole, ("start_ssb_estimate", "start_ssb_true")),
        *(pl.col(name).first() for name in ("converged", "retried", "seconds")),
        pl.col("mohns_rho_total_ssb").first().alias("mohns_rho_ssb"),
    ],
    TableName.ESTIMATES: [
        *map(_sum_if_whole, ("estimate", "true")),
        pl.col("converged").first(),
        pl.col("covered").mean(),
    ],
}
