"""`mse fit` and `mse advise` from Python."""

import warnings
from pathlib import Path
from typing import Any

from mse.config.overrides import from_python
from mse.config.source import ConfigDirs
from mse.core.observations import Observations
from mse.fitting.advice import TacAdvice, advise_on
from mse.fitting.estimation import fit_and_store
from mse.fitting.job import Request, prepare
from mse.results.fit import Fit


def fit(
    data: str | Path | Observations, *overrides: Any, config_dirs: ConfigDirs = (), report: bool = True, **keys: Any
) -> Fit:
    """Fit an assessment to a folder of tables, a workbook, a model's own file or `Observations`, and store the fit.

    Give overrides as on the command line (`"assessment=origin"`), as mappings, or as keywords (`retrospective=5`).
    A keyword may be an object of your own, as in `assessment=MyModel()`. Bad input raises `InputError` before any
    work starts. A fit that does not converge is returned with a warning, and says so in `converged`.
    """
    texts, components = from_python(overrides, keys)
    result = fit_and_store(prepare(Request("fit", data, texts, config_dirs, components)), _warn, report)
    if not result.converged:
        _warn(result.verdict)
    return result


def advise(
    data: str | Path | Observations | Fit,
    *overrides: Any,
    config_dirs: ConfigDirs = (),
    report: bool = True,
    **keys: Any,
) -> TacAdvice:
    """Each area's next TAC, from data as for `fit` or from a saved fit, by the rule `hcr` under `management`."""
    texts, components = from_python(overrides, keys)
    return advise_on(prepare(Request("advise", data, texts, config_dirs, components)), _warn, report)


def _warn(text: str) -> None:
    warnings.warn(text, stacklevel=4)
