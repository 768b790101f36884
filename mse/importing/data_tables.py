"""The real data of an imported stock, from the tables that `mse fit` reads."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from mse.core.errors import InputError
from mse.core.estimate import Estimate
from mse.core.findings import Findings, warning
from mse.core.indices import sampled_selectivity
from mse.core.observations import FisheryData, SurveyData
from mse.core.types import Floats
from mse.importing.history import landed_numbers, landed_tonnes
from mse.importing.stock import RealData, RealIndex
from mse.importing.tables.columns import SURVEY_TABLES
from mse.readers.names import Names
from mse.readers.stock.axes import MAX_GAP, Axes
from mse.readers.stock.book import Book
from mse.readers.stock.columns import ages_listed
from mse.readers.stock.fishery import read_fishery
from mse.readers.stock.surveys import read_surveys
from mse.readers.wording import spans

_FISHERY_TABLES = ("catch", "effort", "composition")
_SOURCE = "the imported stock"
_ON_GAPS = "It is taken as unknown", "The imported stock's is used"  # what becomes of a missing catch
_CATCH_MISFIT = 1.5  # times the history's landings, over all years


def tables_beside(path: Path, estimate: Estimate) -> RealData:
    """Any surveys in the folder or the workbook that is imported. A table of catch there is one of the results."""
    try:
        return _read(Book(path, SURVEY_TABLES, among_others=True), estimate)
    except InputError as error:
        return RealData(findings=Findings([warning("unused_data", f"{error} The surveys in tables are not used.")]))


def tables_named(path: Path, estimate: Estimate) -> RealData:
    if not path.exists():
        raise InputError(f"{path} does not exist. Name a folder or a workbook with the tables catch or surveys.")
    book = Book(path, (*_FISHERY_TABLES, *SURVEY_TABLES))
    if not book.tables:
        raise book.lacks("surveys", "Give that table or catch, as for `mse fit`.")
    return _read(book, estimate)


def _read(book: Book, estimate: Estimate) -> RealData:
    axes = _axes(book, estimate)
    fishery, surveys = read_fishery(book, axes), read_surveys(book, axes)
    first = int(estimate.years[0] - axes.years[0])
    years, ages = slice(first, first + len(estimate.years)), slice(-len(estimate.layout.ages), None)
    notes = (one.reworded(one.replace(*_ON_GAPS)) for one in Findings(book.close()))
    real = RealData(findings=Findings(notes))
    if surveys:
        indices = _indices(surveys.during(years), ages, estimate, real.findings)
        real = replace(real, indices=indices)
    if fishery:
        fishery = fishery.during(years)
        catch = _landings(fishery, estimate, real.findings)
        real = replace(real, catch=catch, effort=fishery.effort, composition=fishery.composition[..., ages])
        values = (fishery.effort > 0).sum(axis=0)
        for name in np.array(estimate.layout.fleets)[(values > 0) & (values < 3)]:
            real.findings.add(warning("unused_data", f"The effort of {name} is not used, since it has under 3 values."))
        if fishery.discards is not None or fishery.managed is not None or fishery.catch_cv is not None:
            text = "its discards, managed and cv are not used. The imported stock and monitoring.catch_cv give them."
            real.findings.add(warning("unused_data", f"{book['catch'].name}: {text}"))
    return real


def _axes(book: Book, estimate: Estimate) -> Axes:
    """The stock's, with any years and younger ages that only the tables have."""
    layout, (first, last) = estimate.layout, estimate.years[[0, -1]]
    youngest = layout.ages[0]
    for table in book.tables.values():
        years = (
            table.integers("year")
            if "year" in table and table is not book.tables.get("survey_ages")
            else estimate.years
        )
        if len(outside := np.setdiff1d(years, estimate.years)):
            table.refuse(
                abs(years - years.clip(first, last)) > 4 * MAX_GAP, "year", "is far from the history. Correct it."
            )
            first, last = min(first, outside[0]), max(last, outside[-1])
            text = f"the years outside the imported history are not used: {spans(outside)}."
            table.tell(warning("unused_data", text))
        if (own := min(ages_listed(table)[0], default=youngest)) < layout.ages[0]:
            youngest = min(youngest, own)
            table.tell(warning("unused_data", f"the ages below the stock's first, {layout.ages[0]}, are not used."))
    areas, populations = Names("area", layout.areas, _SOURCE), Names("population", layout.populations, _SOURCE)
    gears = Names("fleet", tuple(dict.fromkeys(layout.gears)), _SOURCE)
    fleets = tuple(zip(layout.fleet_area.tolist(), map(gears.names.index, layout.gears), strict=True))
    ages = np.arange(youngest, layout.ages[-1] + 1)
    return Axes(np.arange(first, last + 1), _SOURCE, ages, areas, populations, gears, fleets)


def _indices(data: SurveyData, ages: slice, estimate: Estimate, found: Findings) -> tuple[RealIndex, ...]:
    by_age = {name: vars(data)[name] for name in ("ages_seen", "composition", "index_weight", "composition_weight")}
    data = replace(data, **{name: values[..., ages] for name, values in by_age.items() if values is not None})
    indices = []
    for survey, name in enumerate(data.names):
        own = data.only(np.array([survey]))
        selectivity = sampled_selectivity(own, 0, estimate, np.arange(len(own.index)))
        if not selectivity.any():
            found.add(warning("unused_data", f"The index {name} is not used, since it sees none of the stock's ages."))
            continue
        is_flat = own.ages_seen.sum() > 1 and not own.composition.any()
        remark = "flat selectivity, since it has no ages" if is_flat else ""
        indices.append(RealIndex(own, np.tile(selectivity, (len(own.index), 1)), False, remark))
    return tuple(indices)


def _landings(fishery: FisheryData, estimate: Estimate, found: Findings) -> Floats:
    """Tonnes (year, fleet). Numbers have the history's mean weight, and may be in ones where it counts thousands."""
    tonnes, numbers = landed_tonnes(estimate), landed_numbers(estimate).sum(axis=2)
    catch = np.where(fishery.in_weight, fishery.catch, fishery.catch * tonnes / np.where(numbers > 0, numbers, np.nan))
    for fleet in np.flatnonzero((catch > 0).any(axis=0)):
        known = catch[:, fleet] >= 0
        ratio = catch[known, fleet].sum() / max(tonnes[known, fleet].sum(), 1e-100)
        unit = 1.0 if fishery.in_weight[fleet] else 1000.0 ** round(np.log(ratio) / np.log(1000))
        catch[:, fleet] /= unit
        if abs(np.log(ratio / unit)) > np.log(_CATCH_MISFIT):
            catch[:, fleet] = np.nan
            found.add(
                warning(
                    "unused_data",
                    f"The catch of {estimate.layout.fleets[fleet]} is not used, since it is {ratio:.3g} times the "
                    "landings of the imported history. Check its unit: a column catch_t is in tonnes.",
                )
            )
    return catch
