"""Where each of SAM's named parameter vectors lies in x."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, chain

import numpy as np

from assessments.inference import Label, Parameters
from assessments.sam.configuration import NONE, AgeCorrelation, Configuration, FCorrelation, Fleet, RecruitmentForm
from mse.core.errors import InputError, suggestion
from mse.core.types import Bools, Floats

# SAM's own names and start values. Catchabilities and recruitment start from the data instead.
STARTS = {
    "logFpar": 0.0,
    "logQpow": 0.0,
    "logSdLogFsta": -0.7,
    "logSdLogN": -0.35,
    "logSdLogObs": -0.35,
    "transfIRARdist": 0.05,
    "sigmaObsParUS": 0.0,
    "rec_pars": 0.0,
    "itrans_rho": 0.5,
    "logScale": 0.0,
    "predVarObs": 0.0,
}
LOG_SDS = ("logSdLogFsta", "logSdLogN", "logSdLogObs")
# The first are SAM's own bounds. Beyond the others a correlation is within 1e-6 of one, and rounding takes over.
_BOUNDS = {"sigmaObsParUS": (-10.0, 10.0), "itrans_rho": (-7.5, 7.5), "transfIRARdist": (-14.0, 10.0)}


@dataclass(frozen=True, eq=False)
class ParameterLayout:
    configuration: Configuration

    @cached_property
    def sizes(self) -> dict[str, int]:
        model, fleets = self.configuration, self.configuration.fleets

        def count(keys: Iterable[Iterable[int]]) -> int:
            return max(chain(*keys), default=NONE) + 1

        periods = len(model.breaks) + 1 if model.recruitment is RecruitmentForm.MEAN else 0
        return {
            "logFpar": count(fleet.catchability for fleet in fleets),
            "logQpow": count(fleet.power for fleet in fleets),
            "logSdLogFsta": count([model.f_sd]),
            "logSdLogN": count([model.n_sd]),
            "logSdLogObs": count(fleet.sd for fleet in fleets),
            "transfIRARdist": count(fleet.gaps for fleet in fleets),
            "sigmaObsParUS": sum(map(triangle_size, fleets)),
            "rec_pars": 2 if model.recruitment.follows_ssb else periods,
            "itrans_rho": int(model.f_correlation is not FCorrelation.INDEPENDENT),
            "logScale": count(keys for _, keys in model.scaled),
            "predVarObs": count(fleet.link for fleet in fleets),
        }

    @cached_property
    def slices(self) -> dict[str, slice]:
        ends = accumulate(self.sizes.values())
        return {name: slice(end - size, end) for (name, size), end in zip(self.sizes.items(), ends, strict=True)}

    @cached_property
    def labels(self) -> tuple[Label, ...]:
        return tuple(Label(name, str(key)) for name, size in self.sizes.items() for key in range(size))

    @cached_property
    def is_log_sd(self) -> Bools:
        """(parameter,). With a link, logSdLogObs is the level of a CV instead."""
        is_log_sd = np.array([label.name in LOG_SDS for label in self.labels])
        for fleet in self.configuration.fleets:
            linked = [sd for sd, link in zip(fleet.sd, fleet.link, strict=True) if link != NONE]
            is_log_sd[[self.place("logSdLogObs", key) for key in linked]] = False
        return is_log_sd

    def place(self, name: str, key: int) -> int:
        """The index in x, or -1 for no key."""
        return NONE if key == NONE else self.slices[name].start + key

    def usual_start(self) -> Floats:
        return np.array([STARTS[label.name] for label in self.labels])

    def parameters(self, start: Floats, informed: Bools, least_log_sd: float) -> Parameters:
        """A parameter that no datum informs is fixed at its start."""
        lower, upper = self._bounds
        lower = np.where(self.is_log_sd & (lower < upper), np.maximum(lower, least_log_sd), lower)
        start = start.clip(lower, upper)
        return Parameters(self.labels, start, np.where(informed, lower, start), np.where(informed, upper, start))

    @cached_property
    def _bounds(self) -> Floats:
        """(lower or upper, parameter)."""
        bounds = np.full((2, len(self.labels)), [[-np.inf], [np.inf]])
        for name, (lower, upper) in _BOUNDS.items():
            bounds[:, self.slices[name]] = [[lower], [upper]]
        if least := self.configuration.least_sd:
            bounds[0, self.is_log_sd] = np.log(least)
            bounds[1, self.slices["itrans_rho"]] = np.arctanh(1 - least**2)
        for name, key, value in self.configuration.fixed:
            if name not in STARTS:
                raise InputError(f"SAM has no parameter '{name}' to fix. {suggestion(name, STARTS)}")
            if key >= self.sizes[name]:
                raise InputError(
                    f"This model has {self.sizes[name]} values of {name}, so number {key + 1} cannot be fixed."
                    " Remove it."
                )
            bounds[:, self.place(name, key)] = value
        return bounds


def triangle_size(fleet: Fleet) -> int:
    """How many parameters its unstructured correlation takes."""
    ages = len(fleet.ages)
    return ages * (ages - 1) // 2 if fleet.correlation is AgeCorrelation.UNSTRUCTURED else 0
