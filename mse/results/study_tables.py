"""A fit's MCMC, jitter and profiles, as tables and as JSON."""

from collections.abc import Callable
from typing import Any

import numpy as np
import polars as pl

from mse.core.likelihood_studies import QUANTILES, SAME_OPTIMUM, Posterior, Refits
from mse.core.saved_fit import SavedFit

STUDY_TABLES = ("mcmc", "posterior", "chains", "jitter", "profiles")
_LIMITS = ("lower", "median", "upper")  # the names of `QUANTILES`


def study_tables(fit: SavedFit) -> dict[str, Callable[[], pl.DataFrame]]:
    """Those that the fit has, by name."""
    tables: dict[str, Callable[[], pl.DataFrame]] = {}
    if posterior := fit.posterior:
        tables["mcmc"] = lambda: mcmc_table(posterior)
        tables["posterior"] = lambda: posterior_table(fit, posterior)
        tables["chains"] = lambda: _chains(posterior)
    if jitter := fit.jitter:
        tables["jitter"] = lambda: jitter_table(jitter)
    if fit.profiles:
        tables["profiles"] = lambda: _profiles(fit)
    return tables


def study_summaries(fit: SavedFit) -> dict[str, Any]:
    """Their part of `mse fit --json`."""
    summaries: dict[str, Any] = {}
    if posterior := fit.posterior:
        summaries["mcmc"] = _mcmc_summary(fit, posterior)
    if jitter := fit.jitter:
        summaries["jitter"] = {"starts": len(jitter.change), **jitter_counts(jitter), **_columns(jitter, "sd")}
    if fit.profiles:
        summaries["profile"] = {
            name: _columns(one, "values") | {"interval": one.interval} for name, one in fit.profiles.items()
        }
    return summaries


def mcmc_table(posterior: Posterior) -> pl.DataFrame:
    samples = posterior.chains.reshape(-1, len(posterior.names))
    spread = {"mean": samples.mean(axis=0), "sd": samples.std(axis=0, ddof=1)}
    limits = dict(zip(_LIMITS, np.quantile(samples, QUANTILES, axis=0), strict=True))
    checks = {"rhat": posterior.rhat, "ess_bulk": posterior.ess_bulk, "ess_tail": posterior.ess_tail}
    return pl.DataFrame({"name": posterior.names, **spread, **limits, **checks}).fill_nan(None)


def posterior_table(fit: SavedFit, posterior: Posterior) -> pl.DataFrame:
    """Each series' estimate beside its posterior median and 95% interval."""
    layout, years = fit.estimate.layout, fit.estimate.years
    frames = [
        pl.DataFrame(
            {"quantity": name, "unit": unit, "year": years, "estimate": getattr(fit.estimate, name)[:, column]}
            | dict(zip(_LIMITS, limits[:, :, column], strict=True))
        )
        for name, limits in posterior.series.items()
        for column, unit in enumerate(layout.areas if name == "f" else layout.populations)
    ]
    return pl.concat(frames).fill_nan(None)


def jitter_table(jitter: Refits) -> pl.DataFrame:
    columns = {"sd": jitter.setting, "converged": jitter.converged, "change": jitter.change}
    starts = np.arange(len(jitter.change)) + 1
    return pl.DataFrame({"start": starts, **columns, "last_ssb": jitter.last_ssb}).fill_nan(None)


def jitter_counts(jitter: Refits) -> dict[str, int]:
    """How many searches ended in each way. One that is better counts so even if it did not converge."""
    better = jitter.change < -SAME_OPTIMUM
    same = jitter.converged & (np.abs(jitter.change) <= SAME_OPTIMUM)
    ways = {"same": same, "better": better, "worse": jitter.converged & ~same & ~better}
    return {way: int(ended.sum()) for way, ended in (ways | {"failed": ~jitter.converged & ~better}).items()}


def jitter_verdict(jitter: Refits) -> str:
    return (
        "Of {starts} jittered starts, {same} reached the fit's optimum, {better} a better one and {worse} a worse one, "
        "and {failed} did not converge."
    ).format(starts=len(jitter.change), **jitter_counts(jitter))


def moving_terms(profile: Refits) -> dict[str, np.ndarray]:
    """The changes of the terms that depend on the parameter."""
    return {name: change for name, change in profile.term_changes.items() if (np.abs(change) > SAME_OPTIMUM).any()}


def profile_table(profile: Refits, stock: str) -> pl.DataFrame:
    """For people to read: a column for each term."""
    terms = {name: change.round(2) + 0 for name, change in moving_terms(profile).items()}
    values = [f"{value:.5g}" for value in profile.setting]
    columns = {"value": values, "total": profile.change.round(2) + 0, **terms, f"last {stock}": profile.last_ssb}
    failed = {} if profile.converged.all() else {"converged": profile.converged}
    return pl.DataFrame(columns | failed).fill_nan(None)


def profile_verdict(name: str, profile: Refits) -> str:
    low, high = ("beyond the values tried" if np.isnan(end) else f"{end:.4g}" for end in profile.interval)
    return f"The 95% interval of {name} has the lower limit {low} and the upper limit {high}."


def _chains(posterior: Posterior) -> pl.DataFrame:
    """A column for each quantity, since the long form would have millions of rows."""
    chain, sample = np.indices(posterior.divergent.shape).reshape(2, -1) + 1
    values = dict(zip(posterior.names, posterior.chains.reshape(len(chain), -1).T, strict=True))
    return pl.DataFrame({"chain": chain, "sample": sample, "divergent": posterior.divergent.ravel(), **values})


def _profiles(fit: SavedFit) -> pl.DataFrame:
    frames = [
        pl.DataFrame(
            {"parameter": name, "value": one.setting, "converged": one.converged, "last_ssb": one.last_ssb}
            | {"term": term, "change": change}
        )
        for name, one in fit.profiles.items()
        for term, change in {"total": one.change, **one.term_changes}.items()
    ]
    return pl.concat(frames).fill_nan(None)


def _columns(refits: Refits, setting: str) -> dict[str, Any]:
    columns = {setting: refits.setting, "converged": refits.converged, "change": refits.change}
    return columns | {"terms": refits.term_changes, "last_ssb": refits.last_ssb}


def _mcmc_summary(fit: SavedFit, posterior: Posterior) -> dict[str, Any]:
    stock = "ssb" if "ssb" in posterior.series else "biomass"
    ssb = [place for place, name in enumerate(posterior.names) if name.startswith(f"{stock}[")]
    (chains, samples), populations = posterior.divergent.shape, fit.estimate.layout.populations
    return {
        "max_rhat": posterior.max_rhat,
        "min_ess": posterior.min_ess,
        "divergences": posterior.divergences,
        "min_ess_ssb": np.fmin.reduce(np.fmin(posterior.ess_bulk, posterior.ess_tail)[ssb]),
        "chains": chains,
        "samples": samples,
        "warmup": posterior.warmup,
        "seconds": posterior.seconds,
        "priors": posterior.priors,
        stock: {
            limit: dict(zip(populations, values.T, strict=True))
            for limit, values in zip(_LIMITS, posterior.series[stock], strict=True)
        },
        "traces": {name: posterior.trace(name) for name in posterior.shown},
    }
