"""Results folders of made-up tables, whose statistics can be worked out without simulating."""

import itertools

import numpy as np
import polars as pl

from mse.core.findings import Findings
from mse.results import Results
from mse.storage.manifest import Manifest, RunEntry
from mse.storage.parts import Part, write_part

FACTS = {"warm_up_years": 20, "ssb_unit": "eggs", "tac_unit": "numbers", "first_year": 1}
UNFISHED = 1e10


def long(run, axes, columns):
    """A table with a row for each combination of the axes. Columns broadcast to their shape."""
    shape = tuple(len(names) for names in axes.values())
    positions = np.indices(shape).reshape(len(shape), -1)
    index = {axis: pl.Series(list(names)).gather(at) for (axis, names), at in zip(axes.items(), positions, strict=True)}
    values = {name: np.broadcast_to(value, shape).ravel() for name, value in columns.items()}
    return pl.DataFrame(index | values, nan_to_null=True).select(pl.lit(run, pl.Int64).alias("run"), pl.all())


def arrays(run=1, replicates=6, years=40, units=3):
    """Plausible series (replicate, year, unit). Runs share most of their noise, as real ones do."""
    shape = (replicates, years, units)
    shared, own = np.random.default_rng(0), np.random.default_rng(run)

    def noise(sd):
        return np.exp(sd * (shared.normal(size=shape) + 0.3 * own.normal(size=shape)))

    level = np.linspace(0.15, 0.5, units) * own.uniform(0.7, 1.3)
    return {
        "depletion": level * noise(0.4),
        "yield": 200 * own.uniform(0.7, 1.3) * noise(0.3),
        "recruitment": 1e5 * noise(0.6),
        "f": 0.5 * noise(0.3),
        "error": noise(0.2) * own.uniform(0.9, 1.2) - 1,
        "converged": own.random((replicates, years, 1)) > 0.05,
    }


def tables(run, series, names=None):
    replicates, years, units = series["depletion"].shape
    names = names or [str(unit + 1) for unit in range(units)]
    when = {"replicate": range(1, replicates + 1), "year": range(1, years + 1)}
    depletion, landed, recruits, f = (series[name] for name in ("depletion", "yield", "recruitment", "f"))
    ssb, ratio, converged = UNFISHED * np.arange(1, units + 1) * depletion, 1 + series["error"], series["converged"]
    stock = {"ssb": ssb, "depletion": depletion, "recruitment": recruits, "abundance": 3 * recruits}
    status = {"ssb_over_ssbmsy": depletion / 0.3, "f_over_fmsy": f / 0.5}
    quota = {"tac": 900 * landed, "catch": 1000 * landed, "advised": 900 * landed, "limited": False}
    shares = (np.eye(units) * 3 + 1) / (units + 3)
    fits = {"converged": converged, "retried": ~converged, "seconds": 0.01, "ssb_estimate": ssb * ratio}
    fits |= {"ssb_true": ssb, "recruitment_estimate": recruits * ratio**2, "recruitment_true": recruits}
    assessments = long(run, when | {"population": names}, fits)
    estimates = [
        long(
            run,
            when | {"year": when["year"][-20:], "quantity": [quantity], "unit": names},
            {"estimate": (true * ratio)[:, -20:, None], "se": np.nan, "true": true[:, -20:, None]}
            | {"converged": converged[:, -1:, None]},
        )
        for quantity, true in {"ssb": ssb, "recruitment": recruits, "movement": 0.2 + 0 * f, "adults": ssb}.items()
    ]
    failures = assessments.filter(~pl.col("converged"), population=names[0]).select("run", "replicate", "year")
    return {
        "populations": long(run, when | {"population": names}, stock | status),
        "areas": long(run, when | {"area": names}, quota | {"yield": landed, "f": f, "capped": f > 1}),
        "catch_origin": long(
            run,
            when | {"area": names, "population": names},
            {"catch": 1000 * landed[..., None] * shares, "yield": landed[..., None] * shares},
        ),
        "assessments": assessments,
        "estimates": pl.concat(estimates),
        "events": failures.with_columns(kind=pl.lit("fit_failed"), cause=pl.lit("<i>stuck"), action=pl.lit("keep_tac")),
        "replicates": failures.with_columns(name=pl.lit(""), value=0.0).clear(),
    }


def history_tables(run, series, names=None):
    """The tables of a history that has these arrays, and ends in year 0."""
    if series is None:
        return {}
    made, year = tables(run, series, names), pl.col("year") - series["depletion"].shape[1]
    landed = made["areas"].select("run", "replicate", year, "area", "yield", "f")
    return {"history": made["populations"].with_columns(year), "area_history": landed}


def folder(
    path,
    grid=None,
    series=arrays,
    names=None,
    kind="run",
    config=None,
    unfinished=(),
    history=None,
    facts=None,
    warnings=(),
):
    """Store a run for each combination of `grid`, a mapping from key to values. `series(run)` gives its arrays."""
    grid, entries = grid or {}, []
    for run, values in enumerate(itertools.product(*grid.values()), start=1):
        made = series(run)
        replicates, years, _ = made["depletion"].shape
        settings = {"replicates": replicates, "years": years, "seed": 1, "statistics": {}} | (config or {})
        entries.append(
            RunEntry(
                run,
                dict(zip(grid, values, strict=True)),
                settings,
                facts=FACTS | (facts or {}),
                findings=Findings(warnings),
            )
        )
        if run not in unfinished:
            write_part(path, Part(run, 1, replicates), tables(run, made, names) | history_tables(run, history, names))
    Manifest(kind, f"mse {kind} -m made=up", list(grid), entries).write(path)
    return Results(path)
