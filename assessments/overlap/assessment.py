"""The assessment as the engine sees it."""

from dataclasses import dataclass
from functools import partial

from assessments.optimiser import Optimum
from assessments.optimiser.workspace import new_point
from assessments.overlap.data import by_year, prepare
from assessments.overlap.details import details
from assessments.overlap.kernels.fit import find_optimum
from assessments.overlap.plan import make_plan
from assessments.overlap.problem import Problem, pose
from assessments.overlap.results import estimate_of
from assessments.overlap.settings import FEWEST_YEARS, Settings
from assessments.overlap.start import WarmStart, cold_guess, warm_guess
from assessments.overlap.workspace import OPTIONS, borrow_workspace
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
        problem = self.pose(observations, previous)
        workspace, metric = borrow_workspace(problem.sizes)
        point = new_point(problem.start, problem.lower, problem.upper)
        optimum = Optimum.at(point, metric, find_optimum(problem.model(workspace), point, metric, OPTIONS))
        stock, data, years = workspace.stock, problem.data, observations.years
        numbers = by_year(stock.numbers, years.size)
        return estimate_of(
            problem,
            optimum.x,
            stock,
            convergence=optimum.convergence,
            details=partial(details, problem, optimum),
            warm_start=WarmStart(problem.plan, int(years[0]), optimum.x, numbers, data.fishing, data.has_effort),
        )

    def pose(self, observations: Observations, previous: Estimate | None = None) -> Problem:
        """The problem that `fit` solves."""
        years, earlier = observations.years.size, previous and previous.warm_start
        if missing := self.needs - observations.kinds:
            fix = "Add them" if Data.FISHERY in missing else "Add them, or use assessment=standard"
            raise InputError(f"This assessment needs {' and '.join(sorted(missing))} data. {fix}.")
        if years < FEWEST_YEARS:
            raise InputError(f"This assessment needs at least {FEWEST_YEARS} years of data, and has {years}.")
        if not isinstance(earlier, WarmStart):
            earlier = None
        reuse = earlier and earlier.plan.suits(self, observations.layout, years)
        plan = earlier.plan if earlier and reuse else make_plan(self, observations.layout, years)
        data = prepare(plan, observations)
        return pose(plan, data, (earlier and warm_guess(plan, data, earlier)) or cold_guess(plan, data))
