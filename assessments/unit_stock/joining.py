"""The estimates of separate areas as one."""

from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np

from assessments.unit_stock.splitting import area_biology, fleets_in, stock_names
from mse.core.biology import Biology
from mse.core.biomass import BiomassEstimate, without_ages
from mse.core.estimate import (
    Convergence,
    Details,
    ErrorsAtAge,
    Estimate,
    FittedModel,
    ModelTable,
    ProcessError,
    Sampling,
    Series,
)
from mse.core.findings import note
from mse.core.layout import Layout
from mse.core.observations import Observations
from mse.core.stock_recruit import StockRecruit
from mse.core.types import Bools, Floats, Ints

Fits = Mapping[int, Estimate]  # by area; one that was not fished has none
_BY_YEAR = ("catchability", "survey_catchability", "reporting", "discard_share", "discard_weight")  # of `Sampling`
_UNSTATED = {"survey_power": 1.0, "survey_of_fishery": False}  # what None stands for there


def join(fits: Fits, observations: Observations) -> Estimate:
    """One population for each area, with no mixing. An area without a fit has no fish."""
    if any(isinstance(fit, BiomassEstimate) for fit in fits.values()):
        return join_biomass(fits, observations)
    layout = replace(observations.layout, populations=stock_names(observations.layout))
    years, areas, fleets, ages = len(observations.years), len(layout.areas), len(layout.gears), len(layout.ages)
    numbers, ssb = np.zeros((years, areas, ages)), np.zeros((years, areas))
    fishing, selectivity = np.zeros((years, fleets, ages)), np.ones((fleets, ages))
    for area, fit in fits.items():
        own = fleets_in(layout, area)
        numbers[:, area], ssb[:, area] = fit.numbers[:, 0], fit.ssb[:, 0]
        fishing[:, own], selectivity[own] = fit.fishing_mortality, fit.selectivity
    curves = [fit.stock_recruit for fit in fits.values() if fit.stock_recruit]
    return Estimate(
        layout,
        observations.years,
        numbers,
        fishing,
        selectivity,
        _joined_biology(fits, observations),
        joined_convergence({layout.areas[area]: fit.convergence for area, fit in fits.items()}),
        StockRecruit.joined(curves) if len(curves) == areas else None,
        _joined_sampling(fits, observations),
        {"ssb": Series(layout.populations, ssb)},
        details=lambda: joined_details(fits, observations),
        warm_start=fits,
        managed=_joined_managed(fits, observations),
        f_ages=next(iter(fits.values())).f_ages,
    )


def join_biomass(fits: Mapping[int, Any], observations: Observations) -> BiomassEstimate:
    """The same for models without ages, over the last years that all have."""
    layout = without_ages(replace(observations.layout, populations=stock_names(observations.layout)))
    years, areas, fleets = len(observations.years), len(layout.areas), len(layout.gears)
    numbers, loss, weight = np.zeros((years, areas, 1)), np.ones((years, areas, 1)), np.ones((years, areas, 1))
    fishing, landed = np.zeros((years, fleets, 1)), np.ones((years, fleets, 1))
    for area, fit in fits.items():
        own = fleets_in(layout, area)
        factor = observations.by_area[area].abundance_factor if observations.by_area else 1
        numbers[:, area], weight[:, area] = fit.numbers[-years:, 0] * factor, fit.biology.weight[-years:, 0] / factor
        fishing[:, own], landed[:, own] = fit.fishing_mortality[-years:], fit.biology.catch_weight[-years:] / factor
        loss[:, area] = fit.biology.natural_mortality[-years:, 0]
    return BiomassEstimate(
        layout,
        observations.years,
        numbers,
        fishing,
        np.ones((fleets, 1)),
        Biology(loss, np.tile(np.eye(areas), (years, 1, 1)), weight, weight, landed, 0.0, fit.biology.ssb_unit),
        joined_convergence({layout.areas[area]: fit.convergence for area, fit in fits.items()}),
        details=Details if observations.by_area else lambda: joined_details(fits, observations),
        warm_start=fits,
        managed=_joined_managed(fits, observations),
        production=tuple(fits[area].production[0] if area in fits else None for area in range(areas)),
    )


def _joined_managed(fits: Fits, observations: Observations) -> Bools | None:
    """The fleets that a TAC limits according to the data, and to their area's fit if it has one."""
    layout, given = observations.layout, observations.fishery.managed if observations.fishery else None
    managed = np.ones(len(layout.gears), dtype=bool) if given is None else given.copy()
    for area, fit in fits.items():
        managed[fleets_in(layout, area)] &= True if fit.managed is None else fit.managed
    return None if managed.all() else managed


def _joined_biology(fits: Fits, observations: Observations) -> Biology:
    layout, given = observations.layout, observations.biology
    areas = range(len(layout.areas))
    parts = [fits[area].biology if area in fits else area_biology(given, layout, area) for area in areas]
    catch_weight = given.catch_weight.copy()
    for area, part in enumerate(parts):
        catch_weight[:, fleets_in(layout, area)] = part.catch_weight
    return replace(
        given,
        natural_mortality=np.concatenate([part.natural_mortality for part in parts], axis=1),
        mixing=np.tile(np.eye(len(areas)), (len(observations.years), 1, 1)),
        weight=np.concatenate([part.weight for part in parts], axis=1),
        fecundity=np.concatenate([part.fecundity for part in parts], axis=1),
        catch_weight=catch_weight,
    )


def joined_convergence(each: Mapping[str, Convergence]) -> Convergence:
    failures = [f"area {area}: {one.reason or 'did not converge'}" for area, one in each.items() if not one.converged]
    return Convergence(
        not failures,
        sum(one.objective for one in each.values()),
        float(np.max([one.max_gradient for one in each.values()])),
        sum(one.n_parameters for one in each.values()),
        "; ".join(failures),
        doubt=" ".join(f"Area {area}: {one.doubt}" for area, one in each.items() if one.doubt),
    )


def _joined_sampling(fits: Fits, observations: Observations) -> Sampling:
    """The arrays that every area's fit gives, in the data's order. An area without a fit takes the others' CVs."""
    joined: dict[str, Any] = {}
    for name in (field.name for field in fields(Sampling)):
        surveys = observations.surveys.area if observations.surveys else np.zeros(0, dtype=np.int64)
        area_of = surveys if name.startswith("survey") else observations.layout.fleet_area
        parts: list[Any] = [
            getattr(fits[area].sampling, name) if area in fits else None for area in sorted(set(area_of))
        ]
        if name in ("catch_cv", "effort_cv", *_UNSTATED) and (known := [part for part in parts if part is not None]):
            fill = _UNSTATED[name] if name in _UNSTATED else np.median(np.concatenate(known))
            counts = np.bincount(area_of)[sorted(set(area_of))]
            blanks = (np.full((count, *known[0].shape[1:]), fill) for count in counts)
            parts = [blank if part is None else part for part, blank in zip(parts, blanks, strict=True)]
        if parts and all(part is not None for part in parts):
            joined[name] = _end_to_end(parts, np.argsort(np.argsort(area_of, kind="stable")), int(name in _BY_YEAR))
    if len(fits) < len(observations.layout.areas):
        joined.pop("process_error", None)
    return Sampling(**joined)


def _end_to_end(parts: list[Any], places: Ints, axis: int) -> Any:
    """The areas' arrays, or their sets of arrays, with their fleets or surveys put in these places."""
    if isinstance(parts[0], ProcessError):
        survival = np.concatenate([part.survival_sd for part in parts])
        return ProcessError(survival, _end_to_end([part.f_covariance for part in parts], places, 0))
    if isinstance(parts[0], ErrorsAtAge):
        by_field = ([getattr(part, field.name) for part in parts] for field in fields(ErrorsAtAge))
        return ErrorsAtAge(*(_end_to_end(arrays, places, 0) for arrays in by_field))
    return np.concatenate(parts, axis=axis).take(places, axis=axis)


def joined_details(fits: Fits, observations: Observations) -> Details:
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
    tables: dict[str, ModelTable] = {}
    for area, details in named:
        for name, table in details.tables.items():
            earlier = tables[name].rows if name in tables else ()
            tables[name] = replace(table, rows=(*earlier, *({"area": area, **row} for row in table.rows)))
    notes = [
        note("model_assumption", "Each area is fitted as a stock of its own, with no mixing."),
        *(
            note("model_assumption", f"Area {name} has no catch, so it is given no fish.")
            for i, name in enumerate(layout.areas)
            if i not in fits
        ),
        *(one for _, details in named for one in details.findings.notes),
        *(one.prefixed(f"Area {area}: ") for area, details in named for one in details.findings.warnings),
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
        fitted_model=_joined_model(each, observations),
        tables=tables,
    )


def _joined_model(each: Mapping[int, Details], observations: Observations) -> FittedModel | None:
    """The areas' likelihoods as one, with their parameters end to end."""
    from scipy.linalg import block_diag

    models = {area: details.fitted_model for area, details in each.items() if details.fitted_model}
    if len(models) < len(each):
        return None
    names, ends = observations.layout.areas, np.cumsum([model.x.size for model in models.values()])
    parts = [(area, one, slice(end - one.x.size, end)) for (area, one), end in zip(models.items(), ends, strict=True)]

    def objective(x: Floats) -> tuple[float, Floats]:
        values, gradients = zip(*(one.objective(x[own]) for _, one, own in parts), strict=True)
        return sum(values), np.concatenate(gradients)

    def terms(x: Floats) -> dict[str, float]:
        return {f"{names[area]} {term}": value for area, one, own in parts for term, value in one.terms(x[own]).items()}

    def stock(x: Floats, generator: np.random.Generator | None) -> Estimate:
        return join({area: one.stock(x[own], generator) for area, one, own in parts}, observations)

    def refit(start: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Convergence]:
        ended = {names[area]: one.refit(start[own], lower[own], upper[own]) for area, one, own in parts}
        convergence = joined_convergence({area: end for area, (_, end) in ended.items()})
        return np.concatenate([x for x, _ in ended.values()]), convergence

    labels = tuple(f"{names[area]} {name}" for area, one in models.items() for name in one.names)
    x, lower, upper = np.hstack([[one.x, one.lower, one.upper] for one in models.values()])
    correction = np.concatenate([np.broadcast_to(one.variance_correction, one.x.shape) for one in models.values()])
    natural = tuple(int(own.start + place) for _, one, own in parts for place in one.natural_priors)
    root = block_diag(*(one.covariance_root for one in models.values()))
    return FittedModel(labels, x, lower, upper, root, objective, terms, stock, refit, correction, natural)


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
            joined[name] = Series(units, values, se, title=part.title)
    return joined
