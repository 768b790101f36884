"""The sections of a fit's page for its MCMC, jitter and profiles; and the page that compares fits."""

import polars as pl

from mse.core.saved_fit import SavedFit
from mse.report.charts import likelihood
from mse.report.charts.estimates import estimated_series
from mse.report.page import Listing, Page, Section
from mse.report.table import PageTable
from mse.results.fit_comparison import AIC_RULE, FitComparison
from mse.results.study_tables import jitter_table, mcmc_table, posterior_table, profile_table

_MOST_UNITS = 12  # populations that get a plot of their own
_HEADINGS = {
    "n_parameters": "Parameters",
    "aic": "AIC",
    "delta_aic": "ΔAIC",
    "aic_group": "AIC group",
    "last_f": "Last F",
    "sd": "SD",
    "lower": "95% from",
    "upper": "95% to",
    "rhat": "R-hat",
    "ess_bulk": "Effective size, bulk",
    "ess_tail": "Effective size, tails",
}


def _headings(stock: str) -> dict[str, str]:
    return _HEADINGS | {"last_ssb": f"Last {stock}", "mohns_rho_ssb": f"Mohn's rho of {stock}"}


def mcmc_section(fit: SavedFit) -> Section:
    if not (posterior := fit.posterior):
        return Section("MCMC")
    drawn = [name for name in posterior.series if name in estimated_series(fit)]
    charts = [likelihood.posterior_series(fit, posterior, name) for name in drawn]
    charts += [likelihood.trace(posterior, name) for name in posterior.shown]
    checks = mcmc_table(posterior).with_columns(pl.col("rhat").map_elements("{:.3f}".format, pl.String))
    tables = [
        PageTable.of("mcmc", "Every quantity and parameter", checks, folded=True, headings=_HEADINGS),
        PageTable.of("posterior", "The posterior by year", posterior_table(fit, posterior), "", True, _HEADINGS),
    ]
    return Section("MCMC", tables, charts, [posterior.verdict, *posterior.priors])


def refits_section(fit: SavedFit) -> Section:
    charts = [likelihood.profile(name, one) for name, one in fit.profiles.items()]
    guide, stock = "Each term is its change from the fit's.", fit.estimate.layout.stock_measure
    tables = [
        PageTable.of(f"profile-table-{name}", f"Profile of {name}", profile_table(one, stock), guide, folded=True)
        for name, one in fit.profiles.items()
    ]
    if fit.jitter:
        charts.insert(0, likelihood.jitter(fit.jitter, stock))
        starts = jitter_table(fit.jitter)
        tables.insert(0, PageTable.of("jitter-table", "Jittered starts", starts, "", True, _headings(stock)))
    return Section("Jitter and profiles", tables, charts)


def comparison_page(comparison: FitComparison) -> Page:
    fits = comparison.fits
    names = likelihood.overlaid_quantities(comparison)
    quantities = [name for name in names if any(name in estimated_series(fit) for fit in fits)]
    stock = "ssb" if any("ssb" in fit.series for fit in fits) else "biomass"
    populations = max((fit.series[stock].units for fit in fits if stock in fit.series), key=len)
    apart = [likelihood.overlaid(comparison, stock, unit) for unit in populations[:_MOST_UNITS] if len(populations) > 1]
    measure, unit = comparison._stock_measure, fits[0].estimate.biology.ssb_unit
    guide = f"{AIC_RULE} The {measure} is the total, in {unit}, and F the mean over areas."
    headings = _headings(measure) | {key: key for key in comparison.candidates[0].keys}
    table = PageTable.of("fits", "The fits", comparison.brief_table(), guide, headings=headings)
    table.downloads.update({name: comparison.table(name) for name in comparison.table_names})
    folders = "\n".join(f"{number}: {fit.path.name}" for number, fit in enumerate(fits, 1))
    sections = [
        Section("Fits", [table], [likelihood.overlaid(comparison, name) for name in quantities]),
        Section("By population", charts=apart),
        Section(
            "To repeat it", listings=[Listing("Command", comparison.command), Listing("Each fit's folder", folders)]
        ),
    ]
    return Page("Comparison of fits", fits[0].name, [f"{len(fits)} fits"], comparison.findings, sections)
