"""`mse import`."""

import argparse
from typing import TYPE_CHECKING

from mse.cli.arguments import add_overrides
from mse.cli.fit import print_folder
from mse.cli.terminal import print_result, print_table, show

if TYPE_CHECKING:
    from mse.results.fit import Fit


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "path",
        metavar="PATH",
        help="a Stock Synthesis Report.sso (gzipped too) or its folder; an FLStock in an .rds or .RData file; "
        "or tables of results, as a folder, a workbook or one CSV file in FLR's long form",
    )
    add_overrides(parser)
    parser.add_argument("--json", action="store_true", help="print the results as JSON")


def main(args: argparse.Namespace) -> int:
    from mse.importing.job import import_and_store

    fit = import_and_store(args.path, args.overrides, args.config_dir)
    print_result(fit, args.json, _print_import)
    show(*fit.findings)
    print_folder(fit)
    return 0


def _print_import(fit: "Fit") -> None:
    from mse.config.shell import command_line
    from mse.results.fit_tables import checks_table
    from mse.statistics.wording import number

    estimate, extras = fit.estimate, fit.details.extras
    layout, ssb, unit = estimate.layout, estimate.ssb[-1].sum(), estimate.biology.ssb_unit
    fleets = f"{len(layout.fleets)} fleet{'s' if len(layout.fleets) > 1 else ''}"
    print(fit.verdict, f"It has the ages {layout.ages[0]} to {layout.ages[-1]}, {fleets} and {len(fit.draws)} draws.")
    print(f"SSB in {estimate.years[-1]} is {number(ssb)}, and SSB0 is {number(extras['ssb0'])} ({unit}).\n")
    print_table(
        checks_table(fit), "Our values and the file's (for a series, in the year that differs most)", ["difference"]
    )
    run = ["mse", "run", "operating_model=fitted", f"operating_model.path={fit.path}"]
    print(f"\nStart an MSE with: {command_line(run)}")
