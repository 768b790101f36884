"""Where a simulation starts: the last year of an ASMR fit, or a made-up population."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import numpy as np
from annotated_types import Ge, Gt, Le

from mse.core.errors import InputError
from mse.core.marking import MAX_AGES, Ageing
from mse.core.observations import Observations
from mse.core.saved_fit import SavedFit
from mse.core.types import Floats, Ints, Positive, Proportion
from mse.storage import archive
from mse.storage.fit_folder import read_fit
from operating_models.individuals.smoothing import lowess

_RECENT_YEARS = 10  # of a fit, whose capture probabilities give the vulnerability
_SPAN = 0.25


@dataclass(frozen=True, eq=False)
class History:
    """A fit, and the data behind it."""

    observations: Observations
    numbers: Floats  # (year, age)
    marked: Floats  # (age,) in the last year, that year's new marks included


@dataclass(frozen=True, eq=False)
class Population:
    ages: Ints
    length: Floats  # (age,) mean, mm
    natural_mortality: Floats  # (age,) of a fish of the mean length
    vulnerability: Floats  # (age,) capture probability, relative to the first age's
    ageing: Ageing
    history: History | None = None

    @property
    def per_recruit(self) -> Floats:
        """Equilibrium numbers (age,) of fish of the mean length. None outlives the last age."""
        return np.exp(self.natural_mortality - self.natural_mortality.cumsum())

    @property
    def fingerprint(self) -> str:
        history = self.history
        return archive.digest((history.observations, history.numbers, self.natural_mortality)) if history else ""


@dataclass(frozen=True)
class MadeUp:
    """A population at equilibrium, whose marking began `years` before year 1."""

    years: Annotated[int, Ge(0), Le(1000)] = 10  # of marking before year 1
    capture_probability: Proportion = 0.2  # at the first age, in those years
    first_age: Annotated[int, Ge(0), Le(MAX_AGES)] = 2  # the age at recruitment
    last_age: Annotated[int, Ge(1), Le(MAX_AGES)] = 50  # no fish lives longer
    natural_mortality: Annotated[float, Gt(0), Le(5)] = 0.13  # M per year, of a fish of the asymptotic length
    asymptotic_length: Positive = 440.0  # mm
    old_vulnerability: Proportion = 0.3  # approached with age: the gap to it halves every three years

    def __post_init__(self) -> None:
        if self.last_age <= self.first_age:
            raise InputError("must be above first_age.", "last_age")

    def population(self, ageing: Ageing | None) -> Population:
        ages, ageing = np.arange(self.first_age, self.last_age + 1), ageing or Ageing()
        length = ageing.length_at(ages)
        if not (length > 0).all():
            raise InputError("gives the first age no length. Correct it, or raise made_up.first_age.")
        vulnerability = self.old_vulnerability + (1 - self.old_vulnerability) * 0.5 ** ((ages - ages[0]) / 3)
        return Population(ages, length, self.natural_mortality * self.asymptotic_length / length, vulnerability, ageing)


def fitted_population(path: Path, ageing: Ageing | None) -> Population:
    fit = read_fit(path.expanduser())
    data, estimate = fit.observations, fit.estimate
    if data.marks is None or "adults" not in estimate.series:
        raise InputError(f"{path} is not an ASMR fit. Name the folder that `mse fit DATA assessment=asmr` wrote.")
    if data.fishery is not None or data.marks.length is None:
        raise InputError(f"{path} must be a fit to an unfished stock, with lengths at age. Name such a fit.")
    if not estimate.convergence.converged:
        raise InputError(f"the fit in {path} did not converge ({estimate.convergence.reason}). Name one that did.")
    marks, numbers, natural = data.marks, estimate.numbers[:, 0], estimate.biology.natural_mortality[:, 0]
    marked = marks.marks[0].copy()
    for survival, new in zip(np.exp(-natural[:-1]), marks.marks[1:], strict=True):
        marked = np.append(0, (marked * survival)[:-1]) + new
    assert marks.length is not None
    return Population(
        data.layout.ages,
        marks.length,
        natural[-1],
        _vulnerability(marks.marks + marks.recaptures, numbers),
        ageing or _ageing_of(fit, marks.length),
        History(data, numbers, marked),
    )


def _vulnerability(caught: Floats, numbers: Floats) -> Floats:
    """The recent mean capture probability by age, smoothed. The last recruits are not estimated, so are left out."""
    probability = np.where(caught > 0, caught / np.maximum(numbers, caught + 1e-30), 0.0)[-_RECENT_YEARS:]
    mean = np.append(probability[:-1, 0].mean(), probability[:, 1:].mean(axis=0))
    smooth = np.maximum(lowess(np.arange(len(mean), dtype=np.float64), mean, _SPAN), 0)
    return smooth / smooth[0] if smooth[0] > 0 else np.full_like(smooth, np.nan)


def _ageing_of(fit: SavedFit, length: Floats) -> Ageing:
    """The rule that read the fit's records or that of chub, if it has these lengths; otherwise the nearest length."""
    given = fit.config.get("records", {}).get("ageing", {})
    rule = Ageing(**{name: tuple(given[name]) for name in Ageing.__dataclass_fields__ if given.get(name)})
    ages = fit.observations.layout.ages
    if (rule.lengths is None or len(rule.lengths) == len(ages)) and np.allclose(rule.length_at(ages), length, 1e-3):
        return rule
    if not (np.diff(length) > 0).all():
        raise InputError(
            "the fit's lengths do not rise with age, so they cannot age a fish. Set operating_model.ageing."
        )
    return Ageing(lengths=tuple(length.tolist()))
