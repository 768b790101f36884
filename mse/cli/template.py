"""`mse template`."""

import argparse
import sys
from pathlib import Path

from mse.cli.arguments import add_overrides


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("path", metavar="PATH", help="a new folder, or a new .xlsx file")
    parser.add_argument("--own-files", action="store_true", help="in the assessment's own file format, if it has one")
    add_overrides(parser)


def main(args: argparse.Namespace) -> int:
    from mse.config.shell import command_line
    from mse.fitting.template import write_template

    assessment = write_template(Path(args.path), args.overrides, args.config_dir, own_files=args.own_files)
    print(
        f"Wrote simulated data to {args.path}. Replace them with your own data, or try:\n"
        f"  {command_line(['mse', 'fit', args.path, f'assessment={assessment}'])}",
        file=sys.stderr,
    )
    return 0
