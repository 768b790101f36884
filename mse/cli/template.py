"""`mse template`."""

import argparse
import sys
from pathlib import Path

from mse.cli.arguments import add_overrides


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("path", metavar="PATH", help="a new folder, or a new .xlsx file")
    parser.add_argument("--own-files", action="store_true", help="in the assessment's own file format, if it has one")
    parser.add_argument(
        "--example",
        choices=("asap", "ss3", "index"),
        help="ready-made files instead: an ASAP file, a Stock Synthesis report, or a catch with an index",
    )
    add_overrides(parser)


def main(args: argparse.Namespace) -> int:
    from mse.config.shell import command_line
    from mse.core.errors import InputError
    from mse.fitting.template import copy_example, write_template

    if not args.example:
        assessment = write_template(Path(args.path), args.overrides, args.config_dir, own_files=args.own_files)
        words = ["fit", args.path, f"assessment={assessment}"]
    elif args.overrides:
        raise InputError(f"copies ready-made files, which {args.overrides[0]} cannot change. Remove it.", "--example")
    else:
        words = ["new", "my_study", str(copy_example(Path(args.path), args.example))]
    print(
        f"Wrote simulated data to {args.path}. Replace them with your own data, or try:\n"
        f"  {command_line(['mse', *words])}",
        file=sys.stderr,
    )
    return 0
