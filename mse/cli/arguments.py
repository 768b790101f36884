"""Arguments that several commands share."""

import argparse


def add_overrides(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("overrides", nargs="*", metavar="KEY=VALUE", help="config overrides; see `mse list`")
    add_config_dir(parser)


def add_config_dir(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--config-dir", "-cd", action="append", default=[], metavar="DIR", help="a folder of your own config groups"
    )
