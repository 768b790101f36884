"""The names that releases 0.1 and 0.2 gave to config keys which now have another.

Each is still a field of its class, so arguments, sweeps, stored configs and messages keep the name that was given.
"""

from typing import Any

from mse.core.unused_keys import report_no_effect

OLD_KEYS = {  # the current name of each
    "operating_model.seasonal_mixing": "operating_model.mixing.by_season",
    "operating_model.mixing_at_age": "operating_model.mixing.by_age",
    "operating_model.stay_rates": "operating_model.mixing",
    "operating_model.mortality_multiplier": "operating_model.change.natural_mortality.factor",
    "assessment.catch_sd": "assessment.catch_cv",
    "assessment.survey_sd": "assessment.survey_cv",
}


def names_given(settings: Any, key: str) -> list[str]:
    """The fields under which a component was given a key, such as "assessment.catch_cv". The first is in force.

    The old name of a part of the key comes before the key, and that before an old name of the whole.
    """
    of_parts = [old for old, current in OLD_KEYS.items() if current.startswith(f"{key}.")]
    of_whole = [old for old, current in OLD_KEYS.items() if current == key]
    names = (each.partition(".")[2] for each in (*of_parts, key, *of_whole))
    return [name for name in names if getattr(settings, name, None) is not None]


def report_replaced(settings: Any, *keys: str) -> None:
    """Report each name of these keys that another of their names replaces."""
    for key in keys:
        names = names_given(settings, key)
        for name in names[1:]:
            report_no_effect(f"has no effect when {names[0]} is given. Keep one of them.", name)
