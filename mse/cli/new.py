"""`mse new`."""

import argparse
import sys


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", help="the folder in which to write study.yaml")
    parser.add_argument(
        "stock",
        metavar="STOCK",
        nargs="?",
        default="whitefish",
        help="a saved fit, anything that `mse fit` or `mse import` reads, or a bundled model (default: whitefish)",
    )


def main(args: argparse.Namespace) -> int:
    from mse.config.shell import command_line, user_path
    from mse.study.example import write_study

    file = write_study(user_path(args.folder), args.stock)
    print(f"Wrote {file}. Edit it, or try:\n  {command_line(['mse', 'run', str(file)])}", file=sys.stderr)
    return 0
