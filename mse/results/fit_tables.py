"""A fit as long tables, for polars, R and `mse export`."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from mse.core.estimate import Series
from mse.core.saved_fit import SavedFit, series_of
from mse.core.types import Ints

Columns = dict[str, np.ndarray]
BY_AGE = "numbers", "fishing_mortality", "compositions", "at_age", "draw_numbers"  # a model without ages has none
_TYPES = {
    **dict.fromkeys(("quantity", "unit", "population", "area", "fleet", "name", "kind", "title"), str),
    **dict.fromkeys(("year", "age", "peel", "draw"), int),
    "converged": bool,
}


def _crossed(keys: Mapping[str, Any], **values: np.ndarray) -> Columns:
    """A row for each combination of the keys, of which a single value is a constant. Values are (*keys)."""
    grids = np.meshgrid(*map(np.atleast_1d, keys.values()), indexing="ij")
    return {name: np.ravel(column) for name, column in (*zip(keys, grids, strict=True), *values.items())}


def _frame(names: str, blocks: Iterable[Columns]) -> pl.DataFrame:
    """Blocks of rows under one header, with nulls for NaN."""
    held = list(blocks)
    columns: dict[str, Any] = {
        name: np.concatenate([block[name] for block in held]).tolist() if held else [] for name in names.split()
    }
    return pl.DataFrame(columns, schema={name: _TYPES.get(name, float) for name in columns}).fill_nan(None)


def _by_year(series: Mapping[str, Series], years: Ints, **constants: Any) -> Iterable[Columns]:
    for name, own in series.items():
        errors = np.full(own.values.shape, np.nan) if own.se is None else own.se
        keys = {**constants, "quantity": name, "unit": own.units, "year": years}
        yield _crossed(keys, estimate=own.values.T, se=errors.T)


def _estimates(fit: SavedFit) -> pl.DataFrame:
    return _frame("quantity unit year estimate se", _by_year(fit.series, fit.estimate.years))


def _numbers(fit: SavedFit) -> pl.DataFrame:
    estimate = fit.estimate
    keys = {"year": estimate.years, "population": estimate.layout.populations, "age": estimate.layout.ages}
    return _frame("year population age numbers", [_crossed(keys, numbers=estimate.numbers)])


def _fishing_mortality(fit: SavedFit) -> pl.DataFrame:
    estimate = fit.estimate
    keys = {"year": estimate.years, "fleet": estimate.layout.fleets, "age": estimate.layout.ages}
    return _frame("year fleet age f", [_crossed(keys, f=estimate.fishing_mortality)] if estimate.layout.fleets else [])


def _named(names: str, rows: Iterable[Sequence[Any]]) -> pl.DataFrame:
    return _frame(names, (_crossed(dict(zip(names.split(), row, strict=True))) for row in rows))


def _parameters(fit: SavedFit) -> pl.DataFrame:
    return _named("name estimate se", ((name, *pair) for name, pair in fit.details.parameters.items()))


def _terms(fit: SavedFit) -> pl.DataFrame:
    return _named("name value", fit.details.terms.items())


def _against_data(items: Iterable[Any], keys: Mapping[str, Ints]) -> pl.DataFrame:
    blocks = (
        _crossed(
            {"kind": item.kind, "name": item.name, **keys},
            observed=item.observed,
            predicted=item.predicted,
            residual=item.residual,
        )
        for item in items
    )
    return _frame(f"kind name {' '.join(keys)} observed predicted residual", blocks)


def _fitted(fit: SavedFit) -> pl.DataFrame:
    return _against_data(fit.details.fitted, {"year": fit.estimate.years})


def _compositions(fit: SavedFit) -> pl.DataFrame:
    return _against_data(fit.details.compositions, {"year": fit.estimate.years, "age": fit.estimate.layout.ages})


def _at_age(fit: SavedFit) -> pl.DataFrame:
    blocks = (
        _crossed({"title": title, "name": name, "age": fit.estimate.layout.ages}, value=values)
        for title, curves in fit.details.at_age.items()
        for name, values in curves.items()
    )
    return _frame("title name age value", blocks)


def _retrospective(fit: SavedFit) -> pl.DataFrame:
    """Peel 0 is the full fit."""
    last = fit.estimate.years[-1]
    blocks = (
        block
        for peel in ((fit.estimate, *fit.peels) if fit.peels else ())
        for block in _by_year(
            series_of(peel), peel.years, peel=last - peel.years[-1], converged=peel.convergence.converged
        )
    )
    return _frame("peel converged quantity unit year estimate", blocks)


def _mohns_rho(fit: SavedFit) -> pl.DataFrame:
    return _named("quantity unit rho", ((name, *pair) for name, own in fit.mohns_rho.items() for pair in own.items()))


def _draws(fit: SavedFit) -> pl.DataFrame:
    names = ("ssb", "recruitment", "abundance") if fit.estimate.layout.has_ages else ("biomass",)
    blocks = (
        _crossed(
            {"draw": number, "year": draw.years, "population": draw.layout.populations},
            **{name: getattr(draw, name) for name in names},
        )
        for number, draw in enumerate(fit.draws, start=1)
    )
    return _frame(f"draw year population {' '.join(names)}", blocks)


def _draw_numbers(fit: SavedFit) -> pl.DataFrame:
    """It may have millions of rows, so its keys are not crossed in Python."""
    draws = pl.DataFrame({"draw": np.arange(1, len(fit.draws) + 1)})
    keys = draws.join(_numbers(fit).drop("numbers"), how="cross", maintain_order="left_right")
    return keys.with_columns(numbers=np.ravel([draw.numbers for draw in fit.draws]))


def model_table(fit: SavedFit, name: str) -> pl.DataFrame:
    """One of the assessment's own."""
    return pl.DataFrame(list(map(dict, fit.details.tables[name].rows)), infer_schema_length=None).fill_nan(None)


def checks_table(fit: SavedFit) -> pl.DataFrame:
    """An import's figures beside the file's own, for people to read."""
    rows = [
        (own["label"], own.get("year"), own["ours"], own["file"], f"{own['difference']:+z.2%}")
        for own in fit.details.extras.get("checks", {}).values()
    ]
    return pl.DataFrame(
        rows, {"quantity": str, "year": int, "ours": float, "file": float, "difference": str}, orient="row"
    )


TABLES: dict[str, Callable[[SavedFit], pl.DataFrame]] = {
    "estimates": _estimates,
    "numbers": _numbers,
    "fishing_mortality": _fishing_mortality,
    "parameters": _parameters,
    "terms": _terms,
    "fitted": _fitted,
    "compositions": _compositions,
    "at_age": _at_age,
    "retrospective": _retrospective,
    "mohns_rho": _mohns_rho,
    "draws": _draws,
    "draw_numbers": _draw_numbers,
}
