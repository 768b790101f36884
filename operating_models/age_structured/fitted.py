"""The operating model as one saved fit describes it, or several joined."""

import copy
import json
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from annotated_types import Ge, Gt, Le

from mse.core.conditions import CatchUnit, Conditions
from mse.core.copying import copy_with
from mse.core.errors import InputError, errors_under
from mse.core.findings import note, warning
from mse.core.layout import Layout
from mse.core.observations import Data
from mse.core.old_keys import report_replaced
from mse.core.protocols import World
from mse.core.saved_fit import SavedFit
from mse.core.splitting import Allocation
from mse.core.streams import Streams
from mse.core.types import Floats, Positive
from mse.core.unused_keys import report_no_effect, report_unused
from mse.reference.points import ReferencePoints
from mse.storage.fit_folder import read_manifest, shared_fit
from operating_models.age_structured import mixing, shapes, unused_keys
from operating_models.age_structured.biology import at_home_until_born, none_until_born
from operating_models.age_structured.change import Changes, Typical
from operating_models.age_structured.fitted_recruitment import FittedRecruitment
from operating_models.age_structured.fitted_stock import FittedStock, LastCatch
from operating_models.age_structured.from_biomass import AgedDraws, LifeHistory, with_ages
from operating_models.age_structured.joined.members import Align, stock_names
from operating_models.age_structured.joined.stocks import JoinedStocks, mixed_from_year_1
from operating_models.age_structured.measured import Measured
from operating_models.age_structured.mixing import GivenMixing, Mixing
from operating_models.age_structured.monitoring.fishery import FisherySampling
from operating_models.age_structured.monitoring.survey_keys import FittedSurveys
from operating_models.age_structured.monitoring.tags import FittedTagging
from operating_models.age_structured.process_error import FittedProcessError
from operating_models.age_structured.resampled_years import with_typical_year
from operating_models.age_structured.simulation import StockSimulation
from operating_models.age_structured.space import Space
from operating_models.age_structured.space_keys import Seasons, SpaceKeys
from operating_models.age_structured.split import Split, split_layout
from operating_models.age_structured.steady import SteadyYear
from operating_models.age_structured.straying import STRAYING_NOTE, Straying, straying_matrix

MAX_JOINED = 100


@dataclass(frozen=True)
class Fitted(SpaceKeys, Measured):
    """A fitted history, continued with its last year's biology, fleets and sampling.

    Overrides change the truth from year 1 on. The assessment is not told of them, which makes a robustness trial.
    Status is still measured against the reference points of the unchanged stock.
    """

    path: Path | tuple[Path, ...]  # the folder that `mse fit` wrote; or several, to be joined
    uncertainty: bool = True  # each replicate takes one of the fit's draws of the parameters
    natural_mortality: shapes.Mortalities | None = None  # one value, a list by age, or such a list for each area
    mortality_multiplier: Annotated[float, Gt(0), Le(10)] = 1.0  # an old name
    stay_rates: shapes.Proportions | shapes.Matrix | None = None  # an old name
    mixing: Mixing | None = None  # None is the fit's
    recruitment: FittedRecruitment = field(default_factory=FittedRecruitment)
    status_quo_years: Annotated[int, Ge(1), Le(100)] = 1  # each fleet keeps their mean F until the first TAC
    max_f: shapes.MaxF = 3.0  # of an area's fleets together, at the most selected age
    sampling: FisherySampling = field(default_factory=FisherySampling)
    process_error: FittedProcessError = field(default_factory=FittedProcessError)  # of a state-space fit
    change: Changes = field(default_factory=Changes)
    mixing_at_age: tuple[shapes.Matrix, ...] | None = None  # an old name
    mortality_by: Literal["area", "population"] | None = None  # lists of M; None is population for joined stocks
    straying: Straying = 0.0  # the share of mature fish that join another population each year
    cpue_power: shapes.Power | tuple[shapes.Power, ...] = 1.0  # by area or fleet; below 1, CPUE is hyperstable
    surveys: FittedSurveys = field(default_factory=FittedSurveys)
    tagging: FittedTagging = field(default_factory=FittedTagging)
    resample_biology: bool = field(default=False, kw_only=True)  # each year is one of the `reference`'s chosen years
    own_selectivity: bool = field(default=True, kw_only=True)  # resampled from a replicate's draw, not the estimates
    life_history: LifeHistory = field(default=LifeHistory(), kw_only=True)  # gives ages to a fit that has none
    # These are for joined stocks.
    names: tuple[str, ...] | None = None  # None is their folders'
    align: Align = Align.CALENDAR  # where their last years differ
    abundance_units: tuple[Positive, ...] | None = None  # fish in each fit's unit; None is inferred from the weights
    _: KW_ONLY
    areas: shapes.Names | None = None  # splits a stock of one area, which is still assessed and managed as one
    seasons: Seasons | None = None  # of equal length; None is one, or as many as mixing.by_season has
    movement: Path | None = None  # a table of the moves after each season; replaces mixing

    _last_catch: ClassVar[LastCatch | None] = None

    def __post_init__(self) -> None:
        report_replaced(self, mixing.KEY)
        if not 0 < len(self._paths) <= MAX_JOINED:
            raise InputError(f"needs from 1 to {MAX_JOINED} folders.", "path")
        if len(self._paths) == 1:
            report_unused(self, "unless stocks are joined", "names", "align", "abundance_units")
        self._stocks.check()  # the fits are read now, and travel with the model
        self.change.check(self._typical, self.change.calendar(1, self._first_year), self._space)
        _ = self.fingerprint, self._straying, self._cpue_power, self._errors_follow_catch

    @cached_property
    def fingerprint(self) -> str:
        """Tells one fit from another at the same path."""
        fits = "".join(json.dumps(read_manifest(path)["checksums"], sort_keys=True) for path in self._paths)
        return fits + self._table.fingerprint if self._table else fits

    @cached_property
    def saved_fits(self) -> tuple[SavedFit, ...]:
        with errors_under("path"):
            fits = tuple(map(shared_fit, self._paths))
        for path, fit in zip(self._paths, fits, strict=True):
            if fit.observations.fishery is None:
                fix = "For a marking study, use operating_model=individuals."
                raise InputError(f"{path} has no fishery to go on with. {fix}", "path")
        if all(fit.estimate.layout.has_ages for fit in fits):
            report_unused(self, "on a fit that has ages", "life_history")
        return tuple(fit if fit.estimate.layout.has_ages else with_ages(fit, self.life_history) for fit in fits)

    @property
    def default_choices(self) -> dict[str, str]:
        """The root config's rule was made for the bundled species."""
        if any(isinstance(fit.draws, AgedDraws) for fit in self.saved_fits):
            return {"assessment": "own", "hcr": "fractile"}
        has_species = all(fit.config.get("species") for fit in self.saved_fits)
        return {"assessment": "own"} if has_species else {"assessment": "own", "hcr": "fmsy"}

    def world(self) -> World:
        world, last = self._stocks.world(self._reference), self._overridden(self._stocks.typical_year(self._reference))
        notes = [*world.notes, *self.change.notes(self._typical, world.has_effort, self._space)]
        notes += self._table.notes if self._table else ()
        if self._straying is not None:
            notes.append(STRAYING_NOTE)
        if self._cpue_power is not None and not world.has_effort:
            notes.append(
                warning(
                    "no_effect",
                    "No fleet records its effort, so cpue_power acts only with management.control=effort.",
                    "operating_model.cpue_power",
                )
            )
        if self._space.split and not (self.movement or self._mixing is not None or self.change.mixing):
            text = "No fish move between the areas. Give operating_model.movement or operating_model.mixing."
            notes.append(note("assumed_future", text))
        if len(self._paths) > 1 and self._spread is None and not (self.change.mixing or self._straying is not None):
            notes.append(
                note(
                    "joined_stocks",
                    "The joined stocks do not mix. Give operating_model.mixing, such as 0.8.",
                )
            )
        return replace(
            world,
            biology=last.as_assessed(last.repeated(world.biology.ssb_unit)),
            notes=tuple(notes),
            changes=self.change.starts(self.change.calendar(1, self._first_year)),
            seasons=last.distribution.shape[1],
            split=self._layout if self._space.split else None,
        )

    def why_unused(self, key: str, value: Any, unread: frozenset[Data]) -> str | None:
        return unused_keys.of_any_stock(self, key, value, unread)

    @cached_property
    def reference_points(self) -> ReferencePoints:
        """Those of the fit's estimates, which its advice shows too. Each draw has its own, on the same basis."""
        return self._stocks.points(self._reference)

    def after_catch(self, catch: Floats, unit: CatchUnit) -> Self:
        """The model in which the fleets landed `catch` (fleet,) in the last year of the history."""
        model = copy.copy(self)
        vars(model)["_last_catch"] = LastCatch(catch, unit)
        return model

    def allocated(self, allocation: Allocation) -> Self:
        model, space = copy.copy(self), self._space
        vars(model)["_space"] = replace(space, split=space.split and replace(space.split, allocation=allocation))
        return model

    def start(self, streams: Streams, years: int, needs: frozenset[Data]) -> StockSimulation:
        reference = self.reference_points.settled_reference
        stock, monitoring = self._stocks.begin(streams, years, needs, reference, self._last_catch)
        if len(self._paths) > 1 and self._spread is not None:
            stock, monitoring = mixed_from_year_1(stock, monitoring, self._mixed(stock.conditions))
        stock = with_typical_year(stock, self._overridden(stock.conditions))
        stock = copy_with(
            stock,
            straying=self._straying,
            errors_follow_catch=self._errors_follow_catch,
            cpue_power=self._cpue_power,
            space=self._space,
            season_shares=self._season_shares,
        )
        calendar = self.change.calendar(years, self._first_year)
        stock, known = self.change.applied_to(stock, self._stocks.survey_area, calendar, streams)
        monitoring = monitoring.with_mortality_factor(self.sampling.assumed_mortality_factor)
        return StockSimulation(stock, monitoring.told(known, stock, self.sampling.misjudging(streams)))

    @property
    def _paths(self) -> tuple[Path, ...]:
        return self.path if isinstance(self.path, tuple) else (self.path,)

    @cached_property
    def _stocks(self) -> FittedStock | JoinedStocks:
        shared = (item for item in fields(FittedStock) if item.name not in ("saved", "joined"))
        settings = {item.name: getattr(self, item.name) for item in shared}
        stocks = tuple(FittedStock(fit, **settings) for fit in self.saved_fits)
        if len(stocks) == 1:
            return stocks[0]
        return JoinedStocks(stocks, stock_names(self.names, self._paths), self.align, self.abundance_units)

    @cached_property
    def _first_year(self) -> int:
        return max(int(fit.estimate.years[-1]) for fit in self.saved_fits) + 1

    @cached_property
    def _last_year(self) -> Conditions:
        return self._overridden(self._stocks.last_year)

    @property
    def _typical(self) -> Typical:
        return Typical(self._last_year, self._last_year.pattern, self._stocks.survey_area)

    @cached_property
    def _straying(self) -> Floats | None:
        return straying_matrix(self.straying, len(self._last_year.mixing))

    @cached_property
    def _errors_follow_catch(self) -> bool:
        if self._space.places == self._last_year.distribution.shape[1] == 1:
            return self.process_error.after_catch
        report_unused(self.process_error, "with seasons or movement", "after_catch", under="process_error")
        return False

    @cached_property
    def _cpue_power(self) -> Floats | None:
        return shapes.cpue_power(self.cpue_power, self._last_year.layout)

    @cached_property
    def _layout(self) -> Layout:
        """With the true areas."""
        own = self._stocks.last_year.layout
        if self.areas is None:
            return own
        if len(own.areas) > 1 or len(own.populations) > 1:
            raise InputError(
                f"splits one population in one area, but this stock's areas are {', '.join(own.areas)}. Remove it.",
                "areas",
            )
        names = shapes.names(self.areas, "areas")
        if len(names) == 1:
            report_no_effect("has no effect with one area. Give two or more.", "areas")
        return split_layout(own, names) if len(names) > 1 else own

    @cached_property
    def _mixing(self) -> Floats | None:
        """(population, season, area, age*) over the true areas, unless the fit's own holds."""
        layout, given = self._layout, GivenMixing.of(self)
        if given is None:
            return None
        if len(layout.areas) == 1 and given.has_stay_rate_below_1:
            report_no_effect("has no effect, since the fit has one area. Remove it.", given.key)
            return None
        mixed = given.distribution(len(layout.populations), len(layout.areas), len(layout.ages))
        return self._in_seasons(at_home_until_born(mixed, layout))

    @cached_property
    def _space(self) -> Space:
        """A split stock starts as it would settle unfished. One that was fitted by area starts where its fit has it."""
        last, layout = self._stocks.last_year, self._layout
        is_split = layout is not last.layout
        if not (is_split or self._keys_of_place):
            return Space()
        areas = len(layout.areas)
        own = np.full((1, 1, areas, 1), 1 / areas) if is_split else last.distribution
        mixed = self._in_seasons(own) if self._mixing is None else self._mixing
        space = self._space_of(layout, mixed, self._mixing is not None or not is_split, self._first_year)
        settled = self._settled(space)
        is_recruit = layout.ages == layout.recruit_ages[:, None]
        start = np.where(is_recruit, space.entry[..., None], (settled if is_split else mixed)[:, 0].swapaxes(0, 1))
        split = Split(layout, settled.mean(axis=1), Allocation(np.ones(areas, dtype=bool))) if is_split else None
        return replace(space.starting(start, start, space.entry), split=split) if areas > 1 else space

    def _settled(self, space: Space) -> Floats:
        last = self._stocks.last_year
        year = SteadyYear(last.having(distribution=last.distribution.repeat(space.moves.shape[2], axis=1)), None, space)
        return year.distribution(year.closed, year.one_recruit)

    @cached_property
    def _spread(self) -> Floats | None:
        """The typical mixing over the fit's areas, unless its own holds."""
        space = self._space
        if space.split:
            return np.ones((1, space.moves.shape[2], 1, 1))
        return self._settled(space) if space.places > 1 else self._mixing

    def _mixed(self, fitted: Conditions) -> Conditions:
        if self._spread is None and self.seasons is None:
            return fitted
        return fitted.having(
            distribution=self._in_seasons(fitted.distribution) if self._spread is None else self._spread
        )

    def _overridden(self, fitted: Conditions) -> Conditions:
        held = self._mixed(fitted)
        if self.natural_mortality is None and self.mortality_multiplier == 1:
            return held
        natural = held.mortality
        if self.natural_mortality is not None:
            by = self.mortality_by or ("area" if len(self._paths) == 1 else "population")
            natural = shapes.mortality(self.natural_mortality, by, held.layout)
        return held.having(mortality=none_until_born(natural * self.mortality_multiplier, held.layout))
