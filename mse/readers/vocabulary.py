"""The names of quantities, columns and units in any table. A quantity goes by FLR's name for its slot."""

import re

from mse.readers.table import key_of

DEFAULT_GEAR = "fishery"
EVERY = ("", "all", "unique")  # in a row that applies to a whole axis
FIRST_YEAR = 1000  # a heading below it is an age
NUMBERED = re.compile(r"#([0-9]+)")  # the name of a column that is headed by an age or a year

_QUANTITIES = {
    "stock.n": "numbers n naa number abundance stock_numbers population_numbers",
    "harvest": "f faa fishing_mortality",
    "m": "natural_mortality maa",
    "mat": "maturity mature proportion_mature mo",
    "fec": "fecundity",
    "stock.wt": "weight weights waa stock_weight stock_weights sw",
    "catch.wt": "catch_weight catch_weights cw",
    "landings.wt": "landings_weight landing_weight lw",
    "discards.wt": "discards_weight discard_weight dw",
    "landings.n": "landings_numbers",
    "discards.n": "discards_numbers discard_numbers",
    "discards.share": "discard_share",
    "harvest.spwn": "f_spwn pf prop_f spawning_time",
    "m.spwn": "pm prop_m",
    "sel": "selectivity",
    **dict.fromkeys(("catch.n", "catch", "landings", "discards", "stock", "ssb", "mixing", "managed"), ""),
    **{f"fleet.{slot}": "" for slot in ("harvest", "landings.wt", "discards.wt")},
    **{f"rec.{name}": "" for name in ("alpha", "beta", "power", "ceiling", "ssb_share", "lag", "sd", "correlation")},
    **dict.fromkeys(("rec.minyear", "rec.maxyear", "minfbar", "maxfbar", "fbar"), ""),
    **dict.fromkeys(("reported", "reported.n", "survival.sd", "f.covariance", "ref.spr", "mat.share"), ""),
}
_BORROWED = {  # most are from the ICES Transparent Assessment Framework, the VPA suite and SAM, and all give way
    "stock.n": "natage ntable",
    "harvest": "fatage faytable",
    "m": "natmort natmor nm",
    "mat": "matprop propmat",
    "stock.wt": "wstock west wtatage watage",
    "catch.wt": "wcatch weca",
    "landings.wt": "wlandings wela weland",
    "discards.wt": "wdiscards wedi wedis",
    "catch.n": "catage canum caa cn catch_numbers",
    "landings.n": "latage lanum",
    "discards.n": "datage dinum disnum",
    "harvest.spwn": "propf fprop",
    "m.spwn": "propm mprop",
    "stock": "tsb",
    "mixing": "movement",
}
TOTALS = ("ssb", "stock", "catch", "landings", "discards")  # in tonnes, so they confirm the units
HIGHEST = {"harvest": 100.0, "fleet.harvest": 100.0, "m": 20.0}
HIGHEST |= dict.fromkeys(("harvest.spwn", "m.spwn", "mixing", "discards.share", "managed"), 1.0)
ZERO_WHEN_YOUNG = ("harvest", "fleet.harvest", "mat", "fec")  # at ages below a table's first


def meanings(**others: str) -> dict[str, str]:
    """What each word stands for, from the words for each name."""
    return {other: name for name, words in others.items() for other in words.split()}


COLUMNS = meanings(year="yr years", fleet="gear")
PLACE_COLUMNS = meanings(area="region", population="origin stock pop")
MIXING_COLUMNS = meanings(population="from", area="to")
RESULT_COLUMNS = meanings(iter="iteration draw sim replicate", se="std_error standard_error sd stddev", age="ages")
QUANTITY_COLUMNS = ("slot", "quantity", "qname")  # in the long form, they name each row's quantity
VALUE_COLUMNS = ("value", "data", "estimate")
RATE_COLUMNS = ("rate", "proportion", "share", "fraction")  # they have the values if no other column does

PER_TONNE = {"t": 1.0, "kg": 1e3, "g": 1e6, "lb": 1 / 0.45359237e-3}
FISH = {"numbers": 1.0, "thousands": 1e3, "millions": 1e6}
_UNITS = meanings(
    t="tonne tonnes mt",
    kg="kgs kilograms",
    g="grams",
    lb="lbs pounds",
    numbers="number fish n 1 ones",
    thousands="1000 10_3 1e3 1e_03 000 000s",
    millions="1000000 10_6 1e6 1e_06",
)

_BORROWED_FOR = meanings(**_BORROWED)
_QUANTITY_OF = _BORROWED_FOR | {key_of(name): name for name in _QUANTITIES} | meanings(**_QUANTITIES)
_FBAR = re.compile(r"f(?:bar)?_?[0-9]{1,2}_[0-9]{1,2}")  # such as Fbar(2-4)
_AGE_OR_YEAR = re.compile(r"(?:age|a|x)?_?([0-9]{1,4})(?:_0)?(?:_?(?:plus|p|gp|pg))?")


def quantity_named(name: str) -> tuple[str, str]:
    """The quantity that a title or a heading means, if any, and the unit in it: "Weight at age (kg)"."""
    key = key_of(name).replace("catch_at_age", "catch_n").replace("_at_age", "")
    if key in _QUANTITY_OF:
        return _QUANTITY_OF[key], ""
    stem, _, last = key.rpartition("_")
    if stem in _QUANTITY_OF and is_measure(last):
        return _QUANTITY_OF[stem], last
    if len(last) > 3 and _BORROWED_FOR.get(last) not in (None, "mixing"):  # after a stock's name, as in cod_natage
        return _BORROWED_FOR[last], ""
    return "fbar" if _FBAR.fullmatch(key) else "", ""


def is_borrowed(name: str) -> bool:
    """Whether a title or a heading names its quantity only as other programs do."""
    words = key_of(name).split("_")
    return quantity_named(name)[0] == "fbar" or any(word in _BORROWED_FOR for word in (*words, key_of(name)))


def numbered(key: str, lowest: int = 0) -> str | None:
    """The name of a column whose heading is an age or a year."""
    match = _AGE_OR_YEAR.fullmatch(key)
    return f"#{int(match[1])}" if match and int(match[1]) >= lowest else None


def unit_named(text: str) -> str:
    return _UNITS.get(key_of(text), key_of(text))


def fish_in(unit: str) -> float | None:
    """How many fish one of this unit is."""
    return FISH.get(unit_named(unit))


def tonnes_in(unit: str) -> float | None:
    return 1 / PER_TONNE[unit_named(unit)] if unit_named(unit) in PER_TONNE else None


def is_measure(unit: str) -> bool:
    return unit_named(unit) in FISH | PER_TONNE
