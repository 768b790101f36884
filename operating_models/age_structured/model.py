"""The operating model as a config describes it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mse.core.biology import Biology
from mse.core.conditions import CatchUnit
from mse.core.errors import InputError
from mse.core.findings import warning
from mse.core.observations import Data
from mse.core.protocols import World
from mse.core.stock_recruit import StockRecruit
from mse.core.streams import Streams, log_sd, lognormal_errors
from mse.core.types import Floats
from mse.reference.points import ReferencePoints
from operating_models.age_structured import shapes, unused_keys
from operating_models.age_structured.change import Typical
from operating_models.age_structured.change_keys import Calendar
from operating_models.age_structured.description import Description
from operating_models.age_structured.measured import Measured
from operating_models.age_structured.monitoring import Monitor
from operating_models.age_structured.monitoring.fishery import FisheryMonitor, FisheryPlan
from operating_models.age_structured.monitoring.marks import MarkMonitor
from operating_models.age_structured.monitoring.programme import Monitoring
from operating_models.age_structured.monitoring.survey_keys import survey_areas
from operating_models.age_structured.monitoring.surveys import SurveyMonitor, SurveyPlan, beside
from operating_models.age_structured.monitoring.tags import TagMonitor
from operating_models.age_structured.simulation import StockSimulation
from operating_models.age_structured.space import Space
from operating_models.age_structured.start import MAX_FISH, Equilibrium, Redraw, Start
from operating_models.age_structured.steady import SteadyPoints, SteadyYear
from operating_models.age_structured.stock import TrueStock, max_years
from operating_models.age_structured.straying import LINKED_NOTE, moves_at_age, straying_matrix
from operating_models.age_structured.yearly import Yearly

_CATCH_CV, _SAMPLE_SIZE = 0.15, 50  # unless `sampling` says otherwise


@dataclass(frozen=True)
class AgeStructured(Description, Measured):
    """Populations that mix where they are fished, and go home to spawn. `Description` has the keys."""

    def __post_init__(self) -> None:
        if self.last_age <= self.first_age:
            raise InputError(f"must be above first_age, which is {self.first_age}.", "last_age")
        if self.redraw and not self.fishing:
            raise InputError("judges a replicate under the model's own F. Set `fishing`, or redraw=null.", "redraw")
        if self.seasonal_mixing is not None and self.mixing_at_age is not None:
            raise InputError("cannot be given with seasonal_mixing. Keep one of them.", "mixing_at_age")
        if self._mixing.key == "mixing" and not shapes.is_nested(self.mixing):
            vars(self)["stay_rates"] = self._mixing.spreads[0]  # for programs that read the old name
        layout, unfished = self._layout, self._stock_recruit.equilibrium_ssb(self._ssb_per_recruit)
        if not (unfished / self._ssb_per_recruit < MAX_FISH).all():
            key = "recruitment.beta" if self.recruitment.r0 is None else "recruitment.r0"
            raise InputError(f"gives over the limit of {MAX_FISH:g} recruits. Check its unit.", key)
        self.change.check(self._unchanged, self._calendar(1), self._space)
        # The rest are built only to refuse bad lists now.
        _ = self._fishery_plan, self._equilibrium, self._cpue_power, self.marking and self.marking.at_age(layout)
        if self.tagging:
            _ = self.tagging.sizes(layout), self.tagging.shares(layout), self.tagging.expected_reporting(layout, 1)

    @property
    def fingerprint(self) -> str:
        return self._table.fingerprint if self._table else ""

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
            self._assumed,
            frozenset(kind for kind, on in sampled.items() if on),
            warm_up_years=self.warm_up_years,
            fishes_itself=self.fishing is not None or self.initial.depletion is not None,
            notes=tuple(self._notes()),
            max_years=max_years(self._layout),
            takes_effort=True,
            changes=self.change.starts(self._calendar(1)),
            from_life_history=self.recruitment.r0 is not None or self.initial.depletion is not None,
            seasons=self._seasons.shape[1],
        )

    @property
    def default_choices(self) -> dict[str, str]:
        """A stock of the user's own is not fished as whitefish is, and one with a stated depletion is held there."""
        held = {} if self.initial.depletion is None else {"warm_up": "history"}
        return held | {"hcr": "fmsy"} if self.recruitment.ricker is None and self.recruitment.r0 is not None else held

    def why_unused(self, key: str, value: Any, unread: frozenset[Data]) -> str | None:
        replaced = unused_keys.of_configured_stock(self, key, value, self._mixing)
        return replaced or unused_keys.of_any_stock(self, key, value, unread)

    @cached_property
    def reference_points(self) -> ReferencePoints:
        held, curve = self._reference.rescaled(self._typical), self._stock_recruit
        if self._straying is None and self._seasons.shape[1] == self._space.places == 1:
            return ReferencePoints(held, curve, self._reference)
        return SteadyPoints.of(replace(self._steady, conditions=held), curve, self._reference)

    def start(self, streams: Streams, years: int, needs: frozenset[Data]) -> StockSimulation:
        unchanged = self._first_viable(streams, years, self.redraw) if self.redraw else self._drawn(streams, 0, years)
        stock, known = self.change.applied_to(unchanged, self._unchanged.survey_area, self._calendar(years), streams)
        monitoring = self._monitoring(stock, streams, needs).told(known, stock, self.sampling.misjudging(streams))
        return StockSimulation(stock, monitoring.with_mortality_factor(self.sampling.assumed_mortality_factor))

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
        assumed = self._assumed.during(np.zeros(stock.years, dtype=np.int64))
        one_mixing = self.sampling.stay_error_by_assessment
        return Monitoring(assumed, monitors, reporting, catchability=plan.catchability, one_mixing=one_mixing)

    def _drawn(self, streams: Streams, attempt: int, years: int) -> TrueStock:
        """The unchanged stock."""
        (fish, spawners, f, _), typical = self._equilibrium, self._typical
        numbers, ssb = fish.sum(axis=0), spawners.sum(axis=0)
        errors = lognormal_errors(streams.generator("first year", attempt), log_sd(self.initial.cv), numbers.shape)
        unfished = self._unfished.sum(axis=0)
        unfished[:, 1:] *= errors[:, 1:]  # the error in the recruits is one of their deviations
        first_f, mortality, own_f = typical.fishing_mortality(f), None, None
        if self.mortality_variation.sd:
            level = np.full((years, 1), self._assumed.natural_mortality.mean())
            mortality = (self.mortality_variation.series(streams.generator("mortality", attempt), level) / level)[
                ..., None
            ]
        if self.fishing:
            own_f = self.fishing.series(streams.generator("fishing", attempt), self._layout, years)
        elif self.initial.depletion is not None:
            own_f = np.tile(first_f.max(axis=1), (years, 1))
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
            straying=self._straying,
            cpue_power=self._cpue_power,
            unfished=unfished,
            redraws=attempt,
            earlier_f=first_f,
            space=self._started,
            season_shares=self._season_shares,
        )

    def _first_viable(self, streams: Streams, years: int, redraw: Redraw) -> TrueStock:
        """A longer draw only adds to a shorter one. The first usually passes, so it is made for the whole run."""
        for attempt in range(redraw.attempts):
            stock = self._drawn(streams, attempt, redraw.years if attempt else max(years, redraw.years))
            trial = StockSimulation(stock, Monitoring(stock.biology))
            for _ in range(redraw.years):
                trial.advance(None, CatchUnit.NUMBERS)
            if trial.truth(None).abundance.min() >= redraw.below:
                return stock if stock.years == years else self._drawn(streams, attempt, years)
        raise InputError(
            f"in each of {redraw.attempts} draws a population fell under {redraw.below:g} fish. Lower it, or set "
            "operating_model.redraw=null.",
            "operating_model.redraw.below",
        )

    def _calendar(self, years: int) -> Calendar:
        return self.change.calendar(years, warm_up_years=self.warm_up_years)

    def _notes(self) -> Iterator[str]:
        if self._straying is not None:
            yield LINKED_NOTE
        if not self._equilibrium.is_held:
            text = (
                "No F by area holds every population at its initial.depletion. They start there, and then drift apart."
            )
            yield warning("inconsistent_settings", text)
        yield from self.surveys.notes(self._layout) if self.surveys else ()
        yield from self._table.notes if self._table else ()
        yield from self.recruitment.notes
        yield from self.change.notes(self._unchanged, True, self._space)

    @cached_property
    def _assumed(self) -> Biology:
        return self._typical.as_assessed(self._typical.repeated(self._ssb_unit))

    @cached_property
    def _unchanged(self) -> Typical:
        areas = survey_areas(*self._survey_plans)
        return Typical(self._typical, self._selectivity, areas)

    @cached_property
    def _straying(self) -> Floats | None:
        return straying_matrix(self.straying, len(self._layout.populations))

    @cached_property
    def _cpue_power(self) -> Floats | None:
        return shapes.cpue_power(self.cpue_power, self._layout)

    @cached_property
    def _ssb_per_recruit(self) -> Floats:
        return self._steady.unfished_ssb_per_recruit

    @cached_property
    def _stock_recruit(self) -> StockRecruit:
        return self.recruitment.stock_recruit(self._ssb_per_recruit, self._ssb_unit, self.first_age)

    @cached_property
    def _equilibrium(self) -> Equilibrium:
        return self.initial.first_year(self._steady, self._stock_recruit, self.max_f)

    @cached_property
    def _unfished(self) -> Floats:
        return Start().equilibrium(self._steady, self._stock_recruit, self.max_f).numbers

    @cached_property
    def _started(self) -> Space:
        return self._space.starting(self._equilibrium.numbers, self._unfished, self._equilibrium.ssb)

    @cached_property
    def _steady(self) -> SteadyYear:
        moves = None if self._straying is None else moves_at_age(self._straying, self._maturity, self._layout)
        return SteadyYear(self._typical, moves, self._space)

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
