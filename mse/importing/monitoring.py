"""Simulated data for an imported stock, which has none of its own."""

from dataclasses import replace

import numpy as np

from mse.core import fishery
from mse.core.errors import errors_under
from mse.core.estimate import Estimate, Sampling
from mse.core.findings import Findings, note
from mse.core.observations import Observations
from mse.core.plausibility import catch_at_age
from mse.core.types import Floats
from mse.importing.settings import PastMonitoring
from mse.importing.stock import ImportedStock

_RECENT_YEARS = 10
_NOTE = note(
    "import_assumption",
    "The past effort, survey and age samples are simulated from the imported history, and are not the real data. The "
    "monitoring keys set their CVs and sample sizes.",
)


def monitored(stock: ImportedStock, monitoring: PastMonitoring, seed: int) -> tuple[ImportedStock, Observations]:
    """The data are drawn once, from the estimate. Like real data, they are then the same in every replicate."""
    with errors_under("monitoring"):
        data, sampling = monitoring.observe(stock.estimate, seed)
    data, estimate = _with_known_catch(data, stock), replace(stock.estimate, sampling=sampling)
    draws = tuple(replace(draw, sampling=_explaining(data, estimate, draw)) for draw in stock.draws)
    return replace(stock, estimate=estimate, draws=draws, findings=Findings([*stock.findings, _NOTE])), data


def _with_known_catch(data: Observations, stock: ImportedStock) -> Observations:
    """With the landings as they were reported, and nothing from the fishery in a last year that had only surveys."""
    catches = data.fishery
    if catches is None:
        return data
    if stock.reported:
        reported, in_weight = stock.reported
        landed = (catch_at_age(stock.estimate) * (1 - stock.estimate.biology.discard_share)).sum(axis=2)
        catch = np.where(np.isnan(reported), np.where(in_weight, catches.catch, landed), reported)
        catches = replace(catches, catch=catch, in_weight=in_weight)
    if stock.lacks_last_catch:
        catches.catch[-1], catches.effort[-1] = np.nan, np.nan
        for counts in (catches.composition, catches.origin):
            if counts is not None:
                counts[-1] = 0
    return replace(data, fishery=catches)


def _explaining(data: Observations, estimate: Estimate, draw: Estimate) -> Sampling:
    """The catchabilities under which a draw expects the same effort and indices as the estimate.

    A larger stock has then been seen less well, as in a real fit, and its data go on without a jump.
    """
    sampling = estimate.sampling
    fleet_q, survey_q = sampling.catchability, sampling.survey_catchability
    if fleet_q is not None:
        fleet_q = fleet_q * _recent_ratio(*(stock.fishing_mortality.max(axis=2) for stock in (draw, estimate)))
    if survey_q is not None and data.surveys is not None:
        area, timing = data.surveys.area, np.nan_to_num(data.surveys.timing, nan=0.5)[:, None]
        seen = (
            fishery.numbers_present(stock.numbers, stock.biology.mixing)[:, area]
            * np.exp(-timing * stock.total_mortality[:, area])
            for stock in (estimate, draw)
        )
        survey_q = survey_q * _recent_ratio(*((fish * survey_q).sum(axis=2) for fish in seen))[:, None]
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
