"""Why a key of the operating model has no effect, given the others.

Only the keys that a user sets are asked about, since a bundled config holds keys that others replace.
"""

from typing import Any

from mse.core.observations import Data
from operating_models.age_structured import shapes

_SAMPLES = {"surveys": Data.SURVEYS, "tagging": Data.TAGS, "marking": Data.MARKS}
_REPLACED_BY = {
    "stay_rates": ("mixing", "seasonal_mixing", "mixing_at_age"),
    "mixing": ("seasonal_mixing", "mixing_at_age"),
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
_SPREAD_OF = {  # the keys of which one must be above zero for a correlation to act
    "recruitment.correlation": ("recruitment.sd", "recruitment.sd_spread"),
    "recruitment.correlation_spread": ("recruitment.sd", "recruitment.sd_spread"),
    "recruitment.population_correlation": ("recruitment.sd", "recruitment.sd_spread"),
    "mortality_variation.correlation": ("mortality_variation.sd",),
    "tagging.reporting_variation.correlation": ("tagging.reporting_variation.sd",),
    "fishing.correlation": ("fishing.step_sd",),
}


def of_any_stock(model: Any, key: str, value: Any, unread: frozenset[Data]) -> str | None:
    """A key that switches something off is never idle: it says what then holds."""
    if not value:
        return None
    if (kind := _SAMPLES.get(key.partition(".")[0])) in unread:
        return f"neither the assessment nor the rule reads {kind} data"
    spreads = [_value(model, other, 0) for other in _SPREAD_OF.get(key, ())]
    if spreads and all(spread is not None and not shapes.numbers_in(spread).any() for spread in spreads):
        return f"{_SPREAD_OF[key][0]} is 0"
    if key == "mortality_by" and not shapes.is_nested(model.natural_mortality):
        return "natural_mortality has no list for each"
    return None


def of_configured_stock(model: Any, key: str, value: Any, populations: int) -> str | None:
    if value is None:
        return None
    for other in _REPLACED_BY.get(key) or _REPLACED_BY.get(key.partition(".")[0], ()):
        if _value(model, other, None) is not None:
            return f"{other} replaces it"
    has_maturity = model.maturity is not None or model.logistic_maturity is not None
    if key.partition(".")[0] == "growth" and model.weight_kg is not None and has_maturity:
        return "weight and maturity are both given by age"
    if key == "stay_rates" and populations == 1 and shapes.numbers_in(model.stay_rates).min() < 1:
        return "there is one area"
    return None


def _value(model: Any, key: str, missing: Any) -> Any:
    for name in key.split("."):
        model = getattr(model, name, missing)
    return model
