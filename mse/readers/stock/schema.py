"""The names of the tables and of their columns, and the other names that people give them."""

import functools
import re
from typing import NamedTuple

from mse.readers.table import key_of

DEFAULT_GEAR = "fishery"
PER_TONNE = {"t": 1.0, "kg": 1e3, "g": 1e6, "lb": 1 / 0.45359237e-3}
_AGE_COLUMN = re.compile(r"(?:age|a|x)?_?([0-9]{1,4})(?:_0)?(?:_?(?:plus|p|gp|pg))?")


class Columns(NamedTuple):
    required: tuple[str, ...]
    optional: tuple[str, ...]
    synonyms: dict[str, str]  # beyond those of every table
    by_age: bool = False  # may have a column for each age


def _columns(required: str, optional: str, by_age: bool = False, **synonyms: str) -> Columns:
    others = {other: name for name, listed in synonyms.items() for other in listed.split()}
    return Columns(tuple(required.split()), tuple(optional.split()), others, by_age)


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
_PLACE = "year population area fleet age"
_WEIGHTS = " ".join([*weighed("weight"), *weighed("catch_weight")])
_COHORT = "high_reward cohort"

TABLES = {
    "catch": _columns(
        "year",
        " ".join(
            ["area fleet catch unit effort cv reported_share managed", *weighed("catch"), *weighed("mean_weight")]
        ),
        catch="harvest landings",
        catch_numbers="catch_number catch_n catch_in_numbers",
        cv="catch_cv",
        reported_share="reported_fraction",
    ),
    "effort": _columns("year effort", "area fleet"),
    "composition": _columns("year", f"area fleet population {_SAMPLE}", True, **_OF_SAMPLES),
    "discard_composition": _columns("year", f"area fleet {_SAMPLE}", True, **_OF_SAMPLES),
    "mixing": _columns(
        "population", "year area rate", rate="proportion share fraction mixing", population="from", area="to"
    ),
    "misclassification": _columns("population read_as rate", "", rate="proportion share"),
    "surveys": _columns(
        "year index",
        "survey area population cv timing first_age last_age flat_topped",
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

_TABLE_SYNONYMS = {
    "harvest": "catch",
    "landings": "catch",
    "age_composition": "composition",
    "catch_composition": "composition",
    "movement": "mixing",
    "survey": "surveys",
    "indices": "surveys",
    "index": "surveys",
    "releases": "tag_releases",
    "recoveries": "tag_recoveries",
    "m": "natural_mortality",
}
_COLUMN_SYNONYMS = {
    "yr": "year",
    "years": "year",
    "region": "area",
    "gear": "fleet",
    "origin": "population",
    "stock": "population",
    "pop": "population",
    "units": "unit",
}
_UNIT_SYNONYMS = {
    **dict.fromkeys(("tonne", "tonnes", "mt"), "t"),
    **dict.fromkeys(("kgs", "kilograms"), "kg"),
    **dict.fromkeys(("lbs", "pounds"), "lb"),
    **dict.fromkeys(("number", "fish", "n"), "numbers"),
    "grams": "g",
}


def unit_named(text: str) -> str:
    return _UNIT_SYNONYMS.get(key_of(text), key_of(text))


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
    if columns.by_age and (age := _AGE_COLUMN.fullmatch(key)):
        return f"age_{int(age[1])}"
    stem, _, last = key.rpartition("_")
    if stem and unit_named(last) in PER_TONNE:
        return f"{columns.synonyms.get(stem, stem)}_{unit_named(last)}"
    return columns.synonyms.get(key) or _COLUMN_SYNONYMS.get(key, key)
