"""How a run that continues saved fits keeps to them."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from mse.config.build import TARGET, build, construct, is_bundled
from mse.config.describe import describe, flattened
from mse.core.adapting import adapted
from mse.core.errors import InputError
from mse.core.findings import warning
from mse.core.protocols import Assessment
from mse.core.reference import Reference
from mse.core.saved_fit import SavedFit
from mse.reference.status import joined_ssb

_LIMITS = "blim", "bpa"
_IN_SSB = *_LIMITS, "breakpoint"


def reference_of(fits: Sequence[SavedFit], given: Mapping[str, Any]) -> Reference:
    """The `reference` keys that are `given`, over the fits' own. Each of several joined stocks keeps its own.

    Their Blim and Bpa are listed for the whole too, in its unit of SSB, with zero for a stock that has none.
    """
    if len(fits) == 1:
        return construct(Reference, given, "reference", fits[0].reference)
    own = [dataclasses.asdict(fit.reference) for fit in fits]
    agreed = Reference(**{key: value for key, value in own[0].items() if all(other[key] == value for other in own)})
    whole = construct(Reference, given, "reference", agreed)
    by_stock, stocks = given.get("stocks") or [{}] * len(fits), []
    lists = {key: vars(whole)[key] for key in _IN_SSB if key in given and np.ndim(given[key])}
    lists |= {"f_ages": whole.f_ages} if "f_ages" in given and np.ndim(whole.f_ages or ()) == 2 else {}
    if any(len(each) != len(fits) for each in (by_stock, *lists.values())):
        return whole  # which its check refuses
    factors = joined_ssb([fit.estimate.biology.ssb_unit for fit in fits])[1]
    for place, (fit, keys) in enumerate(zip(fits, by_stock, strict=True)):
        for_all = {key: given[key][place] if key in lists else given[key] for key in given if key != "stocks"}
        for_all |= {key: float(for_all[key]) / factors[place] for key in _IN_SSB if for_all.get(key)}
        stocks.append(construct(Reference, for_all | keys, f"reference.stocks[{place}]", fit.reference))
    limits: dict[str, Any] = {}
    for key in _LIMITS:
        levels = tuple(float(np.sum(vars(own)[key] or 0)) * factor for own, factor in zip(stocks, factors, strict=True))
        limits[key] = levels if any(levels) else None
    return dataclasses.replace(whole, stocks=tuple(stocks), **limits)


def with_own_models(assessment: Any, fits: Sequence[SavedFit]) -> Any:
    """`assessment=own` with the models that the fits were made with, unless it names others."""
    if not (isinstance(assessment, Assessment) and adapted(assessment, Assessment).repeats_fits):
        return assessment
    own: Any = assessment
    if own.models:
        return own
    otherwise = adapted(own.otherwise, Assessment)
    models = (_fitted_with(fit) or otherwise.updating(fit) or own.otherwise for fit in fits)
    return dataclasses.replace(own, models=tuple(models))


def _fitted_with(fit: SavedFit) -> Any:
    """A folder never chooses code to load, so a user's own class must be named again."""
    config = fit.config.get("assessment")
    for key, name in flattened(config):
        if key.endswith(TARGET) and not is_bundled(str(name)):
            raise InputError(
                f"is needed, since {fit.name} was fitted with your own class. List one for each stock, as in "
                f"assessment.models=[{{{TARGET}:{name}}}].",
                "assessment.models",
            )
    return build(config, "assessment.models")


def seeing_all_years(assessment: Any, given: Any) -> Any:
    """The assessment without its default window, so that the loop's first fit is the saved one.

    `given` is its config. A window that is named there stays, and so does that of a ready-made object.
    """
    if not (isinstance(given, Mapping) and dataclasses.is_dataclass(assessment) and not isinstance(assessment, type)):
        return assessment
    keys, changes = {item.name for item in dataclasses.fields(assessment) if item.init}, dict[str, Any]()
    if "window" in keys and "window" not in given and is_bundled(type(assessment).__module__):
        changes["window"] = None
    if "model" in keys:
        changes["model"] = seeing_all_years(vars(assessment)["model"], given.get("model", {}))
    return dataclasses.replace(assessment, **changes) if changes else assessment


def departures(assessment: Any, window: int | None, saved: SavedFit) -> Iterator[str]:
    """Why the loop's assessment of the real data may differ from the saved fit, although the model is the same."""
    years = len(saved.estimate.years)
    if window and window < years:
        yield warning(
            "differs_from_fit",
            f"The loop fits only the last {window} of the fit's {years} years. assessment.window=null gives it all.",
        )
    ours, fitted = (dict(flattened(node)) for node in (describe(assessment), saved.config.get("assessment")))
    if TARGET in fitted and ours.get(TARGET) == fitted[TARGET]:
        differing = [key for key in fitted if ours.get(key, fitted[key]) != fitted[key] and not key.endswith("window")]
        if differing:
            listed = " ".join(f"assessment.{key}={fitted[key]}" for key in differing)
            yield warning(
                "differs_from_fit", f"The loop's assessment differs from the saved fit's, which had {listed}."
            )
