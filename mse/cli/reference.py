"""`mse reference`."""

import argparse
import json
import sys

from mse.cli import fit
from mse.cli.terminal import print_table, show


def add_arguments(parser: argparse.ArgumentParser) -> None:
    fit.add_shared_arguments(parser, ", or a saved fit")


def main(args: argparse.Namespace) -> int:
    from mse.core.findings import Findings
    from mse.fitting.job import Request
    from mse.fitting.reference_points import run_reference

    found = run_reference(Request("reference", args.path, args.overrides, args.config_dir), Findings(show=show))
    if args.json:
        print(json.dumps(found.to_dict(), ensure_ascii=False))
    else:
        from mse.report.reference_page import points_table

        table = points_table(found.points, found.uncapped)
        print_table(table, f"Reference points (SSB in {found.fit.estimate.biology.ssb_unit})")
    if found.page:
        print(f"Report:  {found.page}", file=sys.stderr)
    return 0
