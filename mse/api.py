"""`mse run` and `mse simtest` from Python."""

from typing import Any

from mse.config.source import ConfigDirs
from mse.core.findings import Findings, warn_caller
from mse.results import Results
from mse.runner.execute import check_outcome, execute
from mse.runner.plan import Request
from mse.study.file import arguments_of
from mse.study.steps import Steps


def run(
    *overrides: Any,
    multirun: bool = False,
    config_dirs: ConfigDirs = (),
    progress: bool = True,
    report: bool = False,
    **keys: Any,
) -> Results:
    """Run an MSE (`mse run`), store it in a folder, and return its `Results`.

    Give overrides as on the command line (`"hcr.target=0.55"`), as mappings, or as keywords (`replicates=20`).
    A keyword may be an object of your own, as in `hcr=MyRule()`; overrides then act on a copy of it.

    A study is the path of its file, or a mapping with the same sections. Other overrides then act on it.

    Set `multirun` to sweep over values that are separated by commas, like `-m`. `config_dirs` lists folders with your
    own configs, `progress` shows a progress bar, and `report` also writes report.html.

    Bad input raises `InputError` before any work starts.
    """
    texts, components = arguments_of(overrides, keys)
    return _carry_out(Request("run", texts, multirun, config_dirs, components), progress, report)


def simtest(
    *overrides: Any,
    multirun: bool = False,
    config_dirs: ConfigDirs = (),
    progress: bool = True,
    report: bool = False,
    **keys: Any,
) -> Results:
    """Test an assessment (`mse simtest`): simulate data, fit once, and compare the estimates with the truth.

    The arguments are those of `run`.
    """
    texts, components = arguments_of(overrides, keys)
    return _carry_out(Request("simtest", texts, multirun, config_dirs, components), progress, report)


def _carry_out(request: Request, progress: bool, report: bool) -> Results:
    told = Findings(show=warn_caller)
    results = execute(Steps(request, told, progress).plan(), told, progress)
    if report:
        from mse.report import write_report

        write_report(results)
    check_outcome(results, told)
    return results
