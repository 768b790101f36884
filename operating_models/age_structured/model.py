"""The operating model as a config describes it."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from annotated_types import Ge, Gt, Le

from mse.core.arrays import each
from mse.core.conditions import CatchUnit, Conditions, unfished_ssb_per_recruit
from mse.core.errors import InputError
from mse.core.layout import ALL, Layout, numbered
from mse.core.observations import Data
from mse.core.pattern import balanced_pattern
from mse.core.protocols import World
from mse.core.stock_recruit import StockRecruit
from mse.core.streams import Streams, log_sd, lognormal_errors
from mse.core.types import Count, Floats, NonNegative, Positive, Proportion
from mse.reference.points import ReferencePoints
from operating_models.age_structured import mixing, shapes
from operating_models.age_structured.life_history import Gamma, Growth, Recruitment
from operating_models.age_structured.measured import Measured
from operating_models.age_structured.monitoring import Monitor
from operating_models.age_structured.monitoring.fishery import FisheryMonitor, FisheryPlan, FisherySampling
from operating_models.age_structured.monitoring.marks import Marking, MarkMonitor
from operating_models.age_structured.monitoring.surveys import Catchability, SurveyMonitor, Surveys
from operating_models.age_structured.monitoring.tags import Tagging, TagMonitor
from operating_models.age_structured.simulation import Monitoring, StockSimulation
from operating_models.age_structured.start import OwnFishing, Redraw, Start
from operating_models.age_structured.stock import TrueStock, biology_of, max_years, peaking_at_one
from operating_models.age_structured.variation import Variation

MAX_NAMES = 100  # populations, areas, gears or seasons
MAX_FISH = 1e15  # in an unfished population
Age = Annotated[int, Ge(1), Le(200)]
Names = Annotated[int, Ge(1), Le(MAX_NAMES)] | tuple[str, ...]
Mortality = Annotated[float, Ge(0.001), Le(10)]
Mortalities = Mortality | tuple[Mortality, ...] | tuple[tuple[Mortality, ...], ...]
MaxF = Annotated[float, Gt(0), Le(10)]
_CATCH_CV, _SAMPLE_SIZE = 0.15, 50  # unless `sampling` says otherwise


@dataclass(frozen=True)
class AgeStructured(Measured):
    """Populations that mix where they are fished, and go home to spawn."""

    first_age: Age
    last_age: Age  # a plus group
    natural_mortality: Mortalities  # one value, a list by age, or such a list for each area
    recruitment: Recruitment
    populations: Names = 1  # how many, or their names
    areas: Names | None = None  # None is one for each population, or for each column of `mixing`
    gears: tuple[str, ...] = ("fishery",)  # each fishes every area; lists by fleet run through one area's gears first
    stay_rates: shapes.Proportions = 1.0  # by population
    mixing: shapes.Matrix | None = None  # (population, area); replaces stay_rates
    seasonal_mixing: tuple[shapes.Matrix, ...] | None = None  # one for each of equal seasons; replaces both
    growth: Growth | None = None
    weight_kg: Positive | tuple[Positive, ...] | None = None  # by age; replaces growth's
    maturity: shapes.Proportions | None = None  # by age; replaces growth's
    female_share: Annotated[float, Gt(0), Le(1)] = 1.0  # 1 counts both sexes in SSB
    eggs_per_kg: Positive | None = None  # None counts SSB in kg
    spawning_time: Proportion = 0.0  # fraction of the year gone
    mortality_variation: Variation = field(default_factory=Variation)  # of the mean M, and hidden from the assessment
    gamma_selectivity: Gamma | None = None
    selectivity: NonNegative | tuple[NonNegative, ...] | tuple[tuple[NonNegative, ...], ...] | None = (
        None  # replaces it
    )
    catchability: Catchability | tuple[Catchability, ...] = 1e-4  # by area or fleet
    max_f: MaxF = 3.0  # of an area's fleets together, at the most selected age
    initial: Start = field(default_factory=Start)
    warm_up_years: Annotated[Count, Le(10_000)] = 20  # of data before the first assessment
    fishing: OwnFishing | None = None  # for warm_up=history
    redraw: Redraw | None = None
    sampling: FisherySampling = field(default_factory=FisherySampling)
    surveys: Surveys | None = field(default_factory=Surveys)
    tagging: Tagging | None = field(default_factory=Tagging)
    marking: Marking | None = field(default_factory=Marking)

    def __post_init__(self) -> None:
        if self.last_age <= self.first_age:
            raise InputError(f"must be above first_age, which is {self.first_age}.", "last_age")
        if self.redraw and not self.fishing:
            raise InputError("judges a replicate under the model's own F. Set `fishing`, or redraw=null.", "redraw")
        layout, unfished = self._layout, self._stock_recruit.equilibrium_ssb(self._ssb_per_recruit)
        if not (unfished / self._ssb_per_recruit < MAX_FISH).all():
            raise InputError(f"gives over the limit of {MAX_FISH:g} recruits. Check its unit.", "recruitment.beta")
        # The rest are built only to refuse bad lists now.
        _ = self._fishery_plan, self.surveys and self.surveys.plan(layout), self.marking and self.marking.at_age(layout)
        if self.tagging:
            _ = self.tagging.sizes(layout), self.tagging.shares(layout), self.tagging.expected_reporting(layout, 1)

    def world(self) -> World:
        sampled = {
            Data.FISHERY: True,
            Data.ORIGIN: True,
            Data.SURVEYS: self.surveys,
            Data.TAGS: self.tagging and self.tagging.sizes(self._layout).any(),
            Data.MARKS: self.marking and self.marking.at_age(self._layout).any(),
        }
        return World(
            self._layout,
            biology_of(self._typical, self._ssb_unit),
            frozenset(kind for kind, on in sampled.items() if on),
            warm_up_years=self.warm_up_years,
            fishes_itself=self.fishing is not None,
            max_years=max_years(self._layout),
            takes_effort=True,
        )

    @cached_property
    def reference_points(self) -> ReferencePoints:
        return ReferencePoints(self._reference.rescaled(self._typical), self._stock_recruit, self._reference)

    def start(self, streams: Streams, years: int, needs: frozenset[Data]) -> StockSimulation:
        stock = self._drawn(streams, self._first_viable(streams, self.redraw) if self.redraw else 0, years)
        layout, plan = self._layout, self._fishery_plan
        monitors: dict[str, Monitor] = {}
        reporting = None
        if needs & {Data.FISHERY, Data.ORIGIN}:
            monitors["fishery"] = FisheryMonitor(plan, self.sampling, stock, streams, Data.ORIGIN in needs)
        if self.surveys and Data.SURVEYS in needs:
            monitors["surveys"] = SurveyMonitor(self.surveys.plan(layout), plan.ageing, stock, streams)
        if self.tagging and Data.TAGS in needs:
            tags = self.tagging.plan(layout, years, streams)
            monitors["tags"], reporting = TagMonitor(tags, self._at_age("maturity"), stock, streams), tags.reporting
        if self.marking and Data.MARKS in needs:
            monitors["marks"] = MarkMonitor(self.marking.at_age(layout), stock, streams)
        assumed = self.sampling.believed(biology_of(self._typical, self._ssb_unit, years), streams)
        return StockSimulation(stock, Monitoring(assumed, monitors, reporting))

    def _drawn(self, streams: Streams, attempt: int, years: int) -> TrueStock:
        numbers, ssb = self._equilibrium
        errors = lognormal_errors(streams.generator("first year", attempt), log_sd(self.initial.cv), numbers.shape)
        level = self._typical.natural_mortality.mean()
        varying = self.mortality_variation.series(streams.generator("mortality", attempt), np.full((years, 1), level))
        return TrueStock(
            self._typical,
            self._stock_recruit,
            self.reference_points,
            self._seasons,
            self._selectivity,
            self.max_f,
            self._ssb_unit,
            numbers * errors,
            np.tile(ssb, (self.first_age, 1)),
            self.recruitment.deviations(streams, attempt, years, len(ssb)),
            varying[:, 0] / level,
            self.fishing.series(streams.generator("fishing", attempt), self._layout, years) if self.fishing else None,
            redraws=attempt,
        )

    def _first_viable(self, streams: Streams, redraw: Redraw) -> int:
        for attempt in range(redraw.attempts):
            stock = self._drawn(streams, attempt, redraw.years)
            trial = StockSimulation(stock, Monitoring(stock.biology))
            for _ in range(redraw.years):
                trial.advance(None, CatchUnit.NUMBERS)
            if trial.truth(None).abundance.min() >= redraw.below:
                return attempt
        raise InputError(
            f"in each of {redraw.attempts} draws a population fell under {redraw.below:g} fish. Lower it, or set "
            "operating_model.redraw=null.",
            "operating_model.redraw.below",
        )

    @cached_property
    def _seasons(self) -> Floats:
        """Mixing (season, population, area)."""
        count = len(_names(self.populations, "populations"))
        areas = None if self.areas is None else len(_names(self.areas, "areas"))
        if self.seasonal_mixing is None and self.mixing is None:
            if areas not in (None, count):
                raise InputError(
                    f"is needed, as stay rates cannot spread {count} populations on {areas} areas.", "mixing"
                )
            return mixing.from_stay_rates(each(self.stay_rates, count, "population", "stay_rates"))[None]
        key = "mixing" if self.seasonal_mixing is None else "seasonal_mixing"
        matrices: Any = (self.mixing,) if self.seasonal_mixing is None else self.seasonal_mixing
        if not 0 < len(matrices) <= MAX_NAMES:
            raise InputError(f"needs from 1 to {MAX_NAMES} matrices.", key)
        areas = shapes.shares(matrices[0], count, areas, "population", key).shape[1]
        return np.array([shapes.shares(matrix, count, areas, "population", key) for matrix in matrices])

    @cached_property
    def _layout_by_gear(self) -> Layout:
        populations, count = _names(self.populations, "populations"), self._seasons.shape[2]
        paired = populations if count == len(populations) else numbered(count)
        areas, gears = _names(paired if self.areas is None else self.areas, "areas"), _names(self.gears, "gears")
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
        if given is None and self.gamma_selectivity is None:
            raise InputError("needs a value by age, unless gamma_selectivity gives a curve.", "selectivity")
        if given is None and self.gamma_selectivity:
            given = tuple(self.gamma_selectivity.at(layout.ages))
        if shapes.is_nested(given):
            given = [given[row] for row in shapes.fleet_rows(given, layout, "selectivity")]
        curves = shapes.at_age(given, len(layout.gears), "fleet", len(layout.ages), "selectivity")
        if not curves.any(axis=1).all():
            raise InputError("is zero at every age. Raise it; to close an area, use management.cap.", "selectivity")
        return peaking_at_one(curves)

    @cached_property
    def _catchability(self) -> Floats:
        return shapes.by_fleet(self.catchability, self._layout_by_gear, "catchability")

    def _at_age(self, key: str) -> Floats:
        """Weight in kg, or maturity: (age,)."""
        ages, given = self._layout.ages, getattr(self, key)
        if given is None and self.growth is None:
            raise InputError("needs a value by age, unless `growth` gives it.", key)
        return getattr(self.growth, key)(ages) if given is None else each(given, len(ages), "age", key)

    @property
    def _ssb_unit(self) -> str:
        return "eggs" if self.eggs_per_kg else "kg"

    @cached_property
    def _typical(self) -> Conditions:
        """A year with the mean M and mixing, in which an area's fleets fish in their usual balance."""
        layout, weight = self._layout, self._at_age("weight_kg")
        fecundity = self.female_share * self._at_age("maturity") * weight * (self.eggs_per_kg or 1.0)
        if not fecundity.any():
            raise InputError("is zero at every age, so nothing spawns. Raise it.", "maturity")
        effort = self.fishing.by_fleet(layout) if self.fishing else np.ones(len(layout.gears))
        return Conditions(
            layout,
            shapes.at_age(self.natural_mortality, len(layout.areas), "area", len(weight), "natural_mortality"),
            self._seasons.mean(axis=0),
            np.tile(weight / 1000, (len(layout.populations), 1)),
            np.tile(fecundity, (len(layout.populations), 1)),
            np.tile(weight / 1000, (len(layout.gears), 1)),
            self.spawning_time,
            balanced_pattern(self._selectivity, effort, layout.fleet_area, len(layout.areas)),
        )

    @cached_property
    def _ssb_per_recruit(self) -> Floats:
        return unfished_ssb_per_recruit(self._typical)

    @cached_property
    def _stock_recruit(self) -> StockRecruit:
        return self.recruitment.stock_recruit(self._ssb_per_recruit, self._ssb_unit, self.first_age)

    @cached_property
    def _equilibrium(self) -> tuple[Floats, Floats]:
        return self.initial.equilibrium(self._typical, self._stock_recruit)

    @cached_property
    def _fishery_plan(self) -> FisheryPlan:
        fleets = len(self._layout.gears)
        sd, sizes = np.full(fleets, log_sd(_CATCH_CV)), np.full(fleets, _SAMPLE_SIZE)
        return self.sampling.applied_to(
            FisheryPlan(self._catchability, np.zeros(fleets, dtype=bool), sd, None, sizes), self._layout
        )


def _names(given: int | tuple[str, ...], key: str) -> tuple[str, ...]:
    names = numbered(given) if isinstance(given, int) else given
    if not 0 < len(names) <= MAX_NAMES:
        raise InputError(f"needs from 1 to {MAX_NAMES} names.", key)
    if len(set(names)) < len(names) or {"", ALL} & set(names):
        raise InputError("needs distinct names, none of them empty or 'all', which stands for their total.", key)
    return names
