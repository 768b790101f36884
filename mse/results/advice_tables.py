"""Advice, as `mse advise --json` gives it, in tables whose headings say what each figure is relative to."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from mse.results.landings import LANDINGS


def tac_title(advice: Mapping[str, Any]) -> str:
    of = " of landings" if advice.get("tac_covers") == LANDINGS else ""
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
    year, options = advice["year"], pl.DataFrame(advice["options"])
    amounts = {"catch": "catch"}
    if advice.get("tac_covers") == LANDINGS:
        parts = {"total_catch": "total catch", "catch": "landings", "discards": "discards"}
        amounts = {name: words for name, words in parts.items() if name in options and not options[name].has_nulls()}
    return options.select(
        "option",
        *(pl.col(name).alias(f"{words} {year}") for name, words in amounts.items()),
        pl.col("f").alias(_f_name(advice)),
        pl.col("ssb").alias(f"SSB {year}"),
        pl.col("next_ssb").alias(f"SSB {year + 1}"),
        (100 * pl.col("ssb_change").cast(pl.Float64)).alias("SSB change (%)"),
    )


def status_table(advice: Mapping[str, Any]) -> pl.DataFrame:
    """Only the reference points that status is measured against."""
    reference, f = advice["reference"], _f_name(advice)
    headings = {"population": "population", "ssb": "SSB", "ssb0": "SSB0", "depletion": "SSB/SSB0"}
    for name in reference["ssb_reference"].split(" or "):
        headings |= {name.lower(): name, f"ssb_over_{name.lower()}": f"SSB/{name}"}
    headings["f"] = f
    for name in reference["f_reference"].split(" or "):
        headings |= {name.lower(): name, f"f_over_{name.lower()}": f"F/{name}"}
    return pl.DataFrame(advice["populations"]).select(list(headings)).rename(headings)


def _f_name(advice: Mapping[str, Any]) -> str:
    ages = advice["reference"]["f_ages"]
    return "F (ages {}-{})".format(*ages) if ages else "F"
