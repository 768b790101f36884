"""`jitter=N` and `profile=NAME`: more searches of a fit's likelihood, and what they say of its optimum."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mse.core.errors import InputError, raise_if_machine_failed, suggestion
from mse.core.estimate import FittedModel
from mse.core.findings import warning
from mse.core.likelihood_studies import SAME_OPTIMUM, Refits
from mse.core.streams import Streams
from mse.core.types import Floats
from mse.readers.wording import listed

JITTER_SDS = (0.1, 0.3, 1.0)  # on the scale of the search, taken in turn
PROFILE_POINTS, PROFILE_ERRORS, WIDEST_PROFILE = 11, 3.0, 3.0  # to each side: standard errors, and units of the search
FAR_BETTER = 2.0  # a likelihood ratio that a test would accept
OTHER_STOCK = 0.1  # a relative difference in SSB that matters to advice


class _Ending(NamedTuple):
    x: Floats
    converged: bool
    objective: float
    terms: Mapping[str, float]
    last_ssb: float


def jitter(model: FittedModel, count: int, seed: int) -> Refits:
    """Search again from starts that are scattered about the optimum. Start i is keyed by the seed and i."""
    sds, endings = np.resize(JITTER_SDS, count), []
    for number, sd in enumerate(sds, start=1):
        start = model.x + sd * Streams(seed, number).generator("jitter").standard_normal(model.x.size)
        inside = np.where(start < model.lower, 2 * model.lower - start, np.minimum(start, 2 * model.upper - start))
        endings.append(_search(model, inside, model.lower, model.upper))
    return _refits(model, sds, endings)


def profile(model: FittedModel, place: int, ends: tuple[float, float] | None = None) -> Refits:
    """Fix one parameter at a row of values, and estimate the rest. Each search starts from its inner neighbour."""
    values, own = _profile_values(model, place, ends), np.arange(model.x.size) == place
    endings: dict[int, _Ending] = {}
    middle = int(np.abs(values - model.x[place]).argmin())
    for side in (range(middle, len(values)), range(middle - 1, -1, -1)):
        start = model.x
        for row in side:
            lower, upper = np.where(own, values[row], [model.lower, model.upper])
            endings[row] = _search(model, start, lower, upper)
            start = endings[row].x if endings[row].converged else start
    return _refits(model, values, [endings[row] for row in range(len(values))])


def place_of(name: str, model: FittedModel, shown: Mapping[str, tuple[float, float]]) -> int:
    """The parameter that a user means. Case, punctuation and a leading log or ln may be left out, as may its unit.

    `shown` is the fit's table of parameters, which may have one under another name, or as its exponential.
    """
    free = np.flatnonzero(model.lower < model.upper).tolist()
    keys, wanted = {place: _key(model.names[place]) for place in free}, _key(name)
    values = [value for label, (value, _) in shown.items() if _key(label) == wanted]
    with np.errstate(over="ignore"):
        readings = (
            [place for place in free if model.names[place] == name],
            [place for place in free if keys[place] == wanted],
            [place for place in free if {model.x[place], np.exp(model.x[place])} & set(values)],
            [place for place in free if keys[place].startswith(f"{wanted}_")],
        )
    found = next((places for places in readings if places), [])
    if len(found) == 1:
        return found[0]
    if found:
        names = listed([keys[place] for place in found], 8)
        raise InputError(f"'{name}' names {len(found)} parameters. Choose one: {names}.", "profile")
    kinds = ", ".join(dict.fromkeys(_key(model.names[place].partition("[")[0]) for place in free))
    hint = suggestion(wanted, keys.values()).partition("Choose")[0]
    raise InputError(f"'{name}' is not a parameter that this fit estimates. {hint}Its kinds are: {kinds}.", "profile")


def better_optimum(searches: Mapping[str, Refits], last_ssb: float, stock: str) -> str:
    """The reason why a fit is implausible, if any of these searches, by their description, ended far below it."""
    found = [(*_lowest(refits), what) for what, refits in searches.items()]
    change, ssb, what = min(found, default=(0.0, np.nan, ""))
    if change > -FAR_BETTER:
        return ""
    return (
        f"There is a far better optimum elsewhere: {what} lowered the objective by {-change:,.2f}, and there the last "
        f"{stock} is {ssb / last_ssb:.3g} times this fit's. Change the start values, or simplify or constrain the "
        "model until the searches agree."
    )


def refit_warnings(what: str, refits: Refits, last_ssb: float, stock: str) -> Iterator[str]:
    change, ssb = _lowest(refits)
    if -FAR_BETTER < change < -SAME_OPTIMUM:
        yield warning(
            "other_optimum",
            f"There is a slightly better optimum: {what} lowered the objective by {-change:.2g}, and there the last "
            f"{stock} is {ssb / last_ssb:.3g} times this fit's.",
        )
    if failed := np.count_nonzero(~refits.converged):
        yield warning("failed_refits", f"{failed} of the {len(refits.converged)} searches of {what} did not converge.")


def rival_warnings(jittered: Refits, last_ssb: float, stock: str) -> Iterator[str]:
    """Where another optimum fits about as well, with another stock."""
    ratios = jittered.last_ssb[jittered.converged & (np.abs(jittered.change) < FAR_BETTER)] / last_ssb
    if (np.abs(ratios - 1) > OTHER_STOCK).any():
        yield warning(
            "other_optimum",
            f"Optima that fit about as well have {min(ratios.min(), 1):.2g} to {max(ratios.max(), 1):.2g} times this "
            f"fit's last {stock}. The standard errors do not show that.",
        )


def _key(name: str) -> str:
    """A name as it can be typed without quotes."""
    words = re.findall(r"[^\W_]+", name.lower())
    return "_".join([word for word in words if word not in ("log", "ln")] or words)


def _profile_values(model: FittedModel, place: int, ends: tuple[float, float] | None) -> Floats:
    """The estimate is one of them, if it lies in their range."""
    estimate, lower, upper = model.x[place], model.lower[place], model.upper[place]
    if ends and not lower <= ends[0] < ends[1] <= upper:
        raise InputError(
            f"must lie within the bounds of {model.names[place]}, {lower:.6g} to {upper:.6g}.", "profile_range"
        )
    reach = min(PROFILE_ERRORS * np.linalg.norm(model.covariance_root[place]) or 1.0, WIDEST_PROFILE)
    first, last = ends or (max(estimate - reach, lower), min(estimate + reach, upper))
    values = np.linspace(first, last, PROFILE_POINTS)
    if values[0] < estimate < values[-1]:
        values[1 + np.abs(values[1:-1] - estimate).argmin()] = estimate
    return values


@np.errstate(all="ignore")
def _search(model: FittedModel, start: Floats, lower: Floats, upper: Floats) -> _Ending:
    try:
        x, ending = model.refit(start.clip(lower, upper), lower, upper)
        return _Ending(x, ending.converged, ending.objective, model.terms(x), model.stock(x, None).ssb[-1].sum())
    except Exception as error:  # a model may raise far from its optimum, and that must not lose the fit
        raise_if_machine_failed(error)
        return _Ending(start, False, np.nan, {}, np.nan)


def _refits(model: FittedModel, setting: Floats, endings: Sequence[_Ending]) -> Refits:
    """A model may leave out a term that is zero."""
    base = model.terms(model.x)
    names = dict.fromkeys(name for terms in (base, *(one.terms for one in endings)) for name in terms)
    return Refits(
        setting,
        np.array([one.converged for one in endings]),
        np.array([one.objective for one in endings]) - sum(base.values()),
        {
            name: np.array([one.terms.get(name, 0.0) if one.terms else np.nan for one in endings]) - base.get(name, 0.0)
            for name in names
        },
        np.array([one.last_ssb for one in endings]),
    )


def _lowest(refits: Refits) -> tuple[float, float]:
    """The least change and the SSB there. A search need not converge to show that the fit is not the best."""
    change = np.where(np.isfinite(refits.change), refits.change, np.inf)
    return float(change.min()), float(refits.last_ssb[change.argmin()])
