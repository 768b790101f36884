"""The keys of a configured stock, and the typical year that they describe."""

from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from annotated_types import Ge, Gt, Le

from mse.core.arrays import each
from mse.core.conditions import Conditions
from mse.core.errors import InputError
from mse.core.layout import Layout, numbered
from mse.core.pattern import balanced_pattern
from mse.core.traits import compact
from mse.core.types import Count, Floats, NonNegative, Positive, Proportion
from mse.core.unused_keys import report_no_effect
from operating_models.age_structured import shapes
from operating_models.age_structured.change import Changes
from operating_models.age_structured.life_history import Gamma, Growth, Logistic, Recruitment
from operating_models.age_structured.mixing import GivenMixing, Mixing
from operating_models.age_structured.monitoring.fishery import FisherySampling
from operating_models.age_structured.monitoring.marks import Marking
from operating_models.age_structured.monitoring.survey_keys import Catchability, Surveys
from operating_models.age_structured.monitoring.tags import Tagging
from operating_models.age_structured.space import Space
from operating_models.age_structured.space_keys import Seasons, SpaceKeys
from operating_models.age_structured.start import OwnFishing, Redraw, Start
from operating_models.age_structured.steady import SteadyYear
from operating_models.age_structured.stock import peaking_at_one
from operating_models.age_structured.straying import Straying
from operating_models.age_structured.variation import Variation

Age = Annotated[int, Ge(0), Le(200)]
Weights = Positive | tuple[NonNegative, ...] | tuple[tuple[NonNegative, ...], ...]


@dataclass(frozen=True)
class Description(SpaceKeys):
    """A single number stands for a whole list."""

    first_age: Age  # the age at recruitment
    last_age: Age  # a plus group
    natural_mortality: shapes.Mortalities  # one value, a list by age, or such a list for each area or population
    recruitment: Recruitment
    populations: shapes.Names = 1  # how many, or their names
    areas: shapes.Names | None = None  # None is one for each population, or for each column of `mixing`
    gears: tuple[str, ...] = ("fishery",)  # each fishes every area; lists by fleet run through one area's gears first
    stay_rates: shapes.Proportions | shapes.Matrix = 1.0  # an old name
    mixing: Mixing | None = None  # None keeps every fish at home
    seasonal_mixing: tuple[shapes.Matrix, ...] | None = None  # an old name
    growth: Growth | None = None
    weight_kg: Weights | None = None  # by age, or by population and age; replaces growth's
    maturity: shapes.Proportions | shapes.Matrix | None = None  # the same
    female_share: Annotated[float, Gt(0), Le(1)] = 1.0  # 1 counts both sexes in SSB
    eggs_per_kg: Positive | None = None  # None counts SSB in kg
    spawning_time: Proportion = 0.0  # fraction of the year gone
    mortality_variation: Variation = field(default_factory=Variation)  # of the mean M, and hidden from the assessment
    gamma_selectivity: Gamma | None = None
    selectivity: shapes.Curves | None = None  # replaces it
    catchability: Catchability | tuple[Catchability, ...] = 1e-4  # by area or fleet
    max_f: shapes.MaxF = 3.0  # of an area's fleets together, at the most selected age
    initial: Start = field(default_factory=Start)
    warm_up_years: Annotated[Count, Le(10_000)] = 20  # of data before the first assessment
    fishing: OwnFishing | None = None  # for warm_up=history
    redraw: Redraw | None = None
    sampling: FisherySampling = field(default_factory=FisherySampling)
    surveys: Surveys | None = field(default_factory=Surveys)
    tagging: Tagging | None = field(default_factory=Tagging)
    marking: Marking | None = field(default_factory=Marking)
    change: Changes = field(default_factory=Changes)
    mixing_at_age: tuple[shapes.Matrix, ...] | None = None  # an old name
    mortality_by: Literal["area", "population"] = "area"  # what the lists of natural_mortality are for
    straying: Straying = 0.0  # the share of mature fish that join another population each year
    cpue_power: shapes.Power | tuple[shapes.Power, ...] = 1.0  # by area or fleet; below 1, CPUE is hyperstable
    logistic_selectivity: Logistic | None = None  # replaces selectivity and gamma_selectivity
    logistic_maturity: Logistic | None = None  # replaces maturity and growth's
    _: KW_ONLY
    seasons: Seasons | None = None  # of equal length; None is one, or as many as mixing.by_season has
    movement: Path | None = None  # a table of the moves after each season; replaces mixing

    @cached_property
    def _mixing(self) -> GivenMixing:
        return GivenMixing.of(self) or GivenMixing("mixing", (1.0,))

    @cached_property
    def _seasons(self) -> Floats:
        """Mixing (population, season, area, age*)."""
        count, ages = len(shapes.names(self.populations, "populations")), self.last_age - self.first_age + 1
        areas = None if self.areas is None else len(shapes.names(self.areas, "areas"))
        if self._keys_of_place and not self._mixes and areas and areas != count:  # no population has a home
            return self._in_seasons(np.full((count, 1, areas, 1), 1 / areas))
        return self._in_seasons(self._mixing.distribution(count, areas, ages))

    @property
    def _mixes(self) -> bool:
        return self.mixing is not None or self._mixing.spreads != (1.0,)

    @cached_property
    def _space(self) -> Space:
        return self._space_of(self._layout, self._seasons, self._mixes) if self._keys_of_place else Space()

    @cached_property
    def _layout_by_gear(self) -> Layout:
        populations, count = shapes.names(self.populations, "populations"), self._seasons.shape[2]
        paired = populations if count == len(populations) else numbered(count)
        areas, gears = (
            shapes.names(paired if self.areas is None else self.areas, "areas"),
            shapes.names(self.gears, "gears"),
        )
        ages = np.arange(self.first_age, self.last_age + 1)
        return Layout(populations, areas, gears * len(areas), np.arange(len(areas)).repeat(len(gears)), ages)

    @cached_property
    def _layout(self) -> Layout:
        """A gear whose selectivity or catchability differs among areas is, to an assessment, another gear in each."""
        layout = self._layout_by_gear
        traits = np.column_stack([self._selectivity, self._catchability]).reshape(len(layout.areas), -1)
        return layout if (traits == traits[0]).all() else replace(layout, gears=layout.fleets)

    @cached_property
    def _selectivity(self) -> Floats:
        layout = self._layout_by_gear
        given: Any = self.selectivity
        if self.logistic_selectivity:
            curves = self.logistic_selectivity.at(
                layout.ages, lambda value, key: shapes.by_fleet(value, layout, key), "logistic_selectivity"
            )
        elif given is not None:
            curves = shapes.by_fleet_and_age(given, layout, "selectivity")
        elif self.gamma_selectivity:
            curves = np.tile(self.gamma_selectivity.at(layout.ages), (len(layout.gears), 1))
        else:
            raise InputError(
                "needs a value by age, unless logistic_selectivity or gamma_selectivity gives a curve.", "selectivity"
            )
        if not curves.any(axis=1).all():
            raise InputError("is zero at every age. Raise it; to close an area, use management.cap.", "selectivity")
        return peaking_at_one(curves)

    @cached_property
    def _catchability(self) -> Floats:
        return shapes.by_fleet(self.catchability, self._layout_by_gear, "catchability")

    def _at_age(self, key: str) -> Floats:
        """Weight in kg, or maturity: (population, age)."""
        layout, given = self._layout, getattr(self, key)
        if given is not None:
            return shapes.at_age(given, len(layout.populations), "population", len(layout.ages), key)
        if self.growth is None:
            raise InputError("needs a value by age, unless `growth` gives it.", key)
        return getattr(self.growth, key)(layout)

    @cached_property
    def _maturity(self) -> Floats:
        """No fish spawns at age 0, since it comes from that year's spawning."""
        ages, count = self._layout.ages, len(self._layout.populations)
        if self.logistic_maturity:
            curves = self.logistic_maturity.at(
                ages, lambda value, key: each(value, count, "population", key), "logistic_maturity"
            )
            return curves * (ages > 0)
        if isinstance(self.maturity, tuple) and self._at_age("maturity")[:, ages == 0].any():
            report_no_effect(
                "has no effect at age 0, since those fish come from that year's spawning. Give 0.", "maturity"
            )
        return self._at_age("maturity") * (ages > 0)

    @property
    def _ssb_unit(self) -> str:
        return "eggs" if self.eggs_per_kg else "kg"

    @cached_property
    def _typical(self) -> Conditions:
        """A year with the mean M, in which an area's fleets fish in their usual balance."""
        layout, weight = self._layout, self._at_age("weight_kg")
        fecundity = self.female_share * weight * (self.eggs_per_kg or 1.0) * self._maturity
        if not fecundity.any(axis=1).all():
            key = "maturity" if weight.any(axis=1).all() else "growth.t0" if self.weight_kg is None else "weight_kg"
            raise InputError("leaves a population with no spawning output at any age. Correct it.", key)
        effort = self.fishing.by_fleet(layout) if self.fishing else np.ones(len(layout.gears))
        none = np.zeros((len(layout.gears), 1))
        typical = Conditions.of(
            mortality=compact(shapes.mortality(self.natural_mortality, self.mortality_by, layout)),
            distribution=self._seasons,
            weight=weight / 1000,
            maturity=self._maturity,
            fecundity=fecundity,
            spawning=np.full((1, 1), float(self.spawning_time)),
            landed_weight=compact((weight / 1000)[:, None].repeat(len(layout.gears), axis=1)),
            discard_share=none,
            discard_weight=none,
            layout=layout,
            spawning_time=self.spawning_time,
            pattern=balanced_pattern(self._selectivity, effort, layout.fleet_area, len(layout.areas)),
            unmanaged=None,
        )
        if self._space.places == 1:
            return typical
        year = SteadyYear(typical, None, self._space)
        return typical.having(distribution=year.distribution(year.closed, year.one_recruit))
