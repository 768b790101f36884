"""One progress bar for a whole sweep, on standard error."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn, TimeRemainingColumn

_LOG_SECONDS = 30
_ENOUGH_TO_JUDGE = 10  # replicates; the pace of the first few is that of compiling and of starting workers


@contextlib.contextmanager
def progress_bar(done: int, total: int, shown: bool) -> Iterator[Callable[[int], None]]:
    """Yields a function that counts finished replicates. A log file gets a line now and then instead of a bar."""
    console = Console(stderr=True)
    live = console.is_terminal or console.is_jupyter
    columns = ("Replicates", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), "left", TimeRemainingColumn())
    bar = Progress(*columns, console=console, disable=not (shown and live), refresh_per_second=4, redirect_stdout=False)
    task = bar.add_task("", total=total, completed=done)
    logged = time.monotonic()

    def count(replicates: int) -> None:
        nonlocal logged
        bar.advance(task, replicates)
        state = bar.tasks[0]
        if shown and not live and (state.finished or time.monotonic() > logged + _LOG_SECONDS):
            logged = time.monotonic()
            unknown = state.time_remaining is None or state.completed - done < _ENOUGH_TO_JUDGE
            left = "" if unknown else f", {state.time_remaining:.0f} s left"
            print(f"Replicates {state.completed:.0f}/{total}, {state.elapsed:.0f} s gone{left}", file=sys.stderr)

    with bar if shown and live else contextlib.nullcontext():
        yield count
