"""Counts at age, from counts or from proportions with a sample size."""

from dataclasses import replace

import numpy as np

from mse.core.arrays import ratio_or
from mse.core.findings import note, warning
from mse.core.layout import ALL
from mse.core.types import Bools, Floats, Ints
from mse.readers.entries import Entries, Rules
from mse.readers.names import BLANK, folded, names_in
from mse.readers.stock.axes import UNREAD, Axes
from mse.readers.stock.columns import entries_of, needs_column, one_each, refuse_repeats
from mse.readers.table import Table

SUM_TOLERANCE = 0.05  # proportions this close to 1 are rescaled
_ROUNDING = 0.005  # and this close, without a note
_LARGE_SAMPLE = 20_000  # fish


def counts_at_age(table: Table, columns: tuple[str, ...] = ("count",)) -> Entries:
    """A table's counts. A missing one is no fish, which is noted."""
    entries = entries_of(table, Rules(("age",), every=(), strict=True), "count", columns)
    if "age" not in entries.keys:
        raise needs_column(table, "age", columns[0])
    missing = np.isnan(entries.values)
    if missing.any():
        message = f"there is no value, here or in {missing.sum() - 1:,} more cells. Each counts as no fish."
        table.notes.add(note("filled_in", str(entries.error(missing, message))))
    return replace(entries, values=np.where(missing, 0.0, entries.values))


def tally(entries: Entries, axes: Axes, groups: Ints, count: int) -> Floats:
    """The entries summed by their rows' `groups` and by age, in an order that the rows' order does not change."""
    counts = np.zeros((count, len(axes.ages)))
    order = np.argsort(entries.ages, kind="stable")
    np.add.at(counts, (groups[entries.rows[order]], axes.age_index(entries.ages[order])), entries.values[order])
    return counts


def read_composition(
    table: Table, axes: Axes, unit: Ints, unit_count: int, by_origin: bool = False
) -> tuple[Floats, Floats | None]:
    """Every fish aged (year, unit, age), and those of known origin (year, unit, population, age) if there are any.

    `unit` (row,) is the fleet or the survey. A sample is one unit in one year.
    """
    entries = counts_at_age(table, ("count", "proportion", "percent"))
    year, populations = axes.year_index(table), len(axes.populations)
    origin, is_total = _origins(table, axes, by_origin)
    refuse_repeats(table, {"year": year, "area": unit, "fleet": unit, "survey": unit, "population": origin}, entries)
    sample, samples = year * unit_count + unit, len(axes.years) * unit_count
    counts = tally(entries, axes, sample * (populations + 2) + origin, samples * (populations + 2))
    counts = counts.reshape(samples, populations + 2, -1)  # the populations, then the unread, then the totals
    read, aged = counts[:, :populations], counts[:, :-1].sum(axis=1)
    if is_total.any():
        aged = np.where(np.isin(np.arange(samples), sample[is_total])[:, None], counts[:, -1], aged)
        short = (counts[:, :-1].sum(axis=1) > aged * (1 + 1e-9)).any(axis=1)[sample] & is_total
        table.refuse(short, "population", "has fewer fish of some age than the rows that it sums. Correct the total.")
    scale = _scale(entries, sample, aged)[:, None]
    shape = len(axes.years), unit_count
    known = (read * scale[:, None]).reshape(*shape, populations, -1) if (origin < populations).any() else None
    return (aged * scale).reshape(*shape, -1), known


def _origins(table: Table, axes: Axes, by_origin: bool) -> tuple[Ints, Bools]:
    """Each row's population; or one past the last for fish of unread origin, and two past for a total."""
    unread = len(axes.populations)
    if not by_origin or "population" not in table:
        return np.full(len(table), unread), np.zeros(len(table), dtype=bool)
    names = names_in(table, "population", required=False)
    special = {name: folded(name) for name in set(names) if axes.populations.find(name) is None}
    plain = ["" if special.get(name) in (ALL, *UNREAD) else name for name in names]
    origin = axes.populations.places(table, "population", plain)
    is_total = np.array([special.get(name) == ALL for name in names], dtype=bool)
    return np.where(origin == BLANK, unread, origin) + is_total, is_total


def _scale(entries: Entries, sample: Ints, aged: Floats) -> Floats:
    """What turns each sample's values (sample, age) into counts."""
    table, total = entries.table, aged.sum(axis=1)
    whole = _whole(entries, total[total > 0])
    if "sample_size" not in table:
        if whole == 1 or entries.column == "percent":
            fix = "Add a column sample_size, with the (effective) number of fish behind each sample."
            raise table.error(None, entries.column, f"the values are proportions, not counts. {fix}")
        if total.max(initial=0) > _LARGE_SAMPLE:
            problem = f"the largest sample counts as {total.max():,.0f} independent fish."
            fix = "If these are numbers caught rather than aged, add a column sample_size."
            table.tell(warning("suspect_data", f"{problem} {fix}"))
        return np.ones(len(total))
    size = one_each(table, "sample_size", table.numbers("sample_size", 0), sample, len(total), "a sample")
    table.refuse((np.isnan(size) & (total > 0))[sample], "sample_size", "gives no size. Say how many fish were aged.")
    table.refuse(
        ((size > 0) & (total == 0))[sample],
        "sample_size",
        "fish were aged, but all the counts at age are zero. Give 0.",
    )
    if whole:
        _check_sums(entries, np.where(total > 0, total, whole)[sample], whole)
    if (ignored := ((size == 0) & (total > 0))[sample]).any():
        table.tell(note("left_out", "a sample of size 0 is not used."), int(ignored.argmax()), "sample_size")
    return ratio_or(size, total, 0.0)


def _whole(entries: Entries, totals: Floats) -> float:
    """What each sample should sum to: 1 for proportions, 100 for percentages, and 0 for counts."""
    near_one = len(totals) > 0 and np.mean(abs(totals - 1) <= SUM_TOLERANCE) > 0.5
    if entries.column == "percent" and not near_one:  # "70%" has already become 0.7
        return 100
    fractional = bool((entries.values % 1 > 0).any())
    return 1 if entries.column in ("proportion", "percent") or (near_one and fractional) else 0


def _check_sums(entries: Entries, sums: Floats, whole: float) -> None:
    """Refuse proportions far from a whole, and note those that rounding does not explain. `sums` is by row."""
    table, off = entries.table, abs(sums / whole - 1)
    row = int(off.argmax())
    problem = f"this sample's proportions sum to {sums[row]:.4g}, not {whole:g}."
    if off[row] > SUM_TOLERANCE:
        raise table.error(
            row, entries.column, f"{problem} They should sum to that over all its ages and populations. Correct them."
        )
    if off[row] > _ROUNDING:
        table.tell(note("read_as", f"{problem} Each sample is rescaled to its size."), row, entries.column)
