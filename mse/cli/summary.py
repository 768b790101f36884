"""`mse summary`."""

import argparse
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING

from mse.cli.terminal import warn

if TYPE_CHECKING:
    from mse.results import Results
    from mse.statistics import StatisticSettings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_shared_arguments(parser)
    parser.add_argument("--csv", action="store_true", help="every statistic, or with --baseline every difference")
    parser.add_argument(
        "--statistic", action="append", metavar="NAME", help="show this statistic instead of the main ones; repeatable"
    )


def add_shared_arguments(parser: argparse.ArgumentParser) -> None:
    """What `mse summary` and `mse report` both take."""
    parser.add_argument("folder", metavar="DIR", help="a results folder")
    parser.add_argument(
        "overrides", nargs="*", metavar="statistics.KEY=VALUE", help="such as statistics.period=[51,100]"
    )
    parser.add_argument(
        "--baseline",
        action="append",
        metavar="RUN|KEY=VALUE",
        help="compare in pairs with a run, or with the runs that have this value of a swept key; repeat for more keys",
    )


def main(args: argparse.Namespace) -> int:
    from mse.cli.summary_tables import print_differences, print_statistics
    from mse.results import Results
    from mse.statistics.paired import baselines_of, differences
    from mse.statistics.summary import evaluate
    from mse.statistics.wording import minor_statistics
    from mse.storage.csv import to_csv

    results = Results(args.folder)
    settings = overridden_settings(results, args.overrides)
    baselines = baselines_of(results, args.baseline) if args.baseline else None
    skipped = () if args.csv or args.statistic else minor_statistics(results.kind)
    evaluation = evaluate(results, settings, args.statistic, skipped)
    for note in results.notes:
        warn(note)
    if baselines is not None and args.csv:
        sys.stdout.write(to_csv(evaluation.with_keys(differences(evaluation, baselines))))
    elif baselines is not None:
        print_differences(evaluation, differences(evaluation, baselines), every=bool(args.statistic))
    elif args.csv:
        sys.stdout.write(to_csv(evaluation.table()))
    else:
        print_statistics(evaluation, every=bool(args.statistic))
    return 0


def print_summary(results: "Results") -> None:
    """Print what `mse summary` does."""
    from mse.cli.summary_tables import print_statistics
    from mse.statistics.summary import evaluate
    from mse.statistics.wording import minor_statistics

    print_statistics(evaluate(results, skipped=minor_statistics(results.kind)))


def overridden_settings(results: "Results", overrides: Sequence[str]) -> "dict[int, StatisticSettings] | None":
    """Each run's stored settings, changed by `statistics.KEY=VALUE` overrides."""
    from mse.config.build import construct
    from mse.config.overrides import key_of, parse
    from mse.core.errors import InputError
    from mse.statistics import StatisticSettings

    changes = {}
    for override in overrides:
        parsed, (group, _, key) = parse(override), key_of(override).partition(".")
        if group != "statistics" or not key or parsed.is_sweep_override():
            raise InputError(
                f"'{override}' cannot change stored results. Give one value of a statistics key, "
                "such as statistics.last_years=10 or statistics.period=[51,100]."
            )
        changes[key] = parsed.value()
    if "last_years" in changes:
        changes.setdefault("period", None)
    if not changes:
        return None
    stored = {run: StatisticSettings.stored(results.config(run)) for run in results.runs["run"]}
    return {run: construct(StatisticSettings, changes, "statistics", base) for run, base in stored.items()}
