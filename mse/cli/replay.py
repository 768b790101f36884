"""`mse replay`."""

import argparse
import sys

from mse.cli.arguments import add_config_dir


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", help="a results folder")
    parser.add_argument("--run", type=int, help="which run of a sweep")
    parser.add_argument("--replicate", type=int, default=1)
    parser.add_argument("--year", type=int, help="the assessment's last data year; by default the last")
    parser.add_argument("--output", metavar="PATH", help="a new folder; by default one under DIR/replays")
    parser.add_argument("--trust", action="store_true", help="import the classes of your own that the folder names")
    add_config_dir(parser)


def main(args: argparse.Namespace) -> int:
    from mse.config.shell import command_line
    from mse.runner.replay import replay

    options = {"run": args.run, "output": args.output, "trust": args.trust, "config_dirs": args.config_dir}
    saved = replay(args.folder, args.replicate, args.year, **options)
    print(saved)
    print(f"To fit these data: {command_line(['mse', 'fit', str(saved)])}", file=sys.stderr)
    return 0
