"""From a path and settings to a stored fit."""

import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from mse.compiler.signals import signals_between_kernels
from mse.config.build import construct
from mse.config.compose import Composer
from mse.config.describe import describe
from mse.config.overrides import from_python, key_of
from mse.config.shell import command_line, user_path
from mse.config.source import ConfigDirs
from mse.core.errors import InputError, errors_under
from mse.core.findings import Finding, Findings, note, warn_caller
from mse.core.reference import Reference
from mse.core.unused_keys import no_effect, refuse_if_always_unused
from mse.fitting.store import claimed_folder, write_fit
from mse.importing.data_tables import tables_beside, tables_named
from mse.importing.details import details_of
from mse.importing.monitoring import monitored
from mse.importing.settings import ImportSettings
from mse.importing.ss3.reading import stock_of
from mse.importing.ss3.report import Report, find_report
from mse.importing.stock import ImportedStock, RealData
from mse.importing.tables.reading import read_tables
from mse.importing.uncertainty import draws_from, method
from mse.readers.sheets import is_workbook
from mse.results.fit import Fit
from mse.storage import archive
from mse.storage.fit_folder import MANIFEST
from mse.storage.manifest import package_versions

_NO_UNCERTAINTY = note(
    "draws", "The file has neither iterations nor standard errors, so the starting stock has no uncertainty."
)
_NO_F_AGES = note(
    "f_ages",
    "The file gives no ages for Fbar, so F means that of the most selected age. If the stock's target F is a mean over "
    'ages, import it with "reference.f_ages=[FIRST,LAST]".',
)
_OF_SIMULATED_SURVEYS = ("monitoring.survey_cv", "monitoring.survey_timing", "monitoring.survey_selectivity")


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


def import_and_store(
    source: str | Path,
    overrides: Sequence[str] = (),
    config_dirs: ConfigDirs = (),
    components: Mapping[str, Any] | None = None,
    report: bool = True,
) -> Fit:
    path, start = user_path(source), time.perf_counter()
    composed = Composer(config_dirs).compose(overrides, "import", objects=components)
    values = composed.values
    with Findings(composed.findings).collecting() as unused:
        settings = construct(ImportSettings, values, "")
    stock, asks_for_draws = _read(path, settings), "draws" in map(key_of, overrides)
    if stock.reference and isinstance(values["reference"], Mapping):
        settings = replace(
            settings, reference=construct(Reference, {**stock.reference, **values["reference"]}, "reference")
        )
    settings.reference.check(stock.estimate.layout, stock.estimate.years)
    if not settings.reference.for_estimate(stock.estimate).f_ages:
        stock.findings.add(_NO_F_AGES)
    stock = _with_draws(stock, settings, asks_for_draws)
    stock = replace(stock, real=_real_data(path, stock, settings))
    stock, observations = monitored(stock, settings.monitoring, settings.seed)
    unused.add(*_unused_keys(path, settings, asks_for_draws and not stock.draws))
    if observations.surveys and list(observations.surveys.names) == stock.real_series["surveys"]:
        text = "has no effect, since the real indices are continued. Remove it, or set real_data=false."
        unused.add(*(no_effect(text, key) for key in map(key_of, overrides) if key in _OF_SIMULATED_SURVEYS))
    if settings.strict:
        refuse_if_always_unused([unused])
    stock.findings.add(*unused)
    config = {"imported_from": stock.program} | dict(describe(settings, named=False))
    name = _name(path)
    folder = claimed_folder(settings.output, f"{Path(name).stem[:40]}_import", archive.digest(observations), None)
    folders = [word for place in config_dirs for word in ("--config-dir", str(place))]
    details = details_of(stock, settings.reference)
    fit = Fit(
        observations,
        stock.estimate,
        details,
        stock.draws,
        name=name,
        command=command_line(["mse", "import", str(path), *folders, *overrides]),
        config=config,
        versions=package_versions(),
        seconds=time.perf_counter() - start,
        path=folder,
    )
    write_fit(fit)
    if report:
        from mse.report import write_report

        write_report(fit)
    return fit


def _read(path: Path, settings: ImportSettings) -> ImportedStock:
    if not path.exists():
        raise InputError(f"{path} does not exist. Name a Report.sso, its folder, or tables of results.")
    if (path / MANIFEST).is_file():
        raise InputError(
            f"{path} contains fishmse's own results, which need no import. Name it in operating_model.path."
        )
    if report := find_report(path):
        return stock_of(Report.read(report), pool_areas=settings.pool_areas, ssb_unit=settings.ssb_unit)
    return read_tables(
        path, numbers_unit=settings.numbers_unit, weight_unit=settings.weight_unit, ssb_unit=settings.ssb_unit
    )


def _real_data(path: Path, stock: ImportedStock, settings: ImportSettings) -> RealData:
    if not settings.real_data:
        return RealData()
    real = stock.real
    if path.is_dir() or is_workbook(path):
        real = real.under(tables_beside(path, stock.estimate))
    if settings.data is None:
        return real
    with errors_under("data"):
        named, own = user_path(settings.data), tables_named(user_path(settings.data), stock.estimate)
    return (stock.real if named.resolve() == path.resolve() else real).under(own)


def _unused_keys(path: Path, settings: ImportSettings, lacks_draws: bool) -> Iterator[Finding]:
    if settings.data is not None and not settings.real_data:
        yield no_effect("has no effect with real_data=false. Remove one of them.", "data")
    if find_report(path):
        for key in ("numbers_unit", "weight_unit"):
            if getattr(settings, key):
                yield no_effect("has no effect, since Stock Synthesis has thousands of fish and kg. Remove it.", key)
    elif settings.pool_areas:
        yield no_effect("has no effect on tables. Remove it, and pool the areas in the tables.", "pool_areas")
    if lacks_draws and settings.draws:
        yield no_effect("has no effect, since the file has neither iterations nor standard errors.", "draws")


def _with_draws(stock: ImportedStock, settings: ImportSettings, is_asked: bool) -> ImportedStock:
    """The source's own iterations come first, then its standard errors."""
    if stock.draws:
        return replace(stock, draws=stock.draws[: settings.draws]) if is_asked else stock
    if stock.errors is None or not stock.errors.are_given:
        stock.findings.add(_NO_UNCERTAINTY)
        return stock
    if draws := draws_from(stock.estimate, stock.errors, settings.draws, settings.seed):
        stock.findings.add(method(stock.estimate, stock.errors, len(draws)))
    return replace(stock, draws=draws)


def _name(path: Path) -> str:
    """Every report has the same name, so it goes by its folder's."""
    path = path.resolve()
    return path.parent.name or path.name if path.name.lower().startswith("report.sso") else path.name
