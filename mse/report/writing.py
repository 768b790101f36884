"""Write the report of any results folder."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mse.config.build import construct
from mse.config.shell import user_path
from mse.core.errors import InputError, RunError
from mse.core.saved_fit import SavedFit
from mse.report.fit_page import fit_page
from mse.report.fit_studies import comparison_page
from mse.report.page import render
from mse.report.run_page import run_page
from mse.report.study import Study
from mse.results import Results, load
from mse.results.fit_comparison import FitComparison
from mse.statistics.objectives import Objectives
from mse.statistics.paired import Baseline
from mse.statistics.ranking import objectives_of
from mse.statistics.sources import Settings
from mse.storage.atomic import write_atomically
from mse.storage.folders import check_writable

FILE = "report.html"


def write_report(
    source: Results | SavedFit | FitComparison | str | Path,
    path: str | Path | None = None,
    settings: Settings = None,
    baseline: Baseline | None = None,
    *,
    objectives: Objectives | Mapping[str, Any] | None = None,
) -> Path:
    """Write the page for a run, a sweep, a simulation test, a fit or a comparison of fits, and return its path.

    `path` defaults to report.html in the source's folder. `settings` and `baseline` are those of `compare`; the
    default baseline is the first procedure under the same conditions. `objectives` replace those keys of the run's,
    as in `{"require": "p_low_ssb<=0.1", "best": "mean_yield"}`.
    """
    loaded = load(source) if isinstance(source, str | Path) else source
    file = _destination(loaded, path)
    if isinstance(loaded, SavedFit | FitComparison) and (settings or baseline or objectives):
        raise InputError("A fit has no performance statistics, baseline or objectives. Leave them out.")
    if isinstance(loaded, SavedFit):
        page = fit_page(loaded)
    elif isinstance(loaded, FitComparison):
        page = comparison_page(loaded)
    else:
        if isinstance(objectives, Mapping):
            objectives = construct(Objectives, objectives, "objectives", objectives_of(loaded))
        page = run_page(Study.of(loaded, settings, objectives), baseline)
    try:
        write_atomically(file, render(page).encode(errors="replace"))
    except OSError as error:
        raise RunError(f"Cannot write {file} ({error.strerror}). Try `mse report DIR --output FILE.html`.") from error
    return file


def _destination(source: Results | SavedFit | FitComparison, path: str | Path | None) -> Path:
    if path is None:
        if not hasattr(source, "path"):
            raise InputError("This fit has no folder. Give the path of the page to write.")
        return source.path / FILE
    file = user_path(path)
    if file.is_dir():
        return file / FILE
    if file.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{file} is neither a folder nor an .html file. Give a name that ends in .html.")
    check_writable(file.parent)
    return file
