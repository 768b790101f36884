"""The SAM assessment."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from itertools import chain
from pathlib import Path
from typing import ClassVar

import numpy as np

from assessments.inference import Solution, fit_model
from assessments.sam.configuration import (
    AgeCorrelation,
    Configuration,
    FCorrelation,
    RecruitmentForm,
    with_age_correlation,
)
from assessments.sam.data import FEWEST_YEARS, NO_INDEX, SamData, check_size, configuration_for, sam_data
from assessments.sam.files.source import FORMAT, configuration_in
from assessments.sam.files.writing import EXACT_DIGITS, write_files
from assessments.sam.model import SamModel
from assessments.sam.parameters import STARTS
from assessments.unit_stock.own import fit_each
from assessments.unit_stock.pooling import pool
from assessments.unit_stock.spreading import spread
from mse.core.errors import InputError, suggestion
from mse.core.estimate import Estimate
from mse.core.observations import Data, Observations
from mse.core.protocols import Assessment, World
from mse.core.repeatable import repeatable
from mse.core.types import Positive


@repeatable
@dataclass(frozen=True)
class Sam(Assessment):
    """The state-space assessment model of Nielsen and Berg (2014), with the correlations of Berg and Nielsen (2016).

    Data from Lowestoft files are fitted as their model.cfg says. Other data are pooled into one stock, and fitted with
    SAM's defaults. A setting that is given changes either.
    """

    recruitment: RecruitmentForm | None = None  # the recruitment model; None is the file's, or a random walk
    f_correlation: FCorrelation | None = None  # of the yearly steps in F, among ages
    survey_correlation: AgeCorrelation | None = None  # of every survey's errors, among ages
    fixed: Mapping[str, tuple[float | None, ...]] = field(default_factory=dict)  # by SAM's name; null is estimated
    weights: tuple[tuple[int, int, int, Positive], ...] = ()  # rows of year, fleet (the catch is 1), age and weight
    window: int | None = None  # how many recent years to fit; null is all
    _: KW_ONLY
    held: tuple[str, ...] = ()  # by SAM's name; an MSE's refits keep the first fit's estimates of these

    aic_keys: ClassVar[tuple[str, ...]] = ("recruitment", "f_correlation", "survey_correlation", "fixed")
    needs_mixing: ClassVar[bool] = False
    needs: ClassVar[frozenset[Data]] = frozenset({Data.FISHERY})
    wants: ClassVar[frozenset[Data]] = frozenset({Data.SURVEYS})

    def __post_init__(self) -> None:
        if self.window is not None and self.window < FEWEST_YEARS:
            raise InputError(f"is too short. Give {FEWEST_YEARS} years or more.", "window")
        for name in self.held:
            if name not in STARTS:
                raise InputError(f"SAM has no parameter '{name}'. {suggestion(name, STARTS)}", "held")

    def check(self, world: World) -> None:
        check_size(world.history_years or FEWEST_YEARS, len(world.layout.ages))
        if not (world.has_effort or Data.SURVEYS in world.data):
            raise InputError(NO_INDEX)

    def fit(self, observations: Observations, previous: Estimate | None = None) -> Estimate:
        if observations.by_area:  # of joined stocks, each with its own configuration
            return fit_each([self], observations, previous)
        with np.errstate(all="ignore"):
            estimate = _fit(self._data(observations), Solution.of(previous, SamModel), self.held)
        return spread(estimate, observations)

    def write_input(self, observations: Observations, folder: str | Path, *, digits: int = EXACT_DIGITS) -> None:
        """Write the data, to so many significant digits, as Lowestoft files, and this model of them as a model.cfg."""
        write_files(self._data(observations), Path(folder), digits)

    def _data(self, observations: Observations) -> SamData:
        check_size(len(observations.years), len(observations.layout.ages))
        pooled = pool(observations)
        return sam_data(pooled, self._configuration(pooled))

    def _configuration(self, observations: Observations) -> Configuration:
        source = observations.source
        model = configuration_in(source) if source and source.format == FORMAT else configuration_for(observations)
        if self.recruitment not in (None, model.recruitment):
            kept = tuple(row for row in model.fixed if row[0] != "rec_pars")
            model = replace(model, recruitment=self.recruitment or model.recruitment, breaks=(), fixed=kept)
        if self.f_correlation:
            model = replace(model, f_correlation=self.f_correlation)
        if self.survey_correlation:
            model = with_age_correlation(model, self.survey_correlation)
        for row in self.weights:
            if problem := model.problem_with_weight(*row):
                raise InputError(problem, "weights")
        fixed = [
            (name, key, value)
            for name, values in self.fixed.items()
            for key, value in enumerate(values)
            if value is not None
        ]
        return replace(model, fixed=(*model.fixed, *fixed), weights=(*model.weights, *self.weights))


def _fit(data: SamData, earlier: Solution | None, held: tuple[str, ...]) -> Estimate:
    """A refit keeps the variant of the model that the earlier fit had. Otherwise each is tried until one converges."""
    variants = [replace(data, configuration=variant) for variant in _variants(data)]
    for variant in variants:
        if earlier and earlier.optimum.converged and earlier.model.data.configuration == variant.configuration:
            return fit_model(SamModel(variant, earlier, held))
    as_given = fit_model(SamModel(data))
    fits = chain([as_given], (fit_model(SamModel(variant)) for variant in variants[1:]))
    return next((fit for fit in fits if fit.convergence.converged), as_given)


def _variants(data: SamData) -> list[Configuration]:
    """The model as given, and then with a remedy for each thing on which SAM itself fails.

    The objective jumps where a year's SSB passes the corner of a hockey stick, and its minimum may lie on such a jump.
    Numbers that the first year does not observe may run to zero.
    """
    variants = [data.configuration]
    if variants[-1].recruitment is RecruitmentForm.HOCKEY_STICK:
        variants.append(replace(variants[-1], smooth_corner=True))
    if not variants[-1].first_year_prior and data.unseen_at_first.any():
        variants.append(replace(variants[-1], first_year_prior=True))
    return variants
