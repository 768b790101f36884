"""`mse import` from Python."""

from pathlib import Path
from typing import Any

from mse.compiler.signals import signals_between_kernels
from mse.config.overrides import from_python
from mse.config.source import ConfigDirs
from mse.core.findings import warn_caller
from mse.importing.job import import_and_store
from mse.results.fit import Fit


def import_fit(
    path: str | Path, *overrides: Any, config_dirs: ConfigDirs = (), report: bool = True, **keys: Any
) -> Fit:
    """Import another program's results (`mse import`) as a `Fit`, which `advise` and `operating_model=fitted` take.

    `path` is a Stock Synthesis Report.sso or its folder, or tables of results. Give overrides as for `fit`, such as
    `output="cod"` or `"monitoring.survey_cv=0.3"`. The self-check is in `to_dict()["checks"]`.
    """
    texts, components = from_python(overrides, keys)
    with signals_between_kernels():
        fit = import_and_store(path, texts, config_dirs, components, report)
    warn_caller(*fit.findings)
    return fit
