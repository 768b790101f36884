"""What procedures and cases are called: by the names that the user gave, or else by their swept keys."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from mse.config.named import PROCEDURE
from mse.storage.manifest import Name

PROCEDURE_GROUPS = (PROCEDURE, "assessment", "hcr", "management")  # what a manager chooses; any other key makes a case
_HEADINGS = {"hcr": "Harvest rule", "mohns rho": "Mohn's rho"}  # of swept keys
_POINT_ZERO = re.compile(r"(?<=\d)\.0(?=[],])")  # of a whole number in a list


def is_procedure_key(key: str) -> bool:
    return key.partition(".")[0] in PROCEDURE_GROUPS


def keys_on_side(keys: Mapping[str, Any], of_procedure: bool) -> dict[str, Any]:
    """Those of a run's swept keys that make its procedure, or else those that make its case."""
    return {key: value for key, value in keys.items() if is_procedure_key(key) == of_procedure}


def procedure_name(keys: Mapping[str, Any]) -> str:
    """The name of the procedure with these values of the swept keys, without any tuned values."""
    chosen = keys_on_side(keys, of_procedure=True)
    return str(chosen.get(PROCEDURE) or keys_label(chosen) or "This procedure")


def keys_label(values: Mapping[str, Any], every_key: Sequence[str] = ()) -> str:
    """Swept keys' values, such as "origin, recruitment penalty lognormal". A group's choice speaks for itself."""

    def part(key: str, value: str) -> str:
        heading = lower_heading(key, every_key or list(values))
        if isinstance(values[key], Name):
            return value
        if value == "none":
            return f"no {heading}"
        return value if "." not in key and not value[0].isdigit() else f"{heading} {value}"

    return ", ".join(part(key, text) for key, value in values.items() if (text := key_value(value)))


def key_value(value: Any) -> str:
    """A swept key's value. A run that lacks the key has none."""
    if isinstance(value, Name):
        tuned = {
            key: float(f"{number:.4g}") if abs(number) < 1000 else round(number) for key, number in value.tuned.items()
        }
        return f"{value} (tuned: {keys_label(tuned)})" if tuned else str(value)
    if isinstance(value, float):
        return f"{value:.12g}"  # a range gives values such as 0.30000000000000004
    text = "" if value is None else str(value)
    return _POINT_ZERO.sub("", text) if text.startswith("[") else text


def heading_of(key: str, keys: Sequence[str] = ()) -> str:
    """A swept key in plain words, by as much of its end as tells it from the other `keys`.

    A change through time always names its quantity, as in "Natural mortality factor".
    """
    parts = key.split(".")
    least = len(key.partition(".change.")[2].split("."))
    others = [other.split(".") for other in keys if other != key]
    count = next((n for n in range(least, len(parts)) if all(other[-n:] != parts[-n:] for other in others)), len(parts))
    if count == len(parts) > 1:
        return key
    words = " ".join(parts[-count:]).replace("_", " ")
    return _HEADINGS.get(words, words[:1].upper() + words[1:])


def lower_heading(key: str, keys: Sequence[str] = ()) -> str:
    """The same without its capital, unless it starts with a name."""
    heading = heading_of(key, keys)
    return heading if heading.startswith("Mohn") else heading.lower()
