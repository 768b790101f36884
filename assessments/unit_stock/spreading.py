"""A pooled estimate, shared out over the areas and fleets of the data."""

from dataclasses import replace
from enum import StrEnum
from functools import partial

import numpy as np

from assessments.unit_stock.pooling import catch_in_numbers, gear_incidence, is_unit_stock
from mse.core.arrays import ratio
from mse.core.biomass import without_ages
from mse.core.estimate import Details, ErrorsAtAge, Estimate, Sampling, Series
from mse.core.findings import note
from mse.core.layout import ALL
from mse.core.observations import Observations
from mse.core.pattern import RECENT_YEARS
from mse.core.types import Bools, Floats, Ints


class Allocation(StrEnum):
    """What an area's share of a pooled stock, and so of the TAC, is in proportion to."""

    CPUE = "cpue"  # recent catch per unit of effort; the catch if an area lacks effort, or no gear fishes two areas
    CATCH = "catch"  # recent catch in numbers
    EQUAL = "equal"


def spread(
    estimate: Estimate, observations: Observations, allocation: Allocation = Allocation.CPUE, years: int = RECENT_YEARS
) -> Estimate:
    """The estimate from `pool(observations)`, as one population that is spread over the areas of `observations`.

    Shares come from each fleet's last `years` open years. A gear has the same F wherever it fishes, so the areas' TACs
    sum to the pooled one. Numbers, SSB, the stock-recruit curve and `warm_start` are unchanged.
    """
    if is_unit_stock(observations.layout):
        return estimate
    shares = area_shares(observations, allocation, years)
    return replace(
        _spread(estimate, observations, shares), details=partial(_details, estimate, observations, allocation, years)
    )


def _details(pooled: Estimate, observations: Observations, allocation: Allocation, years: int) -> Details:
    own, shares = pooled.details(), area_shares(observations, allocation, years)
    draw, model, changes = own.draw, own.fitted_model, _past_changes(observations, allocation, years)

    def shared_out(stock: Estimate, generator: np.random.Generator | None) -> Estimate:
        """In a draw, the logarithms of the shares have a normal error with the covariance of their past changes."""
        if generator is None or not len(changes):
            return _spread(stock, observations, shares)
        drawn = shares * np.exp(generator.standard_normal(len(changes)) @ changes / np.sqrt(len(changes)))
        return _spread(stock, observations, drawn / drawn.sum())

    listed = ", ".join(f"{area} {share:.0%}" for area, share in zip(observations.layout.areas, shares, strict=True))
    return replace(
        own,
        notes=(
            *own.notes,
            note("model_assumption", f"All areas are fitted as one stock, which is then shared out: {listed}."),
        ),
        draw=draw and (lambda generator: shared_out(draw(generator), generator)),
        fitted_model=model
        and replace(model, stock=lambda x, generator: shared_out(model.stock(x, generator), generator)),
    )


def _past_changes(observations: Observations, allocation: Allocation, years: int) -> Floats:
    """(period, area): how far ln(share) moved from each period of `years` years to the period that followed it."""
    ends = range(years, len(observations.years) + 1)
    past = np.array([area_shares(observations.during(slice(end)), allocation, years) for end in ends])
    before, after = past[:-years], past[years:]
    return np.log(np.where(before * after > 0, ratio(after, before), 1.0))


def area_shares(observations: Observations, allocation: Allocation, years: int) -> Floats:
    """Each area's share (area,) of the stock. An area without fleets has none."""
    layout, fishery = observations.layout, observations.fishery
    fished = layout.incidence.any(axis=1)
    amounts, surveys = np.zeros(len(layout.areas)), observations.surveys
    if allocation == Allocation.CPUE and surveys is not None and surveys.same_catchability:
        seen = np.bincount(surveys.area, _recent_mean(surveys.index, years), len(layout.areas)) * fished
        if (seen[fished] > 0).all():
            return seen / seen.sum()
    if fishery is not None and allocation != Allocation.EQUAL:
        catch = catch_in_numbers(fishery, observations.biology.catch_weight)
        amounts = layout.incidence @ _recent_mean(catch, years)
        if allocation == Allocation.CPUE and len(set(layout.gears)) < len(layout.gears):
            density = _relative_cpue(observations, _recent_mean(ratio(catch, fishery.effort), years))
            amounts = density if (density[amounts > 0] > 0).all() else amounts
    return amounts / amounts.sum() if amounts.any() else fished / fished.sum()


def _relative_cpue(observations: Observations, cpue: Floats) -> Floats:
    """(area,): the mean, over an area's fleets, of their CPUE relative to that of the same gear in all areas."""
    gears, incidence = gear_incidence(observations.layout), observations.layout.incidence
    known = cpue > 0
    relative = ratio(cpue, ratio(gears @ cpue, gears @ known) @ gears)
    return ratio(incidence @ relative, incidence @ known)


def _recent_mean(values: Floats, years: int) -> Floats:
    """The mean (fleet,) of each fleet's last `years` positive values, or zero if it has none."""
    positive = values[::-1] > 0
    recent = positive & (positive.cumsum(axis=0) <= years)
    return ratio(np.where(recent, values[::-1], 0.0).sum(axis=0), recent.sum(axis=0, dtype=np.float64))


def _spread(estimate: Estimate, observations: Observations, shares: Floats) -> Estimate:
    layout = replace(observations.layout, populations=(ALL,))
    layout = layout if estimate.layout.has_ages else without_ages(layout)
    gears = gear_incidence(layout)
    gear = gears.argmax(axis=0)  # (fleet,)
    reach = gears @ shares[layout.fleet_area]  # (gear,) the share of the stock that a gear can reach
    count, pooled = len(estimate.years), estimate.biology
    biology = replace(
        pooled,
        natural_mortality=pooled.natural_mortality.repeat(len(shares), axis=1),
        mixing=np.tile(shares, (count, 1, 1)),
        catch_weight=pooled.catch_weight[:, gear],
    )

    return replace(
        estimate,
        layout=layout,
        fishing_mortality=ratio(estimate.fishing_mortality, reach[:, None])[:, gear],
        selectivity=estimate.selectivity[gear],
        biology=biology,
        sampling=_spread_sampling(estimate.sampling, observations, shares, reach),
        series={"ssb": Series((ALL,), estimate.ssb), **estimate.series},
        managed=_managed(estimate, observations, gear),
    )


def _managed(pooled: Estimate, observations: Observations, gear: Ints) -> Bools | None:
    """The data's own flags come first, since one gear may be managed in some areas only."""
    if observations.fishery is not None and observations.fishery.managed is not None:
        return observations.fishery.managed
    return None if pooled.managed is None else pooled.managed[gear]


def _spread_sampling(pooled: Sampling, observations: Observations, shares: Floats, reach: Floats) -> Sampling:
    gears = gear_incidence(observations.layout)
    gear = gears.argmax(axis=0)

    def by_fleet(values: Floats | None, axis: int) -> Floats | None:
        return None if values is None else values.take(gear, axis=axis)

    # A fleet exerts its gear's F with a part of the effort, and a survey sees a part of the stock.
    catchability = by_fleet(pooled.catchability, 1)
    if catchability is not None and observations.fishery is not None:
        effort = _recent_mean(observations.fishery.effort, RECENT_YEARS)
        parts = np.where(effort > 0, ratio((gears @ effort)[gear], effort), gears.sum(axis=1)[gear])
        catchability = catchability * parts / np.where(reach > 0, reach, 1.0)[gear]
    survey_catchability = pooled.survey_catchability
    if survey_catchability is not None and observations.surveys is not None:
        seen = np.where(observations.surveys.of_spawners, 1.0, shares[observations.surveys.area])
        survey_catchability = ratio(survey_catchability, seen[:, None])
    errors, process = pooled.catch_at_age, pooled.process_error  # an area's fleet is taken to vary as its gear does
    return replace(
        pooled,
        catchability=catchability,
        survey_catchability=survey_catchability,
        reporting=by_fleet(pooled.reporting, 1),
        catch_cv=by_fleet(pooled.catch_cv, 0),
        effort_cv=by_fleet(pooled.effort_cv, 0),
        discard_share=by_fleet(pooled.discard_share, 1),
        discard_weight=by_fleet(pooled.discard_weight, 1),
        catch_at_age=errors and ErrorsAtAge(errors.cv[gear], errors.cv_power[gear], errors.correlation[gear]),
        process_error=process and replace(process, f_covariance=process.f_covariance[gear]),
    )
