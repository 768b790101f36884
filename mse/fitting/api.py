"""`mse fit` and `mse advise` from Python."""

from pathlib import Path
from typing import Any, Literal, overload

from mse.compiler.signals import signals_between_kernels
from mse.config.overrides import from_python
from mse.config.source import ConfigDirs
from mse.core.findings import Findings, warn_caller
from mse.core.observations import Observations
from mse.fitting.advice import TacAdvice
from mse.fitting.commands import run_advise, run_fit
from mse.fitting.comparing import compare_fits
from mse.fitting.job import Request
from mse.fitting.preparing import prepare
from mse.results.fit import Fit
from mse.results.fit_comparison import FitComparison


@overload
def fit(data: str | Path | Observations, *overrides: Any, multirun: Literal[True], **keys: Any) -> FitComparison: ...
@overload
def fit(data: str | Path | Observations, *overrides: Any, multirun: Literal[False] = False, **keys: Any) -> Fit: ...
def fit(
    data: str | Path | Observations,
    *overrides: Any,
    config_dirs: ConfigDirs = (),
    report: bool = True,
    multirun: bool = False,
    **keys: Any,
) -> Fit | FitComparison:
    """Fit an assessment to a folder of tables, a workbook, a model's own file or `Observations`, and store the fit.

    Give overrides as on the command line (`"assessment=origin"`), as mappings, or as keywords (`retrospective=5`).
    A keyword may be an object of your own, as in `assessment=MyModel()`. Bad input raises `InputError` before any
    work starts. A fit that fails is returned with a warning, and says so in `converged` or `plausible`.

    `multirun` is the command's `-m`: it fits each value of `"assessment=standard,origin"`, and compares the fits.
    """
    texts, components = from_python(overrides, keys)
    request = Request("fit", data, texts, config_dirs, components)
    with signals_between_kernels():
        if multirun:
            return compare_fits(request, Findings(show=warn_caller), report)
        return run_fit(prepare(request), Findings(show=warn_caller), report)


def advise(
    data: str | Path | Observations | Fit,
    *overrides: Any,
    config_dirs: ConfigDirs = (),
    report: bool = True,
    **keys: Any,
) -> TacAdvice:
    """Calculate each area's next TAC (`mse advise`), and return a `TacAdvice`.

    `data` is a saved fit, or anything that `fit` accepts. Overrides are as for `fit`. Use them to choose the rule and
    the management settings, such as `"hcr=spr"` and `"management.max_change=0.2"`.
    """
    texts, components = from_python(overrides, keys)
    with signals_between_kernels():
        return run_advise(
            prepare(Request("advise", data, texts, config_dirs, components)), Findings(show=warn_caller), report
        )
