"""Tables on standard output, notes and warnings on standard error."""

import json
import sys
from collections.abc import Callable, Collection
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import polars as pl

    from mse.core.findings import Finding

_PIPE_WIDTH = 240  # nothing is folded to fit a terminal that is not there


def show(*found: "Finding") -> None:
    for one in found:
        print(f"{one.severity}: {one}", file=sys.stderr)


def print_result(result: Any, as_json: bool, print_tables: Callable[[Any], None]) -> None:
    if as_json:
        print(json.dumps(result.to_dict(), ensure_ascii=False))
    else:
        print_tables(result)


def print_table(frame: "pl.DataFrame", title: str | None = None, right: Collection[str] = ()) -> None:
    """Print a frame, with numbers and the columns in `right` aligned right. Its text is never read as markup."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, padding=(0, 1, 0, 0))
    for name, kind in frame.schema.items():
        table.add_column(Text(name), justify="right" if kind.is_numeric() or name in right else "left", overflow="fold")
    for row in frame.iter_rows():
        table.add_row(*(Text(_shown(value)) for value in row))
    console = Console(width=None if sys.stdout.isatty() else _PIPE_WIDTH)
    if title:
        console.print(Text(title, style="bold"))
    console.print(table)
    console.print()


def _shown(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.3g}"
    return "" if value is None else str(value)
