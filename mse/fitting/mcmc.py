"""`uncertainty=mcmc`: nutpie's no-U-turn sampler on a fit's posterior, and ArviZ's diagnostics of its chains."""

import sys
import time
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Annotated, Any, NamedTuple

import numpy as np
from annotated_types import Ge, Le

from mse.core.errors import InputError
from mse.core.estimate import Estimate, FittedModel
from mse.core.findings import warning
from mse.core.likelihood_studies import QUANTILES, Posterior
from mse.core.streams import Streams
from mse.core.types import Bools, Floats
from mse.fitting.posterior import Density

MOST_RHAT, LEAST_ESS = 1.01, 400  # as Vehtari et al. (2021) advise
MOST_CUT_SHORT = 0.1  # of the transitions
MOST_VALUES = 100_000_000  # samples times parameters
LOG_DENSITY = "log posterior"
_SERIES = {True: ("ssb", "recruitment", "f"), False: ("biomass", "f")}  # by whether the model has ages


@dataclass(frozen=True)
class McmcSettings:
    chains: Annotated[int, Ge(2), Le(64)] = 4  # they run one after another
    samples: Annotated[int, Ge(10), Le(100_000)] = 1000  # kept from each chain
    warmup: Annotated[int, Ge(20), Le(100_000)] = 400  # iterations that tune each chain, and are dropped
    target_accept: Annotated[float, Ge(0.5), Le(0.999)] = 0.9  # higher takes shorter steps, which diverge less
    max_depth: Annotated[int, Ge(2), Le(15)] = 10  # an iteration takes at most 2 to this power steps


class _Chain(NamedTuple):
    points: Floats  # (sample, sampled parameter) in the sampler's coordinates
    log_density: Floats  # (sample,)
    divergent: Bools  # (sample,)
    cut_short: Bools  # (sample,) the transition reached the greatest depth


def check_installed() -> None:
    if missing := [name for name in ("nutpie", "arviz_stats") if find_spec(name) is None]:
        raise InputError(
            f"mcmc needs {' and '.join(missing)}. In your clone of fishmse, run `pip install '.[mcmc]'`.",
            "uncertainty",
        )


def sample_posterior(
    model: FittedModel, settings: McmcSettings, seed: int, draws: int
) -> tuple[Posterior, list[Estimate]]:
    """The chains, and the stock at `draws` samples that are spread evenly over them."""
    total, start = settings.chains * settings.samples, time.process_time()
    if total * model.x.size > MOST_VALUES:
        most = MOST_VALUES // (settings.chains * model.x.size)
        raise InputError(f"is too many for {model.x.size:,} parameters. Give {most:,} or fewer.", "mcmc.samples")
    density = Density(model)
    runs = [_chain(density, settings, Streams(seed, chain).generator("mcmc")) for chain in range(settings.chains)]
    parameters = np.array([density.parameters(z) for run in runs for z in run.points])
    stocks, series = _stocks(model, parameters, seed, draws)
    derived, last_ssb = _derived(model.stock(model.x, None), series)
    sampled = {name: parameters[:, place] for place, name in enumerate(model.names) if density.sampled[place]}
    columns = {LOG_DENSITY: np.concatenate([run.log_density for run in runs]), **derived, **sampled}
    chains = np.column_stack(list(columns.values())).reshape(settings.chains, settings.samples, -1)
    rhat, bulk, tail = diagnostics(chains)
    worst = [np.nan_to_num(rhat).argmax(), np.nan_to_num(np.fmin(bulk, tail), nan=np.inf).argmin()]
    posterior = Posterior(
        tuple(columns),
        chains,
        np.array([run.divergent for run in runs]),
        rhat,
        bulk,
        tail,
        tuple(dict.fromkeys([*last_ssb, LOG_DENSITY, *(list(columns)[place] for place in worst)])),
        {name: np.quantile(values, QUANTILES, axis=0) for name, values in series.items()},
        tuple(density.priors()),
        settings.warmup,
        time.process_time() - start,
        sum(int(run.cut_short.sum()) for run in runs),
    )
    return posterior, stocks


def diagnostics(chains: Floats) -> Floats:
    """R-hat and the bulk and tail effective sizes (3, quantity) of chains (chain, sample, quantity)."""
    from arviz_stats.base import array_stats

    varies = np.isfinite(chains).all(axis=(0, 1)) & (np.ptp(chains, axis=(0, 1)) > 0)
    found, own = np.full((3, varies.size), np.nan), np.moveaxis(chains[:, :, varies], 2, 0)
    with np.errstate(all="ignore"):
        tail = array_stats.ess(own, method="tail", prob=(0.05, 0.95))
        found[:, varies] = array_stats.rhat(own), array_stats.ess(own, method="bulk"), tail
    return found


def mcmc_warnings(posterior: Posterior, estimate: Estimate) -> Iterator[str]:
    if not posterior.max_rhat <= MOST_RHAT:
        name = posterior.names[np.nan_to_num(posterior.rhat).argmax()]
        yield warning(
            "mcmc_unreliable",
            f"The MCMC chains do not agree: R-hat is {posterior.max_rhat:.3f} for {name}, and should be under "
            f"{MOST_RHAT}. The draws may misstate the uncertainty. Raise mcmc.samples, or simplify the model.",
        )
    if not posterior.min_ess >= LEAST_ESS:
        yield warning(
            "mcmc_unreliable",
            f"The smallest effective sample size of the MCMC is {posterior.min_ess:,.0f}, and should be {LEAST_ESS} or "
            "more, so the limits of the intervals are imprecise. Raise mcmc.samples.",
        )
    if posterior.divergences:
        yield warning(
            "mcmc_unreliable",
            f"{posterior.divergences:,} of {posterior.divergent.size:,} MCMC transitions diverged, so the chains may "
            "have missed a part of the posterior. Raise mcmc.target_accept, or fix the parameters that the data do not "
            "determine.",
        )
    if posterior.cut_short > MOST_CUT_SHORT * posterior.divergent.size:
        yield warning(
            "mcmc_unreliable",
            f"{posterior.cut_short:,} of {posterior.divergent.size:,} MCMC transitions reached mcmc.max_depth, so the "
            "posterior is far from normal and slow to sample. Add penalties, or fix what the data do not determine.",
        )
    low, median, high = posterior.series[_SERIES[estimate.layout.has_ages][0]][:, -1]
    stock, populations = estimate.layout.stock_measure, estimate.layout.populations
    for column in np.flatnonzero((estimate.ssb[-1] < low) | (estimate.ssb[-1] > high)):
        yield warning(
            "mcmc_unreliable",
            f"The estimate of the last {stock} of population {populations[column]} lies outside its "
            f"posterior's 95% interval, whose median is {median[column] / max(estimate.ssb[-1, column], 1e-100):.2g} "
            "times it. The result then depends on the priors, and the TAC may lie outside its own interval.",
        )


@np.errstate(all="ignore")
def _stocks(model: FittedModel, parameters: Floats, seed: int, draws: int) -> tuple[list[Estimate], dict[str, Floats]]:
    """The stocks that are kept as draws, and the series (sample, year, unit) of all.

    Random effects can fail to have a mode where a search for it starts afresh. The series then repeat the sample
    before, as a rejected proposal would.
    """
    kept = set(np.linspace(0, len(parameters) - 1, min(draws, len(parameters))).round().astype(int).tolist())
    stocks, rows, last = [], [], model.stock(model.x, None)
    for number, x in enumerate(parameters):
        stock = model.stock(x, Streams(seed, number).generator("mcmc states"))
        if number in kept:
            stocks.append(stock)
        last = stock if np.isfinite(stock.numbers).all() else last
        rows.append([getattr(last, name).copy() for name in _SERIES[last.layout.has_ages]])
    names = _SERIES[last.layout.has_ages]
    return stocks, {name: np.array(values) for name, values in zip(names, zip(*rows, strict=True), strict=True)}


def _derived(stock: Estimate, series: dict[str, Floats]) -> tuple[dict[str, Floats], list[str]]:
    """The samples of every SSB and of the last F by name, and the names of the last SSBs."""
    layout, years = stock.layout, stock.years.tolist()

    def named(quantity: str, units: tuple[str, ...], row: int) -> dict[str, Floats]:
        labels = [f"{unit}, " if len(units) > 1 else "" for unit in units]
        return {f"{quantity}[{label}{years[row]}]": series[quantity][:, row, k] for k, label in enumerate(labels)}

    ssb = [named(_SERIES[layout.has_ages][0], layout.populations, row) for row in range(len(years))]
    f = named("f", layout.areas, -1) if layout.gears else {}
    return {name: values for year in ssb for name, values in year.items()} | f, list(ssb[-1])


def _chain(density: Density, settings: McmcSettings, generator: np.random.Generator) -> _Chain:
    """Chains run one after another, since a model's evaluations share their arrays."""
    with warnings.catch_warnings(action="ignore", category=FutureWarning):  # ArviZ announces its next release
        import nutpie
        from nutpie.compiled_pyfunc import from_pyfunc

    model = from_pyfunc(
        density.size,
        lambda: density.log_density,
        lambda *_: lambda z: {"z": z.copy()},
        [np.dtype(np.float64)],
        [(density.size,)],
        ["z"],
        make_initial_point_fn=lambda seed: np.random.default_rng(seed).standard_normal(density.size),
    )
    trace: Any = nutpie.sample(
        model,
        draws=settings.samples,
        tune=settings.warmup,
        chains=1,
        cores=1,
        seed=int(generator.integers(2**63)),
        save_warmup=False,
        progress_bar=sys.stderr.isatty(),
        target_accept=settings.target_accept,
        maxdepth=settings.max_depth,
    )
    points = np.asarray(trace["posterior"]["z"])[0] if "posterior" in trace else np.zeros(0)
    if len(points) < settings.samples:  # nutpie catches Ctrl-C, and returns what it has
        raise KeyboardInterrupt
    return _Chain(
        points, *(np.asarray(trace["sample_stats"][name])[0] for name in ("logp", "diverging", "maxdepth_reached"))
    )
