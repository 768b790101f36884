"""Keys that the other settings leave without effect.

A component only reports such a key, and must work all the same. The command collects the reports and warns of each.
Under `strict=true` it refuses a key that has no effect in any of its runs.
"""

import re
from collections.abc import Iterable, Sequence
from enum import StrEnum
from typing import Any

from mse.core.errors import InputError
from mse.core.findings import Finding, report, warning

NO_EFFECT = "no_effect"


class Detail(StrEnum):
    """What a run may leave unused, besides whole kinds of `Data`. Each value is the reason that is then given."""

    AGES = "nothing reads the ages of the fish sampled"
    SURVEY_AGES = "nothing reads the ages of the fish in the surveys"
    EFFORT = "nothing reads the fishing effort"
    CATCHABILITY = "the fleets are held to a catch, and nothing reads their effort"
    STATUS_QUO = "no year is fished at the status quo"
    BIOLOGY = "no assessment is told the biology"
    MORTALITY = "the assessment estimates M, or has its own setting for it"


def no_effect(message: str, key: str) -> Finding:
    """The first sentence of `message` says why the key has no effect, and the rest gives the fix."""
    return warning(NO_EFFECT, f"{key} {message}", key)


def report_no_effect(message: str, key: str) -> None:
    report(no_effect(message, key))


def report_unused(settings: Any, when: str, *keys: str, under: str = "") -> None:
    """Report each of these keys of a dataclass that differs from its default. `when` says why it does nothing."""
    for key in keys:
        if getattr(settings, key) != getattr(type(settings), key):
            report_no_effect(f"has no effect {when}. Remove it.", f"{under}.{key}".lstrip("."))


def unused_among(found: Iterable[Finding]) -> dict[str, Finding]:
    """By key. A report that was made again outside its component, and so lacks the start of its key, is left out."""
    each = {str(one.key): one for one in found if one.code == NO_EFFECT}
    return {key: one for key, one in each.items() if not any(other.endswith(f".{one}") for other in each.values())}


def as_error(finding: Finding) -> InputError:
    return InputError(finding.removeprefix(f"{finding.key} "), finding.key)


def refuse_if_always_unused(by_run: Sequence[Iterable[Finding]]) -> None:
    """Refuse a key that has no effect in any run, as `strict=true` asks."""
    first, *others = map(unused_among, by_run)
    for key, finding in first.items():
        if all(key in other for other in others):
            raise as_error(finding)


def overlapping(key: str, others: Iterable[str]) -> list[str]:
    """Those of the dotted keys that are this one, a part of it, or the group that it is in."""
    names = re.split(r"[.\[]", key)
    return [other for other in others if all(map(str.__eq__, names, other.split(".")))]
