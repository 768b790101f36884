"""Several fits of one data set, side by side. Each has a folder of its own within the comparison's."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import numpy as np
import polars as pl

from mse.core.errors import InputError, suggestion
from mse.core.findings import Findings, warning
from mse.core.plain_data import json_ready
from mse.reference.cautions import estimate_findings
from mse.results.fit import Fit, load_fit
from mse.storage.fit_folder import MANIFEST
from mse.storage.manifest import FORMAT_VERSION, read_plain

AIC_RULE = (
    "AIC is given only among plausible fits of one assessment to the same data, with the same weights and penalties. "
    "Objectives cannot be compared otherwise."
)


class Candidate(NamedTuple):
    keys: Mapping[str, str]  # its swept keys
    fit: Fit
    aic_group: int | None  # shared by the fits whose likelihoods can be compared; None if there is no other

    @property
    def label(self) -> str:
        return ", ".join(f"{key}={value}" for key, value in self.keys.items()) or self.fit.name

    @property
    def aic(self) -> float | None:
        ending = self.fit.estimate.convergence
        return None if self.aic_group is None else 2 * (ending.objective + ending.n_parameters)


@dataclass(frozen=True, eq=False, repr=False)
class FitComparison:
    """Several fits of one data set, as `mse fit -m` and `mse.fit(multirun=True)` return them."""

    candidates: tuple[Candidate, ...]
    path: Path
    command: str = ""
    failures: tuple[str, ...] = ()  # a sentence for each combination that gave no fit at all
    kind: ClassVar[str] = "comparison"
    table_names: ClassVar[tuple[str, ...]] = ("fits", "estimates")

    def __repr__(self) -> str:
        return f"<FitComparison of {len(self.candidates)} fits, in {self.path}>"

    @property
    def fits(self) -> tuple[Fit, ...]:
        """The separate fits."""
        return tuple(one.fit for one in self.candidates)

    @property
    def _stock_measure(self) -> str:
        return " or ".join(sorted({fit.estimate.layout.stock_measure for fit in self.fits}))

    @property
    def findings(self) -> Findings:
        """The notes and warnings on each fit's estimates, with its keys. One that all fits share is given once.

        A comparison shows no future, so the findings on that stay with each fit.
        """
        each = [(one.label, estimate_findings(one.fit)) for one in self.candidates]
        shared = [one for one in each[0][1] if all(one in own for _, own in each)]
        others = [one.prefixed(f"With {label}: ") for label, own in each for one in own if one not in shared]
        return Findings([*(warning("failed_fits", text) for text in self.failures), *shared, *others])

    @property
    def warnings(self) -> tuple[str, ...]:
        """The findings that are warnings."""
        return self.findings.warnings

    def table(self, name: str = "fits") -> pl.DataFrame:
        """ "fits" has a row for each, and "estimates" has the series of all. `fit` counts them from 1."""
        if name not in self.table_names:
            raise InputError(f"A comparison of fits has no table '{name}'. {suggestion(name, self.table_names)}")
        if name == "estimates":
            frames = (fit.table(name).select(pl.lit(n).alias("fit"), pl.all()) for n, fit in enumerate(self.fits, 1))
            return pl.concat(frames)
        rows = [{"fit": n, **one.keys, **self._scores(one)} for n, one in enumerate(self.candidates, 1)]
        types: dict[str, Any] = {"aic": float, "delta_aic": float, "aic_group": int, "mohns_rho_ssb": float}
        return pl.DataFrame(rows, schema_overrides=types, infer_schema_length=None).fill_nan(None)

    def brief_table(self) -> pl.DataFrame:
        """The table of fits for people: without empty columns, and with objectives to two decimals."""
        table = self.table()
        unneeded = [name for name in table.columns if table[name].is_null().all()]
        if table["aic_group"].drop_nulls().n_unique() == 1:
            unneeded.append("aic_group")
        table = table.drop(unneeded)
        return table.with_columns(
            pl.col(name).map_elements("{:,.2f}".format, pl.String)
            for name in ("objective", "aic", "delta_aic")
            if name in table
        )

    def to_dict(self) -> dict[str, Any]:
        """What `mse fit -m --json` prints: each fit's own JSON, with its keys and its AIC."""
        fits = [{"keys": one.keys} | self._scores(one) | one.fit.to_dict() for one in self.candidates]
        return dict(json_ready({"fits": fits, "output": str(self.path)} | self.findings.to_dict()))

    def manifest(self) -> bytes:
        fits = [{"folder": one.fit.path.name, "keys": one.keys, "aic_group": one.aic_group} for one in self.candidates]
        about = {"kind": self.kind, "format_version": FORMAT_VERSION, "command": self.command}
        return json.dumps(about | {"fits": fits, "failures": self.failures}, indent=1).encode()

    def _scores(self, one: Candidate) -> dict[str, Any]:
        fit, ending = one.fit, one.fit.estimate.convergence
        rivals = [other.aic for other in self.candidates if other.aic_group == one.aic_group and other.aic is not None]
        rho = list((fit.mohns_rho.get("ssb") or fit.mohns_rho.get("biomass", {})).values())
        return {
            "converged": fit.converged,
            "plausible": fit.plausible,
            "n_parameters": ending.n_parameters,
            "objective": float(ending.objective),
            "aic": one.aic,
            "delta_aic": None if one.aic is None else one.aic - min(rivals),
            "aic_group": one.aic_group,
            "last_ssb": float(fit.estimate.ssb[-1].sum()),
            "last_f": float(fit.estimate.f[-1].mean()),
            "mohns_rho_ssb": float(np.mean(rho)) if rho else None,
        }


def load_comparison(path: str | Path) -> FitComparison:
    folder = Path(path)
    stored = read_plain(folder)
    try:
        entries = [(dict(one["keys"]), folder / Path(one["folder"]).name, one["aic_group"]) for one in stored["fits"]]
        command, failures = str(stored["command"]), tuple(stored["failures"])
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{folder / MANIFEST} is damaged ({error!r}). Run `mse fit -m` again.") from error
    if not entries:
        raise InputError(f"The comparison in {folder} did not finish. Run it again: {command}")
    candidates = tuple(Candidate(keys, load_fit(own), group) for keys, own, group in entries)
    return FitComparison(candidates, folder, command, failures)
