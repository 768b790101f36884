"""The statistics of `mse simtest`, from the whole series of each converged fit."""

from functools import partial

import polars as pl

from mse.statistics.closed_loop import CONVERGENCE
from mse.statistics.expressions import error, relative_error
from mse.statistics.statistic import PROPORTION, Better, Period, Pooling, Probability, Statistic, TableName

_error = partial(
    Statistic,
    table=TableName.ESTIMATES,
    measure=PROPORTION,
    better=Better.ZERO,
    period=Period.WHOLE,
    pooling=Pooling.YEARS,
)


def relative_error_in(quantity: str, words: str | None = None) -> Statistic:
    """`re_QUANTITY`, for any quantity of the `estimates` table."""
    return _error(
        f"re_{quantity}",
        quantity=quantity,
        label=f"Error in {words or quantity.replace('_', ' ')}",
        formula="(estimate - truth) / truth, in every year",
        value=lambda _: relative_error(),
    )


STATISTICS = (
    relative_error_in("recruitment"),
    relative_error_in("abundance"),
    relative_error_in("ssb", "SSB"),
    _error(
        "re_last_ssb",
        quantity="ssb",
        label="Error in the last year's SSB",
        formula="(estimate - truth) / truth, in the last year",
        value=lambda _: pl.when(pl.col("year") == pl.col("year").max()).then(relative_error()),
    ),
    Probability(
        "coverage_ssb",
        TableName.ESTIMATES,
        quantity="ssb",
        label="Coverage of the 95% interval of SSB",
        formula="share of years whose 95% interval holds the truth; for all, over every population",
        measure=PROPORTION,
        period=Period.WHOLE,
        value=lambda _: pl.col("covered").mean(),
    ),
    relative_error_in("f", "F"),
    relative_error_in("catchability"),
    _error(
        "error_selectivity",
        quantity="selectivity",
        label="Error in selectivity",
        formula="estimate - truth, in the last year, of a curve that peaks at 1",
        value=lambda _: error(),
    ),
    relative_error_in("natural_mortality"),
    relative_error_in("reporting", "reporting rate"),
    _error(
        "error_movement",
        quantity="movement",
        label="Error in movement rate",
        formula="estimate - truth, of the share of a population that goes to an area",
        value=lambda _: error(),
    ),
    CONVERGENCE,
)
