"""What `mse fit` prints of an MCMC, a jitter, profiles and a comparison."""

import numpy as np
import polars as pl

from mse.cli.terminal import print_table
from mse.core.likelihood_studies import Posterior
from mse.core.types import Floats
from mse.results.fit import Fit
from mse.results.fit_comparison import AIC_RULE, FitComparison
from mse.results.study_tables import jitter_verdict, mcmc_table, profile_table, profile_verdict

_BARS = "▁▂▃▄▅▆▇█"
_TRACE_WIDTH = 48  # characters, for all chains together


def print_studies(fit: Fit) -> None:
    stock = fit.estimate.layout.stock_measure
    if fit.posterior:
        _print_posterior(fit.posterior, stock)
    if fit.jitter:
        print(jitter_verdict(fit.jitter), end="\n\n")
    for name, profile in fit.profiles.items():
        print_table(profile_table(profile, stock), f"Profile of {name}: the change in the objective, and in each term")
        print(profile_verdict(name, profile), end="\n\n")


def print_comparison(comparison: FitComparison) -> None:
    stock, unit = comparison._stock_measure, comparison.fits[0].estimate.biology.ssb_unit
    title = f"Fits to {comparison.fits[0].name} (total {stock} in {unit}, and the mean F of the areas)"
    table = comparison.brief_table()
    if stock == "biomass":
        table = table.rename({"last_ssb": "last_biomass", "mohns_rho_ssb": "mohns_rho"}, strict=False)
    print_table(table, title, right=("objective", "aic", "delta_aic"))
    print(AIC_RULE)


def _print_posterior(posterior: Posterior, stock: str) -> None:
    print(posterior.verdict, end="\n\n")
    shown = mcmc_table(posterior).filter(pl.col("name").is_in(posterior.shown))
    checks = pl.col("rhat").map_elements("{:.3f}".format, pl.String), pl.col("ess_bulk", "ess_tail").cast(int)
    title = f"The posterior of the last {stock} and of the worst-mixing quantities, with 95% intervals"
    print_table(shown.select("name", "median", "lower", "upper", *checks), title, right=("rhat",))
    traces = {"name": shown["name"], "chains": [_sparklines(posterior.trace(name)) for name in shown["name"]]}
    print_table(pl.DataFrame(traces), "Traces, chain by chain, which should look alike")
    print(*(f"- {line}" for line in posterior.priors), sep="\n")


def _sparklines(values: Floats) -> str:
    """Evenly spaced samples of each chain (chain, sample), as bars by their rank among all the samples."""
    columns = np.linspace(0, values.shape[1] - 1, max(_TRACE_WIDTH // len(values), 3)).astype(int)
    heights = np.searchsorted(np.quantile(values, np.arange(1, len(_BARS)) / len(_BARS)), values[:, columns])
    return " ".join("".join(_BARS[height] for height in chain) for chain in heights)
