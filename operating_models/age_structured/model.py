"""The operating model as a config describes it."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Annotated, Any, Literal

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
from operating_models.age_structured import idle_keys, mixing, shapes
from operating_models.age_structured.biology import (
    biology_of,
    with_catch_weight,
    with_mixing,
    with_mortality,
    without_details,
)
from operating_models.age_structured.change import Changes, Typical
from operating_models.age_structured.change_keys import Calendar
from operating_models.age_structured.life_history import Gamma, Growth, Logistic, Recruitment
from operating_models.age_structured.measured import Measured
from operating_models.age_structured.monitoring import Monitor
from operating_models.age_structured.monitoring.fishery import FisheryMonitor, FisheryPlan, FisherySampling
from operating_models.age_structured.monitoring.marks import Marking, MarkMonitor
from operating_models.age_structured.monitoring.programme import Monitoring
from operating_models.age_structured.monitoring.survey_keys import Catchability, Surveys, survey_areas
from operating_models.age_structured.monitoring.surveys import SurveyMonitor, SurveyPlan, beside
from operating_models.age_structured.monitoring.tags import Tagging, TagMonitor
from operating_models.age_structured.simulation import StockSimulation
from operating_models.age_structured.start import Equilibrium, OwnFishing, Redraw, Start
from operating_models.age_structured.stock import TrueStock, max_years, peaking_at_one
from operating_models.age_structured.straying import STRAYING_NOTE, Straying, moves_at_age, straying_matrix
from operating_models.age_structured.variation import Variation
from operating_models.age_structured.yearly import Yearly

MAX_NAMES = 100  # populations, areas, gears or seasons
MAX_FISH = 1e15  # in an unfished population
Age = Annotated[int, Ge(0), Le(200)]
Names = Annotated[int, Ge(1), Le(MAX_NAMES)] | tuple[str, ...]
Weights = Positive | tuple[NonNegative, ...] | tuple[tuple[NonNegative, ...], ...]
_CATCH_CV, _SAMPLE_SIZE = 0.15, 50  # unless `sampling` says otherwise


@dataclass(frozen=True)
class AgeStructured(Measured):
    """Populations that mix where they are fished, and go home to spawn."""

    first_age: Age
    last_age: Age  # a plus group
    natural_mortality: shapes.Mortalities  # one value, a list by age, or such a list for each area or population
    recruitment: Recruitment
    populations: Names = 1  # how many, or their names
    areas: Names | None = None  # None is one for each population, or for each column of `mixing`
    gears: tuple[str, ...] = ("fishery",)  # each fishes every area; lists by fleet run through one area's gears first
    stay_rates: shapes.Proportions | shapes.Matrix = 1.0  # by population; each may be a list by age
    mixing: shapes.Matrix | None = None  # (population, area); replaces stay_rates
    seasonal_mixing: tuple[shapes.Matrix, ...] | None = None  # one for each of equal seasons; replaces both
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
    mixing_at_age: tuple[shapes.Matrix, ...] | None = None  # a matrix for each age; the last holds for older fish
    mortality_by: Literal["area", "population"] = "area"  # what the lists of natural_mortality are for
    straying: Straying = 0.0  # the share of mature fish that join another population each year
    cpue_power: shapes.Power | tuple[shapes.Power, ...] = 1.0  # by area or fleet; below 1, CPUE is hyperstable
    logistic_selectivity: Logistic | None = None  # replaces selectivity and gamma_selectivity
    logistic_maturity: Logistic | None = None  # replaces maturity and growth's

    def __post_init__(self) -> None:
        if self.last_age <= self.first_age:
            raise InputError(f"must be above first_age, which is {self.first_age}.", "last_age")
        if self.redraw and not self.fishing:
            raise InputError("judges a replicate under the model's own F. Set `fishing`, or redraw=null.", "redraw")
        if self.seasonal_mixing is not None and self.mixing_at_age is not None:
            raise InputError("cannot be given with seasonal_mixing. Keep one of them.", "mixing_at_age")
        layout, unfished = self._layout, self._stock_recruit.equilibrium_ssb(self._ssb_per_recruit)
        if not (unfished / self._ssb_per_recruit < MAX_FISH).all():
            key = "recruitment.beta" if self.recruitment.r0 is None else "recruitment.r0"
            raise InputError(f"gives over the limit of {MAX_FISH:g} recruits. Check its unit.", key)
        self.change.check(self._unchanged, self._calendar(1))
        # The rest are built only to refuse bad lists now.
        _ = self._fishery_plan, self._equilibrium, self._cpue_power, self.marking and self.marking.at_age(layout)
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
            without_details(biology_of(self._typical, self._ssb_unit)),
            frozenset(kind for kind, on in sampled.items() if on),
            warm_up_years=self.warm_up_years,
            fishes_itself=self.fishing is not None or self.initial.depletion is not None,
            notes=self._notes(),
            max_years=max_years(self._layout),
            takes_effort=True,
            changes=self.change.starts(self._calendar(1)),
            from_life_history=self.recruitment.r0 is not None or self.initial.depletion is not None,
        )

    def why_idle(self, key: str, value: Any, unread: frozenset[Data]) -> str | None:
        """Why a key that the user set can have no effect, if it cannot. `unread` are the data that nothing reads."""
        replaced = idle_keys.of_configured_stock(self, key, value, len(self._layout.populations))
        return replaced or idle_keys.of_any_stock(self, key, value, unread)

    @cached_property
    def reference_points(self) -> ReferencePoints:
        return ReferencePoints(self._reference.rescaled(self._typical), self._stock_recruit, self._reference)

    def start(self, streams: Streams, years: int, needs: frozenset[Data]) -> StockSimulation:
        unchanged = self._drawn(streams, self._first_viable(streams, self.redraw) if self.redraw else 0, years)
        stock, known = self.change.applied_to(unchanged, self._unchanged.survey_area, self._calendar(years), streams)
        starts_changed = stock is not unchanged and not all(
            map(np.array_equal, stock.rates_in(0), unchanged.rates_in(0))
        )
        if starts_changed or stock.straying is not None:
            stock = replace(stock, unfished=self._unfished)
        monitoring = self._monitoring(stock, streams, needs).told(known, stock, self.sampling.misjudging(streams))
        return StockSimulation(stock, monitoring)

    def _monitoring(self, stock: TrueStock, streams: Streams, needs: frozenset[Data]) -> Monitoring:
        layout, plan = self._layout, self._fishery_plan
        monitors: dict[str, Monitor] = {}
        reporting = None
        if needs & {Data.FISHERY, Data.ORIGIN}:
            origins = len(layout.populations) * (Data.ORIGIN in needs)
            monitors["fishery"] = FisheryMonitor(plan, self.sampling, stock, streams, origins)
        for surveys in self._survey_plans if Data.SURVEYS in needs else ():
            monitors["surveys"] = beside(monitors.get("surveys"), SurveyMonitor(surveys, plan.ageing, stock, streams))
        if self.tagging and Data.TAGS in needs:
            tags = self.tagging.plan(layout, stock.years, streams)
            monitors["tags"], reporting = TagMonitor(tags, stock, streams), tags.reporting
        if self.marking and Data.MARKS in needs:
            monitors["marks"] = MarkMonitor(self.marking.at_age(layout), stock, streams)
        assumed = without_details(biology_of(self._typical, self._ssb_unit, stock.years))
        one_mixing = self.sampling.stay_error_by_assessment
        return Monitoring(assumed, monitors, reporting, catchability=plan.catchability, one_mixing=one_mixing)

    def _drawn(self, streams: Streams, attempt: int, years: int) -> TrueStock:
        """The unchanged stock."""
        (numbers, ssb, f, _), typical = self._equilibrium, self._typical
        errors = lognormal_errors(streams.generator("first year", attempt), log_sd(self.initial.cv), numbers.shape)
        mortality = own_f = None
        if self.mortality_variation.sd:
            level = np.full((years, 1), typical.natural_mortality.mean())
            mortality = (self.mortality_variation.series(streams.generator("mortality", attempt), level) / level)[
                ..., None
            ]
        if self.fishing:
            own_f = self.fishing.series(streams.generator("fishing", attempt), self._layout, years)
        elif self.initial.depletion is not None:
            own_f = np.tile(typical.fishing_mortality(f).max(axis=1), (years, 1))
        return TrueStock(
            typical,
            self._stock_recruit,
            self.reference_points,
            self._selectivity,
            self.max_f,
            self._ssb_unit,
            numbers * errors,
            ssb,
            self.recruitment.deviations(streams, attempt, years, len(ssb)),
            Yearly(mortality=mortality),
            own_f,
            seasons=self._seasons,
            mature_output=self._mature_output,
            straying=self._straying,
            cpue_power=self._cpue_power,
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

    def _calendar(self, years: int) -> Calendar:
        return self.change.calendar(years, warm_up_years=self.warm_up_years)

    def _notes(self) -> tuple[str, ...]:
        notes = {
            STRAYING_NOTE: self._straying is not None,
            "No F by area holds every population at its initial.depletion. They start there, and then drift apart.": (
                not self._equilibrium.is_held
            ),
        }
        return *(note for note, applies in notes.items() if applies), *self.change.notes(self._unchanged, True)

    @cached_property
    def _seasons(self) -> Floats:
        """Mixing (population, season, area, age*)."""
        count, ages = len(_names(self.populations, "populations")), self.last_age - self.first_age + 1
        areas = None if self.areas is None else len(_names(self.areas, "areas"))
        if self.seasonal_mixing is not None:
            if not 0 < len(self.seasonal_mixing) <= MAX_NAMES:
                raise InputError(f"needs from 1 to {MAX_NAMES} matrices.", "seasonal_mixing")
            return mixing.from_matrices(self.seasonal_mixing, count, areas, "seasonal_mixing").swapaxes(0, 1)[..., None]
        if self.mixing_at_age is not None:
            return mixing.from_matrices_at_age(self.mixing_at_age, count, areas, ages)[:, None]
        if self.mixing is not None:
            return shapes.shares(self.mixing, count, areas, "population", "mixing")[:, None, :, None]
        if areas not in (None, count):
            raise InputError(f"is needed, as stay rates cannot spread {count} populations on {areas} areas.", "mixing")
        return mixing.from_stay_rates_at_age(self.stay_rates, count, ages)[:, None]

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
            raise InputError("must be 0 at age 0, since those fish come from the same year's spawning.", "maturity")
        return self._at_age("maturity") * (ages > 0)

    @cached_property
    def _mature_output(self) -> Floats:
        return self.female_share * self._at_age("weight_kg") * (self.eggs_per_kg or 1.0)

    @property
    def _ssb_unit(self) -> str:
        return "eggs" if self.eggs_per_kg else "kg"

    @cached_property
    def _typical(self) -> Conditions:
        """A year with the mean M and mixing, in which an area's fleets fish in their usual balance."""
        layout, weight = self._layout, self._at_age("weight_kg")
        fecundity = self.female_share * self._maturity * weight * (self.eggs_per_kg or 1.0)
        if not fecundity.any(axis=1).all():
            key = "maturity" if weight.any(axis=1).all() else "growth.t0" if self.weight_kg is None else "weight_kg"
            raise InputError("leaves a population with no spawning output at any age. Correct it.", key)
        effort = self.fishing.by_fleet(layout) if self.fishing else np.ones(len(layout.gears))
        natural, spread = (
            shapes.mortality(self.natural_mortality, self.mortality_by, layout),
            self._seasons.mean(axis=1),
        )
        in_catch = (weight / 1000)[:, None].repeat(len(layout.gears), axis=1)
        pattern = balanced_pattern(self._selectivity, effort, layout.fleet_area, len(layout.areas))
        held = Conditions(
            layout,
            natural.mean(axis=0),
            spread.mean(axis=2),
            weight / 1000,
            fecundity,
            in_catch[0],
            self.spawning_time,
            pattern,
        )
        return with_catch_weight(with_mortality(with_mixing(held, spread, held), natural, layout), in_catch, layout)

    @cached_property
    def _unchanged(self) -> Typical:
        areas = survey_areas(*self._survey_plans)
        return Typical(self._layout, self._seasons, self._selectivity, self._maturity, areas)

    @cached_property
    def _straying(self) -> Floats | None:
        return straying_matrix(self.straying, len(self._layout.populations))

    @cached_property
    def _cpue_power(self) -> Floats | None:
        return shapes.cpue_power(self.cpue_power, self._layout)

    @cached_property
    def _ssb_per_recruit(self) -> Floats:
        return unfished_ssb_per_recruit(self._typical)

    @cached_property
    def _stock_recruit(self) -> StockRecruit:
        return self.recruitment.stock_recruit(self._ssb_per_recruit, self._ssb_unit, self.first_age)

    @cached_property
    def _equilibrium(self) -> Equilibrium:
        return self._equilibrium_of(self.initial)

    @cached_property
    def _unfished(self) -> Floats:
        return self._equilibrium_of(Start()).numbers

    def _equilibrium_of(self, start: Start) -> Equilibrium:
        moves = None if self._straying is None else moves_at_age(self._straying, self._maturity, self._layout)
        return start.equilibrium(self._typical, self._stock_recruit, moves, self.max_f)

    @cached_property
    def _survey_plans(self) -> tuple[SurveyPlan, ...]:
        """Those of the areas, and any of the spawning grounds."""
        if self.surveys is None:
            return ()
        of_areas = self.surveys.plan(self._layout)
        return tuple(filter(None, (of_areas, self.surveys.spawning_plan(self._typical, 0, len(of_areas.cv)))))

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
