"""How far the loop's assessment of a real stock is from the truth. A fit cannot know that, but the run can."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from mse.core.findings import Finding, note, warning
from mse.storage.runs import StoredRuns

_BIASED = 1.2  # times above or below the true SSB
_FAR_OFF = 2.0  # the same, from which even a few replicates or a stand-in are warned of
_Z_OF_MEDIAN = 1.96 * 1.25  # a median's standard error is 1.25 times a mean's
_SAMPLE = 200  # replicates
_STAND_INS = ("Perfect", "Shortcut")  # whose error is set, and not found
_AT_START = (
    "Fitted to the history alone, the assessment already has a median error of {}. So it does not stand in for the "
    "accepted assessment, and every procedure that uses it is judged with that bias. Try another assessment."
)
_LATER = (
    "Over the simulated years, the assessment has a median error of {}, and every procedure that uses it is judged "
    "with that bias. A robustness trial or mixing may be meant to show that. If not, try another assessment."
)


class _Bias(NamedTuple):
    times_off: float  # above or below
    error: float  # the median of (estimate - truth) / truth
    of: str
    is_clear: bool  # of Monte Carlo error


def self_test(results: StoredRuns, in_runs: Callable[[list[int]], str]) -> Iterator[Finding]:
    """A note of the median errors, and warnings that each give their worst run's. `in_runs` names some runs."""
    errors: dict[int, tuple[_Bias | None, _Bias]] = {}
    found: dict[str, dict[int, _Bias]] = defaultdict(dict)
    for run in results.runs.filter(pl.col("finished") > 0)["run"]:
        fits = results.scan("assessments", run).filter("converged", pl.col("replicate") <= _SAMPLE)
        first, every = _largest_bias(fits.filter(pl.col("year") <= 0)), _largest_bias(fits)
        if every and not str((results.config(run).get("assessment") or {}).get("_target_")).endswith(_STAND_INS):
            errors[run] = first, every
        for text, bias in ((_AT_START, first), (_LATER, every)):
            if bias and bias.times_off > (_BIASED if run in errors and bias.is_clear else _FAR_OFF):
                found[text][run] = bias
                break
    if errors:
        firsts, overall = zip(*errors.values(), strict=True)
        at_start = f", and {_span(filter(None, firsts))} in those of the history alone" if any(firsts) else ""
        text = f"The assessment's median error in SSB is {_span(overall)} in all of a run's fits{at_start}."
        yield note("self_test", in_runs(list(errors)) + text)
    for text, runs in found.items():
        worst = max(runs.values())
        yield warning("biased_assessment", in_runs(list(runs)) + text.format(f"{worst.error:+.0%} in {worst.of}"))


def _span(biases: Iterable[_Bias]) -> str:
    errors = sorted(bias.error for bias in biases)
    return " to ".join(dict.fromkeys(f"{error:+z.0%}" for error in (errors[0], errors[-1])))


def _largest_bias(fits: pl.LazyFrame) -> _Bias | None:
    """Of the populations, by the median of their fits' last years. Each replicate's stock has an error of its own."""
    ratio = pl.col("ssb_estimate") / pl.col("ssb_true")
    known = fits.filter(ratio.is_finite()).select("population", "replicate", ratio=ratio.clip(1e-100)).collect()
    biases = []
    for (name,), own in known.group_by("population"):
        median = float(np.median(own["ratio"]))
        logs = np.log(own.group_by("replicate").agg(pl.median("ratio"))["ratio"].to_numpy())
        margin = _Z_OF_MEDIAN * logs.std(ddof=1) / np.sqrt(len(logs)) if len(logs) > 1 else 0.0
        of = f"the SSB of {name}" if own.height < known.height else "SSB"
        biases.append(_Bias(max(median, 1 / median), median - 1, of, abs(np.log(median)) > margin))
    return max(biases, default=None)
