"""The statistics of `mse run` of catch and discards, of fleets, and the medians by which ICES judges a procedure."""

from functools import partial

import polars as pl

from mse.statistics.closed_loop import AAV
from mse.statistics.statistic import PROPORTION, SSB_UNIT, TAC_UNIT, Better, Pooling, Statistic, TableName, Units

_CATCH = pl.col("total_catch")
_POOLED = "over years and replicates together"
_landed = partial(Statistic, table=TableName.AREAS, measure="t", better=Better.HIGHER)
_caught = partial(_landed, needs=("total_catch",))

WITH_DISCARDS = (
    _caught(
        "mean_catch",
        label="Yearly catch, with discards",
        formula="mean of catch C, the weight landed or discarded",
        value=lambda _: _CATCH.mean(),
    ),
    _caught(
        "mean_discards",
        label="Yearly discards",
        formula="mean of C - Y",
        better=Better.LOWER,
        value=lambda _: pl.col("discards").mean(),
    ),
)

_median = partial(_landed, pooling=Pooling.MEDIAN)
MEDIANS = (
    _median(
        "median_catch",
        label="Median catch, with discards",
        formula=f"median of C, {_POOLED}",
        needs=("total_catch",),
        value=lambda _: _CATCH,
    ),
    _median(
        "median_landings", label="Median landings", formula=f"median of Y, {_POOLED}", value=lambda _: pl.col("yield")
    ),
    _median(
        "median_ssb",
        table=TableName.POPULATIONS,
        label="Median SSB",
        formula=f"median of SSB, {_POOLED}",
        measure=SSB_UNIT,
        value=lambda _: pl.col("ssb"),
    ),
    _median(
        "median_f",
        label="Median F",
        formula=f"median of F, which is Fbar if its ages are known, {_POOLED}",
        measure="per year",
        better=Better.LOWER,
        units=Units.EACH,
        value=lambda _: pl.col("f"),
    ),
    _median(
        "median_icv",
        label="Median interannual catch variability (ICV)",
        formula=f"median of abs(C[t] / C[t-1] - 1), for each t of the period that follows a catch, {_POOLED}",
        measure=PROPORTION,
        better=Better.LOWER,
        needs=("total_catch_before",),
        value=lambda _: (_CATCH / pl.col("total_catch_before") - 1).abs(),
    ),
)

_fleet = partial(Statistic, table=TableName.FLEETS, measure=PROPORTION, units=Units.EACH)
FLEETS = (
    _fleet(
        "fleet_yield",
        label="Yearly yield by fleet",
        formula="mean of the fleet's Y",
        measure="t",
        better=Better.HIGHER,
        value=lambda _: pl.col("yield").mean(),
    ),
    _fleet(
        "fleet_discards",
        label="Yearly discards by fleet",
        formula="mean of the fleet's discards",
        measure=TAC_UNIT,
        better=Better.LOWER,
        value=lambda _: pl.col("discards").mean(),
    ),
    _fleet(
        "fleet_aav", label="AAV of yield by fleet", formula="as aav_yield", better=Better.LOWER, value=lambda _: AAV
    ),
    _fleet(
        "fleet_uptake",
        label="Share of its quota that a fleet takes",
        formula="sum of what counts against its quota / sum of the quota",
        value=lambda _: pl.col("counted").sum() / pl.col("tac").sum(),
    ),
)

STATISTICS = (*WITH_DISCARDS, *MEDIANS, *FLEETS)
