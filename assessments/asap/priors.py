"""The penalties on parameters (section 3.2), and the constants in which ASAP3 and ASAP4 differ."""

import math
from dataclasses import dataclass

import numpy as np

from assessments.asap.graph import GraphBuilder, Node
from assessments.asap.inputs import Calibration, Density, Objective, Prior, Record, Version, Walk
from assessments.asap.kernels.graph import Link
from assessments.asap.kernels.objective import Term
from assessments.asap.kernels.samples import sum_log_factorials
from mse.core.streams import log_sd
from mse.core.types import Floats

HALF_LOG_2PI = 0.5 * math.log(2 * math.pi)
_TINY = 1e-15


@dataclass(frozen=True)
class Priors:
    graph: GraphBuilder
    objective: Objective

    @property
    def asap3(self) -> bool:
        return self.objective.version is Version.ASAP3

    @property
    def normal_constant(self) -> float:
        """ln(2 pi) / 2, unless an ASAP3 file switches the constants off. Both versions always keep ln(sigma)."""
        return HALF_LOG_2PI * self.objective.constants

    @property
    def log_centre_weight(self) -> float:
        """1 where the logarithm of a lognormal's centre counts as well: in ASAP3, with its constants on."""
        return float(self.asap3 and self.objective.constants)

    def add_constant(self, term: Term, value: float) -> None:
        self.graph.penalise(term, float(value), self.graph.one)

    def normal(self, term: Term, name: str, nodes: list[Node], sd: Floats, weight: float) -> None:
        """Normal penalties around zero, with standard deviations (node,)."""
        self.graph.penalise_squares(term, name, weight, nodes, (1 / sd).tolist())
        self.add_constant(term, weight * (np.log(sd).sum() + sd.size * self.normal_constant))

    def lognormal(self, term: Term, name: str, log_value: Node, prior: Prior) -> None:
        """Eq. 52."""
        if prior.weight > 0:
            log_centre = math.log(max(prior.centre, _TINY))
            self.normal(term, name, [self.graph.sum([(1, log_value)], -log_centre)], log_sd([prior.cv]), prior.weight)
            self.add_constant(term, prior.weight * self.log_centre_weight * log_centre)

    def bounded(self, term: Term, name: str, value: Node, prior: Prior, bounds: tuple[float, float]) -> None:
        """A penalty of any density on a value between bounds."""
        lower, upper = bounds
        if prior.weight <= 0 or lower >= upper:
            return
        if prior.density is Density.LOGNORMAL:
            self.lognormal(term, name, self.graph.log(value), prior)
            return
        margin = 1e-9 * (upper - lower)
        inside = Prior(min(max(prior.centre, lower + margin), upper - margin), prior.cv, prior.weight)
        if prior.density is Density.BETA:
            self._beta(term, name, value, inside, bounds)
            return
        # Eq. 59: less the logarithm of the share of the lognormal that lies between the bounds.
        self.lognormal(term, name, self.graph.log(value), inside)
        below, above = (
            math.erf(math.log(max(end, _TINY) / inside.centre) / log_sd(prior.cv) / 2**0.5) for end in bounds
        )
        self.add_constant(term, prior.weight * math.log(max((above - below) / 2, _TINY)))

    def _beta(self, term: Term, name: str, value: Node, prior: Prior, bounds: tuple[float, float]) -> None:
        """Eqs. 54 to 60, with the CV held just below the largest that the bounds allow."""
        graph, (lower, upper) = self.graph, bounds
        largest_sd = math.sqrt((upper - prior.centre) * (prior.centre - lower))
        sd = min(prior.centre * prior.cv, 0.9999 * largest_sd)
        mean, dispersion = (prior.centre - lower) / (upper - lower), (largest_sd / sd) ** 2 - 1
        a, b = dispersion * mean, dispersion * (1 - mean)
        graph.penalise(term, prior.weight * (1 - a), graph.apply(Link.LOG, [(1, value)], _TINY - lower))
        graph.penalise(term, prior.weight * (1 - b), graph.apply(Link.LOG, [(-1, value)], _TINY + upper))
        log_beta = math.lgamma(a) + math.lgamma(b) - math.lgamma(dispersion)
        self.add_constant(term, prior.weight * (log_beta + (dispersion - 1) * math.log(upper - lower)))
        graph.squared_residuals(name, [graph.sum([(1, value)], -prior.centre)], 1 / sd)  # eq. 68

    def steps(self, term: Term, name: str, steps: list[Node], walk: Walk) -> None:
        """A random walk. ASAP3 counts the normal's constants once, not once a step."""
        if walk.phase > 0 and walk.weight > 0:
            self.graph.penalise_squares(term, name, walk.weight, steps, 1 / walk.sd)
            count = 1 if self.asap3 else len(steps)
            self.add_constant(term, walk.weight * count * (math.log(walk.sd) + self.normal_constant))

    def calibration(self, name: str, deviations: list[Node], calibration: Calibration) -> None:
        """Eq. 63, as independent residuals L^-1 d, where L L' is the covariance."""
        if calibration.phase > 0 and calibration.weight > 0:
            factor = np.linalg.cholesky((calibration.covariance + calibration.covariance.T) / 2)
            residuals = self.graph.rows(np.linalg.inv(factor), deviations)
            self.graph.penalise_squares(Term.CALIBRATION, name, calibration.weight, residuals, 1.0)
            self.add_constant(Term.CALIBRATION, calibration.weight * (np.log(factor.diagonal()) + HALF_LOG_2PI).sum())

    def total_constants(self, term: Term, record: Record) -> None:
        """Of a record's lognormal totals. For discards, ASAP3 keeps the optional ones of the last year alone."""
        if not (fitted := np.isfinite(record.total)).any():
            return
        positive = record.total[fitted & (record.total > 0)]
        optional = self.normal_constant + self.log_centre_weight * np.log(positive)
        if self.asap3 and term is Term.DISCARDS:
            optional = optional[-1:]
        self.add_constant(term, record.weight * (np.log(log_sd(record.cv[fitted])).sum() + optional.sum()))

    def composition_constants(self, term: Term, counts: Floats, sample_size: Floats) -> None:
        """The multinomial coefficients of counts (year, age). ASAP3 takes them of whole numbers."""
        if not self.objective.constants:
            return
        sample_size = sample_size * counts.any(axis=1)
        if self.asap3:
            counts, sample_size = np.floor(counts + 0.5), np.floor(sample_size)
        self.add_constant(term, sum_log_factorials(counts.ravel()) - sum_log_factorials(sample_size))
