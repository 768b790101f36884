"""The catches and the indices that the model was fitted to."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mse.core.arrays import ratio_or
from mse.core.errors import InputError
from mse.core.estimate import Estimate
from mse.core.findings import Findings, warning
from mse.core.indices import within_reach
from mse.core.observations import SurveyData
from mse.core.schedule import schedule_of
from mse.core.streams import cv_of
from mse.core.types import Floats, Ints
from mse.importing.history import carried_on
from mse.importing.ss3.cells import Cells, as_name, gridded
from mse.importing.ss3.report import Report, Rows
from mse.importing.ss3.seasonal import born
from mse.importing.stock import RealData, RealIndex
from mse.readers.wording import listed, spans

_NUMBERS, _BIOMASS, _SSB, _RECRUITS = 0, 1, 30, 33  # the units of an index
_OTHER_UNITS: dict[float, str] = {
    2: "it is an index of effort or F",
    31: "it is an index of recruitment deviations",
    32: "it is an index of recruits before density dependence",
    34: "it is a prior on depletion",
    35: "it is an index of a parameter's deviations",
    36: "it is an index of recruitment deviations",
}
_FACTORS = ("Asel2", "bodywt", "sel_nums", "sel*ret_nums", "sel*wt", "sel*ret*wt")
_UNSEEN = 1e-3  # of a survey's highest selectivity, and of its catch
_FLAT = 0.9  # of its highest selectivity, at the oldest age
_MISMATCH = 0.15  # on the log scale


def read_observed(report: Report, cells: Cells, estimate: Estimate) -> RealData:
    """A section that cannot be read costs only its own data."""
    found, catch, indices = Findings(_on_discards(report)), None, []
    try:
        catch = _landings(report, cells)
        if rows := report.optional_rows("INDEX_2", "Fleet", "Yr", "Obs"):
            indices = list(_Indices(report, cells, estimate, found).among(rows))
    except InputError as error:
        found.add(warning("unused_data", f"The report's indices are not used. {error}"))
    return RealData(tuple(indices), catch, findings=found)


def _on_discards(report: Report) -> Iterator[str]:
    if rows := report.optional_rows("DISCARD_OUTPUT", "Fleet_Name", "Obs"):
        fleets = listed(list(dict.fromkeys(map(as_name, rows.texts("Fleet_Name").tolist()))))
        text = "The imported stock has the discards that the model estimated."
        yield warning("unused_data", f"The observed discards of {fleets} are not used. {text}")


def _landings(report: Report, cells: Cells) -> Floats | None:
    """Tonnes (year, fleet). A catch in numbers, which counts both sexes, has the model's mean weight."""
    columns, structure = ("Fleet", "Yr", "Seas", "Obs", "Exp*Mult"), cells.structure
    if (rows := report.optional_rows("CATCH", *columns)) is None:
        return None
    landed = cells.totals.retained[: structure.history].copy()
    fleet, year, season, seen, fitted = map(rows.numbers, columns)
    kept = np.isin(fleet, structure.fleets[~cells.bycatch]) & np.isin(year, structure.years[: structure.history])
    kept &= np.isin(season, structure.seasons) & (seen >= 0) & (fitted > 0)
    places = year[kept] - structure.years[0], season[kept] - 1, np.searchsorted(structure.fleets, fleet[kept])
    landed[tuple(place.astype(np.int64) for place in places)] *= seen[kept] / fitted[kept]
    return landed.sum(axis=1)


class _Indices:
    def __init__(self, report: Report, cells: Cells, estimate: Estimate, found: Findings) -> None:
        self._report, self._cells, self._estimate, self._found = report, cells, estimate, found
        self._selex = report.section("AGE_SELEX").rows("Factor", "Fleet", "Yr", "Seas", "Morph", "0", starts=_FACTORS)

    def among(self, rows: Rows) -> Iterator[RealIndex]:
        summary = self._report.section("INDEX_1").rows("Fleet", "Num=0/Bio=1", "Err_type", first_table=True)
        kinds = {
            fleet: own for fleet, *own in zip(*map(summary.numbers, ("Fleet", "Num=0/Bio=1", "Err_type")), strict=True)
        }
        fleets, names = rows.integers("Fleet"), list[str]()
        for fleet in np.unique(fleets).tolist():
            own, (unit, error_type) = rows.where(fleets == fleet), kinds.get(fleet, (np.nan, 0))
            name = as_name(str(own.texts("Fleet_Name")[0])) or "index"
            names.append(name := f"{name} {fleet}" if name in names else name)
            if unit not in (_NUMBERS, _BIOMASS, _SSB, _RECRUITS):
                self._leave(f"The index {name}", _OTHER_UNITS.get(unit, "INDEX_1 does not give it a known unit"))
            elif len(own := self._usable(name, own)):
                yield from self._index(name, fleet, own, int(unit), has_log_errors=error_type >= 0)

    def _leave(self, what: str, why: str) -> None:
        self._found.add(warning("unused_data", f"{what} is not used, since {why}."))

    def _usable(self, name: str, rows: Rows) -> Rows:
        """The rows that the model ignores are often only placeholders."""
        rows = rows.where(rows.numbers("Use") > 0)
        if not len(rows):
            self._leave(f"The index {name}", "the model ignores all of its values")
        years = rows.integers("Yr")
        inside = np.isin(years, self._estimate.years) & np.isin(rows.integers("Seas"), self._cells.structure.seasons)
        valid = (rows.numbers("Obs") >= 0) & (rows.numbers("Exp") > 0)
        for wrong, why in ((~inside, "that is outside the history"), (~valid, "it is negative or missing")):
            if wrong.any():
                self._leave(f"The index {name} of {spans(np.unique(years[wrong]))}", why)
        return rows.where(inside & valid)

    def _index(self, name: str, fleet: int, rows: Rows, unit: int, has_log_errors: bool) -> Iterator[RealIndex]:
        """A year's seasons are averaged. The catchability gives SS3's expected values, and so its residuals."""
        estimate, structure = self._estimate, self._cells.structure
        year, area = rows.integers("Yr") - estimate.years[0], self._area(fleet, rows)
        time = (rows.numbers("Time" if "time" in rows.columns else "Yr.frac") - rows.numbers("Yr")).clip(0, 1)
        in_year = year == np.arange(len(estimate.years))[:, None]  # (year, row)
        count = in_year.sum(axis=1)
        mean = in_year / np.maximum(count, 1)[:, None]
        observed, sd = rows.numbers("Obs"), rows.numbers("SE")
        cv = np.nan_to_num(cv_of(sd.clip(0, 5)) if has_log_errors else ratio_or(sd, observed, 0.0))
        timing = {_SSB: estimate.biology.spawning_time, _RECRUITS: 0.0}.get(unit, np.nan_to_num(time, nan=0.5).mean())
        shape, own_area = (len(count), 1, structure.ages), min(area, len(estimate.layout.areas) - 1)
        data = SurveyData(
            (name,),
            np.array([own_area]),
            np.array([timing]),
            np.ones(shape[1:], dtype=bool),
            np.where(count > 0, mean @ observed, np.nan)[:, None],
            np.zeros(shape),
            np.where(count > 0, np.sqrt(mean**2 @ cv**2), np.nan)[:, None],
        )
        fish, weight = within_reach(data, 0, estimate), np.ones(shape[::2])
        if unit == _SSB:
            weight = estimate.biology.fecundity[:, own_area]
            caught = fish * weight.any(axis=0)
        elif unit == _RECRUITS:
            caught = fish * (estimate.layout.ages == 0)
        else:
            caught, tonnes = (mean @ values for values in self._selected(fleet, area, year, rows, time, unit))
            weight = ratio_or(tonnes, caught, 0.0) if unit == _BIOMASS else weight
        ours, sampled = (caught * weight).sum(axis=1), count > 0
        if not (ours[sampled] > 0).all():
            self._leave(f"The index {name}", "AGE_SELEX does not give its selectivity")
            return
        if unit != _RECRUITS and schedule_of(data.index).running[0]:
            self._compare(name, ours[year.max()], mean[year.max()] @ rows.numbers("Vuln_bio"))
        q = ratio_or(caught, fish, 0.0) * sampled[:, None]
        counts = np.maximum(
            ratio_or(q, q.max(axis=1, keepdims=True), 0.0), ratio_or(caught * weight, ours[:, None], 0.0)
        )
        ages = (counts[sampled] > _UNSEEN).any(axis=0)
        seen = np.logical_or.accumulate(ages) & np.logical_or.accumulate(ages[::-1])[::-1]
        q *= seen * ratio_or(mean @ rows.numbers("Exp"), (caught * weight) @ seen, 0.0)[:, None]
        latest = np.maximum.accumulate(np.where(sampled, np.arange(len(count)), year.min()))
        weights = weight[latest][:, None] if unit in (_BIOMASS, _SSB) else None
        is_aged = unit in (_NUMBERS, _BIOMASS) and fleet not in structure.fleets and seen.sum() > 1
        remark = "the mean of each year's seasons" if count.max() > 1 else ""
        is_flat = np.array([q[latest[-1], -1] > _FLAT * q[latest[-1]].max()])
        data = replace(data, ages_seen=seen[None], index_weight=weights, flat_topped=is_flat)
        yield RealIndex(data, q[latest], is_aged, remark)

    def _compare(self, name: str, ours: float, theirs: float) -> None:
        """In its last year, whose selectivity goes on."""
        if theirs > 0 and abs(np.log(ours / theirs)) > _MISMATCH:
            self._found.add(
                warning(
                    "import_differs",
                    f"The fish that the index {name} selects are {ours / theirs:.3g} times the report's Vuln_bio. "
                    "Its past residuals are the report's, but its selectivity is approximate.",
                )
            )

    def _area(self, fleet: int, rows: Rows) -> int:
        """Its place among the report's areas. Early versions give it only in DEFINITIONS."""
        if "area" in rows.columns:
            number = str(rows.texts("Area")[0])
        else:
            lines = self._report.section("DEFINITIONS").lines
            number = next((line.split()[2] for line in lines if f"# Fleet:_{fleet}_" in line), "")
        return next((place for place, area in enumerate(self._cells.structure.areas) if str(area) == number), 0)

    def _selected(
        self, fleet: int, area: int, year: Ints, rows: Rows, time: Floats, unit: int
    ) -> tuple[Floats, Floats]:
        """The numbers and the tonnes (row, age) of both sexes. A fishery's index counts only the fish that it keeps."""
        cells, structure, season = self._cells, self._cells.structure, rows.integers("Seas") - 1
        own = self._selex.where(self._selex.numbers("Fleet") == fleet)
        axes = {"Seas": structure.seasons, "Morph": structure.morphs}

        def factor(name: str, **more: Ints) -> Floats:
            return gridded(own.where(own.texts("Factor") == name), more | axes, structure.ages)

        def yearly(name: str) -> Floats:
            """A year without a row is like the one before."""
            grid = carried_on(factor(name, Yr=self._estimate.years), axis=0)
            return np.nan_to_num(grid[year, season]).clip(min=0)

        kept, selected = map(factor, ("sel*ret*wt", "sel*wt") if unit == _BIOMASS else ("sel*ret_nums", "sel_nums"))
        retained = ratio_or(np.nan_to_num(kept), np.where(kept >= 0, np.nan_to_num(selected), 0.0), 1.0)[season]
        begin, lengths = cells.begin[year, season, area], structure.durations / structure.durations.sum()
        gone = np.nan_to_num((time - (lengths.cumsum() - lengths)[season]) / lengths[season], nan=0.5).clip(0, 1)
        surviving = ratio_or(cells.middle[year, season, area], begin, 0.0) ** (2 * gone[:, None, None])
        fish = begin * born(structure)[season, 0] * surviving * yearly("Asel2") * retained
        return fish.sum(axis=1), (fish * yearly("bodywt")).sum(axis=1)
