"""`mse summary`."""

import argparse
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from mse.cli.terminal import show
from mse.core.findings import warning

if TYPE_CHECKING:
    from mse.statistics import StatisticSettings
    from mse.statistics.objectives import Objectives
    from mse.statistics.summary import Evaluation
    from mse.storage.runs import StoredRuns


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_shared_arguments(parser)
    parser.add_argument(
        "--csv", action="store_true", help="print every statistic as CSV, or with --baseline every difference"
    )
    parser.add_argument(
        "--statistic", action="append", metavar="NAME", help="show this statistic instead of the main ones; repeatable"
    )


def add_folder_arguments(parser: argparse.ArgumentParser) -> None:
    """What every command that scores stored results takes."""
    parser.add_argument("folder", metavar="DIR", help="a results folder")
    parser.add_argument(
        "overrides",
        nargs="*",
        metavar="KEY=VALUE",
        help='statistics or objectives keys, such as "statistics.period=[51,100]"',
    )


def add_shared_arguments(parser: argparse.ArgumentParser) -> None:
    """What `mse summary` and `mse report` both take."""
    add_folder_arguments(parser)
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
    from mse.statistics.summary import NoValuesError, evaluate
    from mse.statistics.wording import minor_statistics
    from mse.storage.csv import to_csv

    results = Results(args.folder)
    settings, objectives = overridden(results, args.overrides)
    baselines = baselines_of(results, args.baseline) if args.baseline else None
    skipped = () if args.csv or args.statistic else minor_statistics(results.kind, objectives)
    evaluation = evaluate(results, settings, args.statistic, skipped)
    show(*results.findings)
    lacking = [evaluation.offered[name] for name in args.statistic or () if name not in evaluation.statistics]
    show(*(warning("incomplete_results", str(NoValuesError.of(statistic))) for statistic in lacking))
    if baselines is not None and args.csv:
        sys.stdout.write(to_csv(evaluation.with_keys(differences(evaluation, baselines))))
    elif baselines is not None:
        print_differences(evaluation, differences(evaluation, baselines), every=bool(args.statistic))
    elif args.csv:
        sys.stdout.write(to_csv(evaluation.table()))
    elif args.statistic:
        print_statistics(evaluation, every=True)
    else:
        _print_overview(evaluation, objectives)
    return 0


def print_summary(results: "StoredRuns") -> None:
    """Print what `mse summary` does, without the findings that the run itself gives."""
    from mse.statistics.ranking import objectives_of
    from mse.statistics.summary import evaluate
    from mse.statistics.wording import minor_statistics

    objectives = objectives_of(results)
    _print_overview(evaluate(results, skipped=minor_statistics(results.kind, objectives)), objectives)


def overridden(
    results: "StoredRuns", overrides: Sequence[str]
) -> "tuple[dict[int, StatisticSettings] | None, Objectives]":
    """Each run's stored settings, and the folder's objectives, changed by overrides of their keys."""
    from mse.config.build import construct
    from mse.statistics import StatisticSettings
    from mse.statistics.objectives import Objectives
    from mse.statistics.ranking import objectives_of

    changes = _changes(overrides)
    objectives = construct(Objectives, changes["objectives"], "objectives", objectives_of(results))
    if not (statistics := changes["statistics"]):
        return None, objectives
    for key, replaced in {"last_years": "period", "low_ssb": "ssb_limit"}.items():
        if key in statistics:
            statistics.setdefault(replaced, None)
    stored = {run: StatisticSettings.stored(results.config(run)) for run in results.runs["run"]}
    return {
        run: construct(StatisticSettings, statistics, "statistics", base) for run, base in stored.items()
    }, objectives


def _changes(overrides: Sequence[str]) -> dict[str, dict[str, Any]]:
    from mse.config.overrides import key_of, parse
    from mse.core.errors import InputError

    changes: dict[str, dict[str, Any]] = {"statistics": {}, "objectives": {}}
    for override in overrides:
        parsed, (group, _, key) = parse(override), key_of(override).partition(".")
        if group not in changes or not key or parsed.is_sweep_override():
            raise InputError(
                f"'{override}' cannot change stored results. Give one value of a statistics or objectives key, "
                'such as "statistics.period=[51,100]" or objectives.best=mean_yield.'
            )
        key, _, within = key.partition(".")
        changes[group][key] = changes[group].get(key, {}) | {within: parsed.value()} if within else parsed.value()
    return changes


def _print_overview(evaluation: "Evaluation", objectives: "Objectives") -> None:
    from mse.cli.rank_tables import print_ranking
    from mse.cli.summary_tables import print_statistics
    from mse.statistics.standings import standings_if_possible

    standings, notes = standings_if_possible(evaluation, objectives)
    show(*notes)
    print_statistics(evaluation)
    if standings:
        print()
        print_ranking(standings)
