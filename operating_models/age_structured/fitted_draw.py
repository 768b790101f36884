"""All that one draw of a fit's parameters decides, whichever replicate takes it."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from mse.core import fishery
from mse.core.arrays import ratio_or
from mse.core.biology import Biology
from mse.core.conditions import Conditions
from mse.core.estimate import Estimate
from mse.core.pattern import RECENT_YEARS, last_year_as_fished, recent_conditions
from mse.core.streams import Streams
from mse.core.types import Floats
from mse.reference.points import ReferencePoints
from operating_models.age_structured.fitted_recruitment import FittedRecruitment, FutureRecruitment
from operating_models.age_structured.monitoring import Year
from operating_models.age_structured.monitoring.fishery import FisheryPlan
from operating_models.age_structured.monitoring.late import last_year_of
from operating_models.age_structured.monitoring.surveys import SurveyPlan
from operating_models.age_structured.process_error import Steps
from operating_models.age_structured.stock import TrueStock, peaking_at_one


class Plans(NamedTuple):
    fishery: FisheryPlan
    surveys: SurveyPlan | None
    spawning_surveys: SurveyPlan | None
    is_late: bool  # the catch is reported a year late


@dataclass(frozen=True, eq=False)
class Draw:
    """Replicates and runs share it, so nothing may write to its arrays."""

    fitted: Estimate  # as it was saved
    own: Estimate  # with its assumed future, but its own curve
    averaged: Estimate  # with the mean biology of any chosen years
    past: Estimate  # with its assumed future, and any last catch
    points: ReferencePoints
    recruitment: FittedRecruitment
    steps: Steps | None
    years: int
    status_quo_years: int
    max_f: float
    assumed: Biology  # by the assessor, in the history and in the simulated years
    plans: Plans

    def stock(self, streams: Streams, shocks: Floats) -> TrueStock:
        """A replicate, before any process error. `shocks` (year, population) are those of its recruitment."""
        past, varies = self.past, self.recruitment.varies_by_replicate(self.points.reference)
        (curve, noise), points = self._curves(streams) if varies else self._usual_curves
        deviations = noise.deviations(streams, shocks)
        recruits = curve.recruits(past.ssb[-min(max(curve.lag, 1), len(past.years))]) * deviations[0]
        return TrueStock(
            self._conditions,
            curve,
            points,
            self._selectivity,
            self.max_f,
            past.biology.ssb_unit,
            fishery.grow_older(self._survivors, recruits),
            past.ssb[0],
            deviations,
            own_f=self._own_f,
            past=past,
        )

    @cached_property
    def last_year(self) -> Year:
        return last_year_of(replace(self.fitted, fishing_mortality=self.past.fishing_mortality))

    def _curves(self, streams: Streams | None) -> tuple[FutureRecruitment, ReferencePoints]:
        """The true recruitment, and the points that status is measured against."""
        points, reference = self.points, self.points.reference
        if reference.curves:
            scored = self.recruitment.without_trials.stock_recruit(self.averaged, reference, streams)
            points = replace(points, stock_recruit=scored)
        return self.recruitment.future(self.own, reference, streams), points

    @cached_property
    def _usual_curves(self) -> tuple[FutureRecruitment, ReferencePoints]:
        return self._curves(None)

    @cached_property
    def _conditions(self) -> Conditions:
        return recent_conditions(self.past, max(self.status_quo_years, RECENT_YEARS))

    @cached_property
    def _selectivity(self) -> Floats:
        return peaking_at_one(self.past.selectivity)

    @cached_property
    def _survivors(self) -> Floats:
        past = self.past
        return past.numbers[-1] * last_year_as_fished(past).survival(past.layout.incidence @ past.fishing_mortality[-1])

    @cached_property
    def _own_f(self) -> Floats:
        return np.tile(_status_quo(self.past, self.points, self.status_quo_years), (self.years, 1))


def _status_quo(past: Estimate, points: ReferencePoints, years: int) -> Floats:
    """The managed fleets' f (fleet,). Under a forecast selectivity, it keeps the same SPR.

    Under the mean selectivity of chosen years, it keeps the same F in each area.
    """
    recent = past.fishing_mortality[-years:]
    managed = np.ones(recent.shape[1], dtype=bool) if past.managed is None else past.managed
    f = recent.max(axis=2).mean(axis=0) * managed
    last = past.fishing_mortality[-1]
    if points.reference.selectivity_years:
        area_f, selectivity = partial(points.reference.area_f, past.layout), peaking_at_one(past.selectivity)
        factor = ratio_or(area_f(recent.mean(axis=0) * managed[:, None]), area_f(f[:, None] * selectivity), 1.0)
        return f * factor[past.layout.fleet_area]
    as_selected = last.max(axis=1, keepdims=True) * peaking_at_one(past.selectivity)
    if (abs(last - as_selected) > 1e-12 + 1e-6 * as_selected).any():
        wanted, others = points.equivalent_f(recent.mean(axis=0)).mean(), recent[-1] * ~managed[:, None]
        for _ in range(4):
            given = points.equivalent_f(f[:, None] * peaking_at_one(past.selectivity) + others).mean()
            f = f * wanted / given if given > 0 else f
    return f
