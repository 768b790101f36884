"""`Observations` as the rows of the tables that give them back."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from mse.core.arrays import ratio
from mse.core.layout import ALL
from mse.core.observations import FisheryData, MarkData, Observations, SurveyData, TagData
from mse.core.types import Bools, Floats
from mse.readers.names import natural_order
from mse.readers.stock.biology import mixed_weight
from mse.readers.stock.schema import OF_BIOMASS
from mse.readers.vocabulary import DEFAULT_GEAR, PER_TONNE

Row = dict[str, Any]  # by column; None or NaN is an empty cell
Tables = Iterator[tuple[str, list[Row]]]
_PART = 4_000  # characters of a model's file in one cell


class Rows:
    """Lays out one set of observations. Values that are the same in every year or place are written once."""

    def __init__(self, observations: Observations, *, exact: bool = True) -> None:
        """Unless `exact`, the usual tables and units are chosen even where that changes a last digit."""
        layout = observations.layout
        self._data, self._exact = observations, exact
        self._years = [{"year": year} for year in observations.years.tolist()]
        self._areas = [{"area": name} for name in layout.areas]
        self._populations = [{"population": name} for name in layout.populations]
        geared = set(layout.gears) != {DEFAULT_GEAR}
        self._fleets = [
            self._areas[area] | ({"fleet": gear} if geared else {})
            for area, gear in zip(layout.fleet_area, layout.gears, strict=True)
        ]
        self._ages = [*map(str, layout.ages[:-1]), f"{layout.ages[-1]}+"]

    def tables(self) -> dict[str, list[Row]]:
        data = self._data
        parts = [
            self._fishery(data.fishery) if data.fishery else (),
            self._surveys(data.surveys) if data.surveys else (),
            self._tags(data.tags) if data.tags and len(data.tags.year) else (),
            self._marks(data.marks) if data.marks else (),
            self._biology(),
            self._about(),
        ]
        tables = {name: rows for part in parts for name, rows in part if rows}
        return tables if data.layout.has_ages else {name: tables[name] for name in tables if name in OF_BIOMASS}

    def _fishery(self, data: FisheryData) -> Tables:
        units = np.broadcast_to(np.where(data.in_weight, "t", "numbers"), data.catch.shape)
        share = data.reported_share
        reported = data.catch if share is None else data.catch * np.where(share > 0, share, 1.0)
        columns = {"catch": reported, "unit": units, "effort": data.effort, "cv": data.catch_cv}
        columns["relative_sd"] = data.relative_sd
        more = {"discards_t": data.discards, "reported_share": share, "managed": _yes_or_no(data.managed, units.shape)}
        yield "catch", _long([self._years, self._fleets], columns | more)
        samples = [self._years, self._fleets]
        if data.origin is None:
            yield "composition", self._across(samples, data.composition)
        else:
            rows = self._across([*samples, self._populations], data.origin)
            if not np.array_equal(data.origin.sum(axis=2), data.composition):
                rows += self._across([*samples, [{"population": ALL}]], data.composition[:, :, None])
            yield "composition", sorted(rows, key=lambda row: row["year"])
        if data.discard_composition is not None:
            yield "discard_composition", self._across(samples, data.discard_composition)
        if data.misclassification is not None:
            read_as = [{"read_as": name} for name in self._data.layout.populations]
            yield "misclassification", _long([self._populations, read_as], {"rate": data.misclassification})

    def _surveys(self, data: SurveyData) -> Tables:
        ages, named = self._data.layout.ages, [{"survey": name} for name in data.names]
        first, last = data.ages_seen.argmax(axis=1), len(ages) - 1 - data.ages_seen[:, ::-1].argmax(axis=1)
        surveys = [survey | self._areas[area] for survey, area in zip(named, data.area, strict=True)]
        constant = {"timing": data.timing, "first_age": ages[first], "last_age": ages[last]}
        if data.plus_group is not None:
            constant["last_age"] = np.char.add(ages[last].astype(str), np.where(data.plus_group, "+", ""))
        if data.population is not None:
            constant["population"] = np.array([*self._data.layout.populations, None])[data.population]
        columns: dict[str, Any] = {name: np.broadcast_to(values, data.index.shape) for name, values in constant.items()}
        columns["flat_topped"] = _yes_or_no(data.flat_topped, data.index.shape)
        values = {"index": data.index, "cv": data.cv, "relative_sd": data.relative_sd}
        if data.times is None:
            yield "surveys", _long([self._years, surveys], values | columns)
        else:
            time = self._data.years[:, None] + np.where(np.isnan(data.times), columns.pop("timing"), data.times)
            rows = _long([[{}] * len(time), surveys], {"time": time} | values | columns)
            yield "surveys", [row for row in rows if np.isfinite(row["index"])]
        if data.composition.any():
            yield "survey_composition", self._across([self._years, named], data.composition)
        has_gaps = (data.ages_seen.sum(axis=1) != last - first + 1).any()
        seen = np.broadcast_to(data.ages_seen.astype(int), data.composition.shape) if has_gaps else None
        at_age = {"seen": seen, "index_weight": data.index_weight, "composition_weight": data.composition_weight}
        if any(values is not None for values in at_age.values()):
            yield "survey_ages", _long([self._years, named, [{"age": age} for age in self._ages]], at_age)

    def _tags(self, data: TagData) -> Tables:
        keys = list(zip(data.year.tolist(), data.high_reward.tolist(), data.population.tolist(), strict=True))
        cohorts: list[Row] = [
            ({} if keys == sorted(set(keys)) else {"cohort": number})
            | {"release_year": int(self._data.years[year])}
            | self._populations[population]
            | ({"high_reward": "yes" if high_reward else "no"} if data.high_reward.any() else {})
            for number, (year, high_reward, population) in enumerate(keys, start=1)
        ]
        kept = [{"retention_first": first, "retention_later": later} for first, later in data.retention.tolist()]
        yield "tag_releases", self._across([[a | b for a, b in zip(cohorts, kept, strict=True)]], data.releases)
        recoveries = [
            cohorts[cohort] | self._years[year] | self._fleets[fleet] | {"count": data.recoveries[cohort, year, fleet]}
            for cohort, year, fleet in np.argwhere(data.recoveries != 0)
        ]
        none = [cohorts[0] | self._years[data.year[0]] | fleet | {"count": 0} for fleet in self._fleets[:1]]
        yield "tag_recoveries", recoveries or none
        if data.reporting is not None:
            keys_left, rates = _without_repeats([self._years, self._fleets], data.reporting)
            yield "tag_reporting", _long(keys_left, {"rate": rates})

    def _marks(self, data: MarkData) -> Tables:
        yield "marks", self._across([self._years], data.marks)
        split = data.recaptures_by_mark_year
        if split is None:
            yield "recaptures", self._across([self._years], data.recaptures)
        else:
            marked = [*({"mark_year": year["year"]} for year in self._years), {"mark_year": None}]
            counts = np.concatenate([split, [np.maximum(data.recaptures - split.sum(axis=0), 0)]])
            rows = self._across([marked, self._years], counts)
            yield "recaptures", [row for row in rows if any(row[age] for age in self._ages)] or rows[-1:]
        if data.length is not None:
            yield "length", self._across([], data.length)

    def _biology(self) -> Tables:
        biology = self._data.biology
        years, mixing = _without_repeats([self._years], biology.mixing)
        yield "mixing", _long([*years, self._populations, self._areas], {"rate": mixing})
        yield (
            "natural_mortality",
            self._across(*_without_repeats([self._years, self._areas], biology.natural_mortality)),
        )
        yield self._weights("weight", self._populations, biology.weight)
        for name, values in self._spawning().items():
            yield name, self._across(*_without_repeats([self._years, self._populations], values))
        usual = mixed_weight(biology.weight, biology.mixing)[:, self._data.layout.fleet_area]
        if not self._same(biology.catch_weight, usual):
            yield self._weights("catch_weight", self._fleets, biology.catch_weight)

    def _spawning(self) -> dict[str, Floats]:
        """Maturity, and the fecundity of a mature fish. Where their product would be inexact, that of any fish."""
        biology = self._data.biology
        maturity, fecundity, output = biology.maturity, biology.fecundity, biology.mature_output
        if biology.ssb_unit == "t":
            for share in maturity, ratio(fecundity, biology.weight):
                if share.max() <= 1 and self._same(share * biology.weight, fecundity):
                    return {"maturity": share}
        output = np.where(output * maturity < fecundity, np.nextafter(output, np.inf), output)
        output = np.where(output * maturity > fecundity, np.nextafter(output, 0), output)
        if self._same(output * maturity, fecundity):
            return {"maturity": maturity, "fecundity": output}
        return {"fecundity": fecundity}

    def _same(self, first: Floats, second: Floats) -> bool:
        return np.allclose(first, second, rtol=0 if self._exact else 1e-9, atol=0)

    def _weights(self, name: str, units: list[Row], tonnes: Floats) -> tuple[str, list[Row]]:
        """In kilograms, unless that would change the last digit."""
        unit = "kg" if self._same(tonnes * PER_TONNE["kg"] / PER_TONNE["kg"], tonnes) else "t"
        return f"{name}_{unit}", self._across(*_without_repeats([self._years, units], tonnes * PER_TONNE[unit]))

    def _about(self) -> Tables:
        biology, source = self._data.biology, self._data.source
        facts: Row = {"spawning_time": biology.spawning_time, "ssb_unit": biology.ssb_unit}
        if source:
            facts |= {"source_format": source.format, "source_name": source.name}
            lines = source.text.splitlines(keepends=True) or [""]
            parts = [line[start : start + _PART] for line in lines for start in range(0, len(line) or 1, _PART)]
            yield "source", [{"part": number, "text": json.dumps(part)} for number, part in enumerate(parts, start=1)]
        yield "stock", [{"setting": name, "value": value} for name, value in facts.items()]
        yield "layout", self._order()

    def _order(self) -> list[Row]:
        """The order of each kind of name that would otherwise be read in another."""
        layout, surveys = self._data.layout, self._data.surveys
        usual = sorted(layout.populations, key=natural_order)
        listed = {
            "area": (layout.areas, sorted(layout.areas, key=natural_order)),
            "population": (layout.populations, layout.areas if set(usual) == set(layout.areas) else usual),
            "survey": (surveys.names, sorted(surveys.names, key=natural_order)) if surveys else ((), ()),
        }
        rows: list[Row] = [
            {"kind": kind, "order": number, "name": name, "area": None}
            for kind, (names, otherwise) in listed.items()
            if list(names) != list(otherwise)
            for number, name in enumerate(names, start=1)
        ]
        fleets = list(zip(layout.fleet_area.tolist(), layout.gears, strict=True))
        if not self._data.fishery or fleets != sorted(fleets, key=lambda fleet: (fleet[0], natural_order(fleet[1]))):
            for number, (area, gear) in enumerate(fleets, start=1):
                rows.append({"kind": "fleet", "order": number, "name": gear, "area": layout.areas[area]})
        return rows

    def _across(self, keys: Sequence[Sequence[Row]], values: Floats) -> list[Row]:
        """Values (*keys, age) with a column for each age."""
        return _long(keys, {age: values[..., place] for place, age in enumerate(self._ages)})


def _yes_or_no(flags: Bools | None, shape: tuple[int, ...]) -> np.ndarray | None:
    return None if flags is None else np.broadcast_to(np.where(flags, "yes", "no"), shape)


def _long(keys: Sequence[Sequence[Row]], columns: Mapping[str, np.ndarray | None]) -> list[Row]:
    """A row for each combination of keys, with the values (*keys) of the columns that are present."""
    present = {name: values for name, values in columns.items() if values is not None}
    return [
        {name: cell for axis, place in zip(keys, index, strict=True) for name, cell in axis[place].items()}
        | {name: values[index] for name, values in present.items()}
        for index in np.ndindex(*map(len, keys))
    ]


def _without_repeats(keys: Sequence[Sequence[Row]], values: Floats) -> tuple[list[Sequence[Row]], Floats]:
    """Leading axes along which nothing changes lose their key."""
    kept = list(keys)
    for axis in range(len(keys)):
        first = values.take([0], axis=axis)
        if (values == first).all():
            kept[axis], values = [{}], first
    return kept, values
