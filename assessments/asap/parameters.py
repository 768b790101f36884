"""The parameters of each process, with their penalties, as nodes of the graph."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from assessments.asap.graph import GraphBuilder, Node
from assessments.asap.inputs import (
    Bounded,
    Coefficients,
    Fleet,
    Index,
    Inputs,
    LogCatchability,
    Parameter,
    SplitCatchability,
    UnfishedYear,
    Walk,
)
from assessments.asap.kernels.graph import Link
from assessments.asap.kernels.objective import Term
from assessments.asap.priors import Priors
from assessments.inference import Label
from mse.core.streams import log_sd
from mse.core.types import Floats, Ints

F_STEP = "ln F step"
DEVIATION_BOUNDS = (-15.0, 15.0)
DEVIATION_MEAN_WEIGHT = 10_000  # on the squared mean of the raw deviations, as in ADMB
MISSING_CATCH_SD = 0.3  # of the step in ln F into a year whose catch is unknown


def _labels(kind: str, owner: str, years: Ints) -> list[Label]:
    return [yearly_label(kind, owner, year) for year in years.tolist()]


@lru_cache(maxsize=10_000)
def yearly_label(kind: str, owner: str, year: int) -> Label:
    """The year is part of the unit, so that a new year's parameter starts at zero and not at the year before's."""
    return Label(kind, f"{owner}, {year}" if owner else str(year))


@dataclass(frozen=True)
class Processes:
    """Each method adds one process to the graph, and returns the nodes that the kernels read."""

    inputs: Inputs
    graph: GraphBuilder
    priors: Priors

    def fishing(self, fleet: Fleet) -> Ints:
        """(year,) F, which steps from each year of fishing to the next (eqs. 10 and 11)."""
        nodes = np.full(len(self.inputs.years), self.graph.zero)
        if fleet.fishing.any():
            first = self._logarithm(Term.FIRST_F, f"first F[{fleet.name}]", fleet.first_f)
            steps = self._steps(Term.F_STEPS, F_STEP, fleet.name, self.inputs.years[fleet.fishing], fleet.f_steps)
            unknown = np.flatnonzero(np.isnan(fleet.landings.total[fleet.fishing][1:])).tolist()
            if unknown and not self.inputs.from_file:  # otherwise one noisy survey sets that year's F
                name, into = f"ln F step without a catch[{fleet.name}]", [steps[row] for row in unknown]
                self.graph.penalise_squares(Term.F_STEPS, name, 1.0, into, 1 / MISSING_CATCH_SD)
            nodes[fleet.fishing] = self.graph.linked(Link.EXP, self.graph.running_sum([first, *steps]))
        return nodes

    def catchability(self, index: Index) -> Ints:
        """(year,) q. A random walk is constant before its first observation and after its last."""
        rows = np.flatnonzero(np.isfinite(index.record.total))
        if not rows.size:
            return np.full(len(self.inputs.years), self.graph.zero)
        if isinstance(index.catchability, LogCatchability):
            return self._log_catchability(index.name, index.catchability, rows)
        return self._split_catchability(index.name, index.catchability, rows)

    def _log_catchability(self, name: str, q: LogCatchability, rows: Ints) -> Ints:
        first = self._logarithm(Term.CATCHABILITY, f"first q[{name}]", q.first)
        if q.steps.phase <= 0:
            return np.full(len(self.inputs.years), self.graph.exp(first))
        steps = self._steps(Term.CATCHABILITY_STEPS, "ln q step", name, self.inputs.years[rows], q.steps)
        latest = (np.searchsorted(rows, np.arange(len(self.inputs.years)), side="right") - 1).clip(0)
        return np.array(self.graph.linked(Link.EXP, self.graph.running_sum([first, *steps])))[latest]

    def _split_catchability(self, name: str, q: SplitCatchability, rows: Ints) -> Ints:
        graph = self.graph
        logits = self._regression(f"logit availability[{name}]", q.availability.design, q.availability.coefficients)
        if q.steps.phase > 0:  # eqs. 6 and 7
            span = slice(rows[0], rows[-1] + 1)
            steps = self._steps(Term.CATCHABILITY_STEPS, "availability step", name, self.inputs.years[span], q.steps)
            changes = graph.each(Link.IDENTITY, (1.0, logits[span]), (1.0, [graph.zero, *steps]))
            walk = self.graph.running_sum(changes)
            logits = [walk[row] for row in (np.arange(len(logits)) - rows[0]).clip(0, len(walk) - 1)]
        availability = self._between(Term.CATCHABILITY, f"availability[{name}]", logits, q.availability, rows)
        logits = self._regression(f"logit efficiency[{name}]", q.efficiency.design, q.efficiency.coefficients)
        efficiency = self._between(Term.EFFICIENCY, f"efficiency[{name}]", logits, q.efficiency, rows)
        pairs = list(zip(availability, efficiency, strict=True))
        products = {pair: graph.exp(*map(graph.log, pair)) for pair in dict.fromkeys(pairs)}
        return np.array([products[pair] for pair in pairs])

    def natural_mortality(self) -> Ints:
        """(year, age), eq. 15."""
        effects = self.inputs.life.mortality_effects
        if effects is None:
            return self.graph.constants(self.inputs.life.natural_mortality)
        by_year = self._regression("ln M by year", effects.year_design, effects.year_coefficients)
        by_age = self._regression("ln M by age", effects.age_design, effects.age_coefficients)
        rows = {year: [self.graph.exp(year, age) for age in by_age] for year in dict.fromkeys(by_year)}
        return np.array([rows[year] for year in by_year])

    def first_numbers(self) -> Ints:
        """(age,). The first age is recruitment's, and a start value of zero stays zero."""
        numbers = self.inputs.first_numbers
        nodes = np.full(self.inputs.n_ages, self.graph.zero)
        for age in (1 + np.flatnonzero(numbers.start[1:] > 0)).tolist():
            start = math.log(numbers.start[age])
            bounds = start + DEVIATION_BOUNDS[0], start + DEVIATION_BOUNDS[1]
            log_numbers = self.graph.parameter(f"ln first numbers[age {age + 1}]", start, numbers.phase, bounds)
            nodes[age] = self.graph.exp(log_numbers)
        return nodes

    def deviations(self) -> Ints:
        """(year,) of ln recruitment from the curve: raw values less their mean (eq. 26 and section 3.2.1)."""
        graph, recruitment = self.graph, self.inputs.recruitment
        raw = graph.deviations(
            _labels("recruitment deviation", "", self.inputs.years), recruitment.phase, DEVIATION_BOUNDS
        )
        mean = graph.mean(raw)
        graph.penalise(Term.DEVIATION_MEAN, 2 * DEVIATION_MEAN_WEIGHT, graph.apply(Link.HALF_SQUARE, [(1, mean)]))
        deviations = graph.each(Link.IDENTITY, (1.0, raw), (-1.0, [mean] * len(raw)))
        if recruitment.phase > 0 and recruitment.weight > 0:
            self.priors.normal(Term.RECRUITMENT, "recruitment", deviations, log_sd(recruitment.cv), recruitment.weight)
        return np.array(deviations)

    def curve(self, natural_mortality: Ints) -> Ints:
        """(year + 1, 3): R0, SSB0 and steepness for the recruits of each year, and of the year after the last.

        A curve takes the values of the parents' year. Mean recruitment is a curve of steepness 1 in the recruits' year.
        """
        graph, recruitment = self.graph, self.inputs.recruitment
        rows = range(len(self.inputs.years))
        log_scaler = self._regression("ln scaler", recruitment.scaler_design, recruitment.scaler)
        if (recruitment.scaler.phase > 0).any():
            self.priors.lognormal(Term.SCALER, "scaler", graph.mean(log_scaler), recruitment.scaler_prior)
        unfished = {UnfishedYear.FIRST: [0] * len(rows), UnfishedYear.LAST: [rows[-1]] * len(rows)}
        pairs = list(zip(log_scaler, unfished.get(recruitment.unfished_year, rows), strict=True))
        log_ratio = {
            row: self._log_ssb_per_recruit(row, natural_mortality[row]) for row in sorted({r for _, r in pairs})
        }
        scales = {}
        for scaler, row in dict.fromkeys(pairs):
            sign = 1 if recruitment.scaler_is_recruits else -1
            given, other = graph.exp(scaler), graph.apply(Link.EXP, [(1, scaler), (sign, log_ratio[row])])
            scales[scaler, row] = (given, other) if recruitment.scaler_is_recruits else (other, given)
        curves = np.array([*zip(*map(scales.__getitem__, pairs), strict=True), self._steepness()]).T
        return curves.take(np.arange(len(rows) + 1) - (recruitment.steepness is not None), axis=0, mode="clip")

    def _steepness(self) -> list[Node]:
        steepness, n_years = self.inputs.recruitment.steepness, len(self.inputs.years)
        if steepness is None:
            return [self.graph.one] * n_years
        if isinstance(steepness, Bounded):
            logits = self._regression("logit steepness", steepness.design, steepness.coefficients)
            return self._between(Term.STEEPNESS, "steepness", logits, steepness, np.arange(n_years))
        bounds = steepness.lower, steepness.upper
        node = self.graph.parameter("steepness", steepness.start, steepness.phase, bounds)
        if steepness.phase > 0:
            self.priors.bounded(Term.STEEPNESS, "steepness", node, steepness.prior, bounds)
        return [node] * n_years

    def _log_ssb_per_recruit(self, row: int, natural_mortality: Ints) -> Node:
        """Without fishing (eq. 19), as nodes, since M may be estimated."""
        graph, life, mortality = self.graph, self.inputs.life, natural_mortality.tolist()
        declines = self.graph.running_sum([graph.zero, *mortality[:-1]])
        surviving = graph.apply(Link.EXP, [(-1, mortality[-1])])
        declines[-1] = graph.sum([(1, declines[-1]), (1, graph.apply(Link.LOG, [(-1, surviving)], 1.0))])
        spawners = graph.each(Link.EXP, (-1.0, declines), (-life.spawning_time, mortality))
        return graph.apply(Link.LOG, zip(life.fecundity[row].tolist(), spawners, strict=True))

    def relative_efficiency(self) -> list[list[Node]]:
        """For each calibration, (length,): exp(design x (coefficients + deviations)), eq. 37 with the sign reversed."""
        efficiencies = []
        for number, calibration in enumerate(self.inputs.calibrations, 1):
            names = [Label("calibration deviation", f"{number}, {k + 1}") for k in range(calibration.coefficients.size)]
            deviations = self.graph.deviations(names, calibration.phase, (-math.inf, math.inf))
            self.priors.calibration(f"calibration[{number}]", deviations, calibration)
            given = (calibration.design @ calibration.coefficients).tolist()
            changes = self.graph.rows(calibration.design, deviations)
            efficiencies.append([self.graph.apply(Link.EXP, [(1, d)], g) for d, g in zip(changes, given, strict=True)])
        return efficiencies

    def _logarithm(self, term: Term, name: str, parameter: Parameter) -> Node:
        """A positive parameter, sought on the log scale, with its lognormal penalty."""
        bounds = math.log(parameter.lower) if parameter.lower > 0 else -math.inf, math.log(parameter.upper)
        node = self.graph.parameter(f"ln {name}", math.log(parameter.start), parameter.phase, bounds)
        if parameter.phase > 0:
            self.priors.lognormal(term, name, node, parameter.prior)
        return node

    def _steps(self, term: Term, kind: str, owner: str, years: Ints, walk: Walk) -> list[Node]:
        """The steps into each of the years but the first."""
        if walk.phase <= 0:
            return [self.graph.zero] * (len(years) - 1)
        steps = self.graph.deviations(_labels(kind, owner, years[1:]), walk.phase, DEVIATION_BOUNDS)
        self.priors.steps(term, f"{kind}[{owner}]", steps, walk)
        return steps

    def _regression(self, name: str, design: Floats, coefficients: Coefficients) -> list[Node]:
        """Each row's linear predictor. A column of zeros, as a peel can leave, has nothing to estimate."""
        phases, bounds = coefficients.phase * design.any(axis=0), (coefficients.lower, coefficients.upper)
        nodes = [
            self.graph.parameter(name if phases.size == 1 else f"{name}, coefficient {k + 1}", start, phase, bounds)
            for k, (start, phase) in enumerate(zip(coefficients.start.tolist(), phases.tolist(), strict=True))
        ]
        return self.graph.rows(design, nodes)

    def _between(self, term: Term, name: str, logits: list[Node], bounded: Bounded, rows: Ints) -> list[Node]:
        """The logits mapped between the bounds, with a penalty on their mean over the rows."""
        shares = self.graph.linked(Link.LOGISTIC, logits)
        width = bounded.upper - bounded.lower
        scaled = {share: self.graph.sum([(width, share)], bounded.lower) for share in dict.fromkeys(shares)}
        values = [scaled[share] for share in shares]
        if (bounded.coefficients.phase > 0).any() and bounded.prior.weight > 0:
            mean = self.graph.mean([values[row] for row in rows])
            self.priors.bounded(term, name, mean, bounded.prior, (bounded.lower, bounded.upper))
        return values
