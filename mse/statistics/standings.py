"""How each procedure stands against the objectives, over the weighted cases and in each case."""

import math
from dataclasses import dataclass, replace

from mse.core.findings import Finding, warning
from mse.statistics.cases import Case, Procedure, design_of
from mse.statistics.labels import keys_label
from mse.statistics.objective_checks import ImpossibleBoundError, check_bounds, measures_of, statistic_of
from mse.statistics.objectives import Objectives
from mse.statistics.pooling import Judgement, Mean, Pool, Weights
from mse.statistics.summary import Evaluation, NoValuesError
from mse.statistics.wording import listed
from mse.statistics.worst_runs import worst_first


@dataclass(frozen=True, eq=False)
class Performance:
    """A procedure against the objectives, in one case or over the weighted cases."""

    judgements: list[Judgement]  # one for each requirement
    best: Mean | None  # of the statistic that orders the procedures

    @property
    def passes(self) -> bool:
        return all(judgement.passes for judgement in self.judgements)

    @property
    def within_error(self) -> bool:
        """Whether more replicates could reverse `passes`."""
        if self.passes:
            return any(judgement.within_error for judgement in self.judgements)
        return all(judgement.within_error for judgement in self.judgements if not judgement.passes)

    @property
    def replicates_needed(self) -> int | None:
        """About how many would make `passes` clear: every pass, or any one failure. None as for a `Judgement`."""
        if not self.within_error:
            return None
        needs = [each.replicates_needed for each in self.judgements if each.within_error and each.passes == self.passes]
        known = [need for need in needs if need]
        if self.passes:
            return max(known) if known == needs else None
        return min(known, default=None)


@dataclass(frozen=True, eq=False)
class Standing:
    procedure: Procedure
    pooled: Performance
    by_case: dict[Case, Performance]  # robustness trials too
    regrets: dict[Case, float]  # in each weighted case: how far it falls short of the best choice for that case

    @property
    def label(self) -> str:
        return keys_label(self.procedure.keys) or "This procedure"

    @property
    def regret(self) -> float | None:
        """The largest."""
        return max(self.regrets.values(), default=None)


@dataclass(frozen=True, eq=False)
class Standings:
    objectives: Objectives
    pool: Pool
    cases: list[Case]
    ranked: list[Standing]  # best first
    notes: list[Finding]  # on doubtful bounds, and on procedures that are left out

    @classmethod
    def of(cls, evaluation: Evaluation, objectives: Objectives) -> "Standings":
        """Rank the procedures. `evaluation` holds at least the statistics that the objectives name."""
        pool = Pool(evaluation, [measure for _, measure in measures_of(objectives)])
        if objectives.criterion:
            statistic_of(objectives.criterion, evaluation.statistics, ranks=True)
        on_bounds = check_bounds(objectives, evaluation.statistics)
        procedures, cases, notes = comparable_procedures(evaluation, objectives)
        standings = [
            Standing(
                procedure,
                _performance(pool, objectives, weights_of(procedure)),
                {case: _performance(pool, objectives, {run: 1.0}) for case, run in procedure.runs.items()},
                {},
            )
            for procedure in procedures
        ]
        unranked = cls(objectives, pool, cases, standings, on_bounds + notes)
        standings = [replace(standing, regrets=unranked._regrets(standing)) for standing in standings]
        return replace(unranked, ranked=sorted(standings, key=unranked._place))

    @property
    def passing(self) -> list[Standing]:
        return [standing for standing in self.ranked if standing.pooled.passes]

    @property
    def weighted_cases(self) -> list[Case]:
        return [case for case in self.cases if case.weight]

    @property
    def trials(self) -> list[Case]:
        return [case for case in self.cases if not case.weight]

    def merit(self, performance: Performance) -> float:
        """A score that rises as the `best` statistic gets better."""
        criterion = self.objectives.criterion
        if criterion is None or performance.best is None:
            return -math.inf
        return self.pool.statistic(criterion).better.merit(performance.best.value)

    def shortfall(self, standing: Standing) -> Mean | None:
        """How far a procedure that passes is behind the first, paired by replicate."""
        first, criterion = self.ranked[0], self.objectives.criterion
        if standing is first or not (
            standing.pooled.passes and criterion and first.pooled.best and standing.pooled.best
        ):
            return None
        return self.pool.lead(criterion, first.pooled.best, standing.pooled.best)

    def worst_cases(self, standing: Standing) -> list[Case]:
        """The weighted case in which a procedure does worst on each requirement, and then on `best`."""
        cases = {run: case for case, run in standing.procedure.runs.items() if case.weight}
        return [cases[worst_first(self.pool, objective, cases)[0][0]] for objective in self.objectives.each]

    def _regrets(self, standing: Standing) -> dict[Case, float]:
        """The best choice for a case is among the procedures that meet the requirements there, or all if none does."""
        regrets = {}
        for case in self.weighted_cases:
            rivals = [each.by_case[case] for each in self.ranked]
            best = max(map(self.merit, [rival for rival in rivals if rival.passes] or rivals))
            if math.isfinite(own := self.merit(standing.by_case[case])):
                regrets[case] = max(best - own, 0.0)
        return regrets

    def _place(self, standing: Standing) -> tuple[float, ...]:
        """Those that pass come first, by merit. The rest follow by how far they miss, as a share of each bound."""
        pooled = standing.pooled
        margins = [each.margin / (abs(each.requirement.bound) or 1) for each in pooled.judgements]
        missed = round(-sum(min(margin, 0) for margin in margins), 10)  # so that rounding breaks no tie
        return not pooled.passes, 0 if pooled.passes else missed, -self.merit(pooled), -min(margins, default=0)


def standings_if_possible(evaluation: Evaluation, objectives: Objectives) -> tuple[Standings | None, list[Finding]]:
    """The standings and their notes, or why there are none. A summary or a report goes on without them."""
    try:
        standings = Standings.of(evaluation, objectives) if objectives.stated else None
    except (NoValuesError, ImpossibleBoundError) as error:
        return None, [warning("not_ranked", f"The procedures cannot be ranked. {error}")]
    return standings, standings.notes if standings else []


def comparable_procedures(
    evaluation: Evaluation, objectives: Objectives
) -> tuple[list[Procedure], list[Case], list[Finding]]:
    """The procedures that have results in every weighted case; the cases; and a note on any other procedures."""
    planned, cases = design_of(evaluation.results.keys_by_run, objectives.case_weights)
    finished = [
        Procedure(each.keys, {case: run for case, run in each.runs.items() if run in evaluation.settings})
        for each in planned
    ]
    lacking = {each: [case for case in cases if case.weight and case not in each.runs] for each in finished}
    left_out = [each for each in finished if lacking[each]]
    if not left_out:
        return finished, cases, []
    missing = [case for case in cases if any(case in lacking[each] for each in left_out)]
    where = f" in {listed([keys_label(case.keys) for case in missing])}" if len(cases) > 1 else ""
    fix = "Finish the sweep" + (", or give such cases a weight of 0" if len(cases) > 1 else "") + "."
    if len(left_out) == len(finished):
        raise NoValuesError(f"No procedure has results in every weighted case: some are missing{where}. {fix}")
    text = f"Left out because results are missing{where}: {listed([keys_label(each.keys) for each in left_out])}. {fix}"
    return [each for each in finished if not lacking[each]], cases, [warning("not_ranked", text)]


def weights_of(procedure: Procedure) -> Weights:
    return {run: case.weight for case, run in procedure.runs.items() if case.weight}


def _performance(pool: Pool, objectives: Objectives, weights: Weights) -> Performance:
    judgements = [pool.judge(requirement, weights) for requirement in objectives.requirements]
    return Performance(judgements, pool.mean(objectives.criterion, weights) if objectives.criterion else None)
