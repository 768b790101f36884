"""What went wrong in each run, counted over all its years."""

import textwrap
from collections import Counter

import polars as pl

from mse.statistics.worst_runs import run_in_words
from mse.storage.runs import StoredRuns

_OUT_OF = {"failed_fits": "fits", "capped": "area_years"}
_FALLBACKS = {
    "populations_without_ssb0": "cannot replace itself, and is measured against its highest SSB",
    "populations_at_f01": "cannot be fished down to the proxy's SPR, and is measured against F0.1",
}


def health(results: StoredRuns) -> pl.DataFrame:
    """A row for each run: its name, replicates, fits, failures of fits and of the rule, and area-years at the F cap."""
    runs = results.runs.select("run", "replicates", "finished")
    counts = [{"run": run} | _counts(results, run) for run in runs.filter(pl.col("finished") > 0)["run"]]
    runs = runs.with_columns(name=pl.Series(map(run_in_words, results.keys_by_run.values()), dtype=pl.String))
    return runs.join(pl.DataFrame(counts), on="run", how="left", maintain_order="left").fill_null(0)


def causes(results: StoredRuns, most: int = 10) -> pl.DataFrame:
    """The commonest causes of failure: kind, cause, action, count."""
    counted = results.scan("events").group_by("kind", "cause", "action").agg(count=pl.len())
    return counted.sort("count", "kind", "cause", "action", descending=[True, False, False, False]).head(most).collect()


def health_lines(counts: pl.DataFrame) -> list[str]:
    """The totals of `health`, in words, each with its worst run. They are wrapped for a terminal."""
    total = counts.drop("name").sum().row(0, named=True)
    lines = [f"Replicates finished: {total['finished']:,} of {total['replicates']:,}"]
    if total["fits"]:
        lines.append(f"Failed fits: {_share(total['failed_fits'], total['fits'])}{worst_run(counts, 'failed_fits')}")
    if total["rule_failures"]:
        lines.append(f"Failures of the rule: {total['rule_failures']:,}{worst_run(counts, 'rule_failures')}")
    capped = _share(total["capped"], total["area_years"])
    lines.append(f"Area-years with F at its cap: {capped}{worst_run(counts, 'capped')}")
    if total["at_max_f"]:
        held = _share(total["at_max_f"], total["area_years"])
        lines.append(f"Area-years with the TAC held to management.max_f: {held}")
    for column, words in _FALLBACKS.items():
        if total[column]:
            lines.append(f"Replicates in which a population {words}: {_share(total[column], total['finished'])}")
    wrapper = textwrap.TextWrapper(80, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False)
    return list(map(wrapper.fill, lines))


def worst_run(counts: pl.DataFrame, column: str) -> str:
    """Such as "; the worst is “ices” under “rising_mortality”, with 72 of 600 (12%)". Empty for one run or none."""
    if counts.height < 2 or not counts[column].sum():
        return ""
    out_of = _OUT_OF.get(column)
    size = pl.col(column) / pl.col(out_of) if out_of else pl.col(column)
    row = counts.filter(pl.col(column) > 0).sort(size, descending=True, maintain_order=True).row(0, named=True)
    amount = _share(row[column], row[out_of]) if out_of else f"{row[column]:,}"
    name = row["name"] or f"run {row['run']}"
    return f"; the worst is {name}, with {amount}"


def _counts(results: StoredRuns, run: int) -> dict[str, int]:
    def named(name: str) -> pl.Expr:
        return pl.when(pl.col("name") == name).then("value").otherwise(0).cast(pl.Int64)

    fit = pl.col("population") == pl.col("population").first()  # a fit has a row for each population
    counts = {
        "assessments": {"fits": fit, "failed_fits": fit & ~pl.col("converged"), "retried": fit & pl.col("retried")},
        "events": {"rule_failures": pl.col("kind") == "rule_failed", "kept_tacs": pl.col("action") == "keep_tac"},
        "areas": {"area_years": pl.col("capped").is_not_null(), "capped": pl.col("capped")},
        "replicates": {"at_max_f": named("area_years_at_max_f")} | {name: named(name) > 0 for name in _FALLBACKS},
    }
    totals: Counter[str] = Counter()
    for table, counted in counts.items():
        for rows in results.scans(table, run):
            totals.update(rows.select(**counted).sum().collect().row(0, named=True))
    return dict(totals)


def _share(count: int, total: int) -> str:
    return f"{count:,} of {total:,}" + (f" ({100 * count / total:.3g}%)" if count else "")
