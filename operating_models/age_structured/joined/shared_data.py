"""The agencies' data in one set, for an assessment or a rule that takes all the areas together.

It has the years and the ages that all the stocks share. Younger fish are taken out of each catch and index in the
proportion that their samples show, and older ones join the lowest plus group.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mse.core.arrays import ratio
from mse.core.biology import Biology
from mse.core.joining import Joining, Member
from mse.core.observations import FisheryData, Observations, SurveyData, together
from mse.core.traits import ARRAYS
from mse.core.types import Floats, Ints
from operating_models.age_structured.joined.members import shared_ages


class Contribution(NamedTuple):
    observations: Observations  # of one stock, in its own terms
    usual_numbers: Floats  # (age,) weigh the ages within a plus group


class _Ages(NamedTuple):
    """From one stock's ages to the shared ones."""

    pooling: Floats  # (own age, shared age) 1 where it is counted
    usual_numbers: Floats  # (own age,)

    def summed(self, counts: Floats | None) -> Any:
        return None if counts is None else counts @ self.pooling

    def mean(self, values: Floats | None) -> Any:
        if values is None:
            return None
        return (np.nan_to_num(values) * self.usual_numbers) @ self.pooling / (self.usual_numbers @ self.pooling)

    def share_kept(self, amounts: Floats) -> Floats:
        """(year, unit) of amounts (year, unit, age). A year without a sample has the mean of the others."""
        kept, total = self.summed(amounts).sum(axis=2), amounts.sum(axis=2)
        shares = np.where(total > 0, kept / np.maximum(total, 1e-300), 0.0)
        sampled = (total > 0).sum(axis=0)
        return np.where(total > 0, shares, np.where(sampled > 0, shares.sum(axis=0) / np.maximum(sampled, 1), 1.0))


def shared_observations(joining: Joining, parts: Sequence[Contribution], years: Ints, mixing: Floats) -> Observations:
    """`mixing` (year, population, area) is what the assessment is told."""
    ages = shared_ages([member.layout for member in joining.members])
    layout, members = replace(joining.layout, ages=ages, first_ages=None, last_ages=None), joining.members
    biologies, fisheries, surveys = [], [], []
    for place, (part, member) in enumerate(zip(parts, members, strict=True)):
        data = part.observations.during(slice(-len(years), None))
        pooled = _Ages(1.0 * (np.minimum(member.layout.ages, ages[-1])[:, None] == ages), part.usual_numbers)
        biologies.append(_biology(data.biology, pooled))
        fisheries.append(_fishery(data, pooled, member))
        if data.surveys:
            surveys.append(_surveys(data.surveys, pooled, layout.areas[place], place))
    alike = tuple(member._replace(layout=replace(member.layout, ages=ages)) for member in members)
    biology = replace(Joining(layout, alike, joining.ssb_unit).biology(biologies, len(years)), mixing=mixing)
    fishery = replace(_side_by_side(fisheries), managed=joining.managed([one.managed for one in fisheries]))
    return Observations(layout, years, biology, fishery, together(surveys) if surveys else None)


def _biology(own: Biology, ages: _Ages) -> Biology:
    return own.having(**{name: ages.mean(values) for name in ARRAYS if (values := vars(own)[name]).shape[-1] > 1})


def _fishery(data: Observations, ages: _Ages, member: Member) -> FisheryData:
    own = data.fishery
    assert own
    value = np.where(own.in_weight[:, None], data.biology.catch_weight, 1.0)
    catch = own.catch * ages.share_kept(own.composition * value) * np.where(own.in_weight, 1.0, member.abundance_factor)
    counts = {name: ages.summed(getattr(own, name)) for name in ("composition", "origin", "discard_composition")}
    return replace(own, catch=catch, **counts)


def _side_by_side(parts: Sequence[FisheryData]) -> FisheryData:
    def joined(name: str, like: str = "", fill: float = 0.0) -> Any:
        given = [getattr(part, name) for part in parts]
        if all(values is None for values in given):
            return None
        blanks = (np.full(getattr(part, like or name).shape, fill) for part in parts)
        return np.concatenate([blank if own is None else own for own, blank in zip(given, blanks, strict=True)], axis=1)

    return FisheryData(
        joined("catch"),
        np.concatenate([part.in_weight for part in parts]),
        joined("effort"),
        joined("composition"),
        joined("origin"),
        joined("catch_cv", "catch", np.nan),
        joined("discards", "catch"),
        joined("discard_composition", "composition"),
        parts[0].misclassification,
        discards_in_composition=all(part.discards_in_composition for part in parts) or None,
    )


def _surveys(own: SurveyData, ages: _Ages, name: str, area: int) -> SurveyData:
    """Those that see some of the shared ages."""
    fish = own.composition
    if own.composition_weight is not None:
        fish = ratio(fish, own.composition_weight)
    pooled = replace(
        own,
        names=tuple(f"{name} {survey}" for survey in own.names),
        area=np.full(len(own.names), area),
        ages_seen=own.ages_seen @ ages.pooling > 0,
        index=own.index * ages.share_kept(fish if own.index_weight is None else np.nan_to_num(fish * own.index_weight)),
        composition=ages.summed(own.composition),
        index_weight=ages.mean(own.index_weight),
        composition_weight=ages.mean(own.composition_weight),
    )
    return pooled.only(np.flatnonzero(pooled.ages_seen.any(axis=1)))
