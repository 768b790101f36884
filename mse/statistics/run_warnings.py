"""The notes and warnings that go wherever a run's numbers go: the summary, the ranking and the report."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial

import polars as pl

from mse.core.findings import Finding, Findings, warning
from mse.statistics.health import health, worst_run
from mse.statistics.self_test import self_test
from mse.statistics.wording import listed
from mse.storage.runs import StoredRuns

MANY_FAILURES = 0.05  # of a run's fits
OFTEN_CAPPED = 0.05  # of a run's area-years
BEYOND_HISTORY = 5.0  # times the highest value in the history, past which a future is an extrapolation
_MORE_RECRUITS = 1.5  # times the history's mean
_SAMPLE = 200  # replicates whose medians are compared with the history


def run_findings(results: StoredRuns) -> Findings:
    """All that a reader must know: gaps in the folder, what was said before the run, failures and unlikely futures."""
    return Findings([*results.notes, *stored_findings(results), *_failures(results), *unlikely_outcomes(results)])


def stored_findings(results: StoredRuns) -> list[Finding]:
    """What was said before the runs started, each sentence once."""
    runs = defaultdict(list)
    for run in results.runs["run"]:
        for one in results.findings_of(run):
            runs[one].append(run)
    return [one.prefixed(_in_runs(results, numbers)) for one, numbers in runs.items()]


def unlikely_outcomes(results: StoredRuns) -> list[str]:
    """What the biologist of a real stock would not believe, in its simulated future or in the assessments of it."""
    if not results.has_history:
        return []
    return [*_implausible_futures(results), *self_test(results, partial(_in_runs, results))]


def _implausible_futures(results: StoredRuns) -> list[str]:
    """A warning where median SSB or yield goes far beyond anything in the stock's history, with the likely reason."""
    found: dict[tuple[str, bool], dict[int, float]] = defaultdict(dict)
    for run in results.runs.filter(pl.col("finished") > 0)["run"]:
        stock, past = (_medians(results, run, name, "population") for name in ("populations", "history"))
        landed, past_landed = (_medians(results, run, name) for name in ("areas", "area_history"))
        more_recruits = _largest_ratio(stock, past, pl.col("recruitment").mean()) > _MORE_RECRUITS
        ratios = {
            "SSB": _largest_ratio(stock, past, pl.col("ssb").max()),
            "yield": _largest_ratio(landed, past_landed, pl.col("yield").max()),
        }
        for quantity, ratio in ratios.items():
            if ratio > BEYOND_HISTORY:
                found[quantity, more_recruits][run] = ratio
    return [
        warning(
            "beyond_history",
            f"{_in_runs(results, list(ratios))}Median {quantity} reaches {max(ratios.values()):,.1f} times the highest "
            f"in the stock's history, because {_reason(quantity, more_recruits)}. The data contain no information on "
            "such a stock, so treat these results as an extrapolation.",
        )
        for (quantity, more_recruits), ratios in found.items()
    ]


def _reason(quantity: str, more_recruits: bool) -> str:
    if more_recruits:
        return "future recruitment is well above its historical mean (see operating_model.recruitment)"
    if quantity == "SSB":
        return "the same recruits meet far less mortality than they did, and nothing limits their growth or survival"
    return "the stock is fished very differently from how it was"


def _medians(results: StoredRuns, run: int, table: str, unit: str | None = None) -> pl.DataFrame:
    """Medians over replicates by year, for each population, or of the yield of all areas."""
    rows = results.scan(table, run).filter(pl.col("replicate") <= _SAMPLE)
    values = pl.col("ssb", "recruitment") if unit else pl.col("yield")
    totals = rows.group_by("replicate", "year", unit=pl.col(unit) if unit else pl.col("run")).agg(values.sum())
    return totals.group_by("year", "unit").agg(values.median()).collect()


def _largest_ratio(future: pl.DataFrame, past: pl.DataFrame, value: pl.Expr) -> float:
    joined = future.group_by("unit").agg(future=value).join(past.group_by("unit").agg(past=value), on="unit")
    return max((ahead / behind for _, ahead, behind in joined.rows() if behind > 0), default=0.0)


def _failures(results: StoredRuns) -> Iterator[str]:
    counts = health(results)
    if shaky := counts.filter(pl.col("failed_fits") > MANY_FAILURES * pl.col("fits"))["run"].to_list():
        yield warning(
            "failed_fits",
            f"{_in_runs(results, shaky)}More than {MANY_FAILURES:.0%} of fits failed"
            f"{worst_run(counts, 'failed_fits')}. The assessment errors leave them out, and the events table has the "
            "causes.",
        )
    if failures := counts["rule_failures"].sum():
        yield warning(
            "rule_failed",
            f"The harvest rule failed {failures:,} times, and a fallback set the TAC. See the events table.",
        )
    if capped := counts.filter(pl.col("capped") > OFTEN_CAPPED * pl.col("area_years"))["run"].to_list():
        yield warning(
            "often_capped",
            f"{_in_runs(results, capped)}F is at its cap in more than {OFTEN_CAPPED:.0%} of area-years"
            f"{worst_run(counts, 'capped')}. In those years the TAC is more than the fleet can catch, so the results "
            "depend on the cap.",
        )


def _in_runs(results: StoredRuns, runs: list[int]) -> str:
    """The runs that a warning is about, unless it is about all."""
    if len(runs) == results.runs.height:
        return ""
    return f"Run{'s' if len(runs) > 1 else ''} {listed(list(map(str, runs)), str, most=8)}: "
