"""The errors of the loop's fits, as the settings define them."""

from collections.abc import Collection

import polars as pl

from mse.core.errors import InputError
from mse.statistics.expressions import defined, slope
from mse.statistics.settings import StatisticSettings


def fit_error(settings: StatisticSettings, quantity: str) -> pl.Expr:
    """(estimate - truth) / truth of a quantity in the table `assessments`, in the fits that are scored."""
    true = pl.col(f"{quantity}_true")
    error = defined((pl.col(f"{quantity}_estimate") - true) / true)
    return error if settings.score_failed_fits else pl.when("converged").then(error)


def ssb_error(settings: StatisticSettings, columns: Collection[str]) -> pl.Expr:
    if settings.ssb_error_at_start and "start_ssb_true" not in columns:
        raise InputError(
            "needs the SSB at the start of the year, which these older results lack. Run them again, or remove it.",
            "statistics.ssb_error_at_start",
        )
    return fit_error(settings, "start_ssb" if settings.ssb_error_at_start else "ssb")


def of_chosen_fits(settings: StatisticSettings, error: pl.Expr) -> pl.Expr:
    """For one replicate and unit."""
    return pl.when(pl.col("year") == pl.col("year").max()).then(error) if settings.last_fit_only else error


def persistence(settings: StatisticSettings) -> pl.Expr:
    """The slope of the error in SSB on its last value, for one replicate and unit.

    R's ar.ols(order.max = 1) takes it over order 0 where n ln(variance / residual variance) > 2, which is by AIC. The
    variance is of all n errors, and the residual variance of the pairs.
    """
    after, before = pl.col("ssb_error"), pl.col("ssb_error_before")
    coefficient = slope(after, before)
    if not settings.ar1_by_aic:
        return coefficient
    paired = after.is_not_null() & before.is_not_null()
    y, x = pl.when(paired).then(after), pl.when(paired).then(before)
    residual = y.var(ddof=0) - coefficient**2 * x.var(ddof=0)
    return pl.when(after.var(ddof=0) > residual * (2 / after.count()).exp()).then(coefficient)
