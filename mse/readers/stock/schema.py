"""The tables of data to fit, their columns, and the names that these have beyond the common vocabulary."""

import functools
from typing import NamedTuple

from mse.readers.table import key_of
from mse.readers.vocabulary import (
    COLUMNS,
    FIRST_YEAR,
    MIXING_COLUMNS,
    PER_TONNE,
    PLACE_COLUMNS,
    meanings,
    numbered,
    unit_named,
)

BIOLOGY = ("natural_mortality", "weight", "catch_weight", "maturity", "fecundity")  # under any name in the vocabulary
OF_BIOMASS = {"catch", "effort", "surveys", "mixing", "layout"}  # the tables that need no ages


class Columns(NamedTuple):
    required: tuple[str, ...]
    optional: tuple[str, ...]
    synonyms: dict[str, str]  # beyond those of every table
    by_age: bool = False  # may have a column for each age


def _columns(required: str, optional: str, by_age: bool = False, **synonyms: str) -> Columns:
    return Columns(tuple(required.split()), tuple(optional.split()), meanings(**synonyms), by_age)


def weighed(column: str) -> list[str]:
    """A weight's possible columns: one for each unit."""
    return [f"{column}_{unit}" for unit in PER_TONNE]


_SAMPLE = "age count proportion percent sample_size"
_COUNT = "counts number numbers frequency"
_OF_SAMPLES = {
    "count": _COUNT,
    "proportion": "prop proportions",
    "percent": "percentage",
    "sample_size": "n ess n_eff neff effective_sample_size n_aged",
}
_OF_BIOLOGY = {"natural_mortality": "m", "maturity": "mature proportion_mature", "length": "length_mm"}
_OF_MIXING = meanings(rate="proportion share fraction mixing")
_PLACE = "year population area fleet age"
_WEIGHTS = " ".join([*weighed("weight"), *weighed("catch_weight")])
_COHORT = "high_reward cohort"

TABLES = {
    "catch": _columns(
        "year",
        " ".join(
            [
                "area fleet catch unit effort cv relative_sd reported_share managed",
                *weighed("catch"),
                *weighed("mean_weight"),
            ]
        ),
        catch="harvest landings",
        catch_numbers="catch_number catch_n catch_in_numbers",
        cv="catch_cv",
        reported_share="reported_fraction",
    ),
    "effort": _columns("year effort", "area fleet"),
    "composition": _columns("year", f"area fleet population {_SAMPLE}", True, **_OF_SAMPLES),
    "discard_composition": _columns("year", f"area fleet {_SAMPLE}", True, **_OF_SAMPLES),
    "mixing": Columns(("population",), ("year", "area", "rate"), MIXING_COLUMNS | _OF_MIXING),
    "misclassification": _columns("population read_as rate", "", rate="proportion share"),
    "surveys": _columns(
        "year index",
        "survey area population cv relative_sd timing first_age last_age flat_topped",
        survey="name",
        index="cpue value",
    ),
    "survey_composition": _columns("year", f"survey area {_SAMPLE}", True, **_OF_SAMPLES),
    "survey_ages": _columns("age", "survey year seen index_weight composition_weight"),
    "tag_releases": _columns(
        "year",
        f"population age count retention_first retention_later {_COHORT}",
        True,
        year="release_year",
        count=f"{_COUNT} n released releases tags",
    ),
    "tag_recoveries": _columns(
        "release_year year count",
        f"population area fleet {_COHORT}",
        year="recovery_year recapture_year",
        count=f"{_COUNT} n recovered recoveries tags",
    ),
    "tag_reporting": _columns("rate", "year area fleet", rate="reporting reporting_rate"),
    "marks": _columns("year", "age count", True, count=f"{_COUNT} n marks"),
    "recaptures": _columns("year", "mark_year age count", True, count=f"{_COUNT} n recaptures"),
    "biology": _columns("", f"{_PLACE} natural_mortality maturity fecundity length {_WEIGHTS}", False, **_OF_BIOLOGY),
    **{
        name: _columns("", f"{_PLACE} {name} value", True, **_OF_BIOLOGY)
        for name in ("natural_mortality", "maturity", "fecundity", "length")
    },
    **{
        name: _columns("", f"{_PLACE} unit value {' '.join(weighed(name))}", True)
        for name in ("weight", "catch_weight")
    },
    "stock": _columns("setting value", "", setting="key name"),
    "layout": _columns("kind name order", "area"),
    "source": _columns("part text", ""),
}

_TABLE_SYNONYMS = meanings(
    catch="harvest landings",
    composition="age_composition catch_composition",
    mixing="movement",
    surveys="survey indices index",
    tag_releases="releases",
    tag_recoveries="recoveries",
    natural_mortality="m",
)


def table_named(title: str) -> tuple[str, str]:
    """The table that a file's stem or a sheet's title means, if any, and the unit in it: "Weight at age (kg)"."""
    key = key_of(title).replace("_at_age", "") if "catch_at_age" not in key_of(title) else ""
    stem, _, last = key.rpartition("_")
    if stem in ("weight", "catch_weight") and unit_named(last) in PER_TONNE:
        return stem, unit_named(last)
    forms = (_TABLE_SYNONYMS.get(form, form) for form in (key, key.removesuffix("s"), key.removesuffix("es")))
    return next((form for form in forms if form in TABLES), ""), ""


@functools.lru_cache(maxsize=4096)
def column_named(table: str, key: str) -> str:
    """A column's own name, from the key of its heading."""
    columns = TABLES[table]
    if (columns.by_age or table == "mixing") and (name := numbered(key, 0 if columns.by_age else FIRST_YEAR)):
        return name
    stem, _, last = key.rpartition("_")
    if stem and unit_named(last) in PER_TONNE:
        return f"{columns.synonyms.get(stem, stem)}_{unit_named(last)}"
    return columns.synonyms.get(key) or (COLUMNS | PLACE_COLUMNS).get(key, key)
