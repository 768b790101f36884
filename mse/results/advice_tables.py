"""Advice, as `mse advise --json` gives it, in tables whose headings say what each figure is relative to."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from mse.core.estimate import Estimate
from mse.core.reference import Reference
from mse.core.saved_fit import SavedFit
from mse.reference.status import limits_table, reference_table
from mse.results.landings import LANDINGS

_LIMITS = {"blim": "Blim", "ssb_over_blim": "SSB/Blim", "bpa": "Bpa", "ssb_over_bpa": "SSB/Bpa"}
_PERCENTAGES = {
    "ssb_change": "SSB change (%)",
    "biomass_change": "B change (%)",
    "tac_change": "TAC change (%)",
    "advice_change": "advice change (%)",
    "p_below_blim": "below Blim (%)",
}


def tac_title(advice: Mapping[str, Any]) -> str:
    of = ""
    if _has_discards(advice):
        of = " of landings" if advice["tac_covers"] == LANDINGS else " of total catch"
    return f"TAC for {advice['year']}, in {advice['unit']}{of}"


def tac_table(advice: Mapping[str, Any]) -> pl.DataFrame:
    """By area, and in total. The interval and the catch advised before the limits are left out where there are none."""
    names = ["tac", "lower", "upper"] if None not in advice["lower"].values() else ["tac"]
    names += ["advised", "last_tac"] if any(advice["limited"].values()) else ["last_tac"]
    areas = pl.DataFrame({"area": list(advice["tac"])} | {name: list(advice[name].values()) for name in names})
    if areas.height == 1 or not advice.get("total"):
        return areas
    totals = {name: advice["total"].get(name, areas[name].sum()) for name in names}
    return pl.concat([areas, pl.DataFrame({"area": "total"} | totals)], how="vertical_relaxed")


def options_table(advice: Mapping[str, Any]) -> pl.DataFrame:
    """Landings and discards are shown apart where the stock has discards. Release 0.2 stored landings alone."""
    year, options = advice["year"], pl.DataFrame(advice["options"], infer_schema_length=None)
    headings, f = {"catch": f"catch {year}"}, {"f": _f_name(advice)}
    if _has_discards(advice):
        landings = "landings" if "landings" in options else "catch"
        headings = {"total_catch": f"total catch {year}", landings: f"landings {year}", "discards": f"discards {year}"}
        f |= {"f_landings": "F landings", "f_discards": "F discards"}
    headings |= f | {"ssb": f"SSB {year}", "next_ssb": f"SSB {year + 1}"}
    headings |= {"biomass": f"B {year}", "next_biomass": f"B {year + 1}"} | _PERCENTAGES
    shown = (name for name in headings if name in options and options[name].count())
    return options.select(
        "option", *((pl.col(name) * (100 if name in _PERCENTAGES else 1)).alias(headings[name]) for name in shown)
    )


def limits_of(fit: SavedFit) -> pl.DataFrame | None:
    """The last year's SSB beside Blim and Bpa, if either is known."""
    estimate, table = fit.estimate, limits_table(fit.estimate, fit.reference)
    columns = {_LIMITS[name]: list(own.values()) for name, own in table.items()}
    return (
        pl.DataFrame({"population": estimate.layout.populations, "SSB": estimate.ssb[-1]} | columns) if table else None
    )


def status_frame(estimate: Estimate, reference: Reference) -> pl.DataFrame:
    """Each population's last SSB, with every reference point."""
    table = reference_table(estimate, reference)
    points = {name: pl.Series(list(own.values()), dtype=pl.Float64) for name, own in table.items()}
    return pl.DataFrame({"population": estimate.layout.populations, "ssb": estimate.ssb[-1], **points})


def status_table(advice: Mapping[str, Any]) -> pl.DataFrame:
    """Only the reference points that status is measured against."""
    if "biomass" in advice["populations"][0]:
        table = pl.DataFrame(advice["populations"]).rename({"biomass": "b"})
        return table.rename({name: name.replace("_over_", "/").upper() for name in table.columns[1:]})
    reference, f = advice["reference"], _f_name(advice)
    headings = {"population": "population", "ssb": "SSB", "ssb0": "SSB0", "depletion": "SSB/SSB0"}
    for name in reference["ssb_reference"].split(" or "):
        headings |= {name.lower(): name, f"ssb_over_{name.lower()}": f"SSB/{name}"}
    headings |= {name: words for name, words in _LIMITS.items() if name in advice["populations"][0]} | {"f": f}
    for name in reference["f_reference"].split(" or "):
        headings |= {name.lower(): name, f"f_over_{name.lower()}": f"F/{name}"}
    return pl.DataFrame(advice["populations"]).select(list(headings)).rename(headings)


def _has_discards(advice: Mapping[str, Any]) -> bool:
    return advice.get("tac_covers") == LANDINGS or any(row.get("discards") for row in advice.get("options", ()))


def _f_name(advice: Mapping[str, Any]) -> str:
    ages = advice["reference"]["f_ages"]
    return "F (ages {}-{})".format(*ages) if ages else "F"
