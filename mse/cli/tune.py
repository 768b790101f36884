"""`mse tune`."""

import argparse
import json
import sys
from collections.abc import Iterator, Mapping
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
    parser.add_argument(
        "--require",
        action="append",
        metavar="BOUND",
        help='the goal, such as "p_low_ssb<=0.1"; repeatable (default: the objectives of the config)',
    )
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
        "--screen",
        type=int,
        metavar="N",
        help="with --best: search with N replicates, then confirm with all (default: a tenth of 500 or more; 0 is off)",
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
    from mse.core.findings import Findings
    from mse.runner.plan import Request
    from mse.tuning.goal import Goal, Tuning
    from mse.tuning.procedures import stated_objectives
    from mse.tuning.tuner import Tuner

    request = Request("run", args.overrides, True, args.config_dir)
    if args.require is None and args.statistic is None:
        args.require, args.best = stated_objectives(request, args.best)
    goal = Goal.given(args.require, args.statistic, args.at_most, args.at_least, args.unit)
    tuning = Tuning.given(args.key, args.between, goal, args.best, args.weight, args.max_runs, args.screen)
    tuner = Tuner(tuning, request, Findings(show=show))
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

    from mse.statistics.wording import number
    from mse.tuning.goal import number_text

    varied = tuned.trials.columns[: len(tuned.settings)]
    trials = tuned.trials.sort(varied)
    trials = trials.with_columns(pl.Series(key, list(map(number_text, trials[key]))) for key in varied)
    headings = dict(zip(varied, tuned.settings, strict=True)) | {"achieved": f"{goal.requirement.measure.name} "}
    trials = trials.rename(headings)
    if goal.also:  # each requirement has its own column
        trials = trials.drop(headings["achieved"], "se", "unit")
    print_table(trials, f"Goal: {goal}", right=tuned.settings)
    *required, (best, value) = tuned.values.items()
    achieved = required if goal.also else [(goal.requirement.measure.name, tuned.achieved)]
    gives = ", ".join(f"{name} {amount:.4g}" for name, amount in achieved)
    print(f"{_overrides(tuned.settings)} gives {gives} and {best} {number(value)}.")
    for sentence in _what_decides(tuned, goal):
        print(sentence)
    if tuned.se and (tuned.binding or not goal.also):
        worth = "" if tuned.value_se is None else f", which is about {tuned.value_se:.2g} in {tuned.key}"
        name = "its statistic" if goal.also else goal.requirement.measure.name
        print(f"The Monte Carlo error of {name} is {tuned.se:.2g}{worth}.")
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
    for each in tuned:
        for sentence in _what_decides(each, goal):
            print(f"{_overrides(each.keys)}: {sentence}")
    print(_how_sure(tuned[0]))
    print(f"Results: {tuned[0].path.parent.parent}", file=sys.stderr)


def _what_decides(tuned: "Tuned", goal: "Goal") -> Iterator[str]:
    """Any plateau, and which of several requirements binds."""
    for key, (low, high) in tuned.plateau.items():
        yield f"The optimum is flat: runs with {key} from {low:.12g} to {high:.12g} cannot be told from the best."
    if goal.also:
        yield f"The requirement that binds is {tuned.binding}." if tuned.binding else "No requirement binds."


def _how_sure(tuned: "Tuned") -> str:
    """How the tuned run, whose folder states the goal, meets it."""
    from mse.statistics.answer import what_is_possible
    from mse.statistics.ranking import objectives_of, standings_of
    from mse.statistics.sources import open_runs

    results = open_runs(tuned.path)
    standings = standings_of(results, objectives_of(results))
    judgements, sentences = standings.ranked[0].pooled.judgements, []
    for each in judgements:
        goal = f"The requirement {each.requirement}" if len(judgements) > 1 else "The goal"
        sentences.append(f"{goal} is {'met within Monte Carlo error' if each.within_error else 'clearly met'}.")
        sentences.append(what_is_possible(standings.pool, each))
    return " ".join(filter(None, (*sentences, "Check the result on another seed.")))


def _overrides(values: Mapping[str, Any]) -> str:
    return " ".join(
        f"{key}={value:.12g}" if isinstance(value, float) else f"{key}={value}" for key, value in values.items()
    )
