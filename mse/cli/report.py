"""`mse report`."""

import argparse

from mse.cli.summary import add_shared_arguments, overridden_settings
from mse.cli.terminal import warn


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_shared_arguments(parser)
    parser.add_argument("--output", "-o", metavar="FILE", help="write this .html file instead of DIR/report.html")


def main(args: argparse.Namespace) -> int:
    from mse.core.errors import InputError
    from mse.report import write_report
    from mse.results import Results, load

    source, settings = load(args.folder), None
    if isinstance(source, Results):
        settings = overridden_settings(source, args.overrides)
    elif args.overrides:
        raise InputError(f"{args.folder} holds a fit, which has no statistics to set. Leave out {args.overrides[0]}.")
    print(write_report(source, args.output, settings, args.baseline))
    if isinstance(source, Results):
        for note in source.notes:
            warn(note)
    return 0
