"""Residuals, their root mean squares, and effective sample sizes (section 4)."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from assessments.asap.assembly import Channel, gather_samples
from assessments.asap.inputs import shares
from assessments.asap.kernels.objective import objective
from assessments.asap.state import State
from assessments.inference import fitted_composition
from mse.core.estimate import Details, FittedComposition, FittedSeries
from mse.core.findings import warning
from mse.core.streams import log_sd
from mse.core.types import Floats

MOST_CRYPTIC = 0.25  # share of the SSB, in a typical year


def compare(state: State) -> Iterator[FittedSeries | FittedComposition]:
    for channel, (total, proportions) in zip(state.assembly.channels, _predictions(state), strict=True):
        if (channel.record.total > 0).any() and channel.share.any():
            yield _fitted_total(state, channel, total)
        if (counts := state.values[channel.counts]).any() and channel.share.any():
            yield fitted_composition(channel.kind.value, channel.name, counts, proportions)


def residual_summaries(state: State, details: Details) -> dict[str, Any]:
    """The root mean square (eq. 71) of each series and penalty, the penalties' residuals, and the sample sizes."""
    penalties = {name: state.arguments[steps] for name, steps in state.assembly.residuals.items()}
    if state.assembly.arrays.penalties.first_numbers_precision > 0:
        penalties["first numbers"] = state.first_residual / log_sd(state.inputs.first_numbers.cv)
    residuals = {f"{series.kind}[{series.name}]": series.residual for series in details.fitted} | penalties
    sizes = {f"{fit.kind}[{fit.name}]": effective_sample_sizes(fit) for fit in details.compositions}
    rmse = {name: float(np.sqrt(np.nanmean(r**2))) for name, r in residuals.items() if np.isfinite(r).any()}
    return {"rmse": rmse, "penalty_residuals": penalties, "effective_sample_sizes": sizes}


def dome_warnings(state: State) -> Iterator[str]:
    """A selectivity that falls at old ages lets a model keep spawners that no fleet catches: cryptic biomass."""
    fishing, spawners = state.fishing_mortality, state.numbers * state.inputs.life.fecundity
    past_peak = np.arange(fishing.shape[1]) > fishing.argmax(axis=1)[:, None]
    escaping = past_peak * (1 - fishing / np.maximum(fishing.max(axis=1, keepdims=True), 1e-300))
    fished = fishing.any(axis=1)
    cryptic = np.median((shares(spawners) * escaping).sum(axis=1)[fished])
    if not state.inputs.from_file and cryptic > MOST_CRYPTIC:
        yield warning(
            "cryptic_biomass",
            f"Selectivity falls at the older ages, so {cryptic:.0%} of the SSB is fish that the fleets do not catch. "
            "The data seldom determine such a dome, and it can inflate SSB severalfold. Compare a fit with "
            "assessment.unit_stock.selectivity=logistic.",
        )


def _predictions(state: State) -> list[tuple[Floats, Floats]]:
    """For each channel, the model's totals (year,) and proportions (year, age), in years without data too."""
    channels, arrays = state.assembly.channels, state.assembly.arrays
    samples, predicted = gather_samples(channels, all_years=True)
    objective(state.x, arrays._replace(samples=samples, predicted=predicted), np.empty_like(state.x))
    totals = state.values[samples.level] * (predicted.selected * samples.total_unit).sum(axis=1)
    proportions = shares(predicted.selected * samples.composition_unit)
    older = np.arange(proportions.shape[1]) > samples.last_column[:, None]
    proportions[np.arange(len(older)), samples.last_column] += (proportions * older).sum(axis=1)
    proportions[older] = 0
    return list(zip(np.split(totals, len(channels)), np.split(proportions, len(channels)), strict=True))


def _fitted_total(state: State, channel: Channel, predicted: Floats) -> FittedSeries:
    """Eq. 67. The observed values of a calibrated index are the calibrated ones."""
    record = channel.record
    log_observed = np.where(np.isfinite(record.total), state.values[channel.log_total], np.nan)
    observed = np.where(record.total == 0, 0.0, np.exp(log_observed) - channel.padding)
    residual = (log_observed - np.log(predicted + channel.padding)) / log_sd(record.cv)
    return FittedSeries(channel.kind.value, channel.name, observed, predicted, residual)


def effective_sample_sizes(fit: FittedComposition) -> dict[str, Any]:
    """By year, with NaN where there is none: as given, by McAllister and Ianelli (eq. 72) and by Francis (eq. 73)."""
    given = np.where(fit.observed.any(axis=1), fit.observed.sum(axis=1), np.nan)
    observed, predicted = shares(fit.observed), shares(fit.predicted)
    ages = np.arange(1, observed.shape[1] + 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        mcallister_ianelli = (predicted * (1 - predicted)).sum(axis=1) / ((observed - predicted) ** 2).sum(axis=1)
        spread = np.sqrt(predicted @ ages**2 - (predicted @ ages) ** 2)
        mean_age_residuals = (observed - predicted) @ ages * np.sqrt(given) / spread
        usable = mean_age_residuals[np.isfinite(mean_age_residuals)]
        multiplier = 1 / usable.var(ddof=1) if usable.size > 1 else np.nan
    return {
        "given": given,
        "mcallister_ianelli": mcallister_ianelli,
        "francis": given * multiplier,
        "francis_multiplier": multiplier,
    }
