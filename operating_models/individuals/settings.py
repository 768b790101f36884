"""The settings of a simulated marking study."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le

from mse.core.errors import InputError, errors_under
from mse.core.marking import Ageing, head_count, unfished_layout
from mse.core.observations import Data
from mse.core.protocols import World
from mse.core.types import Count, Floats, NonNegative, PositiveCount, Proportion
from mse.core.unused_keys import report_no_effect
from operating_models.individuals.kernels import AtAge
from operating_models.individuals.population import MadeUp, Population, fitted_population

MAX_FISH = 20_000_000  # alive at once


@dataclass(frozen=True)
class StudySettings:
    """The config keys of the individual-based model, and what follows from them."""

    path: Path | None = None  # an ASMR fit to continue; without one, the population is `made_up`
    made_up: MadeUp = field(default_factory=MadeUp)
    capture_probability: Proportion = 0.2  # per year, at the first age
    vulnerability: tuple[NonNegative, ...] | None = None  # a factor by age; the last value applies to older fish
    recruits: PositiveCount = 2000  # per year
    step: Annotated[float, Ge(0.001), Le(1000)] = 1.0  # multiplies the recruits of the step's years
    step_year: Annotated[int, Ge(2)] = 2  # the first of them
    step_years: PositiveCount = 1  # how long the step lasts
    length_cv: Annotated[float, Ge(0), Le(0.3)] = 0.1  # among fish of one age
    measurement_sd: NonNegative = 3.0  # mm
    ageing: Ageing | None = None  # the fit's rule, or that of humpback chub
    true_ages: bool = False  # fish are aged without error
    adult_age: Count = 4  # should equal the assessment's

    def __post_init__(self) -> None:
        if self.path and self.made_up != MadeUp():
            report_no_effect("has no effect when path names a fit. Remove one of the two.", "made_up")
        ages, history = self.population.ages, self.population.history  # a fit is read now, and travels with the model
        if self.adult_age > ages[-1]:
            raise InputError(f"is above the last age. Give {ages[-1]} or less.", "adult_age")
        if self.vulnerability is not None and not 0 < len(self.vulnerability) <= len(ages):
            raise InputError(f"needs from 1 to {len(ages)} values, starting at age {ages[0]}.", "vulnerability")
        if np.isnan(self.vulnerability_at_age).any():
            raise InputError(
                f"cannot come from the fit, which catches no fish of age {ages[0]}. Set it.", "vulnerability"
            )
        if self.recruits * max(self.step, 1) * self.population.per_recruit.sum() > MAX_FISH:
            raise InputError(f"with this step, gives over the limit of {MAX_FISH:,} living fish. Lower it.", "recruits")
        if history and history.numbers[-1].sum() > MAX_FISH:
            raise InputError(f"has more than the limit of {MAX_FISH:,} living fish. Name a smaller stock.", "path")
        _ = self.at_age

    @cached_property
    def population(self) -> Population:
        with errors_under("path" if self.path else "ageing"):
            return fitted_population(self.path, self.ageing) if self.path else self.made_up.population(self.ageing)

    @cached_property
    def at_age(self) -> AtAge:
        population = self.population
        with errors_under("ageing"):
            boundaries = np.zeros(0) if self.true_ages else population.ageing.boundaries(population.ages)
        return AtAge(np.array(population.length), np.array(population.natural_mortality), boundaries)

    @cached_property
    def vulnerability_at_age(self) -> Floats:
        if self.vulnerability is None:
            return self.population.vulnerability
        given = np.array(self.vulnerability, dtype=np.float64)
        return np.pad(given, (0, len(self.population.ages) - len(given)), mode="edge")

    @property
    def fingerprint(self) -> str:
        """Tells one fit from another at the same path."""
        return self.population.fingerprint

    def recruits_in(self, year: int) -> int:
        stepped = self.step_year <= year < self.step_year + self.step_years
        return round(self.recruits * self.step) if stepped else self.recruits

    def world(self) -> World:
        population, history = self.population, self.population.history
        return World(
            history.observations.layout if history else unfished_layout(population.ages),
            head_count(1, population.natural_mortality, (population.ages >= self.adult_age).astype(float)),
            frozenset({Data.MARKS}),
            history_years=len(history.numbers) if history else self.made_up.years,
            first_year=int(history.observations.years[-1]) + 1 if history else 1,
            fishes_itself=True,
            takes_catch=False,
        )
