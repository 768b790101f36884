"""Formulas that several statistics share. A value that is not finite counts as undefined, and is left out."""

import polars as pl

_ROUNDING = 1e-12  # relative errors that vary by less than this do not vary


def defined(value: pl.Expr) -> pl.Expr:
    return pl.when(value.is_finite()).then(value)


def error(estimate: str = "estimate", true: str = "true") -> pl.Expr:
    """estimate - truth, where the fit converged."""
    return pl.when("converged").then(pl.col(estimate) - pl.col(true))


def relative_error(estimate: str = "estimate", true: str = "true") -> pl.Expr:
    """(estimate - truth) / truth, where the fit converged."""
    return defined(error(estimate, true) / pl.col(true))


def lag_one_slope(value: pl.Expr) -> pl.Expr:
    """The least-squares slope, with an intercept, of a value on the one before it, over pairs that have both."""
    paired = value.is_not_null() & value.shift().is_not_null()
    before, after = value.shift().filter(paired), value.filter(paired)
    slope = ((before - before.mean()) * (after - after.mean())).sum() / ((before - before.mean()) ** 2).sum()
    return pl.when(before.std() > _ROUNDING).then(slope)
