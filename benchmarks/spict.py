"""SPiCT fits of real stocks, against the CPU times that the R package took, which are stored with its results."""

import json
from pathlib import Path
from typing import Any

from assessments.inference.uncertainty import Uncertainty
from assessments.spict import Spict
from assessments.spict.diagnostics import status
from benchmarks.measuring import cpu_seconds, scaled
from benchmarks.sam import Row, measure_refit, print_stocks
from mse.readers.stock import read_tables

REPEATS = 21


def compare(effort: float) -> None:
    """Each time is a median, and includes the set-up. A warm refit starts from a fit to one year less."""
    print_stocks("SPiCT", _measure, scaled(REPEATS, effort), digits=1)


def assessment_in(folder: Path) -> Spict:
    """Its settings.json lists every prior that is on."""
    settings = json.loads((folder / "settings.json").read_text(encoding="utf-8"))
    priors: Any = dict.fromkeys(("logn", "logalpha", "logbeta")) | settings["priors"]
    return Spict(priors, settings["fixed"], settings["dteuler"])


def _measure(file: Path, repeats: int) -> Row:
    expected, model = json.loads(file.read_text(encoding="utf-8")), assessment_in(file.parent)
    data, theirs = read_tables(file.parent)[0], expected["seconds"]
    difference, warm = measure_refit(file, model, data, expected["objective"], repeats)

    def with_errors() -> object:
        """Those of the parameters, the yearly series and the reference points. The checklist is left out."""
        solution = model.fit(data).warm_start
        return Uncertainty(*solution).series(), status(*solution)

    cold = cpu_seconds(with_errors, repeats)
    return difference, 1000 * cold, theirs["cold"] / cold, 1000 * warm, theirs["warm_lean"] / warm
