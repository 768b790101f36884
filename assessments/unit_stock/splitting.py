"""The data of each area as those of a stock of its own, and the areas' estimates as one."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from mse.core.biology import Biology
from mse.core.estimate import Convergence, Details, Estimate, Sampling, Series
from mse.core.layout import Layout
from mse.core.observations import FisheryData, Observations, SurveyData
from mse.core.stock_recruit import StockRecruit
from mse.core.types import Floats, Ints

Fits = Mapping[int, Estimate]  # by area; one that was not fished has none


def stock_names(layout: Layout) -> tuple[str, ...]:
    """Each area's stock stands for the population in the same place in the list, if there are as many."""
    return layout.populations if len(layout.populations) == len(layout.areas) else layout.areas


def area_layout(layout: Layout, area: int) -> Layout:
    gears = tuple(layout.gears[fleet] for fleet in _fleets(layout, area))
    return Layout(
        (stock_names(layout)[area],), (layout.areas[area],), gears, np.zeros(len(gears), dtype=np.int64), layout.ages
    )


def area_biology(biology: Biology, layout: Layout, area: int) -> Biology:
    """Weight and fecundity are the means of the populations', weighted by their mixing rates into the area."""
    visitors = biology.mixing[:, None, :, area] + 1e-12  # (year, 1, population); equal where nothing visits
    visitors = visitors / visitors.sum(axis=2, keepdims=True)
    return replace(
        biology,
        natural_mortality=biology.natural_mortality[:, [area]],
        mixing=np.ones((len(visitors), 1, 1)),
        weight=visitors @ biology.weight,
        fecundity=visitors @ biology.fecundity,
        catch_weight=biology.catch_weight[:, _fleets(layout, area)],
    )


def area_data(observations: Observations, area: int) -> Observations:
    """The fishery and surveys of one area. Origins, tags and marks span areas, and are dropped."""
    layout, fishery, surveys = observations.layout, observations.fishery, observations.surveys
    return Observations(
        area_layout(layout, area),
        observations.years,
        area_biology(observations.biology, layout, area),
        fishery and _some_fleets(fishery, _fleets(layout, area)),
        _surveys_in(surveys, area) if surveys and area in surveys.area else None,
    )


def join(fits: Fits, observations: Observations) -> Estimate:
    """One population for each area, with no mixing. An area without a fit has no fish."""
    layout = replace(observations.layout, populations=stock_names(observations.layout))
    years, areas, fleets, ages = len(observations.years), len(layout.areas), len(layout.gears), len(layout.ages)
    numbers, ssb = np.zeros((years, areas, ages)), np.zeros((years, areas))
    fishing, selectivity = np.zeros((years, fleets, ages)), np.ones((fleets, ages))
    for area, fit in fits.items():
        numbers[:, area], ssb[:, area] = fit.numbers[:, 0], fit.ssb[:, 0]
        fishing[:, _fleets(layout, area)], selectivity[_fleets(layout, area)] = fit.fishing_mortality, fit.selectivity
    return Estimate(
        layout,
        observations.years,
        numbers,
        fishing,
        selectivity,
        _joined_biology(fits, observations),
        _joined_convergence(fits, layout),
        _joined_curve(list(fits.values())) if len(fits) == areas else None,
        _joined_sampling(fits, observations),
        {"ssb": Series(layout.populations, ssb)},
        details=lambda: _joined_details(fits, observations),
        warm_start=fits,
    )


def _fleets(layout: Layout, area: int) -> Ints:
    return np.flatnonzero(layout.fleet_area == area)


def _columns(array: Floats | None, chosen: Ints) -> Any:
    return None if array is None else array.take(chosen, axis=1)


def _some_fleets(fishery: FisheryData, fleets: Ints) -> FisheryData:
    by_year = "catch", "effort", "composition", "catch_cv", "discards", "discard_composition"
    kept = {name: _columns(getattr(fishery, name), fleets) for name in by_year}
    return FisheryData(in_weight=fishery.in_weight[fleets], **kept)


def _surveys_in(surveys: SurveyData, area: int) -> SurveyData:
    chosen = np.flatnonzero(surveys.area == area)
    by_year = "index", "composition", "cv", "index_weight", "composition_weight"
    return SurveyData(
        tuple(surveys.names[survey] for survey in chosen),
        np.zeros_like(chosen),
        surveys.timing[chosen],
        surveys.ages_seen[chosen],
        **{name: _columns(getattr(surveys, name), chosen) for name in by_year},
    )


def _joined_biology(fits: Fits, observations: Observations) -> Biology:
    layout, given = observations.layout, observations.biology
    areas = range(len(layout.areas))
    parts = [fits[area].biology if area in fits else area_biology(given, layout, area) for area in areas]
    catch_weight = given.catch_weight.copy()
    for area, part in enumerate(parts):
        catch_weight[:, _fleets(layout, area)] = part.catch_weight
    return replace(
        given,
        natural_mortality=np.concatenate([part.natural_mortality for part in parts], axis=1),
        mixing=np.tile(np.eye(len(areas)), (len(observations.years), 1, 1)),
        weight=np.concatenate([part.weight for part in parts], axis=1),
        fecundity=np.concatenate([part.fecundity for part in parts], axis=1),
        catch_weight=catch_weight,
    )


def _joined_convergence(fits: Fits, layout: Layout) -> Convergence:
    each = [fit.convergence for fit in fits.values()]
    failures = [
        f"area {layout.areas[area]}: {one.reason or 'did not converge'}"
        for area, one in zip(fits, each, strict=True)
        if not one.converged
    ]
    return Convergence(
        not failures,
        sum(one.objective for one in each),
        float(np.max([one.max_gradient for one in each])),
        sum(one.n_parameters for one in each),
        "; ".join(failures),
    )


def _joined_curve(fits: Sequence[Estimate]) -> StockRecruit | None:
    curves = [fit.stock_recruit for fit in fits if fit.stock_recruit]
    if len(curves) < len(fits):
        return None
    alpha, beta = np.concatenate([one.alpha for one in curves]), np.concatenate([one.beta for one in curves])
    return replace(curves[0], alpha=alpha, beta=beta)


def _joined_sampling(fits: Fits, observations: Observations) -> Sampling:
    """Each quantity that every area's fit gives, in the data's order of fleets or surveys."""
    joined: dict[str, Floats] = {}
    for name in (field.name for field in fields(Sampling)):
        surveys = observations.surveys.area if observations.surveys else np.zeros(0, dtype=np.int64)
        area_of = surveys if name.startswith("survey") else observations.layout.fleet_area
        parts: list[Any] = [
            getattr(fits[area].sampling, name) if area in fits else None for area in sorted(set(area_of))
        ]
        if parts and all(part is not None for part in parts):
            axis = min(np.ndim(parts[0]) - 1, 1)
            places = np.argsort(np.argsort(area_of, kind="stable"))
            joined[name] = np.concatenate(parts, axis=axis).take(places, axis=axis)
    return Sampling(**joined)


def _joined_details(fits: Fits, observations: Observations) -> Details:
    layout = observations.layout
    each = {area: fit.details() for area, fit in fits.items()}
    named = [(layout.areas[area], details) for area, details in each.items()]
    draws = {area: details.draw for area, details in each.items() if details.draw}

    def draw(generator: np.random.Generator) -> Estimate:
        return join({area: one(generator) for area, one in draws.items()}, observations)

    def labelled(area: str, name: str) -> str:
        return name if name == area else f"{area} {name}"

    at_age: dict[str, dict[str, Floats]] = {}
    for area, details in named:
        for title, curves in details.at_age.items():
            at_age.setdefault(title, {}).update({labelled(area, name): curve for name, curve in curves.items()})
    notes = [
        "Each area is fitted as a stock of its own, with no mixing.",
        *(f"Area {name} has no catch, so it is given no fish." for i, name in enumerate(layout.areas) if i not in fits),
        *dict.fromkeys(note for _, details in named for note in details.notes),
    ]
    return Details(
        _joined_series(each, layout),
        {f"{area} {name}": value for area, details in named for name, value in details.terms.items()},
        {f"{area} {name}": value for area, details in named for name, value in details.parameters.items()},
        tuple(replace(one, name=labelled(area, one.name)) for area, details in named for one in details.fitted),
        tuple(replace(one, name=labelled(area, one.name)) for area, details in named for one in details.compositions),
        at_age,
        {"areas": extras} if (extras := {area: dict(one.extras) for area, one in named if one.extras}) else {},
        tuple(notes),
        draw if len(draws) == len(fits) else None,
    )


def _joined_series(each: Mapping[int, Details], layout: Layout) -> dict[str, Series]:
    """The series of which every area's fit has one column. An area without a fit has zeros."""
    joined = {}
    for name in next(iter(each.values())).series:
        parts = {area: details.series.get(name) for area, details in each.items()}
        found = {area: part for area, part in parts.items() if part and len(part.units) == 1}
        if len(found) == len(each):
            values = np.zeros((len(next(iter(found.values())).values), len(layout.areas)))
            se = np.zeros_like(values)
            for area, part in found.items():
                values[:, area], se[:, area] = part.values[:, 0], np.nan if part.se is None else part.se[:, 0]
            units = stock_names(layout) if name in ("ssb", "recruitment", "abundance") else layout.areas
            joined[name] = Series(units, values, se)
    return joined
