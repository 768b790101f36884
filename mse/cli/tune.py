"""`mse tune`."""

import argparse
import json
import sys

from mse.cli.arguments import add_overrides
from mse.cli.terminal import print_table, warn


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("key", metavar="KEY", help="the numeric config key to vary, such as hcr.target")
    parser.add_argument("--between", nargs=2, type=float, required=True, metavar=("LO", "HI"), help="its range")
    parser.add_argument("--statistic", required=True, metavar="NAME", help="the statistic, such as p_low_ssb")
    bound = parser.add_mutually_exclusive_group(required=True)
    bound.add_argument("--at-most", type=float, metavar="X", help="the goal for its mean over replicates")
    bound.add_argument("--at-least", type=float, metavar="X")
    parser.add_argument("--unit", help="a population, an area or all (default: the worst population or area)")
    parser.add_argument("--max-runs", type=int, default=10, metavar="N", help="the most values to try (default: 10)")
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    add_overrides(parser)


def main(args: argparse.Namespace) -> int:
    from mse.runner.plan import Request
    from mse.tuning import Goal, Search, Trial, Tuner

    def show(trial: Trial) -> None:
        print(f"{args.key}={trial.value:g}: {args.statistic} {trial.achieved:.4g} ({trial.unit})", file=sys.stderr)

    goal = Goal(args.statistic, args.at_most, args.at_least, args.unit)
    search = Search(args.key, args.between, goal, args.max_runs)
    tuned = Tuner(search, Request("run", args.overrides, False, args.config_dir), warn).run(show)
    if args.json:
        print(json.dumps(vars(tuned) | {"path": str(tuned.path), "trials": tuned.trials.to_dicts()}, indent=2))
        return 0
    print_table(tuned.trials.sort("value").cast({"value": str}), f"Goal: {goal}")
    print(f"{tuned.key}={tuned.value} gives {goal.statistic} {tuned.achieved:.4g} (unit {tuned.unit}).")
    if tuned.se is not None:
        worth = "" if tuned.value_se is None else f", which is about {tuned.value_se:.2g} in {tuned.key}"
        print(f"Its Monte Carlo error is {tuned.se:.2g}{worth}. Check the value on another seed.")
    print(f"Results: {tuned.path}", file=sys.stderr)
    return 0
