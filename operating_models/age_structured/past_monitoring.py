"""The data that a history would have given, which stand in for those that an imported stock lacks."""

from dataclasses import dataclass, fields, replace
from typing import Annotated, Any

import numpy as np
from annotated_types import Ge, Gt, Le

from mse.core.arrays import each
from mse.core.conditions import CatchUnit, Conditions
from mse.core.errors import InputError
from mse.core.estimate import Estimate, Sampling
from mse.core.observations import FisheryData, Observations
from mse.core.pattern import recent_conditions
from mse.core.plausibility import catch_at_age
from mse.core.selectivity import logistic
from mse.core.stock_recruit import Curve, StockRecruit
from mse.core.streams import Streams, cv_of, log_sd
from mse.core.types import Floats, NonNegative, Proportion
from mse.reference.points import ReferencePoints
from operating_models.age_structured import shapes
from operating_models.age_structured.monitoring.fishery import FisheryMonitor, FisheryPlan, FisherySampling
from operating_models.age_structured.monitoring.programme import Monitoring
from operating_models.age_structured.monitoring.survey_keys import Surveys
from operating_models.age_structured.monitoring.surveys import SurveyMonitor, SurveyPlan
from operating_models.age_structured.simulation import StockSimulation
from operating_models.age_structured.stock import TrueStock, peaking_at_one

Cv = Annotated[float, Gt(0), Le(5)]
_BY_YEAR = ("catch", "effort", "composition", "origin", "catch_cv", "index", "cv")


@dataclass(frozen=True)
class PastMonitoring:
    """Each fleet's landings, effort and ages, and a survey in each area. Lists are by fleet, or by area for the survey.

    An MSE goes on sampling in the same way.
    """

    catch_cv: Cv | tuple[Cv, ...] = 0.05  # of future catches; past ones are the history's, which were the real data
    effort_cv: Cv | tuple[Cv, ...] | None = 0.3  # None is no effort
    sample_size: shapes.SampleSizes = 100  # fish aged for each fleet and year, dead discards among them
    survey_cv: Cv | tuple[Cv, ...] = 0.2  # of the survey in each area that lacks a real one
    survey_sample_size: shapes.SampleSizes = 100  # fish aged in each survey, also in those of a report
    survey_timing: Proportion = 0.5  # fraction of the year gone
    survey_selectivity: NonNegative | tuple[NonNegative, ...] | None = None  # by age; None is logistic
    years: Annotated[int, Ge(2), Le(10_000)] | None = None  # how many of the last have more than a catch; None is all

    def observe(self, history: Estimate, seed: int) -> tuple[Observations, Sampling]:
        """The data of every year, and how they relate to the stock."""
        fishery, surveys = self._fishery_plan(history), self._survey_plan(history)
        years = [_sampled(history, row, fishery, surveys, Streams(seed, -1 - row)) for row in range(len(history.years))]
        catches, indices = _joined([year.fishery for year in years]), _joined([year.surveys for year in years])
        early = slice(max(len(years) - (self.years or len(years)), 0))
        for totals in (catches.effort, indices.index):
            totals[early] = np.nan
        for counts in (catches.composition, catches.origin, indices.composition):
            if counts is not None:
                counts[early] = 0
        sampling = replace(
            history.sampling,
            catchability=np.tile(fishery.catchability, (len(years), 1)),
            survey_catchability=np.tile(surveys.catchability, (len(years), 1, 1)),
            catch_cv=cv_of(fishery.catch_sd),
            effort_cv=cv_of(fishery.effort_sd),
            survey_cv=surveys.cv,
        )
        catches.catch[:] = (catch_at_age(history) * history.biology.catch_weight).sum(axis=2)
        catches = replace(
            catches, managed=history.managed, discards_in_composition=history.biology.has_discards or None
        )
        return Observations(history.layout, history.years, history.biology, catches, indices), sampling

    def _fishery_plan(self, history: Estimate) -> FisheryPlan:
        """Effort is in units of F."""
        layout, (fleets, ages) = history.layout, history.selectivity.shape
        by_fleet, in_weight = np.zeros((0, fleets)), np.ones(fleets, dtype=bool)
        no_years = FisheryData(by_fleet, in_weight, by_fleet, np.zeros((0, fleets, ages)), catch_cv=by_fleet)
        return FisheryPlan(
            catchability=np.full(fleets, np.nan if self.effort_cv is None else 1.0),
            in_weight=in_weight,
            catch_sd=log_sd(shapes.by_fleet(self.catch_cv, layout, "catch_cv")),
            effort_sd=log_sd(shapes.by_fleet(self.effort_cv or 0.0, layout, "effort_cv")),
            sample_size=shapes.by_fleet(self.sample_size, layout, "sample_size").astype(np.int64),
            past=no_years,
        )

    def _survey_plan(self, history: Estimate) -> SurveyPlan:
        layout, areas = history.layout, len(history.layout.areas)
        if self.survey_selectivity is None:
            selectivity = _usual_selectivity(history)
        else:
            selectivity = each(self.survey_selectivity, len(layout.ages), "age", "survey_selectivity")
        if not selectivity.any():
            raise InputError("is zero at every age. Raise it.", "survey_selectivity")
        cv, sizes = (each(getattr(self, key), areas, "area", key) for key in ("survey_cv", "survey_sample_size"))
        plan = Surveys(1.0, tuple(selectivity), self.survey_timing, tuple(cv), tuple(sizes)).plan(layout)
        flat_topped = np.ones(areas, dtype=bool) if self.survey_selectivity is None else None
        described = replace(plan.past, cv=plan.past.index, flat_topped=flat_topped, same_catchability=True)
        return replace(plan, past=described)


def _usual_selectivity(history: Estimate) -> Floats:
    """A logistic curve (age,) that rises as the fishery's selectivity does, a year earlier.

    Assessments are told that it is flat-topped. Without that, a lightly fished stock's size is not determined.
    """
    rising, ages = np.maximum.accumulate(recent_conditions(history).pattern.sum(axis=0)), history.layout.ages
    half, nearly_all = ages[np.searchsorted(rising, [0.5 * rising[-1], 0.9 * rising[-1]])]
    return logistic(ages.astype(np.float64), max(half - 1.5, ages[0]), max(nearly_all - half, 1) / np.log(9))


def _sampled(history: Estimate, row: int, fishery: FisheryPlan, surveys: SurveyPlan, streams: Streams) -> Observations:
    """One year of the history, lived again under the operating model's own monitors."""
    # A stock without a past has errors with a mean of one, and these data are to have a median of one.
    surveys = replace(surveys, catchability=surveys.catchability * np.sqrt(1 + surveys.cv**2)[:, None])
    stock = _one_year(history, row)
    monitors = {
        "fishery": FisheryMonitor(
            fishery, FisherySampling(), stock, streams, len(stock.numbers) * (len(stock.numbers) > 1)
        ),
        "surveys": SurveyMonitor(surveys, None, stock, streams),
    }
    simulation = StockSimulation(stock, Monitoring(stock.biology, monitors))  # type: ignore[arg-type]
    simulation.advance(None, CatchUnit.WEIGHT)
    simulation.sample()
    return simulation.observations(None)


def _one_year(history: Estimate, row: int) -> TrueStock:
    fishing, ones = history.fishing_mortality[row], np.ones((2, len(history.layout.populations)))
    conditions = Conditions.in_year(history.layout, history.biology, row, fishing)
    curve = StockRecruit(Curve.MEAN, ones[0], 0 * ones[0], 1)  # of a next year that is never lived
    return TrueStock(
        conditions=conditions,
        stock_recruit=curve,
        points=ReferencePoints(conditions, curve),
        selectivity=peaking_at_one(fishing),
        max_f=float(fishing.sum()) + 1,
        ssb_unit=history.biology.ssb_unit,
        numbers=history.numbers[row],
        spawners=ones[0],
        deviations=ones,
        own_f=fishing.max(axis=1)[None],
    )


def _joined(years: list[Any]) -> Any:
    given = [
        item.name for item in fields(years[0]) if item.name in _BY_YEAR and getattr(years[0], item.name) is not None
    ]
    return replace(years[0], **{name: np.concatenate([getattr(year, name) for year in years]) for name in given})
