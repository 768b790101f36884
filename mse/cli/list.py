"""`mse list`."""

import argparse

from mse.cli.arguments import add_config_dir

GROUPS = ("operating_model", "scenario", "sensitivity", "assessment", "hcr", "warm_up", "species", "experiment", "case")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("group", nargs="?", metavar="GROUP", help="only this group")
    add_config_dir(parser)


def main(args: argparse.Namespace) -> int:
    from mse.config.compose import Composer
    from mse.core.errors import InputError, suggestion

    if args.group not in (None, *GROUPS):
        raise InputError(f"There is no group '{args.group}'. {suggestion(args.group, GROUPS)}")
    composer = Composer(args.config_dir)
    for group in [args.group] if args.group else GROUPS:
        choices = composer.choices(group)
        width = max(map(len, choices), default=0)
        print(f"{group}=", *(f"  {name:<{width}}  {line}" for name, line in sorted(choices.items())), "", sep="\n")
    return 0
