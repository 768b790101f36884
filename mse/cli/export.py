"""`mse export`."""

import argparse
import sys

from mse.cli.terminal import warn


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", help="a results folder")
    parser.add_argument("table", metavar="TABLE", help="such as populations, history, areas or assessments")


def main(args: argparse.Namespace) -> int:
    from mse.results import Results, load
    from mse.statistics.run_warnings import stored_warnings
    from mse.storage.csv import to_csv

    results = load(args.folder)
    if isinstance(results, Results):
        for note in (*results.notes, *stored_warnings(results)):
            warn(note)
    frames = results.batches(args.table) if isinstance(results, Results) else [results.table(args.table)]
    for index, frame in enumerate(frames):
        sys.stdout.write(to_csv(frame, header=index == 0))
    return 0
