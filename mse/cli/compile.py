"""`mse compile`."""

import argparse
import sys

from mse.cli.arguments import add_config_dir


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "assessments", nargs="*", metavar="ASSESSMENT", help="compile only these assessments; see `mse list assessment`"
    )
    parser.add_argument("--workers", type=int, metavar="N", help="processes to compile in (default: all cores)")
    add_config_dir(parser)


def main(args: argparse.Namespace) -> int:
    from mse.precompile import compile_all

    folder = compile_all(args.assessments, args.workers, args.config_dir, lambda line: print(line, file=sys.stderr))
    print(f"The compiled code is in {folder}")
    return 0
