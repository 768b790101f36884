"""`mse reference`: from a request to reference points by simulation, and their page."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from mse.compiler.signals import signals_between_kernels
from mse.config.build import construct
from mse.config.describe import describe, flattened
from mse.config.overrides import from_python, key_of, parse
from mse.config.shell import command_line
from mse.config.source import ConfigDirs
from mse.core.findings import Findings, warn_caller, warning
from mse.core.observations import Observations
from mse.core.plain_data import json_ready
from mse.core.unused_keys import refuse_if_always_unused, report_no_effect
from mse.fitting.checks import refuse_unsound
from mse.fitting.estimation import fit_and_store
from mse.fitting.job import Job, Request
from mse.fitting.preparing import prepare, refuse_sweeps
from mse.fitting.settings import FIT_KEYS
from mse.reference.cautions import soundness_warnings
from mse.reference.ices import IcesProcedure, SimulationSettings, f_at_risk
from mse.results.fit import Fit
from mse.storage.atomic import write_atomically

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

PAGE = "reference.html"
_GROUP = "simulation"
_USED = (*FIT_KEYS, "reference", "strict", "management.on_failure")
_OF_EQUILIBRIA = ("reference.basis", "reference.spr")


@dataclass(frozen=True, eq=False, repr=False)
class SimulatedPoints:
    """Reference points by simulation. One that lies beyond the simulated Fs is None."""

    points: Mapping[str, float | None]  # fmsy, fmsy_lower, fmsy_upper, fp05, flim, fpa, blim, bpa and btrigger
    uncapped: Mapping[str, float | None]  # the first three, before Fp.05 caps them
    runs: pl.DataFrame  # a table of run, f, risk, and the quantiles of SSB, recruits, landings and catch
    findings: Findings  # each note and warning, with its code
    fit: Fit  # the fit that was used
    page: Path | None  # the HTML page, if it was written
    _procedure: IcesProcedure = field(kw_only=True)

    def __repr__(self) -> str:
        return f"<Reference points of {self.fit.name}: {dict(self.points)}>"

    def figures(self) -> "dict[str, Figure]":
        """The plots of the page, by name."""
        from mse.report.reference_page import charts

        return {chart.name: chart.figure() for chart in charts(self._procedure)}

    def to_dict(self) -> dict[str, Any]:
        """What `mse reference --json` prints."""
        done = self._procedure
        at_constant_f = done.at_constant(done.uncapped["fmsy"])
        at_constant_f |= {"f05": f_at_risk(done.constant_f, 0.05), "f50": f_at_risk(done.constant_f, 0.5)}
        more = {"uncapped": self.uncapped, "constant_f": at_constant_f, "curve_weights": done.weights}
        more |= {"f_ages": done.reference.shown_f_ages, "ssb_unit": done.stock.biology.ssb_unit}  # type: ignore[dict-item]
        return dict(json_ready({**self.points, **more, "runs": self.runs.to_dicts()} | self.findings.to_dict()))


def simulate_reference_points(
    data: str | Path | Observations | Fit,
    *overrides: Any,
    config_dirs: ConfigDirs = (),
    report: bool = True,
    **keys: Any,
) -> SimulatedPoints:
    """Find FMSY, its range and the precautionary reference points by ICES's procedure (`mse reference`).

    `data` and the overrides are as for `advise`, with the `reference` and `simulation` keys, such as
    `"reference.blim=107000"`. With `report`, the page reference.html is written in the fit's folder.
    """
    texts, components = from_python(overrides, keys)
    with signals_between_kernels():
        return run_reference(
            Request("reference", data, texts, config_dirs, components), Findings(show=warn_caller), report
        )


def run_reference(request: Request, told: Findings, report: bool = True) -> SimulatedPoints:
    from mse.report.reference_page import reference_page, runs_table

    with Findings().collecting() as unused:
        job, settings = _prepared(request)
        if job.settings.strict:
            refuse_if_always_unused([unused])
    fit = job.saved or fit_and_store(job, told)
    refuse_unsound(job, fit, "There are no reference points.")
    procedure = IcesProcedure(fit, job.settings.reference, settings)
    procedure.check()
    told.add(*soundness_warnings(fit), *job.notes, *unused, *procedure.findings())
    page = fit.path / PAGE if report else None
    if page:
        from mse.report.page import render

        command = command_line(["mse", "reference", str(request.path or fit.path), *request.overrides])
        config = {"reference": describe(procedure.reference, named=False), _GROUP: describe(settings, named=False)}
        try:
            write_atomically(page, render(reference_page(procedure, told, command, config)).encode(errors="replace"))
        except OSError as error:
            told.add(warning("no_page", f"Cannot write {page} ({error.strerror}). Copy the fit to your own folder."))
            page = None
    points, uncapped = (
        {name: None if np.isnan(value) else value for name, value in part.items()}
        for part in (procedure.points, procedure.uncapped)
    )
    return SimulatedPoints(points, uncapped, runs_table(procedure), Findings(told), fit, page, _procedure=procedure)


def _prepared(request: Request) -> tuple[Job, SimulationSettings]:
    own = [line for line in request.overrides if key_of(line).partition(".")[0] == _GROUP]
    refuse_sweeps(request)
    given = (item for line in own for item in flattened(parse(line).value(), key_of(line)))
    values = {key.removeprefix(f"{_GROUP}."): value for key, value in given}
    settings = construct(SimulationSettings, values, _GROUP)
    job = prepare(replace(request, overrides=[line for line in request.overrides if line not in own]))
    reference, curve = job.settings.reference, job.settings.reference.curve
    unused = [key for key in sorted(job.given) if key in _OF_EQUILIBRIA or not key.startswith(_USED)]
    if "reference.curve" in job.given and (reference.curves or curve == "mean"):
        unused.append("reference.curve")
    for key in unused:
        if key in map(key_of, request.overrides):
            report_no_effect("has no effect on reference points by simulation. Remove it.", key)
    return job, settings
