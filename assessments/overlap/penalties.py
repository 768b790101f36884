"""The terms of the objective that are normal in the parameters themselves."""

from typing import NamedTuple

import numpy as np

from assessments.likelihood import RecruitmentPenalty
from assessments.likelihood.differences import NO_PARAMETER, Differences
from assessments.overlap.data import Prepared
from assessments.overlap.plan import Plan
from mse.core.types import Floats, Ints

GAP_SD = 0.5  # of the yearly step in ln f, into and out of a year with neither catch nor effort
BRIDGES = "years without catch or effort"


class Penalty(NamedTuple):
    """No `second` parameter is of a later year than its `first`."""

    first: Ints
    second: Ints
    sd: float
    offset: Floats | float = 0.0
    scaled: bool = False  # the sd is in units of sigma


def penalties(plan: Plan, data: Prepared) -> dict[str, Penalty]:
    settings, seen = plan.settings, data.has_effort
    log_q = plan.fleet_log_q
    found = {"effort": Penalty(plan.log_f[seen], log_q[seen], settings.effort_sd_ratio, data.log_effort[seen], True)}
    recruits, sd = plan.recruits, settings.recruitment_sd or RecruitmentPenalty(settings.recruitment_penalty).usual_sd
    if settings.recruitment_penalty == RecruitmentPenalty.LOGNORMAL:
        found["recruitment"] = Penalty(
            recruits.ravel(), plan.mean_recruitment[None].repeat(len(recruits), axis=0).ravel(), sd
        )
    if settings.recruitment_penalty == RecruitmentPenalty.RANDOM_WALK:
        found["recruitment"] = Penalty(recruits[1:].ravel(), recruits[:-1].ravel(), sd)
    if settings.catchability_walk:
        found["catchability walk"] = Penalty(
            plan.log_q[1:].ravel(), plan.log_q[:-1].ravel(), settings.catchability_walk
        )
    if settings.natural_mortality_sd:
        found["natural mortality"] = Penalty(plan.log_m, np.array([NO_PARAMETER]), settings.natural_mortality_sd)
    if (data.fishing > (seen | data.has_catch)).any():
        found[BRIDGES] = _bridges(plan, data)
    return found


def _bridges(plan: Plan, data: Prepared) -> Penalty:
    """Tie the f of a year that has neither catch nor effort to that of the fleet's open years on each side."""
    fleet, year = np.nonzero(data.fishing.T)
    place, unseen = plan.log_f[year, fleet], ~(data.has_catch | data.has_effort)[year, fleet]
    tied = (fleet[1:] == fleet[:-1]) & (unseen[1:] | unseen[:-1])
    return Penalty(place[1:][tied], place[:-1][tied], GAP_SD)


def as_differences(terms: list[Penalty], size: int) -> Differences:
    count = sum(term.first.size for term in terms)
    places, values, scaled = np.empty((2, count), np.int64), np.empty((2, count)), np.empty(count, np.bool_)
    stop = 0
    for term in terms:
        own = slice(stop, stop := stop + term.first.size)
        places[0, own], places[1, own], scaled[own] = term.first, term.second, term.scaled
        values[0, own], values[1, own] = term.offset, term.sd**-2
    return Differences(places[0], places[1], values[0], values[1], scaled, size - 1)
