"""Settings that are given for fleets and surveys by name."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

from assessments.itcaan.settings import Settings
from mse.core.errors import InputError, suggestion
from mse.core.layout import ALL, Layout

Value = TypeVar("Value")


def sources_named(name: str, layout: Layout, surveys: Sequence[str], key: str) -> list[int]:
    """The fleet of this name, or else every fleet with this gear, or else the survey, which "survey NAME" names too."""
    fleets = len(layout.fleets)
    for names, first in (
        (layout.fleets, 0),
        (layout.gears, 0),
        (surveys, fleets),
        ([f"survey {one}" for one in surveys], fleets),
    ):
        if name in names:
            return [first + place for place, own in enumerate(names) if own == name]
    kinds = "fleet, gear or survey" if surveys else "fleet or gear"
    raise InputError(
        f"there is no {kinds} '{name}'. {suggestion(name, [*layout.fleets, *layout.gears, *surveys])}", key
    )


def by_source(
    given: Mapping[str, Value], usual: list[Value], layout: Layout, surveys: Sequence[str], key: str
) -> list[Value]:
    """(source,): the usual values with those given in their place. A fleet's own comes before its gear's."""
    values = list(usual)
    for name in sorted(given, key=layout.fleets.__contains__):
        for source in sources_named(name, layout, surveys, key):
            values[source] = given[name]
    return values


def reporting_groups(settings: Settings, layout: Layout) -> tuple[str, ...]:
    """(fleet,): the name of the reporting rate that each has."""
    if settings.reporting.shared:
        return (ALL,) * len(layout.fleets)
    key = "reporting.groups"
    group_of: dict[int, str] = {}
    for group, names in settings.reporting.groups.items():
        for fleet in (fleet for name in names for fleet in sources_named(name, layout, (), key)):
            if group_of.setdefault(fleet, group) != group:
                raise InputError(
                    f"{layout.fleets[fleet]} is in both {group_of[fleet]} and {group}. Keep it in one.", key
                )
    for fleet, name in enumerate(layout.fleets):
        if fleet not in group_of and name in settings.reporting.groups:
            raise InputError(f"'{name}' is also a fleet that is not in that group. Rename the group.", key)
    return tuple(group_of.get(fleet, name) for fleet, name in enumerate(layout.fleets))


def walk_ratios(settings: Settings, layout: Layout, surveys: Sequence[str]) -> list[float]:
    """(source,): the factor on the variance of each one's steps of ln catchability, or 0 where it takes none."""
    key, names = "walk_variance_ratios", [*layout.fleets, *surveys]
    walks = [settings.walk(of_fleet=source < len(layout.fleets)) for source in range(len(names))]
    usual = [settings.walk_variance_ratio if walk == "estimated" else float(walk is not None) for walk in walks]
    ratios = by_source(settings.walk_variance_ratios, usual, layout, surveys, key)
    for source, (walk, ratio) in enumerate(zip(walks, ratios, strict=True)):
        if ratio and walk is None:
            switch = "catchability_walk" if source < len(layout.fleets) else "survey_catchability_walk"
            raise InputError(f"has no effect on {names[source]} while {switch} is null. Set that to estimated.", key)
    return ratios
