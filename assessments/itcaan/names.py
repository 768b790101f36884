"""Each fleet's and survey's own settings, from the entries of `sources` that name it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from assessments.itcaan.settings import Selectivity, Settings, SourceSettings
from mse.core.errors import InputError, suggestion
from mse.core.layout import ALL, Layout


class Treatment(NamedTuple):
    """The settings of one fleet or survey. The fields are those of `SourceSettings`."""

    variance_ratio: float
    walk_variance_ratio: float  # 0 where it takes no steps
    reporting_group: str
    selectivity: Selectivity
    selectivity_blocks: tuple[int, ...] = ()
    block_ages: tuple[int, ...] = ()


def treatments(settings: Settings, layout: Layout, surveys: Sequence[str], logistic: Sequence[bool]) -> list[Treatment]:
    """(source,). `logistic` (survey,) says which curves the data state to be so. A later entry overrides an earlier."""
    of_fleets, of_surveys = (
        settings.walk_variance_ratio if walk == "estimated" else float(walk is not None)
        for walk in (settings.catchability_walk, settings.survey_catchability_walk)
    )
    groups = [ALL] * len(layout.fleets) if settings.reporting.shared else layout.fleets
    forms = [Selectivity.LOGISTIC if stated else settings.survey_selectivity for stated in logistic]
    found = [Treatment(1.0, of_fleets, group, settings.selectivity) for group in groups]
    found += [Treatment(settings.survey_variance_ratio, of_surveys, "", form) for form in forms]
    for place, entry in enumerate(settings.sources):
        given: dict[str, Any] = {key: value for key in Treatment._fields if (value := getattr(entry, key)) is not None}
        for source in (source for name in entry.names for source in _named(name, layout, surveys, f"sources[{place}]")):
            found[source] = found[source]._replace(**given)
            _refuse_unused(entry, found[source], source < len(layout.fleets), settings, f"sources[{place}]")
    return found


def _named(name: str, layout: Layout, surveys: Sequence[str], key: str) -> list[int]:
    """The fleet of this name, or else every fleet with this gear, or else the survey, which "survey NAME" names too."""
    fleets, in_full = len(layout.fleets), [f"survey {survey}" for survey in surveys]
    for names, first in ((layout.fleets, 0), (layout.gears, 0), (surveys, fleets), (in_full, fleets)):
        if name in names:
            return [first + place for place, own in enumerate(names) if own == name]
    kinds, known = "fleet, gear or survey" if surveys else "fleet or gear", {*layout.fleets, *layout.gears, *surveys}
    raise InputError(f"there is no {kinds} '{name}'. {suggestion(name, known)}", f"{key}.names")


def _refuse_unused(entry: SourceSettings, source: Treatment, is_fleet: bool, settings: Settings, key: str) -> None:
    if entry.walk_variance_ratio and settings.walk(of_fleet=is_fleet) is None:
        switch = "catchability_walk" if is_fleet else "survey_catchability_walk"
        raise InputError(f"has no effect while {switch} is null. Set that to estimated.", f"{key}.walk_variance_ratio")
    if entry.reporting_group is not None and not is_fleet:
        raise InputError(
            "has no effect on a survey, which reports no tags. Name only fleets.", f"{key}.reporting_group"
        )
    if entry.block_ages and source.selectivity is Selectivity.LOGISTIC:
        raise InputError("has no effect on a logistic curve, which changes as a whole. Remove it.", f"{key}.block_ages")
