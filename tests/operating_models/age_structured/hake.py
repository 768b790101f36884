"""The Pacific hake model of Jacobsen et al. (2022) as config keys, from the files under MSE_REFERENCE_DIR.

Those count fish in thousands and SSB in tonnes, where the keys count single fish and kg.
"""

import json
import os
from pathlib import Path

import numpy as np
import polars as pl

FOLDER = Path(os.environ.get("MSE_REFERENCE_DIR", "/nowhere"), "hake_spatial")
AGES = [f"age_{age}" for age in range(21)]
AREAS = ["canada", "us"]


def table(name, **chosen):
    frame = pl.read_csv(FOLDER / f"{name}.csv", infer_schema_length=None)
    return frame.filter(**chosen) if chosen else frame


def parameters():
    return json.loads((FOLDER / "inputs/parameters.json").read_text())


def write_movement(path, climate):
    """The baseline's rates are the typical ones, whatever the climate."""
    rates = table("inputs/movement").filter(pl.col("scenario").is_in(["baseline", climate]))
    rates = rates.with_columns(year=pl.when(pl.col("scenario") != "baseline").then(pl.col("year") - 2018))
    rows = rates.unpivot(AGES, index=["year", "season", "from"], variable_name="age", value_name="rate")
    other = pl.col("from").replace(dict(zip(AREAS, AREAS[::-1], strict=True)))
    rows.with_columns(pl.col("age").str.strip_prefix("age_"), to=other).write_csv(path)
    return path


def keys():
    """Of the stock from 2019 on, and its seasons of fishing."""
    given, at_age = parameters(), table("inputs/at_age")
    start = table("inputs/start_numbers", year=2019).select(AGES[1:]).to_numpy()
    model = {
        "growth": None,
        "logistic_maturity": None,
        "logistic_selectivity": None,
        "first_age": 0,
        "last_age": 20,
        "populations": ["hake"],
        "areas": AREAS,
        "seasons": 4,
        "natural_mortality": given["natural_mortality"],
        "weight_kg": at_age["catch_weight"].to_list(),
        "maturity": (at_age["fecundity"] / at_age["catch_weight"]).to_list(),
        "female_share": given["female_share"],
        "selectivity": [at_age[f"selectivity_{area}"].to_list() for area in AREAS],
        "max_f": 1,
        "recruitment.r0": 1000 * given["r0"],
        "recruitment.steepness": given["steepness"],
        "recruitment.area_shares": given["area_share"],
        "recruitment.by_area": True,
        "initial.depletion": None,
        "initial.numbers": (1000 * np.pad(start, ((0, 0), (1, 0)))).tolist(),
        "warm_up_years": 0,
    }
    return (
        {"operating_model": "life_history"}
        | {f"operating_model.{key}": value for key, value in model.items()}
        | {
            "management.tac_unit": "weight",
            "management.season_shares": [given["season_share"][area] for area in AREAS],
        }
    )
