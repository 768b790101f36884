"""The past data of an imported stock: the real ones, and simulated ones for what is missing."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mse.core.errors import errors_under
from mse.core.estimate import Estimate, Sampling
from mse.core.findings import Findings, note
from mse.core.indices import expected_indices
from mse.core.observations import Observations, together
from mse.core.schedule import schedule_of
from mse.core.streams import cv_of
from mse.core.types import Floats
from mse.importing.history import landed_numbers, landed_tonnes
from mse.importing.real_indices import Calibrated, calibrated
from mse.importing.settings import PastMonitoring
from mse.importing.stock import ImportedStock, RealData

_RECENT_YEARS = 10


def monitored(stock: ImportedStock, monitoring: PastMonitoring, seed: int) -> tuple[ImportedStock, Observations]:
    """Simulated data are drawn once, from the estimate. Like real data, they are then the same in every replicate."""
    with errors_under("monitoring"):
        data, sampling = monitoring.observe(stock.estimate, seed)
    found = Findings([*stock.findings, *stock.real.findings])
    indices = list(calibrated(stock.real.indices, stock.estimate, data.surveys, seed, found))
    data, sampling = _with_indices(data, sampling, indices)
    data, sampling, with_effort = _with_effort_and_ages(data, sampling, stock)
    data, estimate = _with_known_catch(data, stock), replace(stock.estimate, sampling=sampling)
    if data.surveys and indices and not with_effort:
        data = replace(data, surveys=replace(data.surveys, outrank_effort=True))
    real = {"surveys": [index.data.names[0] for index in indices], "effort": with_effort}
    found.add(*_on_simulated(data, stock.real, real))
    draws = tuple(replace(draw, sampling=_explaining(data, estimate, draw)) for draw in stock.draws)
    return replace(stock, estimate=estimate, draws=draws, findings=found, real_series=real), data


def _with_indices(data: Observations, sampling: Sampling, real: Sequence[Calibrated]) -> tuple[Observations, Sampling]:
    """A simulated survey stays only in an area in which no real index goes on."""
    if not real:
        return data, sampling
    indices, made, q, cv = list(real), data.surveys, sampling.survey_catchability, sampling.survey_cv
    covered = [index.data.area[0] for index in real if schedule_of(index.data.index).running[0]]
    if made and q is not None and cv is not None:
        for survey in np.flatnonzero(~np.isin(made.area, covered)):
            own = replace(made.only(np.array([survey])), names=(f"simulated {made.names[survey]}",))
            indices.append(Calibrated(own, q[:, survey], cv[survey], 0.0))
    surveys, qs, cvs, correlations = zip(*indices, strict=True)
    return replace(data, surveys=together(surveys)), replace(
        sampling,
        survey_catchability=np.stack(qs, axis=1),
        survey_cv=np.array(cvs),
        survey_correlation=np.array(correlations) if any(correlations) else None,
    )


def _with_effort_and_ages(
    data: Observations, sampling: Sampling, stock: ImportedStock
) -> tuple[Observations, Sampling, list[str]]:
    """Also returns the fleets whose effort is real. If any fleet's is, none is simulated."""
    catches, real, f = data.fishery, stock.real, stock.estimate.fishing_mortality.max(axis=2)
    if catches is None or real.effort is None or real.composition is None:
        return data, sampling, []
    is_aged = real.composition.sum(axis=(0, 2))[:, None] > 0
    catches = replace(catches, composition=np.where(is_aged, real.composition, catches.composition))
    if is_aged.any():
        catches = replace(catches, origin=None, discards_in_composition=None)
    known = (real.effort > 0) & (f > 0)
    fleets = np.flatnonzero(known.sum(axis=0) > 2)
    if len(fleets):
        effort, q, cv = np.full(f.shape, np.nan), np.full(f.shape, np.nan), np.full(f.shape[1], np.nan)
        effort[:, fleets] = real.effort[:, fleets]
        for fleet in fleets:
            logs = np.log(f[known[:, fleet], fleet] / real.effort[known[:, fleet], fleet])
            q[:, fleet], cv[fleet] = np.exp(logs.mean()), cv_of(logs.std(ddof=1))
        catches, sampling = replace(catches, effort=effort), replace(sampling, catchability=q, effort_cv=cv)
    return replace(data, fishery=catches), sampling, [data.layout.fleets[fleet] for fleet in fleets]


def _with_known_catch(data: Observations, stock: ImportedStock) -> Observations:
    """With the landings as they were reported, and nothing from the fishery in a last year that had only surveys."""
    catches = data.fishery
    if catches is None:
        return data
    if stock.reported:
        reported, in_weight = stock.reported
        landed = landed_numbers(stock.estimate).sum(axis=2)
        catch = np.where(np.isnan(reported), np.where(in_weight, catches.catch, landed), reported)
        catches = replace(catches, catch=catch, in_weight=in_weight)
    if (real := stock.real.catch) is not None:
        given = (real >= 0).any(axis=0)
        catch = np.where(given, np.where(real >= 0, real, landed_tonnes(stock.estimate)), catches.catch)
        catches = replace(catches, catch=catch, in_weight=catches.in_weight | given)
    if stock.lacks_last_catch:
        catches.catch[-1], catches.effort[-1] = np.nan, np.nan
        for counts in (catches.composition, catches.origin):
            if counts is not None:
                counts[-1] = 0
    return replace(data, fishery=catches)


def _on_simulated(data: Observations, given: RealData, real: dict[str, list[str]]) -> list[str]:
    simulated, fleets, surveys = [], np.array(data.layout.fleets), data.surveys
    if data.fishery:
        if not real["effort"] and (data.fishery.effort > 0).any():
            simulated.append("the effort")
        aged = data.fishery.composition.any(axis=(0, 2))
        if given.composition is None or not given.composition.any():
            simulated += ["the ages of the catch"] if aged.any() else []
        elif (aged := aged & ~given.composition.any(axis=(0, 2))).any():
            simulated.append(f"the ages of the catch of {', '.join(fleets[aged])}")
    if surveys:
        lacking = {index.data.names[0] for index in given.indices if index.lacks_ages}
        if names := [name for name in np.array(surveys.names)[surveys.composition.any(axis=(0, 2))] if name in lacking]:
            simulated.append(f"the ages in {', '.join(names)}")
        simulated += [f"all of '{name}'" for name in surveys.names if name not in real["surveys"]]
    fix = "" if real["surveys"] else " Give the real surveys with data=FOLDER."
    text = (
        f"These past data are simulated from the imported history, and are not the real data: {'; '.join(simulated)}. "
        f"The monitoring keys set their CVs and sample sizes.{fix}"
    )
    return [note("simulated_data", text)] if simulated else []


def _explaining(data: Observations, estimate: Estimate, draw: Estimate) -> Sampling:
    """The catchabilities under which a draw expects the same effort and indices as the estimate.

    A larger stock has then been seen less well, as in a real fit, and its data go on without a jump.
    """
    sampling = estimate.sampling
    fleet_q, survey_q = sampling.catchability, sampling.survey_catchability
    if fleet_q is not None:
        fleet_q = fleet_q * _recent_ratio(*(stock.fishing_mortality.max(axis=2) for stock in (draw, estimate)))
    if survey_q is not None and data.surveys is not None:
        expected = [expected_indices(data.surveys, survey_q, stock) for stock in (estimate, draw)]
        survey_q = survey_q * _recent_ratio(*expected)[:, None]
    return replace(
        sampling,
        catchability=fleet_q,
        survey_catchability=survey_q,
        discard_share=None,  # the draw's biology has its own
        process_error=draw.sampling.process_error,
    )


def _recent_ratio(above: Floats, below: Floats) -> Floats:
    """(unit,), of the sums over the last years of two series (year, unit)."""
    top, bottom = above[-_RECENT_YEARS:].sum(axis=0), below[-_RECENT_YEARS:].sum(axis=0)
    return np.divide(top, bottom, out=np.ones(top.shape), where=(top > 0) & (bottom > 0))
