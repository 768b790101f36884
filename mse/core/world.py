"""What an operating model tells the engine, besides its data and its truth."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import NamedTuple

from mse.core.biology import Biology
from mse.core.conditions import CatchUnit
from mse.core.layout import Layout
from mse.core.observations import Data
from mse.core.splitting import ByArea
from mse.core.stock_recruit import StockRecruit
from mse.core.types import Bools, Floats


@dataclass(frozen=True, eq=False)
class World:
    """What is known before any work starts, so that a combination that cannot run is refused at once."""

    layout: Layout
    biology: Biology  # one typical year
    data: frozenset[Data]  # what can be sampled
    warm_up_years: int = 0  # simulated years of data before the first assessment
    history_years: int = 0  # years of data that precede simulated year 1
    first_year: int = 1  # what `Observations.years` calls simulated year 1
    catch_unit: CatchUnit = CatchUnit.NUMBERS  # the TAC's unit, unless management names one
    fishes_itself: bool = False  # `Simulation.advance` works without a catch
    notes: tuple[str, ...] = ()  # findings for the user; plain text counts as a warning
    takes_catch: bool = True  # False where nobody fishes, so that there is nothing for a rule to manage
    max_years: int | None = None  # the longest run that a model of this size allows
    _: KW_ONLY
    managed: Bools | None = None  # (fleet,) the fleets whose catch a TAC limits; None where all are
    has_effort: bool = True  # some fleet records its effort
    surveys_running: bool = True  # False where every survey stopped before the last years
    flat_topped_survey: bool = False  # some survey's selectivity is known to be logistic
    takes_effort: bool = False  # the simulation has `advance_at(f)` and `effort(window)`, with effort in units of F
    survey_only_years: int = 0  # 1 where an assessment's last year has early surveys, but no catch yet
    changes: tuple[tuple[str, int], ...] = ()  # the key of each change through time, and the year in which it starts
    from_life_history: bool = False  # the user built the stock, so defaults that were made for another may ruin it
    joined_stocks: int = 1  # above 1, the observations hold each one's own data too, in `by_area`
    seasons: int = 1  # the equal parts of its year
    running_surveys: tuple[str, ...] | None = None  # the names of a real stock's; None where they are not known
    split: Layout | None = None  # the true areas and fleets of a stock that is sampled, assessed and managed as one


@dataclass(frozen=True, eq=False)
class Outcomes:
    """What happened in the simulated years, beyond the numbers and mortality in `Simulation.truth`."""

    unfished_ssb: Floats  # (population,)
    catch: Floats  # (year, population, area) numbers landed
    landings: Floats  # (year, population, area) tonnes
    capped: Bools  # (year, area) F was held at its cap
    population_columns: Mapping[str, Floats] = field(default_factory=dict)  # more to store, each (year, population)
    replicate_columns: Mapping[str, float] = field(default_factory=dict)  # such as how often a replicate was redrawn
    _: KW_ONLY
    history_columns: Mapping[str, Floats] = field(default_factory=dict)  # `population_columns` before year 1
    # (year, fleet) the catch in each `CatchUnit`, where the model keeps it by fleet
    fleet_catch: Mapping[CatchUnit, Floats] = field(default_factory=dict)
    area_columns: Mapping[str, Floats] = field(default_factory=dict)  # more to store, each (year, area)
    # `ssb` and `biomass`, each (year, season, population, area); empty where there is one area and one season
    season_columns: Mapping[str, Floats] = field(default_factory=dict)
    by_area: ByArea | None = None  # with `World.split`; the areas and fleets above are then its own


class Told(NamedTuple):
    """What an assessor would be told of some true years. It leaves out the errors of sampling."""

    biology: Biology
    stock_recruit: StockRecruit | None  # of the unchanged stock
    in_weight: Bools  # (fleet,) the catch is reported in tonnes rather than numbers
    reported_share: Floats | None = None  # (year, fleet) of the catch; None is all
    last_catch: bool = True  # the last year's catch has been reported
    first_year: int = 1  # what the truth's years call simulated year 1
    future_biology: Biology | None = None  # in place of that of the truth's `outlook`
    earlier_biology: Biology | None = None  # the same for its `earlier` years
