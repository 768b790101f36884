"""What a monitoring programme shows of recruits and adults in the simulated years of `mse simtest`.

Those of recruitment are given where it is steady but for one step, as in the individual-based model.
"""

from functools import partial

import polars as pl

from mse.statistics.expressions import defined, relative_error
from mse.statistics.statistic import PROPORTION, Z95, Better, Period, Pooling, Probability, Statistic, TableName, Units

_estimated = partial(Statistic, table=TableName.ESTIMATES, measure=PROPORTION, period=Period.WHOLE, units=Units.EACH)
_recruits = partial(_estimated, quantity="recruitment")
_chance = partial(
    Probability,
    table=TableName.ESTIMATES,
    measure=PROPORTION,
    period=Period.WHOLE,
    units=Units.EACH,
    quantity="recruitment",
)
_adults = partial(_estimated, quantity="adults")

_YEAR, _TRUE = pl.col("year"), pl.col("true")
_SIMULATED = _YEAR >= 1
_DESIGNED = _SIMULATED & (_TRUE.filter(_SIMULATED).n_unique() <= 2) & (_SIMULATED.sum() > 2)
_STEP = (_TRUE - _TRUE.filter(_SIMULATED).first()).sign()  # 1 in the years of a step up, and -1 of a step down
_ESTIMABLE = _YEAR.max() > _YEAR  # nobody has seen the last recruits twice
_ESTIMATE = pl.when("converged").then(defined(pl.col("estimate")))
_CV = defined(pl.col("se") / _ESTIMATE)


def _root_mean_square(value: pl.Expr) -> pl.Expr:
    return (value**2).mean().sqrt()


def _signal() -> pl.Expr:
    """1 or -1 where the 95% interval lies above or below the median estimate of the steady years, and otherwise 0."""
    score = (_ESTIMATE / _ESTIMATE.filter(_SIMULATED & (_STEP == 0)).median()).log() / _CV
    return pl.when(defined(score).abs() > Z95).then(score.sign()).otherwise(0)


STATISTICS = (
    _chance(
        "p_detect_step",
        label="Chance of detecting the step",
        formula="the share of the step's years in which the 95% interval of recruits is clear of the median estimate "
        "of the other simulated years, on the step's side",
        better=Better.HIGHER,
        value=lambda _: (_signal() == _STEP).filter(_DESIGNED & _ESTIMABLE & (_STEP != 0)).mean(),
    ),
    _chance(
        "p_false_step",
        label="Chance of a false step",
        formula="the share of the other simulated years in which that interval is clear of that median",
        better=Better.LOWER,
        value=lambda _: (_signal() != 0).filter(_DESIGNED & _ESTIMABLE & (_STEP == 0)).mean(),
    ),
    _recruits(
        "re_step_recruits",
        label="Error in the step's recruits",
        formula="(estimate - truth) / truth, in the step's years",
        better=Better.ZERO,
        pooling=Pooling.YEARS,
        value=lambda _: pl.when(_DESIGNED & (_STEP != 0)).then(relative_error()),
    ),
    _recruits(
        "re_simulated_recruits",
        label="Error in simulated recruits",
        formula="(estimate - truth) / truth, in the simulated years",
        better=Better.ZERO,
        pooling=Pooling.YEARS,
        value=lambda _: pl.when(_DESIGNED).then(relative_error()),
    ),
    _recruits(
        "rmse_recruits",
        label="Typical error in recruits",
        formula="the root mean square of (estimate - truth) / truth, over the simulated years",
        better=Better.LOWER,
        value=lambda _: _root_mean_square(relative_error().filter(_DESIGNED)),
    ),
    _chance(
        "p_no_recruit_estimate",
        label="Recruits not estimated",
        formula="the share of the simulated years, but for the last, whose recruits have no estimate",
        better=Better.LOWER,
        value=lambda _: _ESTIMATE.is_null().filter(_DESIGNED & _ESTIMABLE).mean(),
    ),
    _adults(
        "re_last_adults",
        label="Error in the last year's adults",
        formula="(estimate - truth) / truth, in the last year",
        better=Better.ZERO,
        pooling=Pooling.YEARS,
        value=lambda _: pl.when(~_ESTIMABLE).then(relative_error()),
    ),
    _adults(
        "rmse_adults",
        label="Typical error in adults",
        formula="the root mean square of (estimate - truth) / truth, over the simulated years",
        better=Better.LOWER,
        value=lambda _: _root_mean_square(relative_error().filter(_SIMULATED)),
    ),
)
