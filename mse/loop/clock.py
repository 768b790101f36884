"""The one loop. Year y runs from time y to y + 1, and each process acts at its own moment within it."""

from collections import deque
from collections.abc import Generator
from dataclasses import replace

import simpy

from mse.core.estimate import Estimate
from mse.core.protocols import OnFailure
from mse.core.streams import Streams
from mse.core.types import Floats
from mse.loop.assessor import Assessor
from mse.loop.events import Event, StoppedError
from mse.loop.experiment import Experiment
from mse.loop.manager import Evidence, Manager
from mse.loop.scoring import mohns_rho

# Eighths are exact in binary, so the clock never drifts.
TAC_IS_SET = 0.125
FISHING = 0.5
SAMPLING = 0.75
ASSESSMENT = 0.875

Process = Generator[simpy.Event, None, None]


class Replicate:
    """One simulated future."""

    def __init__(self, experiment: Experiment, number: int) -> None:
        settings = experiment.settings
        self.experiment = experiment
        self.number = number
        self.events: list[Event] = []
        self._management = experiment.fleet_management
        self._streams = Streams(settings.seed, number)
        self.simulation = experiment.start(self._streams)
        self.manager = Manager(experiment, self.simulation, self.events)
        self.assessor = None
        if experiment.assessment:
            self.assessor = Assessor(experiment.assessment, self.simulation, self._streams, experiment.peels)
        self._awaited: deque[tuple[int, Evidence]] = deque()  # each with the year in which the manager receives it
        self._clock = simpy.Environment()
        self._processes = [self._manage(), self._fish(), self._monitor(), self._assess()]
        for process in self._processes:
            self._clock.process(process)

    def run(self, through: int | None = None) -> None:
        """Simulate to the end of a year, by default the last."""
        with self._streams.acting():
            self._clock.run(until=(self.experiment.settings.years if through is None else through) + 1)

    def close(self) -> None:
        """End the processes, whose references to this replicate would keep it until Python's rare full collection."""
        for process in self._processes:
            process.close()
        self._clock.run()

    def _manage(self) -> Process:
        yield self._clock.timeout(1 + TAC_IS_SET)
        while True:
            year = int(self._clock.now)
            while self._awaited and self._awaited[0][0] <= year:
                self.manager.receive(self._awaited.popleft()[1])
            self.manager.decide(year)
            yield self._clock.timeout(1)

    def _fish(self) -> Process:
        yield self._clock.timeout(1 + FISHING)
        while True:
            year, tac = int(self._clock.now), self.manager.tacs[-1]
            if tac is None or self.manager.is_known(year):
                self.simulation.advance(None if tac is None else tac.by_fleet, self.manager.unit)
            elif tac.f is None:
                self.simulation.advance(self._management.implement(tac, self._streams, year), self.manager.unit)
            else:  # effort has the same error as a catch would
                f = self._management.implement(replace(tac, by_fleet=tac.f), self._streams, year)
                self.simulation.advance_at(f)
            yield self._clock.timeout(1)

    def _monitor(self) -> Process:
        years = self.experiment.sampled_years
        yield self._clock.timeout(years.start + SAMPLING)
        for _ in years:
            self.simulation.sample()
            yield self._clock.timeout(1)

    def _assess(self) -> Process:
        yield self._clock.timeout(self.experiment.first_assessment + ASSESSMENT)
        while True:
            year = int(self._clock.now)
            observations = self.simulation.observations(None) if self.manager.reads_data else None
            estimate = self._usable_estimate(year)
            evidence = Evidence(year, estimate, observations, self._mohns_rho(estimate))
            self._awaited.append((year + 1 + self.experiment.lag, evidence))
            yield self._clock.timeout(self.experiment.next_assessment(year) - year)

    def _mohns_rho(self, estimate: Estimate | None) -> Floats | None:
        """Of the latest fit, where management adjusts for it."""
        if not (estimate and self.assessor and self.experiment.peels):
            return None
        counts, scores = self.assessor.peel_counts, self.assessor.peel_scores + self.assessor.scores
        # A fit that management uses although it failed has a rho too, as it has in advice.
        usable = [*(score for score in scores[:-1] if score.converged), scores[-1]._replace(converged=True)]
        return mohns_rho(usable[-max(counts) - 1 :], len(estimate.layout.populations), counts)[-1, :-1]

    def _usable_estimate(self, year: int) -> Estimate | None:
        """Assess, and follow `management.on_failure` if that fails."""
        if not self.assessor:
            return None
        estimate, failure = self.assessor.assess(year)
        if not failure:
            return estimate
        policy = self._management.on_failure
        if policy == OnFailure.STOP:
            raise StoppedError(year, f"the fit failed ({failure})")
        used = policy == OnFailure.USE_FIT and estimate is not None
        action = (OnFailure.USE_FIT if used else OnFailure.KEEP_TAC).value
        moot = self.experiment.open_loop or self.manager.reads_data
        self.events.append(Event(year, "fit_failed", failure, "none" if moot else action))
        return estimate if used else None
