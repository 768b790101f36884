"""The assessment as the engine sees it."""

from dataclasses import dataclass

from assessments.inference import Solution, fit_model
from assessments.overlap.data import prepare
from assessments.overlap.model import OverlapModel
from assessments.overlap.plan import make_plan
from assessments.overlap.settings import FEWEST_YEARS, Settings
from assessments.overlap.start import cold_guess, warm_guess
from mse.core.errors import InputError
from mse.core.estimate import Estimate
from mse.core.observations import Data, Observations
from mse.core.protocols import World


@dataclass(frozen=True)
class Overlap(Settings):
    """Statistical catch-at-age for populations that mix where they are fished, and return home to spawn."""

    @property
    def needs(self) -> frozenset[Data]:
        return frozenset({Data.FISHERY, Data.ORIGIN} if self.origin else {Data.FISHERY})

    def check(self, world: World) -> None:
        make_plan(self, world.layout, FEWEST_YEARS if world.history_years else self.window or FEWEST_YEARS)

    def fit(self, observations: Observations, previous: Estimate | None = None) -> Estimate:
        return fit_model(self._model(observations, previous))

    def _model(self, observations: Observations, previous: Estimate | None = None) -> OverlapModel:
        years, earlier = observations.years.size, Solution.of(previous, OverlapModel)
        if missing := self.needs - observations.kinds:
            fix = "Add them" if Data.FISHERY in missing else "Add them, or use assessment=standard"
            raise InputError(f"This assessment needs {' and '.join(sorted(missing))} data. {fix}.")
        if years < FEWEST_YEARS:
            raise InputError(f"This assessment needs at least {FEWEST_YEARS} years of data, and has {years}.")
        plan = earlier.model.plan if earlier else None
        if not (plan and len(plan.log_f) == years and plan.describes(self, observations.layout)):
            plan = make_plan(self, observations.layout, years)
        data = prepare(plan, observations)
        guess = warm_guess(plan, data, previous, earlier) if previous and earlier else None
        return OverlapModel(plan, data, guess or cold_guess(plan, data))
