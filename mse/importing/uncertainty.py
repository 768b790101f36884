"""Draws of a stock from standard errors, which come without covariances."""

from dataclasses import replace

import numpy as np

from mse.core.arrays import ratio_or
from mse.core.conditions import MAX_F
from mse.core.estimate import Estimate
from mse.core.findings import note
from mse.core.streams import Streams, log_sd
from mse.core.types import Floats
from mse.importing.history import dead_tonnes
from mse.importing.stock import StandardErrors

_MOST_SD = 1.5  # on the log scale


def draws_from(estimate: Estimate, errors: StandardErrors, count: int, seed: int) -> tuple[Estimate, ...]:
    """Draws come in pairs of opposite errors, so their median is the estimate. More leave the first unchanged."""
    pairs = (Streams(seed, pair).generator("standard errors") for pair in range(1, count // 2 + 2))
    shocks = [
        sign * own for pair in pairs for own in [pair.standard_normal(2 + len(errors.last_numbers))] for sign in (1, -1)
    ]
    catch = dead_tonnes(estimate)
    return tuple(_draw(estimate, errors, own, catch) for own in shocks[:count])


def method(estimate: Estimate, errors: StandardErrors, count: int) -> str:
    """How the draws were made, for the user."""
    cv = _by_year(errors)[-1]
    size = f"SSB in {estimate.years[-1]} has the CV of {cv:.2g}"
    if not np.isfinite(errors.ssb).any():
        size = f"All ages share an error with their smallest CV, {cv:.2g}"
    parts = [size]
    if np.isfinite(errors.last_numbers).any():
        parts.append("each cohort has a further error that brings it up to its own CV")
    if errors.ssb0 > 0:
        parts.append(f"SSB0 has the CV of {errors.ssb0:.2g}")
    return note(
        "draws",
        f"The {count} draws come from the file's standard errors, as lognormal errors. {'; '.join(parts)}. F is "
        "adjusted to take the same catches. M, growth, selectivity and steepness have no error.",
    )


def _draw(estimate: Estimate, errors: StandardErrors, shocks: Floats, catch: Floats) -> Estimate:
    sd, sd_of_ssb0 = _sd(_by_year(errors)), _sd(errors.ssb0)
    correlation = _correlation(sd[-1], sd_of_ssb0, _sd(errors.depletion))
    of_ssb0 = correlation * shocks[0] + np.sqrt(1 - correlation**2) * shocks[1]
    late = np.linspace(0, 1, len(sd))  # the error passes from that of SSB0 to that of the last year
    blended = (late * shocks[0] + (1 - late) * of_ssb0) / np.sqrt(1 - 2 * late * (1 - late) * (1 - correlation))
    size = np.exp(sd * blended)[:, None]

    own_sd = np.sqrt((_sd(errors.last_numbers) ** 2 - sd[-1] ** 2).clip(min=0))
    by_cohort = np.append(np.exp(own_sd * shocks[2:] - own_sd**2 / 2), 1.0)
    age_at_end = np.add.outer(np.arange(len(sd))[::-1], np.arange(len(own_sd))).clip(max=len(own_sd))
    curve = estimate.stock_recruit
    draw = replace(
        estimate,
        numbers=estimate.numbers * (size * by_cohort[age_at_end])[:, None],
        stock_recruit=curve and curve.scaled(np.exp(sd_of_ssb0 * of_ssb0) * np.ones(len(curve.alpha))),
    )
    return _taking(draw, catch, estimate.ssb * size if np.isfinite(errors.ssb).any() else None)


def _taking(draw: Estimate, catch: Floats, ssb: Floats | None) -> Estimate:
    """Scale each fleet's F to take `catch` (year, fleet) as far as it can, and the numbers to give `ssb`."""
    fishing, peak = draw.fishing_mortality, draw.f[:, draw.layout.fleet_area]
    most, scale = np.maximum(MAX_F / np.maximum(peak, 1e-9), 1), np.ones(catch.shape)
    for _ in range(50):
        if ssb is not None:
            draw = replace(draw, numbers=draw.numbers * (ssb / np.where(draw.ssb > 0, draw.ssb, 1.0))[..., None])
        taken, before = dead_tonnes(draw), scale
        scale = np.minimum(scale * ratio_or(catch, taken, 1.0), most)
        if np.allclose(scale, before, rtol=1e-4, atol=0):
            break
        draw = replace(draw, fishing_mortality=fishing * scale[..., None])
    return draw


def _by_year(errors: StandardErrors) -> Floats:
    """The CV (year,) that all ages share."""
    known = np.flatnonzero(np.isfinite(errors.ssb))
    if not len(known):
        return np.full(len(errors.ssb), np.nanmin(errors.last_numbers))
    return np.interp(np.arange(len(errors.ssb)), known, errors.ssb[known])


def _sd(cv: Floats | float) -> Floats:
    return np.minimum(log_sd(np.nan_to_num(cv)), _MOST_SD)


def _correlation(ssb: float, ssb0: Floats, depletion: Floats) -> float:
    """Of ln SSB with ln SSB0, from var(ln depletion) = var(ln SSB) + var(ln SSB0) - 2 cov.

    Without that variance, the error of SSB0 is taken to be part of the error of SSB.
    """
    if not ssb0:
        return 1.0
    covariance = (ssb**2 + ssb0**2 - depletion**2) / 2 if depletion else ssb0**2
    return float(np.clip(covariance / (ssb * ssb0), -0.9, 1))
