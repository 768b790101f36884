"""The data of each area as those of a stock of its own."""

from dataclasses import replace
from typing import Any

import numpy as np

from mse.core.biology import Biology
from mse.core.layout import Layout
from mse.core.observations import FisheryData, Observations, SurveyData
from mse.core.types import Floats, Ints


def stock_names(layout: Layout) -> tuple[str, ...]:
    """Each area's stock stands for the population in the same place in the list, if there are as many."""
    return layout.populations if len(layout.populations) == len(layout.areas) else layout.areas


def area_layout(layout: Layout, area: int) -> Layout:
    gears = tuple(layout.gears[fleet] for fleet in fleets_in(layout, area))
    return Layout(
        (stock_names(layout)[area],), (layout.areas[area],), gears, np.zeros(len(gears), dtype=np.int64), layout.ages
    )


def area_biology(biology: Biology, layout: Layout, area: int) -> Biology:
    """Weight and fecundity are the means of the populations', weighted by their mixing rates into the area."""
    visitors = biology.mixing[:, None, :, area] + 1e-12  # (year, 1, population); equal where nothing visits
    visitors, fleets = visitors / visitors.sum(axis=2, keepdims=True), fleets_in(layout, area)
    return replace(
        biology,
        natural_mortality=biology.natural_mortality[:, [area]],
        mixing=np.ones((len(visitors), 1, 1)),
        weight=visitors @ biology.weight,
        fecundity=visitors @ biology.fecundity,
        catch_weight=biology.catch_weight[:, fleets],
        discard_share=biology.discard_share[:, fleets],
        discard_weight=biology.discard_weight[:, fleets],
    )


def area_data(observations: Observations, area: int) -> Observations:
    """The fishery and surveys of one area. Origins, tags and marks span areas, and are dropped."""
    layout, fishery, surveys = observations.layout, observations.fishery, observations.surveys
    return Observations(
        area_layout(layout, area),
        observations.years,
        area_biology(observations.biology, layout, area),
        fishery and _some_fleets(fishery, fleets_in(layout, area)),
        _surveys_in(surveys, area) if surveys and area in surveys.area else None,
    )


def fleets_in(layout: Layout, area: int) -> Ints:
    return np.flatnonzero(layout.fleet_area == area)


def _columns(array: Floats | None, chosen: Ints) -> Any:
    return None if array is None else array.take(chosen, axis=1)


def _some_fleets(fishery: FisheryData, fleets: Ints) -> FisheryData:
    by_year = "catch", "effort", "composition", "catch_cv", "discards", "discard_composition", "reported_share"
    kept = {name: _columns(getattr(fishery, name), fleets) for name in (*by_year, "relative_sd")}
    managed = None if fishery.managed is None else fishery.managed[fleets]
    return FisheryData(
        in_weight=fishery.in_weight[fleets],
        managed=managed,
        discards_in_composition=fishery.discards_in_composition,
        **kept,
    )


def _surveys_in(surveys: SurveyData, area: int) -> SurveyData:
    """A survey of the spawning grounds is an index of the stock of its population's home area."""
    own = surveys.only(np.flatnonzero(surveys.area == area))
    return replace(own, area=np.zeros_like(own.area), population=None)
