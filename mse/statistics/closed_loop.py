"""The statistics of `mse run`."""

from functools import partial

import polars as pl

from mse.statistics.expressions import defined
from mse.statistics.fit_errors import fit_error, of_chosen_fits, persistence
from mse.statistics.settings import StatisticSettings
from mse.statistics.statistic import (
    PROPORTION,
    SSB_UNIT,
    TAC_UNIT,
    Better,
    Period,
    Pooling,
    Probability,
    Statistic,
    TableName,
    Units,
)

_YIELD = pl.col("yield")
_CHANGE = (_YIELD - pl.col("yield_before")).abs()
AAV = _CHANGE.sum() / pl.when(_CHANGE.is_not_null()).then(_YIELD).sum()
_KOBE_COLUMNS = ("ssb_over_ssbmsy", "f_over_fmsy")

_stock = partial(Statistic, table=TableName.POPULATIONS, measure=PROPORTION, better=Better.HIGHER)
_risk = partial(Probability, table=TableName.POPULATIONS, measure=PROPORTION, better=Better.LOWER)
_ratio = partial(_stock, measure="ratio", units=Units.EACH, needs=_KOBE_COLUMNS)
_kobe = partial(_risk, units=Units.EACH, needs=_KOBE_COLUMNS)
_yield = partial(Statistic, table=TableName.AREAS, value=lambda _: _YIELD.mean(), measure="t", better=Better.HIGHER)
_upset = partial(Statistic, table=TableName.AREAS, measure=PROPORTION, better=Better.LOWER)
_error = partial(Statistic, table=TableName.ASSESSMENTS, measure=PROPORTION, better=Better.ZERO, pooling=Pooling.YEARS)


def is_low(settings: StatisticSettings) -> pl.Expr:
    return pl.col("depletion") < settings.low_ssb if settings.ssb_limit is None else pl.col("ssb") < pl.col("ssb_limit")


def _in_quadrant(settings: StatisticSettings, overfished: bool, overfishing: bool) -> pl.Expr:
    """A population that cannot replace itself is overfished, with overfishing. Others without a ratio are left out."""
    doomed = pl.when("lacks_ssb0").then(True)
    too_low = (pl.col("ssb_over_ssbmsy") < settings.kobe_ssb).fill_null(doomed)
    too_hard = (pl.col("f_over_fmsy") > settings.kobe_f).fill_null(doomed)
    return ((too_low == overfished).cast(pl.Int8) * (too_hard == overfishing).cast(pl.Int8)).mean()


STOCK = (
    _stock(
        "mean_ssb",
        label="Spawning stock (SSB)",
        formula="mean of SSB",
        measure=SSB_UNIT,
        value=lambda _: pl.col("ssb").mean(),
    ),
    _stock(
        "mean_depletion",
        label="SSB as a share of unfished",
        formula="mean of SSB / SSB0",
        value=lambda _: pl.col("depletion").mean(),
    ),
    _stock(
        "mean_dynamic_depletion",
        label="SSB as a share of dynamic unfished",
        formula="mean of SSB / the SSB that the same recruitment deviations and biology would give without fishing",
        needs=("dynamic_depletion",),
        value=lambda _: defined(pl.col("dynamic_depletion")).mean(),
    ),
    _stock(
        "min_depletion",
        label="Lowest SSB as a share of unfished",
        formula="least SSB / SSB0",
        value=lambda _: pl.col("depletion").min(),
    ),
    _risk(
        "p_low_ssb",
        label="Years with SSB under {limit}",
        formula="share of years with SSB < {limit}",
        value=lambda settings: is_low(settings).mean(),
    ),
    _risk(
        "ices_risk_1",
        label="ICES risk 1: mean yearly chance of low SSB",
        formula="mean over years of P(SSB < {limit}); the same as p_low_ssb",
        value=lambda settings: is_low(settings).mean(),
    ),
    _risk(
        "ices_risk_2",
        label="ICES risk 2: chance of low SSB at least once",
        formula="P(SSB < {limit} in any year)",
        value=lambda settings: is_low(settings).any(),
    ),
    _risk(
        "ices_risk_3",
        label="ICES risk 3: highest yearly chance of low SSB",
        formula="largest over years of P(SSB < {limit})",
        value=is_low,
        pooling=Pooling.WORST_YEAR,
    ),
)

STATUS = (
    _ratio(
        "mean_ssb_over_ssbmsy",
        label="SSB relative to SSBMSY",
        formula="mean of SSB / SSBMSY",
        value=lambda _: defined(pl.col("ssb_over_ssbmsy")).mean(),
    ),
    _ratio(
        "mean_f_over_fmsy",
        label="F relative to FMSY",
        formula="mean of F / FMSY",
        better=Better.LOWER,
        value=lambda _: defined(pl.col("f_over_fmsy")).mean(),
    ),
    _kobe(
        "p_kobe_green",
        label="Years neither overfished nor overfishing",
        formula="share of years with SSB / SSBMSY ≥ {kobe_ssb} and F / FMSY ≤ {kobe_f}",
        better=Better.HIGHER,
        value=partial(_in_quadrant, overfished=False, overfishing=False),
    ),
    _kobe(
        "p_kobe_yellow",
        label="Years overfished, without overfishing",
        formula="share of years with SSB / SSBMSY < {kobe_ssb} and F / FMSY ≤ {kobe_f}",
        value=partial(_in_quadrant, overfished=True, overfishing=False),
    ),
    _kobe(
        "p_kobe_orange",
        label="Years of overfishing, not overfished",
        formula="share of years with SSB / SSBMSY ≥ {kobe_ssb} and F / FMSY > {kobe_f}",
        value=partial(_in_quadrant, overfished=False, overfishing=True),
    ),
    _kobe(
        "p_kobe_red",
        label="Years overfished, with overfishing",
        formula="share of years with SSB / SSBMSY < {kobe_ssb} and F / FMSY > {kobe_f}",
        value=partial(_in_quadrant, overfished=True, overfishing=True),
    ),
)

FISHERY = (
    _yield("mean_yield", label="Yearly yield", formula="mean of yield Y, the weight landed"),
    _yield("short_term_yield", label="Short-term yield", formula="mean of Y", period=Period.SHORT_TERM),
    _yield("long_term_yield", label="Long-term yield", formula="mean of Y", period=Period.LONG_TERM),
    _yield(
        "mean_tac",
        label="Yearly TAC",
        formula="mean of the TAC, which unlike Y leaves out unreported catch and unmanaged fleets",
        measure=TAC_UNIT,
        value=lambda _: pl.col("tac").mean(),
    ),
    _upset(
        "iav_yield",
        label="Change in yield from the year before",
        formula="mean of abs(Y[t] - Y[t-1]) / Y[t-1], over years that follow one with landings",
        value=lambda _: defined(_CHANGE / pl.col("yield_before")).mean(),
    ),
    _upset(
        "aav_yield",
        label="Average annual variability (AAV) of yield",
        formula="sum of abs(Y[t] - Y[t-1]) / sum of Y[t], from the period's second year",
        value=lambda _: AAV,
    ),
    _risk(
        "p_closure",
        table=TableName.AREAS,
        label="Years closed to fishing",
        formula="share of years with TAC ≤ {closure}",
        value=lambda settings: (pl.col("tac") <= settings.closure).mean(),
    ),
    _risk(
        "p_capped",
        table=TableName.AREAS,
        label="Years with F held at its cap",
        formula="share of years with F capped; for all, in any area",
        value=lambda _: pl.col("capped").mean(),
    ),
)

CONVERGENCE = Probability(
    "convergence",
    TableName.ASSESSMENTS,
    label="Fits that converged",
    formula="share of fits that converged",
    measure=PROPORTION,
    better=Better.HIGHER,
    period=Period.WHOLE,
    units=Units.ALL,
    value=lambda _: pl.col("converged").mean(),
)

ASSESSMENT = (
    _error(
        "re_ssb",
        label="Error in estimated SSB{at_start}",
        formula="(estimate - truth) / truth, in {fits}'s last year",
        value=lambda settings: of_chosen_fits(settings, pl.col("ssb_error")),
    ),
    _error(
        "mare_ssb",
        label="Typical size of the error in SSB{at_start}",
        formula="abs(estimate - truth) / truth, in {fits}'s last year",
        better=Better.LOWER,
        value=lambda settings: of_chosen_fits(settings, pl.col("ssb_error").abs()),
    ),
    _error(
        "re_recruitment",
        label="Error in estimated recruitment",
        formula="(estimate - truth) / truth, in {fits}'s last year",
        value=lambda settings: of_chosen_fits(settings, fit_error(settings, "recruitment")),
    ),
    _error(
        "mohns_rho_ssb",
        label="Mohn's rho of SSB",
        formula="for each converged fit, the mean over the five before it of (their last year's SSB) / (its own for "
        "that year) - 1",
        needs=("mohns_rho_ssb",),
        value=lambda _: pl.col("mohns_rho_ssb"),
    ),
    Statistic(
        "ar1_re_ssb",
        TableName.ASSESSMENTS,
        label="Persistence of the error in SSB{at_start}",
        formula="least-squares slope of re_ssb on its value in the fit before{by_aic}",
        measure="slope",
        better=Better.ZERO,
        value=persistence,
    ),
    CONVERGENCE,
    Statistic(
        "fallbacks",
        TableName.EVENTS,
        label="Fallbacks after a failure",
        formula="number of failed fits and failures of the rule",
        measure="per replicate",
        better=Better.LOWER,
        period=Period.WHOLE,
        units=Units.ALL,
        value=lambda _: pl.col("kind").count(),
    ),
)

STATISTICS = (*STOCK, *STATUS, *FISHERY, *ASSESSMENT)
