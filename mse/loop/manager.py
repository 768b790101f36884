"""The manager's part in the loop: each year's TAC, from the warm-up, a new assessment or the last TAC."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mse.core.errors import RunError
from mse.core.estimate import AssumedFuture, Estimate
from mse.core.forecast import Forecast, Tac
from mse.core.observations import Observations
from mse.core.pattern import RECENT_YEARS
from mse.core.protocols import Between, OnFailure, Simulation
from mse.core.types import Floats
from mse.loop.decision import advice_of
from mse.loop.events import Event, StoppedError, cause_of
from mse.loop.experiment import Experiment
from mse.reference.chosen_years import averaged, has_chosen_years, slid
from mse.reference.future import with_assumed_future


class Evidence(NamedTuple):
    """What reaches the manager after the lag."""

    year: int  # the last data year
    estimate: Estimate | None  # None if there is no fit to act on
    observations: Observations | None  # for a rule that reads the data itself
    rho: Floats | None = None  # (population,) Mohn's rho of SSB, from the earlier fits


class Manager:
    def __init__(self, experiment: Experiment, simulation: Simulation, events: list[Event]) -> None:
        self._warm_up_rule = experiment.warm_up
        self._procedure = experiment.procedure
        self._management = experiment.management
        self._world = experiment.world
        self._reference = experiment.reference
        self._slides = has_chosen_years(self._reference)
        self._gaps = [
            self._world.first_year - 1 - int(fit.estimate.years[-1]) for fit in experiment.operating_model.saved_fits
        ]
        self._first_assessment = experiment.first_assessment
        self._known: dict[int, Tac] = {}  # by year
        self._simulation = simulation
        self._events = events
        self._evidence: Evidence | None = None
        self._is_new = False
        self._last: Tac | None = None  # the latest TAC or known catch
        self._real: tuple[Observations, Estimate] | None = None  # the last real year, where no warm-up follows it
        self.unit, self.reads_data = self._procedure.unit, self._procedure.reads_data
        self._is_fitted = not self.reads_data and experiment.fits_data
        self._projects_again = self._management.between == Between.PROJECT and not self.reads_data
        self._uses_tacs = self._management.intermediate_tacs
        self.tacs: list[Tac | None] = []  # by year; None while the operating model fishes itself

    def receive(self, evidence: Evidence) -> None:
        if evidence.estimate and (self._is_fitted or self._slides):
            evidence = evidence._replace(estimate=self._with_assumed_future(evidence.estimate, evidence.year))
        self._evidence, self._is_new = evidence, True

    def _with_assumed_future(self, estimate: Estimate, year: int) -> Estimate:
        """On a simulated stock, a curve for a fit without one is left to the rules that need it.

        The chosen years of biology and selectivity slide along with the data.
        """
        world, is_joined = self._world, self._world.joined_stocks > 1
        reference = slid(self._reference, year, self._gaps) if self._slides else self._reference
        if not self._is_fitted or (is_joined and estimate.outlook):  # the truth, or each agency, has made its own
            return averaged(estimate, reference) if year else estimate
        if world.history_years or estimate.stock_recruit or reference.curve:
            estimate = with_assumed_future(estimate, reference, world.managed)
        if is_joined and year == 0 and len(estimate.layout.populations) == world.joined_stocks:
            future = estimate.future_biology
            mixed = world.biology.distribution.repeat(len(future.weight), axis=0)  # which starts in year 1
            estimate = replace(estimate, outlook=AssumedFuture(future.having(distribution=mixed)))
        return estimate

    def is_known(self, year: int) -> bool:
        """Whether the year's catch is given by `management.known_catch`, and so is taken without error."""
        return year in self._known

    def decide(self, year: int) -> None:
        """Append the TAC of the year that is starting."""
        if year == 1 and self._first_assessment == 0:
            self._real = self._simulation.observations(1), self._simulation.truth(1)
        if year == self._first_assessment + 1 and self._management.known_catch:
            known = self._procedure.known_tacs(self._last_tac())
            self._known = dict(enumerate(known, year - self._world.survey_only_years))
            self._last = self._known.get(year - 1, self._last)
        if self._evidence is None:
            tac = self._known.get(year) or self._warm_up()
        else:
            last, evidence = self._last_tac(), self._evidence
            acts = (self._is_new or self._projects_again) and (self.reads_data or evidence.estimate is not None)
            self._is_new = False
            tac = self._apply_rule(evidence, year, last) if acts else last
            tac = self._management.carry_over(tac, last, self._world)
        self.tacs.append(tac)
        self._last = tac or self._last

    def _warm_up(self) -> Tac | None:
        if self._warm_up_rule is None:
            return None
        present = self._simulation.present().measured_by(self._reference)
        try:
            last = self._last.by_area if self._last else np.zeros(len(self._world.layout.areas))
            advice = advice_of(self._warm_up_rule, present, lambda: self._simulation.observations(None), last)
            return self._management.set_tac(advice, self._world, present, None, limits=False)
        except Exception as error:  # there is no TAC to fall back on
            raise RunError(
                f"The warm-up rule failed in year {len(self.tacs) + 1} ({cause_of(error)}). Check warm_up, and the "
                "scale of the operating model's numbers."
            ) from error

    def _apply_rule(self, evidence: Evidence, year: int, last: Tac) -> Tac:
        try:
            forecast = None
            if evidence.estimate and not self.reads_data:
                forecast = self._forecast(evidence.estimate, evidence, year)
            tac = self._procedure.tac(forecast, evidence.observations, last)
            return tac if tac.f is None or forecast is None else replace(tac, f=self._true_f(tac.f, forecast.estimate))
        except Exception as error:  # a user's rule may raise anything, and the run must go on
            if self._management.on_failure == OnFailure.STOP:
                raise StoppedError(evidence.year, f"the rule failed ({cause_of(error)})") from error
            self._events.append(Event(year, "rule_failed", cause_of(error), OnFailure.KEEP_TAC.value))
            return last

    def _forecast(self, estimate: Estimate, evidence: Evidence, year: int) -> Forecast:
        between = range(evidence.year + 1 - self._world.survey_only_years, year)
        if self._uses_tacs:
            decided = [self.tacs[each - 1] if each else self._known.get(each) for each in between]
        else:
            decided = [self._known.get(each) for each in between] if self._known else []
        return self._procedure.forecast(estimate, self._world.first_year + year - 1, decided, evidence.rho)

    def _true_f(self, intended: Floats, estimate: Estimate) -> Floats:
        """An effort limit (fleet,), in units of true F. It is recent effort times intended over estimated F."""
        years = estimate.years[-RECENT_YEARS:]
        since = self._world.first_year + len(self.tacs) - int(years[0])
        true = self._simulation.effort(since)[: len(years)].sum(axis=0)
        estimated = estimate.fishing_mortality[-len(years) :].max(axis=2).sum(axis=0)
        return intended * np.divide(true, estimated, out=np.ones(len(true)), where=(true > 0) & (estimated > 0))

    def _last_tac(self) -> Tac:
        """The latest TAC or, before any, the latest reported catch. After real data it is their last, as in advice."""
        if self._last:
            return self._last
        if self._real is None:
            return self._procedure.last_catch(self._simulation.observations(1), self._simulation.truth(1))
        (data, truth), evidence = self._real, self._evidence
        return self._procedure.last_catch(data, (evidence and evidence.estimate) or truth)
