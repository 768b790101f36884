"""`mse advise`."""

import argparse
import json
from typing import TYPE_CHECKING

from mse.cli import fit
from mse.cli.terminal import print_table, warn

if TYPE_CHECKING:
    from mse.fitting import TacAdvice

_STATUS = ("population", "ssb", "depletion", "ssb_over_ssbmsy", "f_over_fmsy")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    fit.add_arguments(parser, ", or a saved fit")


def main(args: argparse.Namespace) -> int:
    from mse.fitting.advice import advise_on
    from mse.fitting.job import Request, prepare

    job = prepare(Request("advise", args.path, args.overrides, args.config_dir))
    advice = advise_on(job, warn)
    if args.json:
        print(json.dumps(advice.to_dict(), ensure_ascii=False))
    else:
        _print_advice(advice)
    if advice.fit and not job.saved:
        fit.print_folder(advice.fit)
    return 0


def _print_advice(advice: "TacAdvice") -> None:
    areas, title = advice.areas.drop("limited"), f"TAC for {advice.year}, in {advice.unit}"
    if not advice.areas["limited"].any():
        areas = areas.drop("advised")
    if areas["lower"].has_nulls():
        print_table(areas.drop("lower", "upper"), title)
    else:
        print_table(areas, f"{title}, with a {advice.coverage:.0%} interval")
    if advice.fleets["area"].is_duplicated().any():
        print_table(advice.fleets, "By fleet")
    if advice.fit:
        estimate = advice.fit.estimate
        print_table(
            advice.populations.select(_STATUS), f"Status in {estimate.years[-1]} (SSB in {estimate.biology.ssb_unit})"
        )
    print("Assumptions", *(f"- {line}" for line in advice.assumptions), sep="\n")
