"""`mse tune`."""

import argparse
import json
import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from mse.cli.arguments import add_overrides
from mse.cli.rank import add_weights
from mse.cli.terminal import print_table, show

if TYPE_CHECKING:
    from mse.tuning.goal import Goal
    from mse.tuning.tuner import Tuned


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "key",
        metavar="KEY[,KEY]",
        help="the numeric keys to vary, such as hcr.target; each procedure uses the ones that it has",
    )
    parser.add_argument(
        "--between",
        nargs=2,
        type=float,
        action="append",
        required=True,
        metavar=("LO", "HI"),
        help="the range; give it once, or once for each key",
    )
    parser.add_argument("--require", action="append", metavar="BOUND", help='the goal, such as "p_low_ssb<=0.1"')
    parser.add_argument(
        "--statistic", metavar="NAME", help="instead of --require: the goal's statistic, such as p_low_ssb"
    )
    bound = parser.add_mutually_exclusive_group()
    bound.add_argument("--at-most", type=_bound, metavar="X", help="the bound on the statistic's mean over replicates")
    bound.add_argument("--at-least", type=_bound, metavar="X")
    parser.add_argument("--unit", help="a population, an area or all (default: the worst population or area)")
    parser.add_argument(
        "--best", metavar="NAME", help="optimise this statistic among the values that meet the goal, such as mean_yield"
    )
    add_weights(parser)
    parser.add_argument(
        "--max-runs", type=int, metavar="N", help="the most runs for each procedure (default: 10, or 25 for two keys)"
    )
    parser.add_argument(
        "-m", "--multirun", action="store_true", help="accepted as in `mse run`, but tuning also sweeps without it"
    )
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    add_overrides(parser)


def _bound(text: str) -> float:
    from mse.statistics.objectives import number_or_percentage

    if (value := number_or_percentage(text)) is None:
        raise argparse.ArgumentTypeError(f"cannot be {text}. Give one finite bound, such as 0.05 or 5%.")
    return value


def main(args: argparse.Namespace) -> int:
    from mse.core.errors import InputError
    from mse.core.findings import Findings
    from mse.runner.plan import Request
    from mse.tuning.goal import Goal, Tuning
    from mse.tuning.tuner import Tuner

    if args.require and len(args.require) > 1:
        raise InputError(
            "is given more than once. Tune to one requirement, then check the rest by `mse rank`.", "--require"
        )
    goal = Goal.given(args.require and args.require[0], args.statistic, args.at_most, args.at_least, args.unit)
    tuning = Tuning.given(args.key, args.between, goal, args.best, args.weight, args.max_runs)
    tuner = Tuner(tuning, Request("run", args.overrides, True, args.config_dir), Findings(show=show))
    tuned, failures, several = tuner.run(lambda text: print(text, file=sys.stderr))
    if args.json:
        plain = [
            vars(each) | {"path": str(each.path), "trials": each.trials.to_dicts()} | each.findings.to_dict()
            for each in tuned
        ]
        failed = [{"keys": keys, "error": why} for keys, why in failures]
        found = Findings(one for each in tuned for one in each.findings).to_dict()
        print(json.dumps({"procedures": plain, "failures": failed} | found if several else plain[0], indent=2))
    elif not several:
        _print_one(tuned[0], goal)
    elif tuned:
        _print_several(tuned, goal)
    for keys, why in failures:
        print(f"error: {_overrides(keys)}: {why}", file=sys.stderr)
    return 1 if failures else 0


def _print_one(tuned: "Tuned", goal: "Goal") -> None:
    import polars as pl

    from mse.tuning.goal import number_text

    varied = tuned.trials.columns[: len(tuned.settings)]
    trials = tuned.trials.sort(varied)
    trials = trials.with_columns(pl.Series(key, list(map(number_text, trials[key]))) for key in varied)
    headings = dict(zip(varied, tuned.settings, strict=True)) | {"achieved": f"{goal.statistic} "}
    print_table(trials.rename(headings), f"Goal: {goal}", right=tuned.settings)
    best, value = list(tuned.values.items())[-1]
    gives = f"{goal.statistic} {tuned.achieved:.4g} and {best} {value:,.5g}"
    print(f"{_overrides(tuned.settings)} gives {gives}.")
    if tuned.se:
        worth = "" if tuned.value_se is None else f", which is about {tuned.value_se:.2g} in {tuned.key}"
        print(f"The Monte Carlo error of {goal.statistic} is {tuned.se:.2g}{worth}.")
    print(_how_sure(tuned))
    print(f"Results: {tuned.path}", file=sys.stderr)


def _print_several(tuned: "list[Tuned]", goal: "Goal") -> None:
    import polars as pl

    rows = [{"procedure": _overrides(each.keys), "tuned": _overrides(each.settings)} | each.values for each in tuned]
    print_table(pl.DataFrame(rows), f"Each procedure tuned to {goal}, best first")
    first = f"{_overrides(tuned[0].keys | tuned[0].settings)} is best on {list(tuned[0].values)[-1]}."
    if close := [_overrides(each.keys) for each in tuned if each.ties_with_first]:
        first += f" Its lead over {', and over '.join(close)} is within Monte Carlo error."
    print(first)
    print(_how_sure(tuned[0]))
    print(f"Results: {tuned[0].path.parent.parent}", file=sys.stderr)


def _how_sure(tuned: "Tuned") -> str:
    """How the tuned run, whose folder states the goal, meets it."""
    from mse.statistics.answer import what_is_possible
    from mse.statistics.ranking import objectives_of, standings_of
    from mse.statistics.sources import open_runs

    results = open_runs(tuned.path)
    standings = standings_of(results, objectives_of(results))
    [judgement] = standings.ranked[0].pooled.judgements
    verdict = "The goal is met within Monte Carlo error." if judgement.within_error else "The goal is clearly met."
    possible = what_is_possible(standings.pool, judgement)
    return " ".join(filter(None, (verdict, possible, "Check the result on another seed.")))


def _overrides(values: Mapping[str, Any]) -> str:
    return " ".join(
        f"{key}={value:.12g}" if isinstance(value, float) else f"{key}={value}" for key, value in values.items()
    )
