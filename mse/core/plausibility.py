"""Whether a fit that converged can be the stock. `mse fit`, advice and the closed loop all judge by this."""

import numpy as np

from mse.core.estimate import Details, Estimate
from mse.core.findings import Finding, warning
from mse.core.observations import FisheryData, Observations
from mse.core.types import Floats

_CATCH_MISFIT = 0.75  # root mean square of ln(fitted / observed) total catch
_LEAST_F, _MOST_F = 0.005, 5.0
_MOST_LAST_F = 20.0  # a last year's F is noisy, so only one that leaves no survivors counts
_MAIN_AREA = 0.05  # share of the catch from which an area's F must be measurable
_SSB_CV = 1.0
_RUNAWAY_GROWTH = 30.0  # times the size that the stock had while it was fished
_GOING_CATCH = 0.1  # share of the mean catch from which a fishery counts as going on
_INDEX_SUPPORT = 0.2  # share of the stock's growth that an index must show, to bear it out


def why_implausible(
    estimate: Estimate, observations: Observations, details: Details | None = None
) -> tuple[Finding, ...]:
    """Each reason why the estimate cannot be the stock, with what to try. There are none if it is plausible.

    The closed loop has no time for `details`, so it does not judge by standard errors.
    """
    found = [warning("untrusted_optimum", estimate.convergence.doubt)] if estimate.convergence.doubt else []
    first = int(estimate.years[0] - observations.years[0])
    rows = slice(first, first + len(estimate.years))
    data = observations.fishery
    if data is not None and first >= 0 and data.catch[rows].shape == estimate.fishing_mortality.shape[:2]:
        fitted, observed = _fish_killed(estimate, data, rows)
        scale = _runaway_f(estimate, observations, observed, rows) or _ignored_surveys(estimate, observations)
        scale = scale or (_undetermined_ssb(details) if details else "")
        if misfit := _unfitted_catch(estimate, fitted, observed):
            found.append(warning("unfitted_catch", misfit))
        if scale:
            found.append(warning("undetermined_scale", f"{scale} {_fix_for_scale(observations)}"))
    return tuple(found)


def catch_at_age(estimate: Estimate) -> Floats:
    """The fish (year, fleet, age) that an estimate's numbers and F kill."""
    return estimate.killed.sum(axis=1)


def _fish_killed(estimate: Estimate, data: FisheryData, rows: slice) -> tuple[Floats, Floats]:
    """Fitted and observed numbers (year, fleet), at the fit's mean weight. Both are zero where the catch is unknown."""
    fitted, catch, biology = np.einsum("ypfa->yf", estimate.killed), data.catch[rows], estimate.biology
    if biology.has_discards or np.count_nonzero(data.in_weight):
        value = np.where(data.in_weight[:, None], biology.catch_weight, 1 - biology.discard_share)
        catch = catch * fitted / np.maximum(np.vecdot(catch_at_age(estimate), value), 1e-100)
    known = catch > 0
    return fitted * known, np.where(known, catch, 0.0)


def _unfitted_catch(estimate: Estimate, fitted: Floats, observed: Floats) -> str:
    """A model that states no error for the catch does not claim to fit it."""
    if estimate.sampling.catch_cv is None:
        return ""
    totals = observed.sum(axis=1)
    caught = totals > 0
    ratio = np.maximum(fitted.sum(axis=1)[caught] / totals[caught], 1e-100)
    logs = np.log(ratio)
    if logs.dot(logs) <= len(logs) * _CATCH_MISFIT**2:
        return ""
    return (
        f"The catches are not fitted: the model's are {ratio.min():.2g} to {ratio.max():.3g} times those observed, so "
        "the estimated stock size is not reliable. Make the model fit the catch more closely "
        "(assessment.catch_cv=0.1, where it has that key), or try another selectivity or another assessment."
    )


def _runaway_f(estimate: Estimate, observations: Observations, observed: Floats, rows: slice) -> str:
    layout, f = estimate.layout, estimate.f
    if f.min() >= _LEAST_F and f.max() <= _MOST_F:  # as in nearly every fit of a loop
        return ""
    catch = observed @ layout.incidence.T  # (year, area)
    if len(layout.populations) == 1:  # a pooled stock is only shared out, so its F in one area says nothing of the fit
        f, catch = (f * estimate.biology.mixing[:, 0]).sum(axis=1, keepdims=True), catch.sum(axis=1, keepdims=True)
    for area in np.flatnonzero(catch.sum(axis=0) > _MAIN_AREA * catch.sum()):
        place, own = f" in area {layout.areas[area]}" if catch.shape[1] > 1 else "", f[:, area]
        if own.max() < _LEAST_F:
            return f"F{place} never passes {own.max():.1g}, so the data put no upper limit on the size of the stock."
        if 2 * np.count_nonzero(own > _MOST_F) > len(own):
            return f"F{place} is above {_MOST_F:g} in most years, so the stock is no larger than its catch."
        if own[-1] > _MOST_LAST_F:
            return f"F{place} is {own[-1]:.3g} in the last year, so the fit leaves no fish alive."
        growth = _growth_as_f_vanishes(own, catch[:, area]) if estimate.convergence.n_parameters else 0.0
        if growth > _RUNAWAY_GROWTH and _growth_of_indices(observations, rows, own) < _INDEX_SUPPORT * growth:
            return (
                f"F{place} falls to {own[catch[:, area] > 0][-1]:.1g} while the catch goes on, so the fit needs a "
                f"stock {growth:,.0f} times as large as it was. No index of abundance shows such growth."
            )
    return ""


def _growth_as_f_vanishes(f: Floats, catch: Floats) -> float:
    """The stock's last size over its mean size, weighted by F. Both are catch (year,) / F (year,).

    It is 0 unless F ends too low to measure in a fishery that goes on. A closure explains a low F by itself.
    """
    f, catch = f[catch > 0], catch[catch > 0]
    if f[-1] >= _LEAST_F or catch[-1] < _GOING_CATCH * catch.mean():
        return 0.0
    return float(catch[-1] / max(f[-1], 1e-100) * f.sum() / catch.sum())


def _growth_of_indices(observations: Observations, rows: slice, f: Floats) -> float:
    """The most that any survey or catch rate has, in its last three values, over its mean weighted by F (year,)."""
    data, surveys, growth = observations.fishery, observations.surveys, 0.0
    indices = [] if surveys is None else list(surveys.index[rows].T)
    if data is not None:
        indices += list((data.catch / np.where(data.effort > 0, data.effort, np.nan))[rows].T)
    for index in indices:
        seen = np.isfinite(index)
        if seen.any():
            growth = max(growth, index[seen][-3:].max() * f[seen].sum() / max(index[seen] @ f[seen], 1e-100))
    return growth


def rests_on_catch_alone(estimate: Estimate, observations: Observations) -> bool:
    """Whether a model of the catch at age has no effort, survey or tags to tell a large stock from a light fishery."""
    sampling, data = estimate.sampling, observations.fishery
    if sampling.catch_cv is None or sampling.survey_catchability is not None or data is None:
        return False
    return not (data.effort > 0).any() and observations.tags is None and observations.marks is None


def _ignored_surveys(estimate: Estimate, observations: Observations) -> str:
    if observations.surveys is None or not rests_on_catch_alone(estimate, observations):
        return ""
    return "There is no effort and the surveys are not fitted, so nothing determines the size of the stock."


def _undetermined_ssb(details: Details) -> str:
    ssb, name = (
        details.series.get("ssb") or details.series.get("biomass"),
        "SSB" if "ssb" in details.series else "biomass",
    )
    if ssb is None or ssb.se is None or not np.isfinite(ssb.se).all():
        return ""
    cv = np.median(ssb.se.sum(axis=1) / np.maximum(ssb.values.sum(axis=1), 1e-100))
    return f"The data do not determine the size of the stock: the CV of {name} is {cv:.2g}." if cv > _SSB_CV else ""


def _fix_for_scale(observations: Observations) -> str:
    if not observations.layout.has_ages:
        return "Give priors, such as on logr or logbkfrac, or add years with a contrast in fishing."
    if observations.surveys is not None:
        return "Try an assessment that fits the surveys (see `mse list assessment`), and check their units and M."
    return "Add effort or a survey, or more years with a contrast in fishing, and check M."
