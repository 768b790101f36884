"""A fit as data."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mse.core.biomass import BiomassEstimate
from mse.core.estimate import Details, Estimate, Series
from mse.core.findings import Finding
from mse.core.likelihood_studies import Posterior, Refits
from mse.core.observations import Observations
from mse.core.plausibility import why_implausible
from mse.core.reference import Basis, Candidate, Reference
from mse.core.stock_recruit import Curve


@dataclass(frozen=True, eq=False)
class SavedFit:
    """One fit to one set of data. Its arrays may be shared among draws: never write to them."""

    observations: Observations  # the data that were fitted
    estimate: Estimate  # the estimated stock
    details: Details  # standard errors, residuals and notes; without `draw`, once stored
    draws: tuple[Estimate, ...] = ()  # the stock under draws of the parameters; none if the fit has no covariance
    peels: tuple[Estimate, ...] = ()  # refits without the last 1, 2, ... years, converged or not
    name: str = ""  # the name of the data's file or folder
    command: str = ""  # the command that repeats the fit
    config: Mapping[str, Any] = field(default_factory=dict)  # the full config, including all defaults
    versions: Mapping[str, str] = field(default_factory=dict)
    seconds: float = 0.0  # the time taken by the fit itself
    notes: tuple[str, ...] = ()  # findings from reading and fitting the data; `details` has the model's own

    @property
    def posterior(self) -> Posterior | None:
        """The chains of `uncertainty=mcmc`."""
        return self.details.posterior

    @property
    def jitter(self) -> Refits | None:
        return self.details.jitter

    @property
    def profiles(self) -> Mapping[str, Refits]:
        """The likelihood profiles, by parameter."""
        return self.details.profiles or {}

    @property
    def imported_from(self) -> str:
        """The program whose results these are. It is empty for a fit that was made here."""
        return str(self.details.extras.get("imported_from", ""))

    @property
    def real_series(self) -> Mapping[str, list[str]]:
        """Of an imported stock, the `surveys` that are real, and the fleets whose `effort` is."""
        return {"surveys": [], "effort": []} | dict(self.details.extras.get("real_series", {}))

    @property
    def has_real_indices(self) -> bool:
        """False where the stock came without indices, so that its surveys and effort are all simulated."""
        return not self.imported_from or any(self.real_series.values())

    @property
    def has_foreign_units(self) -> bool:
        """Whether it counts fish in another program's unit, which is not known."""
        return self.observations.source is not None or bool(self.imported_from)

    @property
    def doubts(self) -> tuple[Finding, ...]:
        """The reasons why the estimate is not plausible, if there are any."""
        return why_implausible(self.estimate, self.observations, self.details)

    @property
    def plausible(self) -> bool:
        """False if the estimates are biologically impossible, even if the fit converged."""
        return not self.doubts

    @property
    def reference(self) -> Reference:
        """The `reference` settings that the fit was made with."""
        kinds: dict[str, Any] = {"basis": Basis, "spr": float, "f_ages": tuple, "curve": Curve, "years": tuple}
        kinds |= dict.fromkeys(("biology_years", "selectivity_years"), tuple)
        kinds |= dict.fromkeys(("blim", "bpa", "breakpoint"), _amounts)
        kinds["curves"] = lambda names: tuple(map(Candidate, names))
        stored = self.config.get("reference", {})
        given = {key: kind(stored[key]) for key, kind in kinds.items() if stored.get(key) is not None}
        return Reference(**given).for_estimate(self.estimate)

    @property
    def series(self) -> dict[str, Series]:
        """Every estimated quantity by year, with standard errors where the assessment gives them."""
        return series_of(self.estimate) | dict(self.details.series)

    @property
    def mohns_rho(self) -> dict[str, dict[str, float]]:
        """By quantity and unit: the mean relative difference of converged peels' last years from the full fit."""
        ends = [(int(peel.years[-1] - self.estimate.years[0]), peel) for peel in self.peels]
        peels = [(row, series_of(peel)) for row, peel in ends if peel.convergence.converged and row >= 0]
        rho = {}
        for name, full in series_of(self.estimate).items():
            alike = [(row, own[name]) for row, own in peels if name in own and own[name].units == full.units]
            if alike:
                tips, base = np.array([(own.values[-1], full.values[row]) for row, own in alike]).swapaxes(0, 1)
                usable = np.isfinite(tips) & (base > 0)  # (peel, unit); F is zero in a closed year
                with np.errstate(invalid="ignore", divide="ignore"):
                    mean = np.where(usable, tips / base - 1, 0).sum(axis=0) / usable.sum(axis=0)
                rho[name] = dict(zip(full.units, mean.tolist(), strict=True))
        return rho


def series_of(estimate: Estimate) -> dict[str, Series]:
    """SSB, recruitment and abundance by population, F by area, and the estimate's own series."""
    if isinstance(estimate, BiomassEstimate):
        return estimate.quantities
    populations = estimate.layout.populations
    common = {name: Series(populations, getattr(estimate, name)) for name in ("ssb", "recruitment", "abundance")}
    return common | {"f": Series(estimate.layout.areas, estimate.f)} | dict(estimate.series)


def _amounts(stored: Any) -> float | tuple[float, ...]:
    return tuple(map(float, stored)) if np.ndim(stored) else float(stored)
