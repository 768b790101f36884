"""A stock-recruit curve for an estimate that has none.

Both curves are ln(R / S) = ln a - d(b S), with d(x) = x for Ricker and ln(1 + x) for Beverton-Holt. Twenty years say
little about a, the slope at the origin, so it has a lognormal prior.
"""

import numpy as np

from mse.core.arrays import contiguous
from mse.core.compiled import kernel
from mse.core.conditions import Conditions, unfished_ssb_per_recruit
from mse.core.estimate import Estimate
from mse.core.stock_recruit import Curve, StockRecruit
from mse.core.types import Bools, Floats

STEEPNESS = 0.7  # the prior's median
_PRIOR_VARIANCE = 0.75**2  # of ln a; 95% of the prior lies between Beverton-Holt steepnesses of 0.35 and 0.91
_COLLAPSED = 0.01  # of the median recruits per spawner
_LEAST_VARIANCE = 1e-10  # of the log residuals, so that data without noise have a finite likelihood
_LEAST_COMPENSATION = 1.25  # a times the unfished SSB per recruit, so that the unfished stock persists
_LOG_B_RANGE = (-3.0, 7.0)  # of b times the largest SSB


def collapsed(spawners: Floats, recruits: Floats) -> Bools:
    """Recruitments (year, population) under 1% of the median per spawner, which an unpenalised fit drives to zero."""
    rate = recruits / np.maximum(spawners, 1e-100)
    return (rate < _COLLAPSED * np.sort(rate, axis=0)[len(rate) // 2]) | (spawners <= 0) | (recruits <= 0)


def fit_stock_recruit(
    estimate: Estimate, curve: Curve = Curve.BEVERTON_HOLT, steepness: float = STEEPNESS, chosen: Bools | None = None
) -> StockRecruit:
    """Each population's curve of mean recruitment, from spawners as many years earlier as the first age.

    `chosen` (year,) marks the years whose recruits count, by default all.
    """
    layout, lags = estimate.layout, estimate.layout.recruit_ages
    unfished = Conditions.in_year(layout, estimate.future_biology, -1, np.zeros(estimate.selectivity.shape))
    per_recruit = np.maximum(unfished_ssb_per_recruit(unfished), np.finfo(float).eps)
    ricker = curve is Curve.RICKER
    compensation = (5 * steepness) ** 1.25 if ricker else 4 * steepness / (1 - steepness)
    ssb, recruits, lag = estimate.ssb, layout.recruits(estimate.numbers), int(lags.max())
    if len(ssb) > lag:
        ssb, recruits = ssb[np.arange(lag, len(ssb))[:, None] - lags, np.arange(len(lags))], recruits[lag:]
    recruits = np.where(collapsed(ssb, recruits), 0.0, recruits)
    if chosen is not None and chosen[-len(ssb) :].any():
        recruits = recruits * chosen[-len(ssb) :, None]
    # In units of unfished SSB per recruit, a is the compensation ratio.
    a, b = _fit_each(contiguous(ssb.T), contiguous((recruits * per_recruit).T), np.log(compensation), ricker)
    a = a / per_recruit
    return (StockRecruit(curve, a, b, lag) if ricker else StockRecruit(curve, a / b, 1 / b, lag)).lagged(lags)


@kernel
def _fit_each(ssb: Floats, recruits: Floats, prior: float, ricker: bool) -> Floats:
    """a and b (2, population), from series (population, year). A population without recruits has a = 0."""
    fitted = np.zeros((2, len(ssb)))
    for population in range(len(ssb)):
        spawners, log_rate = _usable(ssb[population], recruits[population])
        fitted[1, population] = 1.0
        if len(spawners):
            fitted[0, population], fitted[1, population] = _fit(spawners, log_rate, prior, ricker)
    return fitted


@kernel
def _usable(ssb: Floats, recruits: Floats) -> tuple[Floats, Floats]:
    """S and ln(R / S), of the years with recruits."""
    spawners, log_rate, count = np.empty(len(ssb)), np.empty(len(ssb)), 0
    for year in range(len(ssb)):
        if recruits[year] > 0:
            spawners[count], log_rate[count] = ssb[year], np.log(recruits[year] / ssb[year])
            count += 1
    return spawners[:count], log_rate[:count]


@kernel
def _fit(spawners: Floats, log_rate: Floats, prior: float, ricker: bool) -> tuple[float, float]:
    """Search ln b on a grid, then halve the step about the best point."""
    largest = 0.0
    for value in spawners:
        largest = max(largest, value)
    low, high = _LOG_B_RANGE
    best, least, step = low, np.inf, 0.5
    for point in range(int((high - low) / step) + 1):
        misfit = _profile(spawners, log_rate, np.exp(low + point * step) / largest, prior, ricker)[0]
        if misfit < least:
            best, least = low + point * step, misfit
    for _ in range(12):
        step /= 2
        for trial in (max(best - step, low), min(best + step, high)):
            misfit = _profile(spawners, log_rate, np.exp(trial) / largest, prior, ricker)[0]
            if misfit < least:
                best, least = trial, misfit
    b = np.exp(best) / largest
    return max(_profile(spawners, log_rate, b, prior, ricker)[1], _LEAST_COMPENSATION), b


@kernel
def _profile(spawners: Floats, log_rate: Floats, b: float, prior: float, ricker: bool) -> tuple[float, float]:
    """The misfit at b, and the a that gives the mean recruitment there.

    Each year implies a value of ln a. With their mean m and variance v, integrating ln a over its prior leaves
    (n - 1) / 2 ln v + (m - prior)^2 / (2 (prior variance + v / n)). The mean of a lognormal is exp(m + v / 2).
    """
    count, mean, squares = len(spawners), 0.0, 0.0
    for year in range(count):
        implied = log_rate[year] + (b * spawners[year] if ricker else np.log1p(b * spawners[year]))
        mean += implied / count
        squares += implied * implied
    variance = max((squares - count * mean * mean) / max(count - 1, 1), _LEAST_VARIANCE)
    misfit = (count - 1) / 2 * np.log(variance) + (mean - prior) ** 2 / (2 * (_PRIOR_VARIANCE + variance / count))
    return misfit, np.exp(mean + variance / 2)
