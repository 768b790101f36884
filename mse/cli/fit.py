"""`mse fit`."""

import argparse
import sys
from typing import TYPE_CHECKING

from mse.cli.arguments import add_overrides
from mse.cli.terminal import print_result, print_table, show
from mse.core.errors import RunError
from mse.core.findings import Findings

if TYPE_CHECKING:
    import polars as pl

    from mse.fitting import Fit
    from mse.fitting.job import Request

_RECENT_YEARS = 5
_BY_YEAR = ("ssb", "recruitment", "abundance", "f")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_shared_arguments(parser)
    parser.add_argument("-m", "--multirun", action="store_true", help="fit each of a,b,c for a key, and compare them")


def add_shared_arguments(parser: argparse.ArgumentParser, more: str = "") -> None:
    parser.add_argument(
        "path", metavar="PATH", help=f"a folder of tables, an xlsx workbook, a model's input file{more}"
    )
    add_overrides(parser)
    parser.add_argument("--json", action="store_true", help="print the results as JSON")


def main(args: argparse.Namespace) -> int:
    from mse.fitting.commands import run_fit
    from mse.fitting.job import Request
    from mse.fitting.preparing import prepare

    request = Request("fit", args.path, args.overrides, args.config_dir)
    if args.multirun:
        return _compare(request, args.json)
    fit = run_fit(prepare(request), Findings(show=show))
    print_result(fit, args.json, _print_fit)
    print_folder(fit)
    if not fit.converged:
        raise RunError(
            f"{fit.verdict} Its estimates may be wrong: see the residuals in the report, and simplify the model."
        )
    return 0


def _compare(request: "Request", as_json: bool) -> int:
    from mse.cli.fit_studies import print_comparison
    from mse.fitting.comparing import compare_fits

    comparison = compare_fits(request, Findings(show=show))
    print_result(comparison, as_json, print_comparison)
    print(f"Fits:    {comparison.path}\nReport:  {comparison.path / 'report.html'}", file=sys.stderr)
    if not any(fit.converged for fit in comparison.fits):
        raise RunError("No fit converged. See the residuals in their reports, and simplify the model.")
    return 0


def print_folder(fit: "Fit") -> None:
    print(f"Fit:     {fit.path}\nReport:  {fit.path / 'report.html'}", file=sys.stderr)


def _print_fit(fit: "Fit") -> None:
    import polars as pl

    from mse.cli.fit_studies import print_studies
    from mse.results.advice_tables import limits_of

    print(fit.verdict, end="\n\n")
    recent = fit.table("estimates").filter(pl.col("year") > fit.estimate.years[-1] - _RECENT_YEARS)
    cv = (pl.col("se") / pl.col("estimate")).last().fill_nan(None)
    # Beyond the usual four, a quantity such as movement is often the same in every year.
    values = pl.col("estimate").n_unique().over("quantity", "unit")
    recent = recent.with_columns(values.alias("values"))
    is_steady = (pl.col("values").max().over("quantity") == 1) & ~pl.col("quantity").is_in(_BY_YEAR)
    varying, steady = recent.remove(is_steady), recent.filter(is_steady)
    last = varying.group_by("quantity", "unit", maintain_order=True).agg(cv.alias("cv of the last"))
    by_year = varying.pivot("year", index=["quantity", "unit"], values="estimate").with_columns(last["cv of the last"])
    stock = "SSB" if fit.estimate.layout.has_ages else "biomass"
    print_table(_placed(by_year, fit), f"The last years' estimates ({stock} in {fit.estimate.biology.ssb_unit})")
    if steady.height:
        rates = steady.group_by("quantity", "unit", maintain_order=True).agg(pl.last("estimate"), cv.alias("cv"))
        print_table(_placed(rates, fit), "The same in each of those years")
    if (limits := limits_of(fit)) is not None:
        print_table(limits, f"Status in {fit.estimate.years[-1]}")
    if fit.mohns_rho:
        peels = sum(peel.convergence.converged for peel in fit.peels)
        print_table(_placed(fit.table("mohns_rho"), fit), f"Mohn's rho over {peels} peels")
    for name, table in fit.details.tables.items():
        print_table(fit.table(name), table.title)
        if table.guide:
            print(table.guide, end="\n\n")
    print_studies(fit)


def _placed(table: "pl.DataFrame", fit: "Fit") -> "pl.DataFrame":
    """The column `unit` names a population, area or fleet, and is easily taken for a unit of measurement."""
    layout = fit.estimate.layout
    is_one_stock = len(layout.populations) == len(layout.areas) == 1 and table["quantity"].is_unique().all()
    return table.drop("unit") if is_one_stock else table.rename({"unit": "of"})
