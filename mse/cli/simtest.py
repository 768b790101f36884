"""`mse simtest`."""

import argparse

from mse.cli import run

add_arguments = run.add_arguments


def main(args: argparse.Namespace) -> int:
    return run.main(args, "simtest")
