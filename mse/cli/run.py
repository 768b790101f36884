"""`mse run`."""

import argparse
import sys

from mse.cli import terminal
from mse.cli.arguments import add_overrides
from mse.cli.hydra_flags import INFO, show


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_overrides(parser)
    parser.epilog = "A study file goes before the overrides, as in: mse run study.yaml replicates=20"
    parser.add_argument("-m", "--multirun", action="store_true", help="sweep over keys given as a,b,c")
    parser.add_argument("--show-config", action="store_true", help="check and print the config, and run nothing")
    parser.add_argument("--cfg", "-c", choices=("job", "hydra", "all"), help="print the config as Hydra does")
    parser.add_argument("--resolve", action="store_true", help="with --cfg, resolve interpolations")
    parser.add_argument("--package", "-p", metavar="KEY", help="with --cfg, print only this part")
    parser.add_argument("--info", "-i", nargs="?", const="all", choices=INFO, help="print where the config comes from")


def main(args: argparse.Namespace, kind: str = "run") -> int:
    if args.cfg or args.info or args.resolve or args.package:
        return show(args)

    import yaml

    from mse.core.findings import Findings
    from mse.runner.plan import Request
    from mse.study.steps import Steps

    told = Findings(show=terminal.show)
    steps = Steps(Request(kind, args.overrides, args.multirun, args.config_dir), told)
    if args.show_config:
        configs = [run.config for run in steps.untuned.runs]
        yaml.safe_dump_all(configs, sys.stdout, sort_keys=False, allow_unicode=True, default_flow_style=None)
        return 0

    from mse.cli.summary import print_summary
    from mse.report import write_report
    from mse.runner.execute import check_outcome, execute
    from mse.statistics.run_warnings import unlikely_outcomes

    plan = steps.plan()
    results = execute(plan, told)
    told.add(*unlikely_outcomes(results))  # such as the assessment's bias, before any procedure is judged
    print_summary(results)
    report = write_report(results)
    print(f"Results: {plan.folder}\nReport:  {plan.folder / report.name}", file=sys.stderr)
    check_outcome(results, told)
    return 0
