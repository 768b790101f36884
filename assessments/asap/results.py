"""ASAP's state at one vector of parameters, in the terms that every assessment shares."""

from dataclasses import replace
from functools import partial
from statistics import median
from typing import Any

import numpy as np

from assessments.asap.agepro import bootstrap_file
from assessments.asap.assembly import Kind
from assessments.asap.diagnostics import dome_warnings, residual_summaries
from assessments.asap.inputs import Record, Version
from assessments.asap.projection import project, projection_table
from assessments.asap.reader import biology_of
from assessments.asap.reference_points import Pattern, reference_points
from assessments.asap.state import State
from assessments.asap.status import F_OVER_F40, RATIOS, Status
from mse.core.estimate import Details, Estimate, Sampling, Series
from mse.core.findings import note
from mse.core.layout import ALL, Layout
from mse.core.observations import Observations
from mse.core.plain_data import json_ready
from mse.core.types import Floats

RECENT_YEARS = 10  # whose stated CVs stand for the future's
OWN_SERIES = ("f_report", "january_biomass", "exploitable_biomass", *RATIOS)
OWN_POINTS = note(
    "own_reference_points",
    "The values under stock_recruit, reference_points and projection, and the series that start with asap_, are ASAP's "
    "own, at median recruitment. Advice and the MSE use mean recruitment, so their SSB0 and MSY differ.",
)
NO_MSY = note(
    "own_reference_points",
    "The data do not determine MSY, since steepness is at or near 1 or yield has no peak. ASAP's Fmsy, MSY and SSBmsy "
    "are not reliable, and its F is shown over F40% instead.",
)


def stock(observations: Observations, state: State) -> Estimate:
    """ASAP counts ages from 1, and a fish in a counted catch as 1. The observations have the true ages and weights.

    Their discards hold too, unless a file's own model has any, which `sampling` then states.
    """
    layout, fishery = observations.layout, observations.fishery
    biology = biology_of(state.inputs, state.natural_mortality)
    assert fishery is not None
    catch_weight = np.where(fishery.in_weight[:, None], biology.catch_weight, observations.biology.catch_weight)
    given = {name: getattr(observations.biology, name) for name in ("maturity", "discard_share", "discard_weight")}
    killing = state.fleet_selectivity * state.assembly.arrays.rates.lethal
    return Estimate(
        layout=layout,
        years=state.inputs.years,
        numbers=state.numbers[:, None],
        fishing_mortality=np.ascontiguousarray((state.f_multiplier[..., None] * killing).swapaxes(0, 1)),
        selectivity=killing[:, -1].copy(),
        biology=biology.having(landed_weight=catch_weight[:, None], **given),
        stock_recruit=replace(state.stock_recruit(), lag=int(layout.ages[0])),
        sampling=_sampling(state),
        managed=fishery.managed,
    )


def series(layout: Layout, state: State, status: Status) -> dict[str, Series]:
    numbers = state.numbers
    values = {
        "ssb": state.ssb,
        "recruitment": numbers[:, 0],
        "abundance": numbers.sum(axis=1),
        "f": state.fishing_mortality.max(axis=1),
        "f_report": state.f_report,
        "january_biomass": (numbers * state.inputs.life.january_weight).sum(axis=1),
        "exploitable_biomass": state.exploitable_biomass,
        **status.ratios(state),
    }
    units = {"f": layout.areas, "f_report": (ALL,)}
    return {name: Series(units.get(name, layout.populations), value[:, None]) for name, value in values.items()}


def report(state: State, shared: Details) -> Details:
    """The shared details, with ASAP's own outputs."""
    management, management_notes = _management(state)
    recruits, ssb, steepness = state.curve[-1]
    shown = {name: one for name, one in shared.series.items() if name not in RATIOS or np.isfinite(one.values).any()}
    shown |= {name: replace(shown[name], title=title) for name, title in RATIOS.items() if name in shown}
    extras: dict[str, Any] = {"stock_recruit": {"R0": recruits, "SSB0": ssb, "steepness": steepness}}
    for name in (name for name in OWN_SERIES if name in shown):
        extras |= {name: shown[name].values[:, 0], f"{name}_se": np.ravel(shown[name].se)}  # type: ignore[arg-type]
    extras = json_ready(extras | residual_summaries(state, shared) | management)
    has_msy = F_OVER_F40 not in shown
    on_points = [OWN_POINTS] if has_msy else [OWN_POINTS, NO_MSY]
    return replace(
        shared,
        series=shown,
        at_age={"Selectivity": _selectivity(state), "Natural mortality": {"last year": state.natural_mortality[-1]}},
        extras=extras,
        notes=(*state.inputs.notes, *shared.notes, *management_notes, *on_points, *dome_warnings(state)),
        tables={"projection": projection_table(extras["projection"], has_msy)} if "projection" in extras else {},
        files=partial(bootstrap_file, state.inputs.reporting.export),
    )


def _sampling(state: State) -> Sampling:
    inputs = state.inputs
    indices = [channel for channel in state.assembly.channels if channel.kind is Kind.INDEX]
    q, survey_cv = [], []
    effort_cv = np.full(len(inputs.fleets), np.nan)
    catchability = np.full((len(inputs.years), effort_cv.size), np.nan)
    for index, channel in zip(inputs.indices, indices, strict=True):
        at_age = state.values[channel.level, None] * state.selectivity[channel.block] * channel.share
        if index.of_fleet is None:
            q.append(at_age)
            survey_cv.append(_recent_cv(channel.record))
        else:  # catch per effort is q times the mean numbers, and the catch is F times them, so F = q effort
            catchability[:, index.of_fleet], effort_cv[index.of_fleet] = at_age.max(axis=1), _recent_cv(channel.record)
    has_effort = len(q) < len(indices)
    discarded = discard_weight = None
    if any(fleet.release_mortality and fleet.release.any() for fleet in inputs.fleets):
        discarded = np.stack([fleet.discarded_of_killed for fleet in inputs.fleets], axis=1)
        discard_weight = discarded * np.stack(
            [fleet.discards.total_unit * fleet.discards.ages for fleet in inputs.fleets], axis=1
        )
    return Sampling(
        catchability=catchability if has_effort else None,
        effort_cv=effort_cv if has_effort else None,
        survey_catchability=np.stack(q, axis=1) if q else None,
        catch_cv=np.array([_recent_cv(fleet.landings) for fleet in inputs.fleets]),
        survey_cv=np.array(survey_cv) if q else None,
        discard_share=discarded,
        discard_weight=discard_weight,
    )


def _recent_cv(record: Record) -> float:
    stated = record.cv[record.total > 0]
    return median((stated[-RECENT_YEARS:] if stated.size else record.cv).tolist())


def _selectivity(state: State) -> dict[str, Floats]:
    """A curve for each fleet and index, or one for each of its blocks, named by the block's first and last year."""
    curves = {}
    for channel in state.assembly.channels:
        blocks = [] if channel.kind is Kind.DISCARDS else list(dict.fromkeys(channel.block.tolist()))
        for block in blocks:
            years = state.inputs.years[channel.block == block]
            name = channel.name if len(blocks) == 1 else f"{channel.name}, {years[0]}-{years[-1]}"
            curves[name] = state.selectivity[block] * (channel.share[-1] if channel.kind is Kind.INDEX else 1)
    return curves


def _management(state: State) -> tuple[dict[str, Any], list[str]]:
    """Reference points and projections, and the notes on them."""
    pattern = Pattern.of(state)
    if pattern is None:
        return {"reference_points": {}}, [
            note(
                "own_reference_points", "No directed fleet lands fish, so there are no reference points or projections."
            )
        ]
    points = reference_points(pattern)
    extras: dict[str, Any] = {"reference_points": {name: values[-1] for name, values in points.by_year.items()}}
    if state.inputs.objective.version is Version.ASAP4:
        extras["reference_points_by_year"] = points.by_year
    if state.inputs.reporting.projection:
        extras["projection"] = project(pattern, points.directed_fmsy)
    limited = note(
        "own_reference_points",
        f"The search for {', '.join(points.at_limit)} ended at its largest F, so that value is only the limit "
        "of the search.",
    )
    return extras, [limited] if points.at_limit else []
