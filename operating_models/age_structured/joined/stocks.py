"""Several fitted stocks as one, with the same members as a `FittedStock`. They do not mix until they are told to."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mse.core.conditions import CatchUnit, Conditions
from mse.core.errors import InputError
from mse.core.estimate import AssumedFuture, Estimate, Series
from mse.core.findings import Findings, note
from mse.core.joining import Joining
from mse.core.observations import Data
from mse.core.protocols import World
from mse.core.reference import Reference, check_range
from mse.core.schedule import survey_only_years
from mse.core.streams import Streams
from mse.core.types import Floats, Ints
from mse.reference.points import ReferencePoints
from operating_models.age_structured.fitted_stock import FittedStock, LastCatch
from operating_models.age_structured.joined import members
from operating_models.age_structured.joined.members import Align
from operating_models.age_structured.joined.monitoring import Agency, JoinedMonitoring
from operating_models.age_structured.monitoring.programme import Monitoring
from operating_models.age_structured.resampled_years import DRAWN
from operating_models.age_structured.simulation import StockSimulation
from operating_models.age_structured.stock import TrueStock, max_years
from operating_models.age_structured.yearly import Yearly

MAX_GAP = 50  # years by which the stocks' last years may differ
_UNITS_DIFFER = note(
    "joined_stocks",
    "Only some of the stocks report their catch in weight. Every TAC is in tonnes, unless management.tac_unit is set.",
)


@dataclass(frozen=True, eq=False)
class JoinedStocks:
    given: tuple[FittedStock, ...]  # each with the settings for all
    names: tuple[str, ...]
    align: Align
    abundance_units: tuple[float, ...] | None

    def check(self) -> None:
        settings, last_years = self.given[0], " and ".join(map(str, self._last_years))
        settings.surveys.check(sum(members.survey_names(self.names, self.given), ()), joined=True)
        settings.recruitment.correlation_root(len(self.names))
        if settings.sampling.stay_error_by_assessment:
            raise InputError(
                "would mix the joined stocks' histories too. Remove it.", "sampling.stay_error_by_assessment"
            )
        if self._gaps.max() > MAX_GAP:
            raise InputError(
                f"joins stocks that end in {last_years}, over {MAX_GAP} years apart. To start each from its own last "
                "year, set operating_model.align=last_year.",
                "path",
            )
        for name, stock in zip(self.names, self._stocks, strict=True):
            try:
                stock.check()
            except InputError as error:
                raise InputError(f"{error.message} (For {name}.)", error.key) from error

    @cached_property
    def last_year(self) -> Conditions:
        return self._conditions([stock.last_year for stock in self.given])

    def typical_year(self, reference: Reference) -> Conditions:
        return self._conditions([stock.typical_year(own) for stock, own in self._with(reference)])

    @cached_property
    def survey_area(self) -> Ints:
        return np.arange(len(self.names)).repeat([len(stock.survey_area) for stock in self._stocks])

    def world(self, reference: Reference) -> World:
        joining, worlds = self._joining, [stock.world(own) for stock, own in self._with(reference)]
        in_weight = any(world.catch_unit == CatchUnit.WEIGHT for world in worlds)
        for place, (fitted, own) in enumerate(self._with(reference)):
            if own.years != reference.years:
                check_range(
                    own.years, fitted.saved.estimate.years, "years of the fit", f"reference.stocks[{place}].years"
                )
        units = [_UNITS_DIFFER] if len({world.catch_unit for world in worlds}) > 1 else []
        own_notes = (
            one.prefixed(f"{name}: ")
            for name, own in zip(self.names, worlds, strict=True)
            for one in Findings(own.notes)
        )
        return World(
            joining.layout,
            self.typical_year(reference).repeated(joining.ssb_unit),
            frozenset().union(*(world.data for world in worlds)) - {Data.TAGS},
            history_years=int(min(self._gaps + [world.history_years for world in worlds])),
            first_year=int(self._last_years.max()) + 1,
            catch_unit=CatchUnit.WEIGHT if in_weight else CatchUnit.NUMBERS,
            fishes_itself=True,
            notes=(*self._year_notes(), *members.unit_notes(joining, self.given), *units, *own_notes),
            max_years=max_years(joining.layout),
            managed=joining.managed([world.managed for world in worlds]),
            has_effort=any(world.has_effort for world in worlds),
            surveys_running=any(world.surveys_running for world in worlds),
            takes_effort=True,
            survey_only_years=min(world.survey_only_years for world in worlds),
            joined_stocks=len(worlds),
        )

    def points(self, reference: Reference) -> ReferencePoints:
        """Each stock's own, as if it did not mix."""
        return self._points([stock.points(own) for stock, own in self._with(reference)], reference)

    def begin(
        self, streams: Streams, years: int, needs: frozenset[Data], reference: Reference, last_catch: LastCatch | None
    ) -> tuple[TrueStock, Monitoring]:
        lead = int(self._gaps.max())
        shocks = self.given[0].recruitment.shocks(streams, lead + years + 1, len(self.names))
        parts, agencies = [], []
        for place, ((fitted, own), gap) in enumerate(zip(self._with(reference), self._gaps.tolist(), strict=True)):
            own_streams, own_shocks = streams.renamed(f"of stock {place + 1}"), shocks[lead - gap :, [place]]
            catch = last_catch and self._own_catch(last_catch, place)
            stock, monitoring = fitted.begin(
                own_streams, gap + years, needs - {Data.TAGS}, own, None if gap else catch, own_shocks
            )
            parts.append(_after_status_quo(stock, monitoring, gap, catch))
            agencies.append(Agency(self._joining, place, parts[-1], monitoring, gap, fitted.saved.estimate, own))
        stock = self._stock(parts, reference)
        return stock, JoinedMonitoring.of(agencies, stock, self.survey_area)

    def _with(self, reference: Reference) -> Iterator[tuple[FittedStock, Reference]]:
        """Each stock, with its own settings."""
        return zip(self._stocks, reference.stocks or [replace(reference, f_ages=None)] * len(self.names), strict=True)

    def _own_catch(self, catch: LastCatch, place: int) -> LastCatch:
        factor = 1.0 if catch.unit.in_weight else self._joining.abundance_factors[place]
        return LastCatch(catch.by_fleet[self._joining.layout.fleet_area == place] / factor, catch.unit)

    @cached_property
    def _joining(self) -> Joining:
        return members.joining_of(self.names, self.given, self.abundance_units)

    @cached_property
    def _stocks(self) -> list[FittedStock]:
        layout, gaps = self._joining.layout, self._gaps.tolist()
        return [members.with_own_settings(self.given, layout, place, gap) for place, gap in enumerate(gaps)]

    @cached_property
    def _last_years(self) -> Ints:
        return np.array([stock.saved.estimate.years[-1] for stock in self.given])

    @property
    def _gaps(self) -> Ints:
        """(stock,): the years that each lives alone, between its history and year 1."""
        return (self._last_years.max() - self._last_years) * (self.align == Align.CALENDAR)

    def _year_notes(self) -> Iterator[str]:
        latest, late = self._last_years.max(), [survey_only_years(stock.data) for stock in self.given]
        for name in np.array(self.names)[np.array(late) > min(late)]:
            yield note(
                "joined_stocks",
                f"The data of {name} end with a year of surveys alone. Its TAC follows that year as the others' follow "
                "their last, so it comes one year later than in a run of that stock alone.",
            )
        for name, last in zip(self.names, self._last_years, strict=True):
            if last < latest and self.align == Align.CALENDAR:
                yield note(
                    "joined_stocks",
                    f"{name} ends in {last}, so its years through {latest} are simulated, with their data, at status "
                    "quo F. To start it from its own last year instead, set operating_model.align=last_year.",
                )
            elif last < latest:
                yield note(
                    "joined_stocks",
                    f"{name} ends in {last}, and its years are shown {latest - last} later than they were.",
                )

    def _points(self, parts: Sequence[ReferencePoints], reference: Reference) -> ReferencePoints:
        conditions = reference.rescaled(self._conditions([part.conditions for part in parts]))
        return ReferencePoints(conditions, self._joining.curve([part.stock_recruit for part in parts]), reference)

    def _conditions(self, parts: Sequence[Conditions]) -> Conditions:
        """A fish keeps its own stock's M and weights wherever it is caught."""
        joining = self._joining
        biology = joining.biology([part.repeated(joining.ssb_unit) for part in parts], 1)
        held = Conditions.in_year(joining.layout, biology, 0, joining.at_age(part.pattern for part in parts))
        return held.having(
            unmanaged=joining.optional([part.unmanaged for part in parts], 0.0),
            mortality=_wherever_it_is(held.natural_mortality),
            landed_weight=_catch_weights(held),
        )

    def _stock(self, parts: Sequence[TrueStock], reference: Reference) -> TrueStock:
        joining, histories = self._joining, [part.past for part in parts if part.past]
        past, years = joining.estimate(histories, int(self._last_years.max())), parts[0].years
        selectivity = survival = first_errors = None
        if any(part.yearly.selectivity is not None for part in parts):
            by_year = ([part.selectivity_in(part.history + year) for year in range(years)] for part in parts)
            selectivity = joining.at_age(map(np.array, by_year))
        if any(part.yearly.survival is not None for part in parts):
            errors = (
                np.ones((years, 1, 1)) if part.yearly.survival is None else part.yearly.survival for part in parts
            )
            survival = joining.at_age(errors, 1.0)
            first_errors = joining.at_age(
                (np.ones((1, 1)) if part.first_errors is None else part.first_errors for part in parts), 1.0
            )
        drawn = None
        if any(part.yearly.drawn for part in parts):
            each = [self._conditions([own.conditions_in(own.history + year) for own in parts]) for year in range(years)]
            drawn = {name: np.array([vars(year)[name] for year in each]) for name in DRAWN}
        return TrueStock(
            self._conditions([part.conditions for part in parts]),
            joining.curve([part.stock_recruit for part in parts]),
            self._points([part.points for part in parts], reference),
            joining.at_age(part.selectivity for part in parts),
            parts[0].max_f,
            joining.ssb_unit,
            joining.numbers((part.numbers for part in parts), histories),
            past.ssb[0],
            np.hstack([part.deviations for part in parts]),
            Yearly(selectivity=selectivity, survival=survival, drawn=drawn),
            np.hstack([part.own_f for part in parts if part.own_f is not None]),
            replace(past, earlier=self._earlier(parts, past)),
            first_errors=first_errors,
        )

    def _earlier(self, parts: Sequence[TrueStock], shared: Estimate) -> Estimate | None:
        """The years before those that all the stocks have, from which each one's dynamic SSB0 starts."""
        longest = max(part.history for part in parts)
        if not (count := longest - len(shared.years)):
            return None
        histories = [_first_years(part, np.arange(count) - longest + part.history) for part in parts]
        return self._joining.estimate(histories, int(shared.years[0]) - 1)


def _first_years(stock: TrueStock, rows: Ints) -> Estimate:
    """Some rows of a history. Before the first, it has that year's rates and no fish."""
    past, own, exists = stock.past, rows.clip(0), rows[:, None] >= 0
    assert past
    numbers, fishing = past.numbers[own] * exists[..., None], past.fishing_mortality[own]
    series = {"ssb": Series(past.layout.populations, past.ssb[own] * exists)}
    return Estimate(past.layout, rows, numbers, fishing, past.selectivity, past.biology.during(own), series=series)


def mixed_from_year_1(stock: TrueStock, monitoring: Monitoring, typical: Conditions) -> tuple[TrueStock, Monitoring]:
    """The mixing of the `typical` year is no secret, so even the first TAC can allow for it."""
    assert stock.past and monitoring.briefing
    own = _wherever_it_is(stock.past.future_biology.natural_mortality)
    future = typical.annual.repeated(stock.ssb_unit, len(own)).having(mortality=own)
    briefing = replace(monitoring.briefing, typical=typical)
    return replace(stock, past=replace(stock.past, outlook=AssumedFuture(future))), replace(
        monitoring, briefing=briefing
    )


def _after_status_quo(stock: TrueStock, monitoring: Monitoring, years: int, last_catch: LastCatch | None) -> TrueStock:
    if not years:
        return stock
    alone = StockSimulation(stock, monitoring)
    for year in range(1, years + 1):
        alone.advance(*(last_catch if last_catch and year == years else (None, CatchUnit.WEIGHT)))
        alone.sample()
    return alone.remaining()


def _wherever_it_is(own: Floats) -> Floats:
    """M (..., population, area, age), from each population's own (..., population, age)."""
    return own[..., None, :].repeat(own.shape[-2], axis=-2)


def _catch_weights(held: Conditions) -> Floats:
    """(population, fleet, age): a fleet's own, times a population's weight in its home catch over that of the host."""
    incidence, weighed = held.layout.incidence, held.catch_weight > 0
    per_landed = held.catch_weight / np.maximum(1 - held.discard_share, 1e-100)
    counts = incidence @ weighed
    at_home = np.where(counts > 0, incidence @ (per_landed * weighed) / np.maximum(counts, 1), held.weight)
    host = at_home[held.layout.fleet_area]
    return held.catch_weight * np.where(
        (at_home[:, None] > 0) & (host > 0), at_home[:, None] / np.maximum(host, 1e-100), 1.0
    )
