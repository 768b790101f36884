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
    "run": "run a study file or an MSE: simulate, assess, set a TAC and fish, year after year; add -m for a sweep",
    "new": "write a study file, to edit and run with `mse run`",
    "simtest": "test an assessment: simulate data, fit once, and compare with the truth",
    "fit": "fit an assessment to your data",
    "advise": "calculate the next TAC from your data or from a saved fit",
    "reference": "find FMSY, its range and the precautionary reference points by simulation, as ICES does",
    "import": "import an assessment from Stock Synthesis, FLR or tables of results",
    "template": "write example data tables, to overwrite with your own data",
    "tune": "tune one or two settings of a procedure until it meets a goal",
    "summary": "print the performance statistics of a run or a sweep",
    "rank": "rank procedures by your objectives, over weighted cases",
    "export": "print one results table as CSV",
    "report": "write DIR/report.html",
    "replay": "repeat one replicate up to one year, and save the data that its assessment received",
    "compile": "compile the models ahead of their first use, as for a cluster or a container",
    "list": "list the options in each config group",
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

    from mse.compiler.signals import signals_between_kernels
    from mse.core.errors import InputError, RunError

    command = importlib.import_module(f"mse.cli.{words[0]}")
    parser = argparse.ArgumentParser(prog=f"mse {words[0]}", description=COMMANDS[words[0]])
    command.add_arguments(parser)
    try:
        with warnings.catch_warnings(), signals_between_kernels():
            warnings.showwarning = lambda message, *source, **more: print(f"warning: {message}", file=sys.stderr)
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
        epilog="Start with: mse run -m experiment=demo",
    )
    parser.add_argument("--version", action="version", version=f"fishmse {version('fishmse')}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name, job in COMMANDS.items():
        commands.add_parser(name, help=job)
    parser.parse_args(words)
    parser.print_help()
    return 0
