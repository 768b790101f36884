"""From the text of an ASAP file to its model, and to observations that any assessment can read."""

import functools
import re
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from assessments.asap.files import version3, version4
from assessments.asap.files.stream import Stream
from assessments.asap.inputs import Inputs, Record
from mse.core.biology import Biology
from mse.core.errors import InputError
from mse.core.layout import Layout, numbered
from mse.core.observations import FisheryData, Observations, Source, SurveyData
from mse.core.types import Floats

FORMAT = "asap"
MOST_CHARACTERS = 50_000_000
_HEADING = re.compile(r"#\s*ASAP\s+VERSION\s*(\d{1,3})", re.IGNORECASE)
_END_MARKER = re.compile(r"(?<!\S)-23456(\.0*)?(?!\S)")
_LAYOUTS = {3: version3.read, 4: version4.read}


@dataclass(frozen=True)
class AsapReader:
    """Reads ASAP3 and ASAP4 input files."""

    assessment: ClassVar[str] = "asap"

    def recognises(self, text: str) -> bool:
        return bool(_HEADING.search(text[:2000]) or _END_MARKER.search(text[-20_000:]))

    def read(self, name: str, text: str) -> Observations:
        source = Source(FORMAT, name, text)
        inputs = parse(source)
        gears, ages = tuple(fleet.name for fleet in inputs.fleets), np.arange(1, inputs.n_ages + 1)
        layout = Layout(numbered(1), numbered(1), gears, np.zeros(len(gears), dtype=np.int64), ages)
        biology = biology_of(inputs, inputs.life.natural_mortality)
        return Observations(layout, inputs.years, biology, _fishery(inputs), _surveys(inputs), source=source)


@functools.lru_cache(maxsize=4)
def parse(source: Source) -> Inputs:
    """The file's model. Cached, since a closed loop refits it every year: never write to its arrays."""
    name, text = source.name, source.text
    if len(text) > MOST_CHARACTERS:
        raise InputError(f"{name} is larger than the limit of {MOST_CHARACTERS // 10**6} MB for an ASAP file.")
    heading = _HEADING.search(text[:2000])
    if heading is None:
        return _parse_either(name, text)
    if int(heading[1]) not in _LAYOUTS:
        raise InputError(f"{name} is of ASAP version {heading[1]}. Save it from ASAP's own editor as version 3 or 4.")
    return _LAYOUTS[int(heading[1])](Stream(name, text))


def _parse_either(name: str, text: str) -> Inputs:
    refusals = []
    for version, read in _LAYOUTS.items():
        try:
            return read(Stream(name, text))
        except InputError as error:
            refusals.append(f"As version {version}: {error}")
    raise InputError("\n".join([f"{name} has no '# ASAP VERSION' line, and fits neither layout.", *refusals]))


def biology_of(inputs: Inputs, natural_mortality: Floats) -> Biology:
    """Ages outside a fleet's range die of its F, but add nothing to its landed weight."""
    life = inputs.life
    landed = [
        (1 - fleet.discarded_of_killed) * fleet.landings.total_unit * fleet.landings.ages for fleet in inputs.fleets
    ]
    return Biology(
        natural_mortality=natural_mortality[:, None],
        mixing=np.ones((len(inputs.years), 1, 1)),
        weight=life.january_weight[:, None],
        fecundity=life.fecundity[:, None],
        catch_weight=np.stack(landed, axis=1),
        spawning_time=life.spawning_time,
        ssb_unit=life.ssb_unit,
        maturity=life.maturity[:, None].clip(max=1) if life.ssb_unit == "t" else None,
    )


def _fishery(inputs: Inputs) -> FisheryData:
    landings, discards = [fleet.landings for fleet in inputs.fleets], [fleet.discards for fleet in inputs.fleets]
    has_discards = any((record.total > 0).any() for record in discards)
    directed = [fleet.directed for fleet in inputs.fleets]
    catch = np.nan_to_num(_stacked(landings, "total"))
    return FisheryData(
        catch=catch,
        in_weight=np.ones(len(landings), dtype=bool),
        effort=np.full_like(catch, np.nan),
        composition=_stacked(landings, "counts"),
        catch_cv=_stacked(landings, "cv"),
        discards=np.nan_to_num(_stacked(discards, "total")) if has_discards else None,
        discard_composition=_stacked(discards, "counts") if has_discards else None,
        managed=None if all(directed) else np.array(directed),
    )


def _surveys(inputs: Inputs) -> SurveyData | None:
    if not inputs.indices:
        return None
    records = [index.record for index in inputs.indices]
    return SurveyData(
        names=tuple(index.name for index in inputs.indices),
        area=np.zeros(len(records), dtype=np.int64),
        timing=np.array([index.timing[index.record.latest_row] for index in inputs.indices]),
        ages_seen=np.array([record.ages for record in records]),
        index=_stacked(records, "total"),
        composition=_stacked(records, "counts"),
        cv=_stacked(records, "cv"),
        index_weight=_stacked(records, "total_unit"),
        composition_weight=_stacked(records, "composition_unit"),
    )


def _stacked(records: list[Record], name: str) -> Floats:
    """(year, record, ...)."""
    return np.stack([getattr(record, name) for record in records], axis=1)
