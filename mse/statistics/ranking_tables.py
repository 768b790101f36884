"""The ranking as tables of words, which the terminal and the report both show."""

from collections.abc import Sequence
from typing import NamedTuple

from mse.statistics.answer import bound_in_words, judged_value, measure_label, unit_in_words, worst_in_words
from mse.statistics.cases import Case
from mse.statistics.intervals import LEVEL
from mse.statistics.labels import keys_label
from mse.statistics.objective_checks import measures_of
from mse.statistics.pooling import Judgement, Mean
from mse.statistics.standings import Performance, Standing, Standings, weights_of
from mse.statistics.wording import period_of, with_unit
from mse.statistics.worst_runs import worst_case


class Entry(NamedTuple):
    """A cell, or a heading."""

    text: str
    aside: str = ""  # small print
    value: float | None = None  # what it sorts by
    passes: bool | None = None
    within_error: bool = False
    worst: str = ""  # of a mean over cases: the worst of them, in words
    worst_fails: bool = False


TRIAL = Entry("Trial")  # the one heading of a column of names


class WordTable(NamedTuple):
    name: str
    title: str
    guide: str
    headings: list[Entry]
    rows: list[tuple[Standing, list[Entry]]]  # the cells that follow each procedure's name


def ranking_tables(standings: Standings) -> list[WordTable]:
    """Procedures by objective; with several cases, their worst cases; and any robustness trials."""
    tables = [_by_objective(standings)]
    if len(standings.weighted_cases) > 1:
        tables.append(_worst_cases(standings))
    if standings.trials:
        tables.append(_trials(standings))
    return tables


def _by_objective(standings: Standings) -> WordTable:
    headings = _objective_headings(standings)
    rows = [(each, _pooled_entries(standings, each)) for each in standings.ranked]
    if len(standings.objectives.requirements) > 1:
        headings.insert(0, Entry("Every requirement"))
        for each, entries in rows:
            entries.insert(0, Entry("", "", each.pooled.passes, each.pooled.passes, each.pooled.within_error))
    guide = f"Means over {period_of(standings.pool.evaluation)}, unless a statistic has its own period, best first."
    if any(measure.percentile for _, measure in measures_of(standings.objectives)):
        guide += " A median or a percentile is taken over the replicates of all weighted cases together."
    if len(cases := standings.weighted_cases) > 1:
        guide += f" {_weights_in_words(cases)}"
    guide += f" A question mark means that the result is within Monte Carlo error ({LEVEL:.0%})."
    return WordTable("objectives", "Procedures against the objectives", guide, headings, rows)


def _pooled_entries(standings: Standings, standing: Standing) -> list[Entry]:
    """Over the weighted cases, each with the worst of them."""
    pool, entries = standings.pool, _entries(standings, standing.pooled, standings.shortfall(standing))
    for index, objective in enumerate(standings.objectives.each):
        if worst := worst_case(pool, objective, weights_of(standing.procedure)):
            words = worst_in_words(pool, objective, worst)
            entries[index] = entries[index]._replace(worst=words, worst_fails=worst.fails)
    return entries


def _worst_cases(standings: Standings) -> WordTable:
    criterion, pool = standings.objectives.criterion, standings.pool
    rows = []
    for each in standings.ranked:
        entries = [
            _entries(standings, each.by_case[case])[index]._replace(aside=keys_label(case.keys))
            for index, case in enumerate(standings.worst_cases(each))
        ]
        if criterion and each.regret is not None:
            where = keys_label(max(each.regrets, key=each.regrets.__getitem__).keys) if each.regret else ""
            regret = with_unit(pool.statistic(criterion), each.regret, pool.evaluation, gap=True)
            entries.append(Entry(regret, where, each.regret))
        elif criterion:
            entries.append(Entry("no value"))
        rows.append((each, entries))
    guide = "Each objective is shown for the weighted case in which the procedure does worst on it."
    if criterion:
        guide += (
            " Regret is its largest loss in any one case, compared with the best procedure that meets the requirements"
            " there, or of all if none does."
        )
    headings = _objective_headings(standings) + ([Entry("Largest regret")] if criterion else [])
    return WordTable("worst-cases", "Worst cases", guide, headings, rows)


def _trials(standings: Standings) -> WordTable:
    rows = [
        (each, [Entry(keys_label(case.keys)), *_entries(standings, each.by_case[case])])
        for case in standings.trials
        for each in standings.ranked
        if case in each.by_case
    ]
    guide = "These cases have a weight of 0, so they play no part in the ranking."
    return WordTable("trials", "Robustness trials", guide, [TRIAL, *_objective_headings(standings)], rows)


def _objective_headings(standings: Standings) -> list[Entry]:
    pool, objectives = standings.pool, standings.objectives
    headings = [
        Entry(measure_label(pool, each.measure), bound_in_words(pool, each)) for each in objectives.requirements
    ]
    if criterion := objectives.criterion:
        headings.append(Entry(measure_label(pool, criterion), f"{pool.statistic(criterion).better} is better"))
    return headings


def _entries(standings: Standings, performance: Performance, shortfall: Mean | None = None) -> list[Entry]:
    """One for each requirement, and one for `best`."""
    pool, criterion, best = standings.pool, standings.objectives.criterion, performance.best
    entries = [_judged(standings, judgement) for judgement in performance.judgements]
    if criterion and best:
        tied = "as good as the first?" if shortfall and not shortfall.differs_from(0) else ""
        aside = ", ".join(filter(None, (unit_in_words(pool, criterion, best), tied)))
        entries.append(Entry(with_unit(pool.statistic(criterion), best.value, pool.evaluation), aside, best.value))
    elif criterion:
        entries.append(Entry("no value"))
    return entries


def _judged(standings: Standings, judgement: Judgement) -> Entry:
    mean = judgement.mean
    unit = unit_in_words(standings.pool, judgement.requirement.measure, mean)
    text = judged_value(standings.pool, judgement)
    return Entry(text, unit, mean.value if mean else None, judgement.passes, judgement.within_error)


def _weights_in_words(cases: Sequence[Case]) -> str:
    if len({case.weight for case in cases}) == 1:
        return f"The {len(cases)} cases have equal weights."
    return "Weights: " + "; ".join(f"{100 * case.weight:.3g}% for {keys_label(case.keys)}" for case in cases) + "."
