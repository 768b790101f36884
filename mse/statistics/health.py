"""What went wrong in each run, counted over all its years."""

from collections import Counter

import polars as pl

from mse.storage.runs import StoredRuns


def health(results: StoredRuns) -> pl.DataFrame:
    """A row for each run: replicates, fits and how many failed, failures of the rule, and area-years at the F cap."""
    runs = results.runs.select("run", "replicates", "finished")
    counts = [{"run": run} | _counts(results, run) for run in runs.filter(pl.col("finished") > 0)["run"]]
    return runs.join(pl.DataFrame(counts), on="run", how="left", maintain_order="left").fill_null(0)


def causes(results: StoredRuns, most: int = 10) -> pl.DataFrame:
    """The commonest causes of failure: kind, cause, action, count."""
    counted = results.scan("events").group_by("kind", "cause", "action").agg(count=pl.len())
    return counted.sort("count", "kind", "cause", "action", descending=[True, False, False, False]).head(most).collect()


def health_lines(counts: pl.DataFrame) -> list[str]:
    """The totals of `health`, in words."""
    total = counts.sum().row(0, named=True)
    lines = [f"Replicates finished: {total['finished']:,} of {total['replicates']:,}"]
    if total["fits"]:
        lines.append(f"Failed fits: {_share(total['failed_fits'], total['fits'])}")
    if total["rule_failures"]:
        lines.append(f"Failures of the rule: {total['rule_failures']:,}")
    lines.append(f"Area-years with F at its cap: {_share(total['capped'], total['area_years'])}")
    if total["at_max_f"]:
        lines.append(
            f"Area-years with the TAC held to management.max_f: {_share(total['at_max_f'], total['area_years'])}"
        )
    return lines


def _counts(results: StoredRuns, run: int) -> dict[str, int]:
    fit = pl.col("population") == pl.col("population").first()  # a fit has a row for each population
    counts = {
        "assessments": {"fits": fit, "failed_fits": fit & ~pl.col("converged"), "retried": fit & pl.col("retried")},
        "events": {"rule_failures": pl.col("kind") == "rule_failed", "kept_tacs": pl.col("action") == "keep_tac"},
        "areas": {"area_years": pl.col("capped").is_not_null(), "capped": pl.col("capped")},
        "replicates": {"at_max_f": pl.col("value").filter(pl.col("name") == "area_years_at_max_f").cast(pl.Int64)},
    }
    totals: Counter[str] = Counter()
    for table, counted in counts.items():
        for rows in results.scans(table, run):
            totals.update(rows.select(**counted).sum().collect().row(0, named=True))
    return dict(totals)


def _share(count: int, total: int) -> str:
    return f"{count:,} of {total:,}" + (f" ({100 * count / total:.3g}%)" if count else "")
