"""One replicate of a marking study. Each year the recruits arrive, fish are caught, and some die."""

import numpy as np

from mse.core.biology import Biology
from mse.core.conditions import CatchUnit, Conditions
from mse.core.estimate import Estimate, Series
from mse.core.forecast import Forecast
from mse.core.marking import head_count
from mse.core.observations import MarkData, Observations
from mse.core.protocols import Outcomes, Simulation
from mse.core.streams import Streams
from mse.core.types import Floats, Ints
from operating_models.individuals import kernels
from operating_models.individuals.kernels import UNMARKED, Fish
from operating_models.individuals.population import History
from operating_models.individuals.settings import StudySettings

_SMALLEST = 0.05  # of the mean length, so that no fish has a negative one


class MarkingStudy(Simulation):
    """Every fish has its own draws each year, caught or not, so that all sampling plans meet the same fish."""

    def __init__(self, model: StudySettings, streams: Streams) -> None:
        self._model, self._streams, self._world = model, streams, model.world()
        self._numbers: list[Floats] = []  # by year, (age,)
        self._counts: list[Floats] = []  # by year, (marks and recaptures, age)
        self._year = 0  # the last that has ended
        if model.population.history:
            self._continue(model.population.history)
        else:
            self._begin()

    def advance(self, catch: Floats | None, unit: CatchUnit) -> None:
        if catch is not None and catch.any():
            raise ValueError("the individual-based model has no fishery to take a catch")
        self._live(self._model.capture_probability)

    def sample(self) -> None:
        """The fish were caught as they lived through the year."""

    def observations(self, window: int | None) -> Observations:
        population, counts = self._model.population, np.array(self._counts)
        marks = MarkData(counts[:, 0], counts[:, 1], length=population.length)
        source = population.history.observations.source if population.history else None
        data = Observations(self._world.layout, self._years, self._biology, marks=marks, source=source)
        return data.during(slice(-window, None)) if window else data

    def truth(self, window: int | None) -> Estimate:
        rows, layout = slice(-window if window else None, None), self._world.layout
        numbers, biology = np.array(self._numbers)[rows, None], self._biology.during(rows)
        adults = Series(layout.populations, (numbers * biology.fecundity).sum(axis=2))
        unfished, flat = np.zeros_like(numbers), np.ones(numbers.shape[1:])
        return Estimate(layout, self._years[rows], numbers, unfished, flat, biology, series={"adults": adults})

    def present(self) -> Forecast:
        numbers, world = self._by_age(), self._world
        numbers[0] = self._model.recruits_in(self._year + 1)
        conditions = Conditions.in_year(world.layout, world.biology, 0, np.ones((1, len(numbers))))
        return Forecast(world.first_year + self._year, numbers[None], conditions, self.truth(None))

    def outcomes(self) -> Outcomes:
        unfished = self._model.recruits * self._world.biology.fecundity[0] @ self._model.population.per_recruit
        nothing = np.zeros((self._year, 1, 1))
        return Outcomes(unfished, nothing, nothing, np.zeros((self._year, 1), dtype=bool))

    @property
    def _years(self) -> Ints:
        return np.arange(-len(self._numbers), 0) + self._world.first_year + self._year

    @property
    def _biology(self) -> Biology:
        typical = self._world.biology
        return head_count(len(self._numbers), typical.natural_mortality[0, 0], typical.fecundity[0, 0])

    def _begin(self) -> None:
        """Draw the survivors of earlier cohorts, each fish by its own size, and simulate the history."""
        model = self._model
        self._year = -model.made_up.years
        generator = self._streams.generator("founders")
        cohorts = []
        for age, surviving in enumerate(model.population.per_recruit[1:], 1):
            size = self._sizes(generator, model.recruits)
            size = size[generator.random(len(size)) < surviving ** (1 / size)]
            cohorts.append(Fish(np.full(len(size), age), size, np.full(len(size), UNMARKED)))
        self._fish = _together(cohorts)
        while self._year < 0:
            self._live(model.made_up.capture_probability)

    def _continue(self, history: History) -> None:
        """Take the fish of the fit's last year, with the usual number of recruits, through to the next."""
        marks = history.observations.marks
        assert marks is not None
        numbers = history.numbers.copy()
        numbers[-1, 0] = max(self._model.recruits, marks.marks[-1, 0])
        self._numbers = list(numbers)
        self._counts = list(np.stack([marks.marks, marks.recaptures], axis=1))
        ages = np.arange(numbers.shape[1])
        unmarked, marked = (
            ages.repeat(np.maximum(count + 1e-6, 0).astype(np.int64))
            for count in (numbers[-1] - history.marked, history.marked)
        )
        size = self._sizes(self._streams.generator("founders"), len(unmarked) + len(marked))
        self._fish = Fish(np.append(unmarked, marked), size, np.append(np.full_like(unmarked, UNMARKED), marked))
        self._survive()

    def _live(self, capture_probability: float) -> None:
        self._year += 1
        model = self._model
        count = model.recruits_in(self._year)
        sizes = self._sizes(self._generator("growth"), count)
        recruits = Fish(np.zeros(count, dtype=np.int64), sizes, np.full(count, UNMARKED))
        self._fish = fish = _together([self._fish, recruits])
        self._numbers.append(self._by_age())
        uniform = self._generator("capture").random(len(fish.age))
        error = self._generator("measurement").normal(0, model.measurement_sd, len(fish.age))
        probability = capture_probability * model.vulnerability_at_age
        self._counts.append(kernels.capture(fish, model.at_age, probability, uniform, error))
        self._survive()

    def _survive(self) -> None:
        uniform = self._generator("survival").random(len(self._fish.age))
        alive = kernels.survive(self._fish, self._model.at_age, uniform)
        self._fish = Fish(self._fish.age[:alive], self._fish.size[:alive], self._fish.assigned_age[:alive])

    def _generator(self, process: str) -> np.random.Generator:
        return self._streams.generator(process, self._year)

    def _sizes(self, generator: np.random.Generator, count: int) -> Floats:
        return np.maximum(generator.normal(1, self._model.length_cv, count), _SMALLEST)

    def _by_age(self) -> Floats:
        return np.bincount(self._fish.age, minlength=len(self._world.layout.ages)).astype(np.float64)


def _together(groups: list[Fish]) -> Fish:
    return Fish(*map(np.concatenate, zip(*groups, strict=True)))
