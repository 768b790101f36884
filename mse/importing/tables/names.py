"""The quantities that tables can give, by FLR's names for them, and the other names that people use."""

import re

from mse.readers.stock.schema import PER_TONNE, unit_named
from mse.readers.table import key_of

AXES = ("iter", "year", "age", "population", "area", "fleet", "other_age")

_SLOTS = {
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
    **dict.fromkeys(("reported", "reported.n", "survival.sd", "f.covariance", "ref.spr"), ""),
}
_BORROWED = {  # from the ICES Transparent Assessment Framework, the VPA suite and SAM. They give way to those above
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
}
SLOTS = tuple(_SLOTS)
TOTALS = ("ssb", "stock", "catch", "landings", "discards")  # in tonnes, so they confirm the units
_SLOT_OF = {name: slot for slot, others in _SLOTS.items() for name in (key_of(slot), *others.split())}
_BORROWED_FOR = {name: slot for slot, names in _BORROWED.items() for name in names.split()}
_EITHER = _BORROWED_FOR | _SLOT_OF
_FBAR = re.compile(r"f(?:bar)?_?[0-9]{1,2}_[0-9]{1,2}")  # such as Fbar(2-4)
_COLUMNS = {
    **dict.fromkeys(("yr", "years"), "year"),
    **dict.fromkeys(("iteration", "draw", "sim", "replicate"), "iter"),
    **dict.fromkeys(("value", "estimate"), "data"),
    **dict.fromkeys(("quantity", "qname"), "slot"),
    **dict.fromkeys(("std_error", "standard_error", "sd", "stddev"), "se"),
    "ages": "age",
    "gear": "fleet",
}
_NUMBERED = re.compile(r"(?:age|a|x)?_?([0-9]{1,4})(?:_0)?(?:_?(?:plus|p|gp|pg))?")
_FISH = {"1": 1.0, "numbers": 1.0, "ones": 1.0}
_FISH |= dict.fromkeys(("1000", "thousands", "10_3", "1e3", "1e_03", "000", "000s"), 1e3)
_FISH |= dict.fromkeys(("1000000", "millions", "10_6", "1e6", "1e_06"), 1e6)


def slot_named(name: str) -> tuple[str, str]:
    """The quantity that a title or a heading means, if any, and the unit in it: "Weight at age (kg)"."""
    key = key_of(name).replace("catch_at_age", "catch_n").replace("_at_age", "")
    stem, _, last = key.rpartition("_")
    if key not in _EITHER and stem in _EITHER and is_measure(last):
        return _EITHER[stem], last
    if key not in _EITHER and len(last) > 3 and last in _BORROWED_FOR:  # after a stock's name, as in cod_natage
        return _BORROWED_FOR[last], ""
    return "fbar" if _FBAR.fullmatch(key) else _EITHER.get(key, ""), ""


def is_borrowed(name: str) -> bool:
    """Whether a title or a heading names its quantity only as other programs do."""
    words = key_of(name).split("_")
    return slot_named(name)[0] == "fbar" or any(word in _BORROWED_FOR for word in (*words, key_of(name)))


def column_named(key: str) -> str:
    """A column's own name, from the key of its heading. One that stands for an age or a year is its number."""
    if numbered := _NUMBERED.fullmatch(key):
        return str(int(numbered[1]))
    return _COLUMNS.get(key, key)


def fish_in(unit: str) -> float | None:
    """How many fish one of this unit is."""
    return _FISH.get(unit_named(unit))


def tonnes_in(unit: str) -> float | None:
    return 1 / PER_TONNE[unit_named(unit)] if unit_named(unit) in PER_TONNE else None


def is_measure(unit: str) -> bool:
    return bool(fish_in(unit) or tonnes_in(unit))
