"""Repeat one replicate up to one year, and save what its assessment saw."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from mse.compiler.signals import signals_between_kernels
from mse.config.build import TARGET
from mse.config.fingerprint import UNIDENTIFIED, fingerprint, source_fingerprint
from mse.config.packages import code_digest, is_bundled
from mse.config.source import ConfigDirs, config_folders
from mse.core.errors import InputError, RunError
from mse.core.findings import warn_caller, warning
from mse.core.observations import Data
from mse.core.protocols import Assessment
from mse.loop.clock import Replicate
from mse.loop.events import StoppedError
from mse.loop.experiment import Experiment, RunSettings
from mse.readers.stock.writing import check_unused, write_tables
from mse.runner.work import one_blas_thread
from mse.storage.manifest import Manifest, RunEntry


def replay(
    folder: str | Path,
    replicate: int = 1,
    year: int | None = None,
    *,
    run: int | None = None,
    output: str | Path | None = None,
    trust: bool = False,
    config_dirs: ConfigDirs = (),
) -> Path:
    """Write the data that the assessment of `year` (by default the last) saw, ready for `mse.fit`, and return where.

    `run` picks the run of a sweep. Classes of your own are imported by the names in the folder, so only with `trust`.
    """
    manifest = Manifest.read(Path(folder))
    if run is None and len(manifest.runs) > 1:
        raise InputError(f"{folder} holds {len(manifest.runs)} runs. Name one; `mse summary` lists them.", "--run")
    entry = manifest.entry(1 if run is None else run)
    if not 1 <= replicate <= entry.replicates:
        raise InputError(f"there is no replicate {replicate}. Choose from 1 to {entry.replicates}.", "--replicate")
    config_folders(config_dirs)
    if manifest.code not in ("", code_digest()):
        warn_caller(
            warning(
                "unidentified_code", f"{folder} was made by other code of fishmse, so the replay may differ from it."
            )
        )
    experiment = _rebuilt(entry, manifest.kind, trust)
    year = _assessment_year(experiment, year)
    target = Path(output or Path(folder, "replays", f"run{entry.run}_replicate{replicate}_year{year}"))
    check_unused(target)

    again = Replicate(experiment, replicate)
    with one_blas_thread(), signals_between_kernels():
        try:
            again.run(year)
        except StoppedError as error:
            if error.args[0] != year:
                raise RunError(f"This replicate stops earlier, at year {error.args[0]}. Replay that year.") from error
    if again.assessor and again.assessor.latest.failure:
        warn_caller(warning("failed_fits", f"In the loop, this fit failed: {again.assessor.latest.failure}"))
    assessment = entry.config["assessment"]
    if experiment.fits_data and len(assessment.get("models") or ()) == 1:  # that of a saved fit
        assessment = assessment["models"][0]
    settings = {"assessment": assessment} if experiment.fits_data and not _foreign_classes(assessment) else None
    seen = again.assessor.observations() if again.assessor else again.simulation.observations(None)
    model = experiment.assessment
    if seen.source and isinstance(model, Assessment) and model.write_input:  # tables would lose the model's file
        model.write_input(seen, target)
        return target
    return write_tables(seen, target, settings)


def _rebuilt(entry: RunEntry, kind: str, trust: bool) -> Experiment:
    config = {key: value for key, value in entry.config.items() if key not in ("statistics", "objectives")}
    if (foreign := _foreign_classes(config)) and not trust:
        raise InputError(f"Replaying this run imports and runs {', '.join(foreign)}. If you trust that, add --trust.")
    settings = RunSettings.from_config(config)
    experiment = Experiment(settings, open_loop=kind == "simtest")
    for key, mark in entry.fingerprints.items():
        if mark.startswith(UNIDENTIFIED):
            warn_caller(
                warning(
                    "unidentified_code",
                    f"The code of {key} cannot be identified, so it may have changed since the run.",
                )
            )
        elif mark not in (fingerprint(vars(settings)[key]), source_fingerprint(vars(settings)[key])):
            raise InputError("its code or data have changed since the run. Restore them, or run again.", key)
    return replace(experiment, extra_needs=experiment.needs or experiment.world.data & {Data.FISHERY})


def _assessment_year(experiment: Experiment, year: int | None) -> int:
    years, following = [], experiment.first_assessment
    while following <= experiment.settings.years:
        years.append(following)
        following = experiment.next_assessment(following)
    if not years:
        raise InputError("This run ends before its first assessment, so there is nothing to replay.")
    if year is not None and year not in years:
        step, listed = experiment.settings.management.interval, ", ".join(map(str, years))
        if years == [*range(years[0], years[-1] + 1, step)]:
            listed = f"{years[0]} to {years[-1]}" + (f" in steps of {step}" if step > 1 else "")
        raise InputError(f"no assessment ends in year {year}. Choose from {listed}.", "--year")
    return years[-1] if year is None else year


def _foreign_classes(config: Any) -> list[str]:
    if isinstance(config, list):
        return [name for item in config for name in _foreign_classes(item)]
    if not isinstance(config, dict):
        return []
    own = []
    if TARGET in config and not is_bundled(str(config[TARGET])):
        runs = ", ".join(f"{key} {config[key]}" for key in ("path", "command") if config.get(key))
        own = [f"{config[TARGET]} ({runs})" if runs else str(config[TARGET])]
    return own + _foreign_classes(list(config.values()))
