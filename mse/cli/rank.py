"""`mse rank`."""

import argparse
import json

from mse.cli.summary import add_folder_arguments, overridden
from mse.cli.terminal import show


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_folder_arguments(parser)
    parser.add_argument(
        "--require",
        action="append",
        metavar="BOUND",
        help='such as "p_low_ssb<=0.1" or "p_low_ssb<=0.1 for north over long_term", in quotes; repeatable',
    )
    parser.add_argument("--best", metavar="NAME", help="the statistic that orders the procedures, such as mean_yield")
    add_weights(parser)
    parser.add_argument("--json", action="store_true", help="print the ranking as JSON")


def add_weights(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--weight",
        action="append",
        metavar="KEY=VALUE:WEIGHT",
        help="the weight of these cases (default: 1), or 0 for a robustness trial; repeatable",
    )


def main(args: argparse.Namespace) -> int:
    from dataclasses import replace

    from mse.cli.rank_tables import print_ranking
    from mse.statistics.ranking import Ranking, standings_of
    from mse.statistics.sources import open_runs

    results = open_runs(args.folder)
    settings, objectives = overridden(results, args.overrides)
    flags = {"require": args.require, "best": args.best, "weights": args.weight}
    objectives = replace(objectives, **{key: value for key, value in flags.items() if value is not None})
    standings = standings_of(results, objectives, settings)
    ranking = Ranking(standings)
    show(*ranking.findings)
    if args.json:
        print(json.dumps(ranking.to_dict(), indent=2))
    else:
        print_ranking(standings)
    return 0
