"""From a request to a job: find the reader, read the data, and compose the settings."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from mse.config.build import TARGET, build, construct
from mse.config.compose import Composer
from mse.config.defaults import with_stock_defaults
from mse.config.overrides import key_of, parse
from mse.core.adapting import adapted
from mse.core.errors import InputError
from mse.core.findings import Findings, report, warning
from mse.core.observations import Observations
from mse.core.protocols import EmpiricalRule, Reader, Rule
from mse.core.unused_keys import refuse_if_always_unused, report_no_effect
from mse.fitting.checks import check_job, refuse_simulated_indices
from mse.fitting.input_folder import InputFolder
from mse.fitting.job import Job, Request
from mse.fitting.settings import FIT_KEYS, FitSettings, folder_overrides
from mse.loop.suitability import BIOMASS_CHOICES, names_model_with_ages
from mse.readers.captures import Records
from mse.readers.sheets import Sheet, is_workbook
from mse.readers.stock import read_tables
from mse.readers.stock.axes import lacks_ages
from mse.readers.stock.biology import Species
from mse.readers.stock.book import SETTINGS_FILE
from mse.results.fit import Fit, load_fit
from mse.storage.fit_folder import MANIFEST
from mse.storage.text import find_yaml, read_decoded

_CONFIG = "fit"
_WIRING = ("readers", "default_assessment", "records_assessment", "biomass_assessment", "stock_defaults")


def prepare(request: Request) -> Job:
    """Read and check everything. Nothing is fitted or written."""
    return prepare_each(request, [request.overrides])[0]


def prepare_each(request: Request, cells: Sequence[Sequence[str]]) -> list[Job]:
    """A job for each list of overrides. Under `strict`, a key is refused if it has no effect in any of them."""
    jobs, found = [], [Findings() for _ in cells]
    for cell, own in zip(cells, found, strict=True):
        with own.collecting():
            jobs.append(_checked(replace(request, overrides=cell)))
    if jobs[0].settings.strict:
        refuse_if_always_unused(found)
    return [replace(job, notes=tuple(Findings([*job.notes, *own]))) for job, own in zip(jobs, found, strict=True)]


def refuse_sweeps(request: Request) -> None:
    for line in request.overrides:
        if parse(line).is_sweep_override():
            fix = "Add -m to compare the fits" if request.kind == "fit" else "Give one"
            raise InputError(f"has several values. {fix}, or write a list as [1,2,3].", key_of(line))


def _checked(request: Request) -> Job:
    refuse_sweeps(request)
    composer, path = Composer(request.config_dirs), request.path
    if isinstance(request.data, Fit) or (path and (path / MANIFEST).is_file()):
        job = _from_saved_fit(request, composer)
    else:
        job = _from_data(request, composer)
    check_job(job)
    return job


def _from_saved_fit(request: Request, composer: Composer) -> Job:
    saved = request.data if isinstance(request.data, Fit) else load_fit(request.path or "")
    if request.kind == "fit":
        raise InputError(f"{saved.path} contains a fit, not data. Name the data, or use `mse advise` or `mse report`.")
    for key in [*map(key_of, request.overrides), *request.components]:
        if key.partition(".")[0] in FIT_KEYS:
            raise InputError(f"cannot change the fit saved in {saved.path}. Remove it, or name the data instead.", key)
    settings, choices = _compose(composer, request.overrides, request, saved)
    if saved.imported_from and not isinstance(settings.hcr, Rule):
        refuse_simulated_indices(saved, adapted(settings.hcr, EmpiricalRule))
    return Job(request, settings, saved.observations, choices, saved=saved, given=_given(request.overrides, request))


def _given(overrides: Sequence[str], request: Request) -> frozenset[str]:
    return frozenset({*map(key_of, overrides), *request.components})


def _from_data(request: Request, composer: Composer) -> Job:
    path = request.path
    if path and not path.exists():
        raise InputError(f"{path} does not exist. Name a folder of tables, an xlsx workbook or a model's input file.")
    file = find_yaml(path / SETTINGS_FILE) if path and path.is_dir() else None
    beneath, notes = folder_overrides(file, request.overrides) if file else ([], [])
    try:
        return _read(request, composer, [*beneath, *request.overrides], notes)
    except InputError as error:
        if error.key and error.key in map(key_of, beneath):
            raise InputError(f"{error.message} It is set in {file}.", error.key) from error
        raise


def _read(request: Request, composer: Composer, overrides: list[str], notes: list[str]) -> Job:
    path = request.path
    wiring = composer.compose([line for line in overrides if key_of(line).startswith(_WIRING)], _CONFIG).values
    is_file = path is not None and path.is_file() and not is_workbook(path)
    text, decoding = read_decoded(path) if path and is_file else ("", ())
    readers = build(wiring["readers"], "readers") if path else ()
    reader = next((each for each in readers if is_file and isinstance(each, Reader) and each.recognises(text)), None)
    records = _sheet_of_records(path, overrides, composer) if path and path.is_file() and not reader else None
    folder = InputFolder.find(path, readers) if path and not (reader or records or is_workbook(path)) else None
    own = folder.reader if folder else reader
    if not {"assessment", f"assessment.{TARGET}"} & {*map(key_of, overrides), *request.components}:
        usual = wiring["records_assessment" if records else "default_assessment"]
        if path and not (own or records or "species" in map(key_of, overrides)) and lacks_ages(path):
            usual = wiring["biomass_assessment"]
        overrides.insert(0, f"assessment={own.assessment if own else usual}")
    settings, choices = _compose(composer, overrides, request)

    if isinstance(request.data, Observations):
        observations, read_notes = request.data, tuple[str, ...]()
    elif reader:
        observations, read_notes = reader.read(str(path), text), decoding
    elif folder:
        observations, read_notes = folder.read()
    elif records:
        observations, read_notes = settings.records.read(records)
    else:
        observations, read_notes = _tables(request.path or Path(), settings, _species(composer, settings, choices))
    if settings.records != Records() and not records:
        report_no_effect(
            f"has no effect, since {request.name} is not raw capture records. Remove those keys.", "records"
        )
    if settings.species and (own or records or not path):
        notes.append(warning("no_effect", "species is not used, since these data bring their own biology.", "species"))
    given = _given(overrides, request)
    if own and not _fits_by(own.assessment, settings.model.inner_model or settings.assessment, composer):
        notes.append(
            warning(
                "unused_model_settings",
                f"{request.name} also sets up a model for assessment={own.assessment}. This assessment reads only the "
                "data, and not the settings, such as fixed catchabilities or selectivity blocks, so its SSB can differ "
                "several times over. Compare the two with `mse fit -m`.",
            )
        )
    if given & {"assessment.window", "assessment.model.window"} and (window := settings.model.window):
        observations = observations.during(slice(-window, None))
    return Job(request, settings, observations, choices, (*notes, *read_notes), given=given)


def _fits_by(choice: str, assessment: Any, composer: Composer) -> bool:
    """Whether an assessment is of the class that a choice names."""
    usual = build(composer.compose([f"assessment={choice}"], _CONFIG).values["assessment"], "assessment")
    return isinstance(assessment, type(usual))


def _sheet_of_records(path: Path, overrides: Sequence[str], composer: Composer) -> Sheet | None:
    own = [line for line in overrides if key_of(line).partition(".")[0] == "records"]
    return construct(Records, composer.compose(own, _CONFIG).values["records"], "records").find(path)


def _compose(
    composer: Composer, overrides: Sequence[str], request: Request, fit: Fit | None = None
) -> tuple[FitSettings, dict[str, Any]]:
    """`fit` is a saved one, whose `reference` lies beneath the one given now."""
    first, saved = composer.compose(overrides, _CONFIG, objects=request.components), fit.config if fit else {}

    def with_choices(lines: list[str]) -> tuple[FitSettings, dict[str, Any]]:
        composed = composer.compose([*lines, *overrides], _CONFIG, objects=request.components) if lines else first
        values = {key: value for key, value in composed.values.items() if key not in _WIRING}
        if isinstance(values["reference"], Mapping):
            values["reference"] = {**(saved.get("reference") or {}), **values["reference"]}
        return construct(FitSettings, values, ""), dict(composed.choices)

    for finding in first.findings:
        report(finding)
    has_species = first.values.get("species") or saved.get("species")
    choices = {} if has_species else first.values.get("stock_defaults", {})
    if not (fit.estimate.layout.has_ages if fit else names_model_with_ages(first.values.get("assessment"))):
        choices = BIOMASS_CHOICES
    return with_stock_defaults(choices, first, with_choices)


def _species(composer: Composer, settings: FitSettings, choices: Mapping[str, str | None]) -> Species | None:
    if settings.species is None:
        return None
    name = settings.species.operating_model
    model = build(composer.compose([f"operating_model={name}"]).values["operating_model"], "species")
    return Species(choices.get("species") or name, model.world())


def _tables(path: Path, settings: FitSettings, species: Species | None) -> tuple[Observations, tuple[str, ...]]:
    if path.is_file() and not is_workbook(path):
        raise InputError(
            f"{path} is not a model's input file that can be recognised. If it is one of your "
            "tables, name the folder that contains them all. If it contains capture records, name its columns with "
            "records.tag=, records.date= and records.length=."
        )
    return read_tables(path, species, settings.model.needs_mixing)
