"""`mse run`."""

import argparse
import sys

from mse.cli import terminal
from mse.cli.arguments import add_overrides
from mse.cli.hydra_flags import INFO, show


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_overrides(parser)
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

    from mse.runner.plan import Request, make_plan

    plan = make_plan(Request(kind, args.overrides, args.multirun, args.config_dir))
    if args.show_config:
        configs = [run.config for run in plan.runs]
        yaml.safe_dump_all(configs, sys.stdout, sort_keys=False, allow_unicode=True, default_flow_style=None)
        return 0

    from mse.cli.summary import print_summary
    from mse.core.findings import Findings
    from mse.report import write_report
    from mse.runner.execute import check_outcome, execute

    told = Findings(show=terminal.show)
    results = execute(plan, told)
    print_summary(results)
    report = write_report(results)
    print(f"Results: {plan.folder}\nReport:  {plan.folder / report.name}", file=sys.stderr)
    check_outcome(results, told)
    return 0
