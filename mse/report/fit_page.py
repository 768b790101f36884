"""The page of one fit, drawn from what every assessment returns."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import polars as pl

from mse.core.findings import Findings
from mse.core.saved_fit import SavedFit, series_of
from mse.reference.cautions import fit_findings
from mse.report.chart import Chart, titled
from mse.report.charts import estimates, residuals
from mse.report.fit_status import advice_section, status_section
from mse.report.fit_studies import mcmc_section, refits_section
from mse.report.page import Page, Section, provenance
from mse.report.table import PageTable
from mse.results.fit_tables import TABLES, checks_table, model_table


def fit_page(fit: SavedFit) -> Page:
    details, ending, years = fit.details, fit.estimate.convergence, fit.estimate.years
    advice = getattr(fit, "advice", None)
    through_time = [estimates.through_time(fit, name) for name in estimates.estimated_series(fit)]
    by_age = [estimates.at_age(fit, title) for title in estimates.curves_at_age(fit)]
    totals = [residuals.fitted_series(fit, item) for item in details.fitted if np.isfinite(item.observed).any()]
    ages = [residuals.composition(fit, item) for item in details.compositions if np.isfinite(item.residual).any()]
    own = [PageTable.of(name, one.title, model_table(fit, name), one.guide) for name, one in details.tables.items()]
    sections = [
        Section("The import", [_checks(fit)] if fit.imported_from else []),
        advice_section(fit, advice),
        status_section(fit),
        Section("Estimates", [_last_year(fit)], through_time + by_age),
        mcmc_section(fit),
        Section("The assessment's own tables", own),
        Section("Fit to the data", _folded(fit, "fitted", "Data and fitted values"), totals),
        Section("Age compositions", charts=ages),
        Section("Retrospective", _folded(fit, "mohns_rho", "Mohn's rho"), list(_retrospectives(fit))),
        refits_section(fit),
        Section("The model", _model_tables(fit)),
        provenance(fit.command, fit.config, fit.versions),
    ]
    facts = [f"{years[0]} to {years[-1]}", "converged" if ending.converged else "not converged"]
    if fit.imported_from:
        facts[1] = f"imported from {fit.imported_from}"
    if ending.n_parameters:
        facts += [f"{ending.n_parameters:,} parameters", f"objective {ending.objective:,.3f}"]
        facts.append(f"largest gradient {ending.max_gradient:.1e}")
    if not fit.plausible:
        facts.append("not plausible")
    found = Findings([*fit_findings(fit), *Findings.from_dict(advice or {})])
    return Page("Stock assessment", fit.name or "One fit", facts, found, sections)


def _checks(fit: SavedFit) -> PageTable:
    guide = "A series is shown in the year in which the two differ most. The warnings above give the reasons."
    return PageTable.of("checks", "The imported stock beside the file's own figures", checks_table(fit), guide)


def _last_year(fit: SavedFit) -> PageTable:
    """The last estimate of each series, which for recruitment may be some years back."""
    rows = []
    for name, series in estimates.estimated_series(fit).items():
        label, (low, high) = titled(*estimates.words_for(fit, name)), estimates.interval(series)
        for column, unit in enumerate(series.units):
            for row in np.flatnonzero(np.isfinite(series.values[:, column]))[-1:]:
                values = (float(array[row, column]) for array in (series.values, low, high))
                rows.append((label, unit, int(fit.estimate.years[row]), *values))
    schema = {"quantity": str, "unit": str, "year": int, "estimate": float, "95% from": float, "95% to": float}
    frame = pl.DataFrame(rows, schema, orient="row").fill_nan(None)
    guide = "A unit is a population, an area or a fleet. The file has every year."
    table = PageTable.of("last-year", "The latest estimates", frame, guide, folded=len(rows) > 8)
    return replace(table, downloads={"estimates": TABLES["estimates"](fit)})


def _retrospectives(fit: SavedFit) -> Iterator[Chart]:
    """Not of rates such as movement, which have many units."""
    drawn, estimate = estimates.estimated_series(fit), fit.estimate
    for name, series in series_of(estimate).items() if fit.peels else ():
        is_main = name in ("ssb", "recruitment", "f") or not estimate.layout.has_ages
        if name in drawn and (is_main or (name in estimate.series and len(series.units) == 1)):
            yield from (estimates.retrospective(fit, name, unit) for unit in series.units)


def _model_tables(fit: SavedFit) -> list[PageTable]:
    tables = []
    for name, group in fit.details.extras.items():
        if name != "checks" and isinstance(group, Mapping) and (rows := list(_scalars(group))):
            frame = pl.DataFrame(rows, {"name": str, "value": float}, orient="row").fill_nan(None)
            tables.append(PageTable.of(name, name.replace("_", " ").capitalize(), frame, folded=True))
    return tables + _folded(fit, "terms", "Terms of the objective") + _folded(fit, "parameters", "Parameters")


def _folded(fit: SavedFit, name: str, title: str) -> list[PageTable]:
    frame = TABLES[name](fit)
    return [PageTable.of(name, title, frame, folded=True)] if frame.height else []


def _scalars(group: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, float]]:
    """The single numbers in a model's nested extras, such as its reference points."""
    for key, value in group.items():
        if isinstance(value, Mapping):
            yield from _scalars(value, f"{prefix}{key}: ")
        elif isinstance(value, Real):
            yield f"{prefix}{key}", float(value)
