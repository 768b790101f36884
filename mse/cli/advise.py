"""`mse advise`."""

import argparse
from typing import TYPE_CHECKING

from mse.cli import fit
from mse.cli.terminal import print_result, print_table, show

if TYPE_CHECKING:
    from mse.fitting import TacAdvice


def add_arguments(parser: argparse.ArgumentParser) -> None:
    fit.add_shared_arguments(parser, ", or a saved fit")


def main(args: argparse.Namespace) -> int:
    from mse.core.findings import Findings
    from mse.fitting.commands import run_advise
    from mse.fitting.job import Request
    from mse.fitting.preparing import prepare

    job = prepare(Request("advise", args.path, args.overrides, args.config_dir))
    advice = run_advise(job, Findings(show=show))
    print_result(advice, args.json, _print_advice)
    if advice.fit and not job.saved:
        fit.print_folder(advice.fit)
    return 0


def _print_advice(advice: "TacAdvice") -> None:
    from mse.results.advice_tables import options_table, status_table, tac_table, tac_title

    stored = advice.to_dict()
    areas = tac_table(stored)
    interval = f", with a {advice.coverage:.0%} interval" if "lower" in areas else ""
    print_table(areas, tac_title(stored) + interval)
    if advice.fleets["area"].is_duplicated().any():
        print_table(advice.fleets, "By fleet")
    if advice.fit:
        estimate = advice.fit.estimate
        unit = f"{'SSB' if estimate.layout.has_ages else 'biomass'} in {estimate.biology.ssb_unit}"
        print_table(options_table(stored), f"Catch options, in {advice.unit} ({unit})")
        print_table(status_table(stored), f"Status in {estimate.years[-1]} ({unit})")
    print("Assumptions", *(f"- {line}" for line in advice.assumptions), sep="\n")
