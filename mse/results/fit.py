"""A fit, as users meet it."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, fields
from pathlib import Path
from typing import Any, ClassVar

import polars as pl

from mse.core.errors import InputError, suggestion
from mse.core.estimate import Series
from mse.core.findings import Findings
from mse.core.plain_data import json_ready
from mse.core.saved_fit import SavedFit
from mse.reference.cautions import fit_findings
from mse.reference.status import limits_table
from mse.results.fit_tables import BY_AGE, TABLES, model_table
from mse.results.stock_table import stock_table
from mse.results.study_tables import study_summaries, study_tables
from mse.storage.fit_folder import read_advice, read_fit


class _TableNames(property):
    def __get__(self, fit: Any, owner: type | None = None) -> Any:
        """On the class, these are the tables that every fit has."""
        return tuple(TABLES) if fit is None else super().__get__(fit, owner)


@dataclass(frozen=True, eq=False, repr=False)
class Fit(SavedFit):
    """An assessment's fit to one set of data, and the folder that holds it."""

    path: Path = Path()  # the fit's folder
    _: KW_ONLY
    advice: Mapping[str, Any] | None = None  # any advice given with the fit, as `mse advise --json` prints it
    kind: ClassVar[str] = "fit"

    @_TableNames
    def table_names(self) -> tuple[str, ...]:
        """The names of the fit's tables, including the assessment's own and those of any MCMC, jitter and profiles."""
        names = {**TABLES, **self.details.tables, **study_tables(self)}
        return tuple(name for name in names if self.estimate.layout.has_ages or name not in BY_AGE)

    def __repr__(self) -> str:
        years = self.estimate.years
        state = "converged" if self.converged else "NOT converged"
        return f"<Fit to {self.name}, {years[0]}-{years[-1]}, {state}, in {self.path}>"

    @property
    def converged(self) -> bool:
        """Whether the optimiser converged. Check `plausible` too."""
        return bool(self.estimate.convergence.converged)

    @property
    def findings(self) -> Findings:
        """Every note and warning on the fit and on what is assumed from it, each with its code."""
        return fit_findings(self)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The findings that are warnings."""
        return self.findings.warnings

    @property
    def verdict(self) -> str:
        """How the fit ended, in a sentence."""
        ending, years = self.estimate.convergence, self.estimate.years
        if self.imported_from:
            but = "" if self.plausible else ", but is NOT plausible"
            return f"The stock of {years[0]}-{years[-1]} was imported from {self.imported_from}{but}."
        state = "converged" if self.plausible else "converged, but is NOT plausible"
        if not self.converged:
            state = f"did NOT converge ({ending.reason or 'no reason was given'})"
        return (
            f"The fit {state}: objective {ending.objective:,.3f}, largest gradient {ending.max_gradient:.1e}, "
            f"{ending.n_parameters} parameters, {self.seconds:.2g} s."
        )

    def table(self, name: str) -> pl.DataFrame:
        """One of `table_names`, in long form; or "stock", the whole fit as FLR prints one and `mse import` reads it."""
        if name == "stock" and self.estimate.layout.has_ages:
            return stock_table(self)
        if name not in self.table_names:
            raise InputError(f"A fit has no table '{name}'. {suggestion(name, {*self.table_names, 'stock'} - {name})}")
        if name in (studies := study_tables(self)):
            return studies[name]()
        return TABLES[name](self) if name in TABLES else model_table(self, name)

    def to_dict(self) -> dict[str, Any]:
        """What `mse fit --json` prints. A value that is not estimated is None."""
        ending, series = self.estimate.convergence, self.series
        summary = {
            "converged": self.converged,
            "reason": ending.reason,
            "plausible": self.plausible,
            "objective": ending.objective,
            "max_gradient": ending.max_gradient,
            "n_parameters": ending.n_parameters,
            "seconds": self.seconds,
            "years": self.estimate.years,
            "ssb_unit" if self.estimate.layout.has_ages else "biomass_unit": self.estimate.biology.ssb_unit,
        }
        for name in ("ssb", "recruitment", "abundance", "f") if self.estimate.layout.has_ages else series:
            summary[name], summary[f"{name}_se"] = _by_unit(series[name])
        summary |= {"terms": self.details.terms, "mohns_rho": self.mohns_rho, "output": str(self.path)}
        if self.reference.f_ages:
            fbar = self.reference.area_f(self.estimate.layout, self.estimate.fishing_mortality)
            summary |= {"f_ages": self.reference.f_ages, "fbar": _by_unit(Series(self.estimate.layout.areas, fbar))[0]}
        summary |= limits_table(self.estimate, self.reference)
        about = {"notes": [*self.notes, *self.details.notes]} | self.findings.to_dict()
        return dict(json_ready(summary | dict(self.details.extras) | study_summaries(self) | about))


def load_fit(path: str | Path) -> Fit:
    """The fit in a folder that `mse fit` wrote."""
    saved = read_fit(path)
    return Fit(
        **{item.name: getattr(saved, item.name) for item in fields(saved)}, path=Path(path), advice=read_advice(path)
    )


def _by_unit(series: Series) -> list[dict[str, Any]]:
    errors = series.values * math.nan if series.se is None else series.se
    return [dict(zip(series.units, values.T, strict=True)) for values in (series.values, errors)]
