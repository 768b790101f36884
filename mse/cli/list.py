"""`mse list`."""

import argparse
import textwrap

from mse.cli.arguments import add_config_dir

GROUPS = ("operating_model", "scenario", "sensitivity", "assessment", "hcr", "warm_up", "species", "experiment", "case")
_WIDTH, _INDENT = 79, 18


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("group", nargs="?", metavar="GROUP", help="describe each choice of this group")
    add_config_dir(parser)


def main(args: argparse.Namespace) -> int:
    from mse.config.compose import Composer
    from mse.core.errors import InputError, suggestion

    if args.group not in (None, *GROUPS):
        raise InputError(f"There is no group '{args.group}'. {suggestion(args.group, GROUPS)}")
    composer = Composer(args.config_dir)
    if args.group:
        _print_choices(args.group, composer.choices(args.group))
        return 0
    for group in GROUPS:
        names = sorted(composer.choices(group))
        text = f"{len(names)} simulation tests; see `mse list case`" if group == "case" else ", ".join(names)
        print(textwrap.fill(text, _WIDTH, initial_indent=f"{group + '=':<{_INDENT}}", subsequent_indent=" " * _INDENT))
    print("\n`mse list GROUP` describes each choice. Use one as in `mse run hcr=forty_ten`.")
    return 0


def _print_choices(group: str, choices: dict[str, str]) -> None:
    width = max(map(len, choices), default=0)
    print(f"{group}=", *(f"  {name:<{width}}  {line}" for name, line in sorted(choices.items())), sep="\n")
