"""The manager's part in the loop: each year's TAC, from the warm-up, a new assessment or the last TAC."""

from typing import Any, NamedTuple

import numpy as np

from mse.core.conditions import Conditions
from mse.core.errors import RunError
from mse.core.estimate import Estimate
from mse.core.forecast import Forecast, Tac
from mse.core.observations import Observations
from mse.core.protocols import Between, OnFailure, Simulation
from mse.loop.events import Event, StoppedError, cause_of
from mse.loop.experiment import Experiment


class Evidence(NamedTuple):
    """What reaches the manager after the lag."""

    year: int  # the last data year
    estimate: Estimate | None  # None if there is no fit to act on
    observations: Observations | None  # for a rule that reads the data itself


class Manager:
    def __init__(self, experiment: Experiment, simulation: Simulation, events: list[Event]) -> None:
        self._settings = experiment.settings
        self._management = experiment.settings.management
        self._world = experiment.world
        self._simulation = simulation
        self._events = events
        self._evidence: Evidence | None = None
        self._is_new = False
        self.unit = self._management.unit(self._world)
        self.reads_data = not hasattr(self._settings.hcr, "advise")
        self.tacs: list[Tac | None] = []  # by year; None while the operating model fishes itself

    def receive(self, evidence: Evidence) -> None:
        self._evidence, self._is_new = evidence, True

    def decide(self, year: int) -> None:
        """Append the TAC of the year that is starting."""
        if self._evidence is None:
            self.tacs.append(self._warm_up())
            return
        last = self._last_tac()
        again = self._management.between == Between.PROJECT and not self.reads_data
        acts = (self._is_new or again) and (self.reads_data or self._evidence.estimate is not None)
        self._is_new = False
        self.tacs.append(self._apply_rule(self._evidence, year, last) if acts else last)

    def _warm_up(self) -> Tac | None:
        rule = self._settings.warm_up
        if rule is None:
            return None
        present = self._simulation.present()
        try:
            if hasattr(rule, "advise"):
                advice = rule.advise(present)
            else:
                last = self.tacs[-1].by_area if self.tacs and self.tacs[-1] else np.zeros(len(self._world.layout.areas))
                advice = rule.advise_from_data(self._simulation.observations(None), last)
            return self._management.set_tac(advice, self._world, present, None, limits=False)
        except Exception as error:  # there is no TAC to fall back on
            raise RunError(
                f"The warm-up rule failed in year {len(self.tacs) + 1} ({cause_of(error)}). Check warm_up, and the "
                "scale of the operating model's numbers."
            ) from error

    def _apply_rule(self, evidence: Evidence, year: int, last: Tac) -> Tac:
        rule: Any = self._settings.hcr
        forecast: Forecast | None = None
        try:
            if evidence.estimate is None or self.reads_data:
                advice = rule.advise_from_data(evidence.observations, last.by_area)
            else:
                forecast = self._management.project(evidence.estimate, self._world.first_year + year - 1)
                advice = rule.advise(forecast)
            return self._management.set_tac(advice, self._world, forecast, last)
        except Exception as error:  # a user's rule may raise anything, and the run must go on
            if self._management.on_failure == OnFailure.STOP:
                raise StoppedError(evidence.year, f"the rule failed ({cause_of(error)})") from error
            self._events.append(Event(year, "rule_failed", cause_of(error), OnFailure.KEEP_TAC.value))
            return last

    def _last_tac(self) -> Tac:
        """The latest TAC or, before any, the latest catch."""
        if self.tacs and self.tacs[-1]:
            return self.tacs[-1]
        truth = self._simulation.truth(1)
        layout = truth.layout
        fished = Conditions.in_year(layout, truth.biology, -1, pattern=truth.fishing_mortality[-1])
        by_fleet = fished.catch(truth.numbers[-1], np.ones(len(layout.areas)), self.unit)
        by_area = layout.incidence @ by_fleet
        return Tac(by_fleet, by_area, by_area, np.zeros(len(layout.areas), dtype=bool), layout.fleet_area)
