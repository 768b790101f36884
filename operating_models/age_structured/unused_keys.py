"""Why a key of the operating model has no effect, given the others.

Only the keys that a user sets are asked about, since a bundled config holds keys that others replace.
"""

from fnmatch import fnmatchcase
from typing import Any

from mse.core.observations import Data
from mse.core.old_keys import names_given
from mse.core.pattern import RECENT_YEARS
from mse.core.unused_keys import Detail
from operating_models.age_structured import mixing, shapes

_ACT_THROUGH: dict[Data | Detail, tuple[str, ...]] = {  # patterns of the keys that change nothing else
    Data.SURVEYS: ("surveys", "surveys.*", "change.survey_catchability*"),
    Data.TAGS: ("tagging", "tagging.*"),
    Data.MARKS: ("marking", "marking.*"),
    Data.ORIGIN: ("sampling.origin_*", "sampling.misclassification*"),
    Data.FISHERY: ("sampling.catch_cv",),
    Detail.AGES: ("sampling.sample_size", "sampling.ageing_error", "sampling.overdispersion"),
    Detail.SURVEY_AGES: ("surveys.*sample_size", "surveys.overdispersion", "surveys.plus_group"),
    Detail.EFFORT: ("sampling.effort_cv",),
    Detail.CATCHABILITY: ("cpue_power", "change.catchability*"),
    Detail.BIOLOGY: ("sampling.stay_*", "sampling.assumed_mortality_factor", "change.*.known"),
    Detail.MORTALITY: ("sampling.assumed_mortality_factor",),
}
_REPLACED_BY = {
    "gamma_selectivity": ("selectivity", "logistic_selectivity"),
    "selectivity": ("logistic_selectivity",),
    "maturity": ("logistic_maturity",),
    "growth.weight_factor": ("weight_kg",),
    "growth.weight_exponent": ("weight_kg",),
    "growth.maturity_length": ("maturity", "logistic_maturity"),
    "growth.maturity_slope": ("maturity", "logistic_maturity"),
    "growth.first_mature_age": ("maturity", "logistic_maturity"),
    "initial.mortality": ("initial.depletion",),
    "initial.fallback_depletion": ("initial.depletion",),
}
_OF_AREAS = ("change.mixing.known", "change.mixing.correlation", "sampling.stay_error_by_assessment")
_GOALS = ("factor", "series", "to", "shift")  # of a change
_SPREAD_OF = {  # the keys of which one must be above zero for this one to act
    "recruitment.correlation": ("recruitment.sd", "recruitment.sd_spread"),
    "recruitment.correlation_spread": ("recruitment.sd", "recruitment.sd_spread"),
    "recruitment.population_correlation": ("recruitment.sd", "recruitment.sd_spread"),
    "recruitment.stationary_start": ("recruitment.correlation", "recruitment.correlation_spread"),
    "mortality_variation.correlation": ("mortality_variation.sd",),
    "tagging.reporting_variation.correlation": ("tagging.reporting_variation.sd",),
    "fishing.correlation": ("fishing.step_sd",),
}


def of_any_stock(model: Any, key: str, value: Any, unread: frozenset[Data | Detail]) -> str | None:
    """A zero or a null switches something off, and says what then holds, so it is never reported."""
    if not value and value is not False:
        return None
    for kind, patterns in _ACT_THROUGH.items():
        if kind in unread and any(fnmatchcase(key, pattern) for pattern in patterns):
            return kind.value if isinstance(kind, Detail) else f"neither the assessment nor the rule reads {kind} data"
    is_unseen = key.startswith("change.mixing.") and {Detail.CATCHABILITY, Data.SURVEYS} <= unread  # a shift lowers q
    if (is_unseen or key in _OF_AREAS) and len((world := model.world()).layout.areas) == 1:
        if world.split is None:
            return "there is one area"
        if key.endswith(("known", "by_assessment")):
            return "a split stock is assessed as one"
    if key.partition(".")[0] in ("mixing", "stay_rates") and model.movement and model.recruitment.area_shares:
        return "movement and recruitment.area_shares replace it"
    if key.startswith("change."):
        return _of_change(model, key)
    if key == "status_quo_years" and Detail.STATUS_QUO in unread and value <= RECENT_YEARS:
        return Detail.STATUS_QUO.value  # more years than that also set the typical conditions
    if key == "sampling.redraw_data" and {Data.FISHERY, Data.SURVEYS} <= unread:
        return "nothing reads the data"
    spreads = [_value(model, other, 0) for other in _SPREAD_OF.get(key, ())]
    if spreads and all(spread is not None and not shapes.numbers_in(spread).any() for spread in spreads):
        return f"{_SPREAD_OF[key][0]} is 0"
    if key == "recruitment.by_area" and value and model.recruitment.curve == "mean":
        return "recruitment does not depend on the spawners"
    if key == "mortality_by" and not shapes.is_nested(model.natural_mortality):
        return "natural_mortality has no list for each"
    return None


def of_configured_stock(model: Any, key: str, value: Any, in_force: mixing.GivenMixing) -> str | None:
    if value is None:
        return None
    for other in _REPLACED_BY.get(key) or _REPLACED_BY.get(key.partition(".")[0], ()):
        if _value(model, other, None) is not None:
            return f"{other} replaces it"
    has_maturity = model.maturity is not None or model.logistic_maturity is not None
    if key.partition(".")[0] == "growth" and model.weight_kg is not None and has_maturity:
        return "weight and maturity are both given by age"
    names, name = names_given(model, mixing.KEY), key.partition(".")[0]
    if name in names[1:]:
        return f"{names[0]} replaces it"
    if name in names and in_force.has_stay_rate_below_1 and len(model.world().layout.areas) == 1:
        return "there is one area"
    return None


def _of_change(model: Any, key: str) -> str | None:
    group, _, name = key.rpartition(".")
    course = _value(model, group, None)
    if name == "after_warm_up" and not getattr(model, "warm_up_years", 0):
        return "this stock has no years of warm-up"
    if name == "known" and not course.sd and all(getattr(course, goal, None) is None for goal in _GOALS):
        return "nothing changes"
    if name == "by" and not course.sd and course.list_length is None:
        return "the factor is not a list"
    return None


def _value(model: Any, key: str, missing: Any) -> Any:
    for name in key.split("."):
        model = getattr(model, name, missing)
    return model
