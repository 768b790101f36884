"""The tables that a script is given."""

from collections.abc import Iterator

import numpy as np

from mse.core.forecast import Forecast
from mse.core.layout import Layout
from mse.core.observations import Observations
from mse.core.scripts.exchange import table


def forecast_tables(forecast: Forecast, window: int | None) -> Iterator[str]:
    """The stock in the year of the TAC, and the last years of the estimate."""
    now, estimate, rows = forecast.conditions, forecast.estimate, slice(-window if window else None, None)
    layout, years = now.layout, estimate.years[rows]
    yield from table(
        "stock",
        {"population": layout.populations, "age": layout.ages},
        numbers=forecast.numbers,
        weight=now.weight,
        maturity=now.maturity,
        fecundity=now.fecundity,
    )
    yield from table(
        "fleets",
        {"fleet": layout.fleets, "age": layout.ages},
        area=_areas(layout)[layout.fleet_area, None],
        selectivity=now.pattern,
        catch_weight=now.catch_weight,
    )
    yield from table("mortality", {"area": layout.areas, "age": layout.ages}, m=now.natural_mortality)
    yield from table("mixing", {"population": layout.populations, "area": layout.areas}, share=now.mixing)
    by_population = {"year": years, "population": estimate.layout.populations}
    yield from table("history", by_population, ssb=estimate.ssb[rows], recruitment=estimate.recruitment[rows])
    f = forecast.reference.area_f(estimate.layout, estimate.fishing_mortality[rows])
    yield from table("area_history", {"year": years, "area": estimate.layout.areas}, f=f)


def data_tables(data: Observations) -> Iterator[str]:
    """The fishery's data, the surveys, and the biology that is taken as known."""
    layout, biology, years, ages = data.layout, data.biology, {"year": data.years}, {"age": data.layout.ages}
    populations, areas, fleets = {"population": layout.populations}, {"area": layout.areas}, {"fleet": layout.fleets}
    if fishery := data.fishery:
        yield from table(
            "catch",
            years | fleets,
            area=_areas(layout)[layout.fleet_area],
            catch=fishery.catch,
            in_weight=fishery.in_weight,
            effort=fishery.effort,
            discards=fishery.discards,
        )
        yield from table("catch_ages", years | fleets | ages, count=fishery.composition, weight=biology.catch_weight)
    if surveys := data.surveys:
        by_survey = years | {"survey": surveys.names}
        place = _areas(layout)[surveys.area]
        yield from table("surveys", by_survey, area=place, timing=surveys.timing, index=surveys.index, cv=surveys.cv)
        yield from table("survey_ages", by_survey | ages, count=surveys.composition)
    yield from table(
        "stock",
        years | populations | ages,
        weight=biology.weight,
        maturity=biology.maturity,
        fecundity=biology.fecundity,
    )
    yield from table("mortality", years | areas | ages, m=biology.natural_mortality)
    yield from table("mixing", years | populations | areas, share=biology.mixing)


def _areas(layout: Layout) -> np.ndarray:
    return np.array(layout.areas)
