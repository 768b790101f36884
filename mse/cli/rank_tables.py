"""The ranking in the terminal."""

import textwrap

import polars as pl

from mse.cli.summary_tables import print_note
from mse.cli.terminal import print_table
from mse.statistics.answer import answer
from mse.statistics.ranking_tables import Entry, ranking_tables
from mse.statistics.standings import Standings

_HEADING_WIDTH = 26
_WORST_WIDTH = 36


def print_ranking(standings: Standings) -> None:
    """The tables, and then the answer, which stays on the screen."""
    for table in ranking_tables(standings):
        columns = {"Procedure": [standing.label for standing, _ in table.rows]}
        for index, heading in enumerate(table.headings):
            lines = [*textwrap.wrap(heading.text, _HEADING_WIDTH), *filter(None, [heading.aside])]
            name = "\n".join(lines)
            if name in columns:  # a frame's columns need distinct names
                name += " " * index
            columns[name] = [_text(entries[index]) for _, entries in table.rows]
        print_table(pl.DataFrame(columns), table.title)
        print_note(table.guide)
        print()
    for sentence in answer(standings):
        print_note(sentence)


def _text(entry: Entry) -> str:
    verdict = (
        "" if entry.passes is None else ("pass" if entry.passes else "FAIL") + ("?" if entry.within_error else " ")
    )
    line = " ".join(filter(None, (verdict, entry.text, f"({entry.aside})" if entry.aside else "")))
    return "\n".join([line, *textwrap.wrap(entry.worst, _WORST_WIDTH, initial_indent="  ", subsequent_indent="  ")])
