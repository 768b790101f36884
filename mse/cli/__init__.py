"""The `mse` command. Each subcommand is a module with `add_arguments(parser)` and `main(args)`."""

import argparse
import errno
import importlib
import io
import os
import sys
import warnings
from collections.abc import Sequence

COMMANDS = {
    "run": "closed loop: simulate, assess, set a TAC and harvest, year after year; -m sweeps",
    "simtest": "open loop: simulate, fit once, and score the estimates",
    "fit": "fit an assessment to your data",
    "advise": "fit, project and apply a rule: next year's TAC",
    "import": "another program's assessment as a fit: Stock Synthesis, or tables",
    "template": "write a filled-in set of data tables to start from",
    "tune": "find the values of one or two keys that meet a goal",
    "summary": "performance statistics of a run or a sweep",
    "rank": "which procedure best meets the objectives, over weighted cases",
    "export": "one results table as CSV",
    "report": "write DIR/report.html",
    "replay": "repeat one replicate up to one year, and save what its assessment saw",
    "compile": "compile the models ahead of their first use, as for a cluster or a container",
    "list": "the choices in each config group",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Exits 0 on success, 1 if work began and failed, 2 on bad input, 130 on Ctrl-C."""
    for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(name, "1")  # before NumPy loads: replicates are parallel, so BLAS must not be
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    words = [*(sys.argv[1:] if argv is None else argv)]  # here `list` is the command's module
    if not words or words[0] not in COMMANDS:
        return _overview(words)

    from mse.cli.terminal import warn
    from mse.core.errors import InputError, RunError

    command = importlib.import_module(f"mse.cli.{words[0]}")
    parser = argparse.ArgumentParser(prog=f"mse {words[0]}", description=COMMANDS[words[0]])
    command.add_arguments(parser)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *source, **more: warn(str(message))
            return int(command.main(parser.parse_intermixed_args(words[1:])))
    except BrokenPipeError:  # as in `mse export ... | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (InputError, RunError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) or getattr(error, "errno", None) == errno.ENAMETOOLONG else 1
    except KeyboardInterrupt:
        print("Stopped. Finished work is kept; the same command resumes.", file=sys.stderr)
        return 130


def _overview(words: list[str]) -> int:
    from importlib.metadata import version

    parser = argparse.ArgumentParser(
        prog="mse",
        description="Management strategy evaluation for mixed fish stocks.",
        epilog="Start with: mse run -m experiment=quickstart",
    )
    parser.add_argument("--version", action="version", version=f"fishmse {version('fishmse')}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name, job in COMMANDS.items():
        commands.add_parser(name, help=job)
    parser.parse_args(words)
    parser.print_help()
    return 0
