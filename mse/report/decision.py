"""What a run's page opens with: the answer, and the procedures against the objectives."""

from dataclasses import replace

from mse.report.study import Study
from mse.report.table import Cell, Column, PageTable, Row
from mse.statistics.answer import answer, clear_differences
from mse.statistics.ranking import Ranking
from mse.statistics.ranking_tables import TRIAL, Entry, WordTable, ranking_tables
from mse.statistics.standings import Standing
from mse.statistics.summary import NoValuesError

_MOST_UNFOLDED = 8  # rows of robustness trials. The worst cases are folded, since the first table names them


def opening_answer(study: Study) -> list[str]:
    """Which procedure to choose; or, without objectives, what differs clearly."""
    if standings := study.ranked[0]:
        return answer(standings)
    if study.objectives.stated or study.evaluation.results.kind != "run":
        return []
    try:
        return clear_differences(study.evaluation, study.objectives)
    except NoValuesError:  # a sweep that is still filling, which the warnings say
        return []


def objective_tables(study: Study) -> list[PageTable]:
    """The pass or fail table, then any worst cases and robustness trials."""
    standings = study.ranked[0]
    if standings is None:
        return []
    first, *others = (_table(study, table) for table in ranking_tables(standings))
    ranking = Ranking(standings)
    return [
        replace(first, downloads={"ranking": ranking.table, "cases": ranking.cases}),
        *(replace(table, folded=table.name == "worst-cases" or len(table.rows) > _MOST_UNFOLDED) for table in others),
    ]


def _table(study: Study, table: WordTable) -> PageTable:
    columns = [Column(each.text, each.aside, numeric=each != TRIAL) for each in table.headings]
    rows = [Row([_name(study, standing), *map(_cell, entries)]) for standing, entries in table.rows]
    return PageTable(table.name, table.title, table.guide, [Column("Procedure"), *columns], rows, {})


def _name(study: Study, standing: Standing) -> Cell:
    run = study.every_run[next(iter(standing.procedure.runs.values())) - 1]
    return Cell(standing.label, colour=run.style.colour if study.procedure_keys else "")


def _cell(entry: Entry) -> Cell:
    unsure = " unsure" if entry.within_error else ""
    verdict = {True: f"pass{unsure}", False: f"fail{unsure}", None: ""}[entry.passes]
    value = None if entry.value is None else float(entry.value)
    return Cell(entry.text, value, entry.aside, verdict, worst=entry.worst, worst_fails=entry.worst_fails)
