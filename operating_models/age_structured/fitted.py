"""The operating model as a saved fit describes it."""

import json
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated

import numpy as np
from annotated_types import Ge, Gt, Le

from mse.core import fishery
from mse.core.arrays import each
from mse.core.conditions import CatchUnit, Conditions, unfished_ssb_per_recruit
from mse.core.errors import InputError
from mse.core.estimate import Estimate
from mse.core.observations import Data, Observations
from mse.core.pattern import RECENT_YEARS, fishing_pattern
from mse.core.protocols import World
from mse.core.saved_fit import SavedFit
from mse.core.streams import Streams
from mse.core.types import Floats
from mse.reference.points import ReferencePoints
from mse.reference.recruitment_fit import collapsed
from mse.storage.fit_folder import read_fit, read_manifest
from operating_models.age_structured import mixing, shapes
from operating_models.age_structured.fitted_recruitment import FittedRecruitment
from operating_models.age_structured.model import MaxF, Mortalities
from operating_models.age_structured.monitoring import Monitor, fitted_plans
from operating_models.age_structured.monitoring.fishery import FisheryMonitor, FisheryPlan, FisherySampling
from operating_models.age_structured.monitoring.surveys import SurveyMonitor
from operating_models.age_structured.monitoring.tags import TagMonitor
from operating_models.age_structured.simulation import Monitoring, StockSimulation
from operating_models.age_structured.stock import TrueStock, biology_of, followed_by, max_years, peaking_at_one

_FLAT = 0.99  # a Beverton-Holt steepness from which recruitment all but ignores the spawners


@dataclass(frozen=True)
class Fitted:
    """A fitted history, continued with its last year's biology, fleets and sampling.

    Overrides change the truth from year 1 on. The assessment is not told of them, which makes a robustness trial.
    """

    path: Path  # the folder that `mse fit` wrote
    uncertainty: bool = True  # each replicate takes one of the fit's draws of the parameters
    natural_mortality: Mortalities | None = None  # one value, a list by age, or such a list for each area
    mortality_multiplier: Annotated[float, Gt(0), Le(10)] = 1.0  # of M
    stay_rates: shapes.Proportions | None = None
    mixing: shapes.Matrix | None = None  # replaces stay_rates
    recruitment: FittedRecruitment = field(default_factory=FittedRecruitment)
    status_quo_years: Annotated[int, Ge(1), Le(100)] = 1  # each fleet keeps their mean F until the first TAC
    max_f: MaxF = 3.0
    sampling: FisherySampling = field(default_factory=FisherySampling)

    def __post_init__(self) -> None:
        estimate = self._saved.estimate  # the fit is read now, and travels with the model
        if self._saved.observations.fishery is None:
            raise InputError(
                "has no fishery to go on with. For a marking study, use operating_model=individuals.", "path"
            )
        self.recruitment.check(estimate)
        _ = self.fingerprint, self._true_conditions(estimate, estimate.selectivity), self._fishery_plan(estimate)

    @cached_property
    def fingerprint(self) -> str:
        """Tells one fit from another at the same path."""
        return json.dumps(read_manifest(self.path)["checksums"], sort_keys=True)

    def world(self) -> World:
        data, estimate = self._data, self._saved.estimate
        assert data.fishery
        kinds = data.kinds - {Data.TAGS} | {Data.ORIGIN}
        return World(
            data.layout,
            biology_of(self._true_conditions(estimate, estimate.selectivity), estimate.biology.ssb_unit),
            kinds if fitted_plans.tag_reporting(data, estimate) is None else kinds | {Data.TAGS},
            history_years=len(data.years),
            first_year=int(data.years[-1]) + 1,
            catch_unit=CatchUnit.WEIGHT if data.fishery.in_weight.any() else CatchUnit.NUMBERS,
            fishes_itself=True,
            notes=self._notes(),
            max_years=max_years(data.layout),
        )

    def start(self, streams: Streams, years: int, needs: frozenset[Data]) -> StockSimulation:
        draws = self._saved.draws if self.uncertainty else ()
        past = draws[streams.generator("parameters").integers(len(draws))] if draws else self._saved.estimate
        stock, data, plan = self._stock(past, streams, years), self._data, self._fishery_plan(past)
        monitors: dict[str, Monitor] = {
            "fishery": FisheryMonitor(plan, self.sampling, stock, streams, Data.ORIGIN in needs)
        }
        if data.surveys:
            monitors["surveys"] = SurveyMonitor(
                fitted_plans.survey_plan(data.surveys, past), plan.ageing, stock, streams
            )
        reporting = None
        if data.tags and Data.TAGS in needs and (fitted := fitted_plans.tag_reporting(data, past)) is not None:
            tags = fitted_plans.tag_plan(data.tags, fitted, years)
            monitors["tags"], reporting = TagMonitor(tags, np.ones(1), stock, streams), tags.reporting
        last = Conditions.in_year(data.layout, data.biology, -1, stock.selectivity)
        future = self.sampling.believed(biology_of(last, data.biology.ssb_unit, years), streams)
        return StockSimulation(stock, Monitoring(followed_by(data.biology, future), monitors, reporting, data.source))

    @cached_property
    def _saved(self) -> SavedFit:
        try:
            saved = read_fit(self.path)
        except InputError as error:
            raise error.under("path") from error
        return replace(saved, peels=())

    @cached_property
    def _data(self) -> Observations:
        """The real data of the years fitted. A fit that pooled the populations has no use for origins or tags."""
        data, estimate = self._saved.observations, self._saved.estimate
        first = int(estimate.years[0] - data.years[0])
        data = replace(data.during(slice(first, first + len(estimate.years))), marks=None)
        if estimate.layout.populations == data.layout.populations:
            return data
        unread = data.fishery and replace(data.fishery, origin=None, misclassification=None)
        return replace(data, layout=estimate.layout, biology=estimate.biology, fishery=unread, tags=None)

    def _fishery_plan(self, past: Estimate) -> FisheryPlan:
        assert self._data.fishery
        return self.sampling.applied_to(fitted_plans.fishery_plan(self._data.fishery, past), past.layout)

    def _true_conditions(self, past: Estimate, pattern: Floats) -> Conditions:
        last = Conditions.in_year(past.layout, past.biology, -1, pattern)
        (populations, areas), natural, spread = last.mixing.shape, last.natural_mortality, last.mixing
        if self.natural_mortality is not None:
            natural = shapes.at_age(self.natural_mortality, areas, "area", natural.shape[1], "natural_mortality")
        if self.mixing is not None:
            spread = shapes.shares(self.mixing, populations, areas, "population", "mixing")
        elif self.stay_rates is not None:
            if populations != areas:
                raise InputError(f"cannot spread {populations} populations on {areas} areas. Use mixing.", "stay_rates")
            spread = mixing.from_stay_rates(each(self.stay_rates, populations, "population", "stay_rates"))
        return replace(last, natural_mortality=natural * self.mortality_multiplier, mixing=spread)

    def _stock(self, past: Estimate, streams: Streams, years: int) -> TrueStock:
        recent = max(self.status_quo_years, RECENT_YEARS)
        pattern = fishing_pattern(past.layout, past.selectivity, past.fishing_mortality, recent)
        typical = self._true_conditions(past, pattern)
        as_fitted = unfished_ssb_per_recruit(Conditions.in_year(past.layout, past.biology, -1, pattern))
        shocks = streams.generator("recruitment").standard_normal((years + 1, len(as_fitted)))
        curve, deviations = self.recruitment.future(past, as_fitted, shocks)
        spawners = past.ssb[np.maximum(np.arange(-curve.lag, 0) + len(past.years), 0)]
        survivors = past.numbers[-1] * fishery.survival(past.biology.mixing[-1], past.total_mortality[-1])
        status_quo = past.fishing_mortality[-self.status_quo_years :].max(axis=2).mean(axis=0)
        return TrueStock(
            ReferencePoints(typical, curve),
            typical.mixing[None],
            peaking_at_one(past.selectivity),
            self.max_f,
            past.biology.ssb_unit,
            fishery.grow_older(survivors, curve.recruits(spawners[0]) * deviations[0]),
            spawners,
            deviations[1:],
            np.ones(years),
            np.tile(status_quo, (years, 1)),
            past,
        )

    def _notes(self) -> tuple[str, ...]:
        estimate, surveys = self._saved.estimate, self._data.surveys
        stopped = [] if surveys is None else np.array(surveys.names)[~fitted_plans.running_surveys(surveys, estimate)]
        notes = {
            "The fit did not converge, so its history is in doubt.": not estimate.convergence.converged,
            "The fit has no draws of its parameters, so every replicate starts from its estimates.": (
                self.uncertainty and not self._saved.draws
            ),
            "Steepness is 1, so the stock cannot fail to recruit however low it falls, and risk is understated. Try "
            "operating_model.recruitment.steepness=0.7 too.": self._recruits_regardless(),
            "The fit has no stock-recruit curve, so one is fitted to its estimates, with a prior on steepness about "
            "0.7. Try others with operating_model.recruitment.steepness.": (
                estimate.stock_recruit is None and self.recruitment.steepness is None
            ),
            "The fit's last recruitment is near zero, and the future inherits that. Fit again with "
            "assessment.recruitment_penalty=lognormal.": collapsed(estimate.ssb, estimate.numbers[:, :, 0])[-1].any(),
            "The fit estimated no reporting rates, so simulated tag returns may not match the real ones. To test an "
            "assessment that uses tags, start from a fit by assessment=itcaan.": (
                self._data.tags is not None and estimate.sampling.reporting is None
            ),
            f"These surveys are not continued, for want of a value in the last {fitted_plans.STOPPED_AFTER} years or "
            f"of a fitted catchability: {', '.join(stopped)}.": len(stopped),
        }
        return tuple(note for note, applies in notes.items() if applies)

    def _recruits_regardless(self) -> bool:
        estimate, curve = self._saved.estimate, self._saved.estimate.stock_recruit
        if self.recruitment.steepness is not None:
            return self.recruitment.is_beverton_holt(estimate) and bool(np.max(self.recruitment.steepness) >= _FLAT)
        if curve is None or not (
            self.recruitment.keeps_curve_of(estimate) and self.recruitment.is_beverton_holt(estimate)
        ):
            return False
        last = Conditions.in_year(estimate.layout, estimate.biology, -1, estimate.selectivity)
        unfished = curve.equilibrium_ssb(unfished_ssb_per_recruit(last))
        return bool((curve.recruits(0.2 * unfished) > _FLAT * curve.recruits(unfished)).any())
