"""Status with its errors, one-step-ahead residuals, and the checklist by which ICES accepts a SPiCT fit."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from assessments.inference import Solution
from assessments.inference.search import search
from assessments.optimiser import Optimum
from assessments.spict import kernels, results
from assessments.spict.data import CLOSED_SHARE, spict_data
from assessments.spict.kernels import LOG_K, LOG_Q, LOG_SDC
from assessments.spict.model import STEP, SpictModel
from mse.core.errors import InputError
from mse.core.estimate import Details, FittedSeries, ModelTable
from mse.core.findings import note, warning
from mse.core.types import Floats

Check = tuple[str, bool | None, str]  # what is asked, whether it holds (None if that cannot be told), and the figures
_Z95, _LEVEL, _LAGS, _PEELS = 1.959964, 0.05, 4, 5
_MOST_RHO = 0.2
_SAME_OBJECTIVE = 0.01
_STATUS = "B/BMSY", "F/FMSY"
_CHECKLIST = "ICES accepts a fit that passes all of these. Whether the estimated sds are realistic is for you to judge."


@np.errstate(all="ignore")
def with_diagnostics(shared: Callable[[], Details], solution: Solution) -> Details:
    details, (model, optimum) = shared(), solution
    details = replace(details, notes=(*details.notes, *_notes(model)))
    if not optimum.converged:
        return details
    found, fitted = status(model, optimum), tuple(_fitted(model, optimum.x))
    checks = [
        ("The search converged", True, f"largest gradient {optimum.max_gradient:.1e}"),
        ("All standard errors are finite", bool(np.isfinite([se for _, se in found.values()]).all()), ""),
        *(_of_residuals(one) for one in fitted),
        *_of_peels(solution, details),
        *_of_estimates(found),
        _of_other_starts(solution),
    ]
    rows = [
        {"quantity": name, "estimate": value, "se of log": se}
        | {"95% from": value * np.exp(-_Z95 * se), "95% to": value * np.exp(_Z95 * se)}
        for name, (value, se) in found.items()
    ]
    results_of = {True: "passed", False: "FAILED", None: "not tested"}
    listed = tuple({"check": name, "result": results_of[passed], "figures": text} for name, passed, text in checks)
    failed = [name[0].lower() + name[1:] for name, passed, _ in checks if passed is False]
    text = f"The fit fails the ICES checklist for SPiCT, which asks that: {'; '.join(failed)}. See its table."
    return replace(
        details,
        fitted=fitted,
        tables={
            "status": ModelTable("Status at the end of the data, and reference points", tuple(rows)),
            "checklist": ModelTable("The ICES checklist", listed, _CHECKLIST),
        },
        extras={"status": rows, "checklist": list(listed)},
        warnings=(*details.warnings, *([warning("poor_fit", text)] if failed else [])),
    )


def status(model: SpictModel, optimum: Optimum) -> dict[str, tuple[float, float]]:
    """Each quantity, and the standard error of its logarithm. B and F are at the last node that any value uses."""
    data, x = model.data, optimum.x
    node = max(data.starts[1:][data.catch > 0].max() - 1, data.index_node[data.index > 0].max())
    shifts = STEP * np.eye(x.size + 1, x.size)
    at, moves = x + shifts, model.moves(x)[:, node]
    (b, f), (log_r, n) = np.exp(model.states(x)[node] + shifts @ moves).T, results.curve(at)
    (bmsy, fmsy, msy), plain = results.reference_points(at, model.stochastic), results.reference_points(at, False)
    values = {"B/BMSY": b / bmsy, "F/FMSY": f / fmsy, "BMSY": bmsy, "FMSY": fmsy, "MSY": msy}
    if model.stochastic:
        values |= {f"deterministic {name}": own for name, own in zip(("BMSY", "FMSY", "MSY"), plain, strict=True)}
    values |= {"K": np.exp(at[:, LOG_K]), "r": np.exp(log_r), "n": n}
    of_states = dict(zip(_STATUS, model.problem.nodes[node, [kernels.SBB, kernels.SFF]], strict=True))
    found = {}
    for name, own in values.items():
        through = np.log(own[:-1] / own[-1]) / STEP @ optimum.covariance_root
        found[name] = float(own[-1]), float(np.sqrt(through @ through + of_states.get(name, 0.0)))
    return found


def _notes(model: SpictModel) -> Iterator[str]:
    data, fishery, surveys = model.data, model.data.observations.fishery, model.data.observations.surveys
    assert fishery
    yield note("model_assumption", f"These are taken as indices of the exploitable biomass: {', '.join(data.names)}.")
    if data.closed.any():
        text = f"SPiCT cannot fit a catch of zero, so a closed year has {CLOSED_SHARE:.0%} of the mean catch."
        yield note("model_assumption", text)
    unused = {
        "values of zero in an index": surveys is not None and (surveys.index == 0).any(),
        "discards": fishery.discards is not None,
        "CVs (a column relative_sd weights the years)": fishery.catch_cv is not None
        or (surveys and surveys.cv is not None),
    }
    if any(unused.values()):
        yield note("left_out", f"SPiCT does not use the {', or the '.join(filter(unused.get, unused))}.")


def _fitted(model: SpictModel, x: Floats) -> Iterator[FittedSeries]:
    """Each residual is from the value's prediction by those before it, in the model linearised at its mode.

    With the standardised errors z at the mode, and the covariance S that the states give them, the data have the
    precision I - S. If its inverse is L L', the one-step-ahead residuals (Thygesen et al. 2017) are L' z.
    """
    data, states, count = model.data, model.states(x), len(model.data.names)
    nodes, years = results.year_nodes(data), np.arange(len(data.catch))
    parts, at = np.exp(states[nodes].sum(axis=2)) / data.steps, data.index_node.clip(0)
    observed = np.column_stack([data.catch, data.index])  # (year, series)
    predicted = np.column_stack([parts.sum(axis=1), np.exp(states[at, 0] + x[LOG_Q : LOG_Q + count])])
    sd = np.column_stack([data.catch_sd, data.index_sd]) * np.exp([x[LOG_SDC], *x[LOG_Q + count :]])
    slopes = np.zeros((*observed.shape, *states.shape))
    slopes[years[:, None], 0, nodes] = (parts / predicted[:, :1])[..., None]
    slopes[years[:, None], 1 + np.arange(count), at, 0] = 1.0
    seen = np.nonzero(observed > 0)
    order = np.argsort(np.column_stack([nodes[:, -1] + 0.5, at])[seen], kind="stable")
    seen = seen[0][order], seen[1][order]
    kernels.factorise(model.problem, x, 0.0)
    spread = results.state_covariance(model.problem, slopes[seen] / sd[seen][:, None, None])
    kernels.factorise(model.problem, x, 1.0)
    residuals = np.full(observed.shape, np.nan)
    try:
        root = np.linalg.cholesky(np.linalg.inv(np.eye(len(spread)) - spread))
        predictable = root.diagonal() * sd[seen] < 3  # the first values have only the vague priors to go by
        residuals[seen] = np.where(predictable, root.T @ (np.log(observed / predicted) / sd)[seen], np.nan)
    except np.linalg.LinAlgError:  # an sd of nearly zero
        pass
    fleets = data.observations.layout.fleets
    names = [("catch", fleets[0] if len(fleets) == 1 else ""), *(("index", name) for name in data.names)]
    for place, (kind, name) in enumerate(names):
        yield FittedSeries(kind, name, observed[:, place], predicted[:, place], residuals[:, place])


def _of_residuals(series: FittedSeries) -> Check:
    from scipy import stats

    name = "the catch" if series.kind == "catch" else f"index {series.name}"
    asked, own = (
        f"The residuals of {name} are unbiased, independent and normal",
        series.residual[np.isfinite(series.residual)],
    )
    if own.size <= _LAGS + 1:
        return asked, None, "too few values"
    centred, lags = own - own.mean(), np.arange(1, _LAGS + 1)
    correlations = np.array([centred[lag:] @ centred[:-lag] for lag in lags]) / (centred @ centred)
    ljung_box = own.size * (own.size + 2) * (correlations**2 / (own.size - lags)).sum()
    p = stats.ttest_1samp(own, 0).pvalue, stats.chi2.sf(ljung_box, _LAGS), stats.shapiro(own).pvalue
    return asked, bool(min(p) >= _LEVEL), "p = {:.2g}, {:.2g} and {:.2g}".format(*p)


def _of_peels(solution: Solution, details: Details) -> Iterator[Check]:
    """Refits without the last years, each from the full fit."""
    full, ends = solution.model, []
    for years in range(1, _PEELS + 1):
        try:
            data = spict_data(full.data.observations.during(slice(-years)), full.data.steps, max(full.data.origin, 0))
        except InputError:  # too few years are left
            break
        model = SpictModel(data, *full.settings)
        if (optimum := search(model, model.start_after(None, solution))).converged:
            ends.append((-years - 1, model.series(optimum.x)))
    for label, name in zip(_STATUS, ("b_over_bmsy", "f_over_fmsy"), strict=True):
        asked, own = f"{label} has no retrospective pattern", details.series[name]
        if not ends or own.se is None:
            yield asked, None, "no peel converged"
            continue
        rows = [row for row, _ in ends]
        ratios = np.array([peel[name].values[-1, 0] for _, peel in ends]) / own.values[rows, 0]
        outside = int((~(abs(np.log(ratios)) < _Z95 * (own.se / own.values)[rows, 0])).sum())
        rho = ratios.mean() - 1
        text = f"Mohn's rho {rho:+z.2f}; {outside} of {len(ends)} peels end outside the interval"
        yield asked, bool(abs(rho) <= _MOST_RHO and not outside), text


def _of_estimates(found: dict[str, Any]) -> Iterator[Check]:
    share = found.get("deterministic BMSY", found["BMSY"])[0] / found["K"][0]
    yield "BMSY is between 0.1 and 0.9 of K", 0.1 <= share <= 0.9, f"{share:.3g}"
    for name in _STATUS:
        value, se = found[name]
        low, high = np.floor((np.log(value) + _Z95 * se * np.array([-1, 1])) / np.log(10))
        yield f"The interval of {name} spans at most one order of magnitude", bool(high - low <= 1), f"{high - low:g}"


def _of_other_starts(solution: Solution) -> Check:
    model = SpictModel(solution.model.data, *solution.model.settings)
    ended = (model.minimise(start) for start in model.other_starts(model.parameters))
    gaps = np.array([other.objective - solution.optimum.objective for other in ended if other.converged])
    same = abs(gaps) < _SAME_OBJECTIVE
    text = f"{same.sum()} of the {same.size} that converged"
    if not same.all():
        text += f"; another objective differs by {gaps[~same].min():+.3g}"
    return "Other starts give the same estimates", bool(same.all()) if same.size else None, text
