"""`mse export`."""

import argparse
import sys

from mse.cli.terminal import show


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", help="a results folder")
    parser.add_argument(
        "table",
        metavar="TABLE",
        nargs="?",
        help="such as populations, history, areas or assessments; a fit's default is stock, for `mse import`",
    )


def main(args: argparse.Namespace) -> int:
    from mse.core.errors import InputError
    from mse.results import Results, load
    from mse.statistics.run_warnings import stored_findings
    from mse.storage.csv import to_csv

    results = load(args.folder)
    if isinstance(results, Results):
        if args.table is None:
            raise InputError(f"Name a table after the folder. Choose from: {', '.join(results.table_names)}.")
        frames = results.batches(args.table)
        show(*results.notes, *stored_findings(results))
    else:
        usual = "fits" if results.kind != "fit" else "stock" if "numbers" in results.table_names else "estimates"
        frames = iter([results.table(args.table or usual)])
        show(*results.findings)
    for index, frame in enumerate(frames):
        sys.stdout.write(to_csv(frame, header=index == 0))
    return 0
