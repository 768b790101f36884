"""`mse report`."""

import argparse

from mse.cli.summary import add_shared_arguments, overridden
from mse.cli.terminal import show


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_shared_arguments(parser)
    parser.add_argument("--output", "-o", metavar="FILE", help="write this .html file instead of DIR/report.html")


def main(args: argparse.Namespace) -> int:
    from mse.core.errors import InputError
    from mse.report import write_report
    from mse.results import Results, load

    source, settings, objectives = load(args.folder), None, None
    if isinstance(source, Results):
        settings, objectives = overridden(source, args.overrides)
    elif args.overrides:
        raise InputError(
            f"{args.folder} contains a fit, which has no statistics to set. Leave out {args.overrides[0]}."
        )
    print(write_report(source, args.output, settings, args.baseline, objectives=objectives))
    if isinstance(source, Results):
        show(*source.findings)
    return 0
