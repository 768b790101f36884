"""The assessment's part in the loop: fit, retry cold, and keep the score."""

import math
from typing import NamedTuple, cast

import numpy as np

from mse.core.biomass import BiomassEstimate
from mse.core.compiled import working_seconds
from mse.core.estimate import Estimate
from mse.core.observations import Observations
from mse.core.plausibility import why_implausible
from mse.core.protocols import Assessment, Simulation, TruthAssessment
from mse.core.streams import Streams
from mse.core.types import Floats
from mse.loop.events import cause_of
from mse.loop.first_fit import first_fit
from mse.loop.peels import PEELS, Peels
from mse.loop.suitability import estimates_ages

RETROSPECTIVE_YEARS = 40  # of each fit's SSB that are kept


class Attempt(NamedTuple):
    estimate: Estimate | None  # None if the assessment raised, or its numbers are unusable
    failure: str  # empty if it converged on something plausible


class Score(NamedTuple):
    """What is kept of every fit: its last year."""

    year: int
    converged: bool
    retried: bool
    seconds: float
    ssb: Floats | None  # (population,)
    recruitment: Floats | None  # (population,)
    ssb_series: Floats | None = None  # (year, population) up to its last year, for the retrospective pattern
    start_ssb: Floats | None = None  # (population,) at the start of its last year


class Assessor:
    def __init__(
        self, assessment: Assessment | TruthAssessment, simulation: Simulation, streams: Streams, peels: Peels | None
    ) -> None:
        """With `peels`, the first fit is also made without its last years, so that it has a Mohn's rho."""
        self._assessment = assessment
        self._simulation = simulation
        self._streams = streams
        self._window = assessment.window
        self._sees_truth = isinstance(assessment, TruthAssessment)
        self.has_ages = estimates_ages(assessment)
        self._previous: Estimate | None = None
        self._peels = peels
        self.peel_counts = peels.counts if peels else (PEELS,)
        self.peel_scores: list[Score] = []  # from the shortest
        self.scores: list[Score] = []
        self.latest = Attempt(None, "")

    def observations(self) -> Observations:
        return self._simulation.observations(self._window)

    def assess(self, year: int) -> Attempt:
        """Fit the data through `year`, from the last converged fit, and from scratch if that fails."""
        start = working_seconds()
        seen = self._simulation.truth(self._window) if self._sees_truth else self.observations()
        fit = self._attempt(seen, self._previous, is_history=year == 0)
        retried = bool(fit.failure) and self._previous is not None
        if retried:
            cold = self._attempt(seen, None)
            fit = fit if cold.estimate is None else cold
        seconds = working_seconds() - start
        estimate = fit.estimate
        if self._peels and estimate and isinstance(seen, Observations) and not self.scores:
            for peel in reversed(self._peels.of(cast(Assessment, self._assessment), seen, estimate)):
                ends = year - int(estimate.years[-1] - peel.years[-1])
                self.peel_scores.append(Score(ends, peel.convergence.converged, False, 0.0, None, None, peel.ssb))
        if not fit.failure:
            self._previous = estimate
        ssb = recruits = series = at_start = None
        if estimate:
            series, recruits = estimate.ssb[-RETROSPECTIVE_YEARS:].copy(), estimate.recruitment[-1].copy()
            ssb, at_start = series[-1], np.vecdot(estimate.numbers[-1], estimate.biology.fecundity[-1])
        self.scores.append(Score(year, not fit.failure, retried, seconds, ssb, recruits, series, at_start))
        self.latest = fit
        return fit

    def _attempt(self, seen: Estimate | Observations, previous: Estimate | None, is_history: bool = False) -> Attempt:
        try:
            if isinstance(seen, Observations):
                assessment = cast(Assessment, self._assessment)
                estimate = first_fit(assessment, seen) if is_history else assessment.fit(seen, previous)
            else:
                stand_in = cast(TruthAssessment, self._assessment)
                told = {"told": self._simulation.told(self._window)} if stand_in.is_told else {}
                estimate = stand_in.from_truth(seen, self._streams, previous, **told)
            if estimate is not seen or not self._sees_truth:  # the truth itself needs no check
                _check(estimate)
            if isinstance(estimate, BiomassEstimate) == self.has_ages:
                raise TypeError("an assessment returns a BiomassEstimate if, and only if, it declares has_ages = False")
            found = why_implausible(estimate, seen) if isinstance(seen, Observations) else ()
        except Exception as error:  # a user's assessment may raise anything, and the run must go on
            return Attempt(None, cause_of(error))
        convergence = estimate.convergence
        if not convergence.converged:
            return Attempt(estimate, convergence.reason or "did not converge")
        return Attempt(estimate, f"not plausible. {found[0]}" if found else "")


def _check(estimate: Estimate) -> None:
    if not isinstance(estimate, Estimate):
        raise TypeError(f"the assessment returned a {type(estimate).__name__}, not an Estimate")
    layout = estimate.layout
    shape = len(estimate.years), len(layout.populations), len(layout.ages)
    if estimate.numbers.shape != shape or estimate.ssb.shape != shape[:2]:
        raise ValueError(f"the estimate's numbers have shape {estimate.numbers.shape}, not {shape}")
    if not (estimate.numbers.min() >= 0 and math.isfinite(estimate.ssb.sum() + estimate.fishing_mortality.sum())):
        raise ValueError("the estimate's numbers or mortality are negative or not finite")
