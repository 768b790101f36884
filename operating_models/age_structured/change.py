"""`operating_model.change`: steps, ramps, given series and random variation in the true stock and its monitoring."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mse.core.arrays import each
from mse.core.conditions import Conditions
from mse.core.errors import InputError, errors_under
from mse.core.findings import note, warning
from mse.core.layout import Layout
from mse.core.streams import Streams
from mse.core.types import Floats, Ints
from mse.core.unused_keys import report_no_effect
from operating_models.age_structured import mixing, shapes
from operating_models.age_structured.change_keys import (
    Calendar,
    Course,
    Factor,
    MaturityChange,
    MixingChange,
    MortalityChange,
    Movement,
    RecruitmentChange,
    SelectivityChange,
    WeightChange,
)
from operating_models.age_structured.space import Space
from operating_models.age_structured.stock import TrueStock, peaking_at_one
from operating_models.age_structured.yearly import Yearly


class Typical(NamedTuple):
    """The unchanged stock, as far as the changes depend on it."""

    year: Conditions
    selectivity: Floats  # (fleet, age)
    survey_area: Ints  # (survey,)

    @property
    def layout(self) -> Layout:
        return self.year.layout


@dataclass(frozen=True)
class Changes:
    """Status is still measured against the reference points of the unchanged stock."""

    recruitment: RecruitmentChange | None = None  # of the recruits that enter in a year
    natural_mortality: MortalityChange | None = None  # at all ages
    weight: WeightChange | None = None  # in the stock, among its spawners and in the catch
    catchability: Factor | None = None  # by fleet or area
    survey_catchability: Factor | None = None  # by survey or area
    reported_share: Factor | None = None  # by fleet or area; the TAC limits the catch that is reported
    mixing: MixingChange | None = None  # where each population is fished
    selectivity: SelectivityChange | None = None  # of the fleets
    maturity: MaturityChange | None = None  # the proportion mature at age
    after_warm_up: bool = False  # years are counted from the end of `warm_up_years`

    @cached_property
    def given(self) -> dict[str, Course]:
        values = {item.name: getattr(self, item.name) for item in fields(self)}
        return {name: course for name, course in values.items() if isinstance(course, Course)}

    def calendar(self, years: int, first_year: int = 1, warm_up_years: int = 0) -> Calendar:
        return Calendar(years, first_year, warm_up_years * self.after_warm_up)

    def check(self, typical: Typical, calendar: Calendar, space: Space) -> None:
        """Refuse, before any work, what does not suit the stock."""
        if self.after_warm_up and not self.given:
            report_no_effect("has no effect, since nothing changes. Remove it.", "change.after_warm_up")
        _Drawn(self, typical, calendar, Streams(0, 0), space).all()

    def starts(self, calendar: Calendar) -> tuple[tuple[str, int], ...]:
        """Each change's key, and the simulated year in which it starts."""
        return tuple((f"operating_model.change.{name}", one.ends(calendar)[0]) for name, one in self.given.items())

    def notes(self, typical: Typical, has_effort: bool, space: Space) -> Iterator[str]:
        if self.catchability and not has_effort:
            yield warning(
                "no_effect",
                "No fleet records its effort, so a change in catchability acts only with management.control=effort.",
                "operating_model.change.catchability",
            )
        if self.survey_catchability and not len(typical.survey_area):
            yield warning(
                "no_effect",
                "There are no surveys, so operating_model.change.survey_catchability has no effect.",
                "operating_model.change.survey_catchability",
            )
        if self.reported_share:
            yield note(
                "tac_meaning",
                "Yield includes the unreported catch. To compare procedures by what may be landed, use mean_tac.",
            )
        if self.mixing and self.mixing.shift and len(typical.layout.areas) == space.places == 1:
            yield note(
                "assumed_future",
                "There is one area, so the range shift takes fish out of reach: each catchability falls by as much.",
            )

    def applied_to(
        self, stock: TrueStock, survey_area: Ints, calendar: Calendar, streams: Streams
    ) -> tuple[TrueStock, Yearly]:
        """The changed stock, and those of the changes that the assessment is told of."""
        if not self.given:
            return stock, Yearly()
        typical = Typical(stock.conditions, stock.selectivity, survey_area)
        new, recruits, space = _Drawn(self, typical, calendar, streams, stock.space).all()
        old, numbers, deviations = stock.yearly, stock.numbers, stock.deviations
        if recruits is not None:
            numbers, deviations = numbers.copy(), deviations * np.vstack([recruits, recruits[-1:]])
            typical.layout.set_recruits(numbers, typical.layout.recruits(numbers) * recruits[0])
        selectivity = old.selectivity if new.selectivity is None else new.selectivity
        if new.selectivity is not None and old.selectivity is not None:  # a fit's random walk goes on about the change
            walk = old.selectivity / np.where(stock.selectivity > 0, stock.selectivity, 1.0) + (stock.selectivity == 0)
            selectivity = peaking_at_one(new.selectivity * walk)
        mortality = _product(old.mortality, new.mortality)
        yearly = replace(new, mortality=mortality, selectivity=selectivity, survival=old.survival, drawn=old.drawn)
        told = {"mortality": self.natural_mortality, "weight": self.weight}
        told |= {"mixing": self.mixing, "maturity": self.maturity}  # type: ignore[dict-item]
        known = Yearly(**{name: getattr(new, name) for name, one in told.items() if one and one.known})
        return replace(stock, yearly=yearly, numbers=numbers, deviations=deviations, space=space), known


@dataclass(frozen=True, eq=False)
class _Drawn:
    """One replicate's changes. Each quantity has its own random stream."""

    changes: Changes
    typical: Typical
    calendar: Calendar
    streams: Streams
    space: Space

    def all(self) -> tuple[Yearly, Floats | None, Space]:
        """The years, the factors (year, population) on their recruits, and their movement."""
        drawn: dict[str, Any] = {}
        for name, course in self.changes.given.items():
            with errors_under(f"change.{name}"):
                drawn[name] = getattr(self, f"_{name}")(course)
        shift, space = self.changes.mixing, self.space
        if shift and space.places > 1:
            with errors_under("change.mixing"):
                space = self._movement(shift)
        elif shift and shift.shift and len(self.typical.layout.areas) == 1:
            within_reach = 1 - shift.shift * shift.progress(self.calendar)[:, None]
            for name, count in (
                ("catchability", self.typical.layout.fleet_area),
                ("survey_catchability", self.typical.survey_area),
            ):
                drawn[name] = _product(drawn.get(name), np.maximum(within_reach, 1e-6).repeat(len(count), axis=1))
        recruits, mortality = drawn.pop("recruitment", None), drawn.pop("natural_mortality", None)
        return Yearly(mortality=mortality, **drawn), recruits, space

    def _factors(self, name: str, course: Factor, count: int, noun: str, area: Ints | None = None) -> Floats:
        """(year, unit). Where the units lie in an `area`, a list may be by area instead."""

        def by_unit(value: Any, key: str) -> Floats:
            areas = len(self.typical.layout.areas)
            if area is None or not isinstance(value, tuple) or len(value) == count:
                return each(value, count, noun, key)
            if len(value) != areas:
                either = f"{count} {noun}s" if areas == count else f"{count} {noun}s or {areas} areas"
                raise InputError(f"has {len(value)} values for {either}. Give one for each, or a single number.", key)
            return np.array(value)[area]

        noise = self._noise(name, course, count)
        return course.factors(self.calendar, by_unit) * np.exp(noise - 0.5 * course.sd**2)

    def _noise(self, name: str, course: Course, *shape: int) -> Floats:
        return course.noise(self.streams.generator(f"change in {name}"), self.calendar.years, *shape)

    def _recruitment(self, course: Factor) -> Floats:
        return self._factors("recruitment", course, len(self.typical.year.maturity), "population")

    def _weight(self, course: Factor) -> Floats:
        return self._factors("weight", course, len(self.typical.year.maturity), "population")

    def _natural_mortality(self, course: MortalityChange) -> Floats:
        populations, _, areas, _ = self.typical.year.distribution.shape
        if course.by == "area" or (course.by is None and course.list_length == areas != populations):
            return self._factors("mortality", course, areas, "area")[:, None]
        factors = self._factors("mortality", course, populations, "population")
        return (factors[:, :1] if (factors == factors[:, :1]).all() else factors)[..., None]

    def _catchability(self, course: Factor) -> Floats:
        area = self.typical.layout.fleet_area
        return self._factors("catchability", course, len(area), "fleet", area)

    def _reported_share(self, course: Factor) -> Floats:
        area = self.typical.layout.fleet_area
        return self._factors("reported share", course, len(area), "fleet", area)

    def _survey_catchability(self, course: Factor) -> Floats:
        area = self.typical.survey_area
        return self._factors("survey catchability", course, len(area), "survey", area)

    def _mixing(self, course: MixingChange) -> Floats | None:
        return None if self.space.split else self._mixed(course, self.typical.year.distribution)

    def _movement(self, course: MixingChange) -> Space:
        """The fish that come from each area are spread as mixing would spread them."""
        space, years = self.space, np.arange(1, self.calendar.years + 1)
        if course.to is not None and (space.moves != space.moves[:, :, :, :1]).any():
            raise InputError("is for mixing. To change the movement, give its table a column of years.", "to")
        moves, tables = space.moves_in(years), np.searchsorted(space.first_years, years, side="right")
        for table in set(tables):
            now = space.moves[table]
            changed: Any = self._mixed(course, now.reshape(len(now), -1, *now.shape[3:]))
            moves[tables == table] = changed.reshape(moves.shape)[tables == table]
        return replace(space, moves=np.concatenate([space.moves[:1], moves]), first_years=tuple(years))

    def _mixed(self, course: MixingChange, now: Floats) -> Floats | None:
        populations, _, areas, _ = now.shape
        if areas == 1:
            if course.sd or (course.to is not None and shapes.numbers_in(course.to).min() < 1):
                report_no_effect("has no effect, since there is one area. Remove it.", "sd" if course.sd else "to")
            return None
        target = now if course.shift is None else mixing.shifted(now, course.shift)
        if course.to is not None:
            target = mixing.moved_to(now, mixing.from_spread(course.to, populations, areas, "to"))
        yearly = self._between(course, now, target)
        if not course.sd:
            return yearly
        if np.isin(now, (0, 1)).all() and np.isin(target, (0, 1)).all():
            report_no_effect("has no effect, since no fish leave home. Give mixing a stay rate below 1.", "sd")
            return yearly
        return mixing.with_stay_errors(yearly, self._noise("mixing", course, populations))

    def _selectivity(self, course: SelectivityChange) -> Floats:
        now, layout = self.typical.selectivity, self.typical.layout
        target = _along_ages(now, course.shift, layout, layout.fleet_area)
        if course.to is not None:
            target = shapes.by_fleet_and_age(course.to, layout, "to")
        if (now.any(axis=1) & ~target.any(axis=1)).any():
            raise InputError("leaves a fleet no age to catch. Change it.", "shift" if course.to is None else "to")
        noise = self._noise("selectivity", course, *now.shape)
        return peaking_at_one(self._between(course, now, peaking_at_one(target)) * np.exp(noise))

    def _maturity(self, course: MaturityChange) -> Floats:
        now, layout = self.typical.year.maturity, self.typical.layout
        target = _along_ages(now, course.shift, layout, np.arange(len(now)))
        if course.to is not None:
            target = shapes.at_age(course.to, len(now), "population", len(layout.ages), "to")
        target = np.where((layout.ages == 0) | (layout.ages < layout.recruit_ages[:, None]), now, target)
        if not target.any(axis=1).all():
            raise InputError("leaves no fish mature. Change it.", "shift" if course.to is None else "to")
        yearly = self._between(course, now, target)
        odds = yearly * np.exp(self._noise("maturity", course, len(now), 1))
        return odds / (odds + (1 - yearly))

    def _between(self, course: Movement, now: Floats, target: Floats) -> Floats:
        return now + np.multiply.outer(course.progress(self.calendar), target - now)


def _along_ages(curves: Floats, shift: float | None, layout: Layout, homes: Ints) -> Floats:
    """Curves (unit, age) moved towards older ages. They are level beyond their ends.

    Among joined stocks, each moves within the ages of the stock that is at its home (unit,).
    """
    ages, moved = np.arange(curves.shape[1]), curves.copy()
    for curve, home in zip(moved, homes.clip(max=len(layout.populations) - 1), strict=True):
        own = layout.own_ages(home)
        curve[own.start :] = np.interp(ages[own.start :].clip(max=own.stop - 1) - (shift or 0.0), ages[own], curve[own])
    return moved


def _product(one: Floats | None, other: Floats | None) -> Floats | None:
    return other if one is None else one if other is None else one * other
