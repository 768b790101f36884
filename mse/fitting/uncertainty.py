"""What follows the search: corrected variances, jitter, profiles, and draws from the Hessian or by MCMC."""

from dataclasses import replace

import numpy as np

from mse.core.errors import InputError, RunError
from mse.core.estimate import Estimate, FittedModel
from mse.core.findings import warning
from mse.core.streams import Streams
from mse.fitting import refits
from mse.fitting.mcmc import mcmc_warnings, sample_posterior
from mse.fitting.settings import FitSettings
from mse.loop.events import cause_of
from mse.results.fit import Fit


def with_uncertainty(fit: Fit, settings: FitSettings) -> Fit:
    model, asked = fit.details.fitted_model, settings.likelihood_keys
    if model is None and asked:
        raise InputError(
            "needs an assessment with a likelihood, and this one gives none in `Details.fitted_model`. Remove the key, "
            "or choose another assessment.",
            asked[0],
        )
    if model is None:
        return _with_normal_draws(fit, settings)
    fit = _with_refits(_with_corrected_sampling(fit, model), model, settings)
    if settings.uncertainty == "mcmc" and fit.converged:
        return _with_posterior(fit, model, settings)
    if not fit.converged and (skipped := [key for key in asked if key != "jitter"]):
        fit = _warned(
            fit, warning("not_converged", f"The fit did not converge, so these are left out: {', '.join(skipped)}.")
        )
    return _with_normal_draws(fit, settings)


def _with_corrected_sampling(fit: Fit, model: FittedModel) -> Fit:
    """An operating model simulates data as the estimate's `sampling` says, so that has the corrected CVs."""
    if not np.any(model.variance_correction):
        return fit
    sampling = model.stock(model.x + model.variance_correction, None).sampling
    return replace(fit, estimate=replace(fit.estimate, sampling=sampling))


def _with_refits(fit: Fit, model: FittedModel, settings: FitSettings) -> Fit:
    places = [refits.place_of(name, model, fit.details.parameters) for name in settings.profiled]
    jitter = refits.jitter(model, settings.jitter, settings.seed) if settings.jitter else None
    profiles = {
        model.names[place]: refits.profile(model, place, settings.profile_range) for place in places if fit.converged
    }
    searches = {f"the profile of {name}": one for name, one in profiles.items()} | (
        {"the jitter": jitter} if jitter else {}
    )
    ending, ssb = fit.estimate.convergence, max(fit.estimate.ssb[-1].sum(), 1e-100)
    stock = fit.estimate.layout.stock_measure
    warnings = [text for what, one in searches.items() for text in refits.refit_warnings(what, one, ssb, stock)]
    warnings += refits.rival_warnings(jitter, ssb, stock) if jitter else ()
    ending = replace(ending, doubt=f"{ending.doubt} {refits.better_optimum(searches, ssb, stock)}".strip())
    details = replace(fit.details, jitter=jitter, profiles=profiles or None)
    fit = replace(fit, estimate=replace(fit.estimate, convergence=ending), details=details)
    return _warned(fit, *warnings)


def _with_posterior(fit: Fit, model: FittedModel, settings: FitSettings) -> Fit:
    try:
        posterior, stocks = sample_posterior(model, settings.mcmc, settings.seed, settings.draws)
    except InputError:
        raise
    except Exception as error:  # a user's model may raise anything
        raise RunError(f"The MCMC failed ({cause_of(error)}). Try uncertainty=normal.") from error
    if len(stocks) < settings.draws:
        fit = _warned(
            fit,
            warning(
                "mcmc_unreliable",
                f"There are {len(stocks)} draws, since the MCMC has no more samples. Raise mcmc.samples.",
            ),
        )
    drawn = [replace(stock, convergence=fit.estimate.convergence) for stock in stocks]
    fit = replace(fit, details=replace(fit.details, posterior=posterior))
    return _with_draws(_warned(fit, *mcmc_warnings(posterior, fit.estimate)), drawn)


@np.errstate(all="ignore")
def _with_normal_draws(fit: Fit, settings: FitSettings) -> Fit:
    """Draw i is keyed by the seed and i, so asking for more leaves the first ones as they were."""
    draw, numbers = fit.details.draw, range(1, settings.draws + 1)
    return _with_draws(fit, [draw(Streams(settings.seed, i).generator("parameters")) for i in numbers] if draw else [])


@np.errstate(all="ignore")
def _with_draws(fit: Fit, drawn: list[Estimate]) -> Fit:
    kept = tuple(draw for draw in drawn if np.isfinite(draw.numbers.sum() + draw.fishing_mortality.sum()))
    if lost := len(drawn) - len(kept):
        text = f"{lost} of {len(drawn)} parameter draws gave a stock that is not finite, and are left out."
        fit = _warned(fit, warning("failed_refits", text))
    return replace(fit, draws=kept)


def _warned(fit: Fit, *warnings: str) -> Fit:
    """These go on to the advice, and to an MSE of the fit."""
    return replace(fit, details=replace(fit.details, warnings=(*fit.details.warnings, *warnings)))
