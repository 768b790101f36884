"""The ITCAAN assessment."""

from dataclasses import dataclass

import numpy as np

from assessments.itcaan.checks import check_data, check_recoveries, check_structure
from assessments.itcaan.problem import Problem
from assessments.itcaan.results import Results
from assessments.itcaan.settings import Settings
from assessments.itcaan.table import Label, WarmStart
from assessments.optimiser import Options, minimise
from mse.core.estimate import Estimate
from mse.core.observations import Data, Observations
from mse.core.protocols import World

SEARCH = Options(steps_per_round=40, damping=0.1)
LEAST_START = 0.02  # of a population's mean recruitment; from near zero a logarithm would never find its way back


@dataclass(frozen=True)
class Itcaan(Settings):
    """Catch at age and tag returns together, for populations that mix and return home (Vincent et al. 2017)."""

    @property
    def needs(self) -> frozenset[Data]:
        """Tags are only wanted, since which rates cannot do without them depends on the stock: `check` says."""
        return frozenset({Data.FISHERY, Data.ORIGIN} if self.origin else {Data.FISHERY})

    @property
    def wants(self) -> frozenset[Data]:
        return frozenset({Data.SURVEYS, Data.TAGS})

    @property
    def needs_mixing(self) -> bool:
        return not self.movement.estimate

    def check(self, world: World) -> None:
        check_structure(self, world.layout, world.biology)
        if Data.TAGS not in world.data:
            check_recoveries(self, world.layout, np.zeros(len(world.layout.populations)), "no tags are released")

    def fit(self, observations: Observations, previous: Estimate | None = None) -> Estimate:
        check_structure(self, observations.layout, observations.biology)
        check_data(self, observations)
        problem = Problem.of(observations, self, _warm_start(previous, int(observations.years[0])))
        return Results(problem, minimise(problem, *problem.table.ranges(), SEARCH)).estimate()


def _warm_start(previous: Estimate | None, first_year: int) -> WarmStart | None:
    """The previous fit's parameters, with the numbers that it had in the year that is now the first."""
    if previous is None or not isinstance(previous.warm_start, WarmStart) or first_year not in previous.years:
        return None
    layout, values = previous.layout, dict(previous.warm_start.values)
    least = LEAST_START * previous.recruitment.mean(axis=0)
    initial = np.log(previous.numbers[first_year - previous.years[0]] + 1e-3 * least[:, None])
    recruits = np.log(np.maximum(previous.recruitment, least))
    for place, population in enumerate(layout.populations):
        for age, value in zip(layout.ages[1:], initial[place, 1:], strict=True):
            values[Label("log_initial_numbers", f"{population}, age {age}")] = value
        for year, value in zip(previous.years.tolist(), recruits[:, place], strict=True):
            values[Label("log_recruitment", population, year)] = value
    return WarmStart(values, previous.warm_start.references)
