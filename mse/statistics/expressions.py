"""Formulas that several statistics share. A value that is not finite counts as undefined, and is left out."""

from collections.abc import Sequence

import polars as pl

_ROUNDING = 1e-14  # a variance this small, of values of about 1, is none


def aggregated(rows: pl.DataFrame, keys: Sequence[str], *values: pl.Expr, **named: pl.Expr) -> pl.DataFrame:
    """Aggregates by group, the same to the last bit every time.

    Polars shares plain sums and means among threads in no fixed order. Asking for each group's rows stops that.
    """
    grouped = rows.rechunk().lazy().group_by(keys, maintain_order=True)
    return grouped.agg(*values, _rows=pl.col(keys[0]), **named).collect(engine="in-memory").drop("_rows")


def defined(value: pl.Expr) -> pl.Expr:
    return pl.when(value.is_finite()).then(value)


def error() -> pl.Expr:
    """estimate - truth, where the fit converged."""
    return pl.when("converged").then(pl.col("estimate") - pl.col("true"))


def relative_error() -> pl.Expr:
    """(estimate - truth) / truth, where the fit converged."""
    return defined(error() / pl.col("true"))


def slope(after: pl.Expr, before: pl.Expr) -> pl.Expr:
    """The least-squares slope, with an intercept, over the rows that have both values."""
    paired = after.is_not_null() & before.is_not_null()
    x, y = pl.when(paired).then(before), pl.when(paired).then(after)
    variance = (x * x).mean() - x.mean() ** 2
    return pl.when(variance > _ROUNDING * (1 + x.mean() ** 2)).then(((x * y).mean() - x.mean() * y.mean()) / variance)
