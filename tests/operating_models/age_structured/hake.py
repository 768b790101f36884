"""The Pacific hake model of Jacobsen et al. (2022) as config keys, from the files under MSE_REFERENCE_DIR.

Those count fish in thousands and SSB in tonnes, where the keys count single fish and kg. Run as a program, with the
name of a new folder, this writes the paper's study there, runs it, and prints the paper's table.
"""

import json
import os
import sys
from pathlib import Path

import numpy as np
import polars as pl
import yaml

import mse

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


def write_study(folder):
    """The rules know the true stock, since the paper's estimation model is no fair target."""
    given, settings = parameters(), keys()
    sd = given["recruitment_sd"]
    settings |= {"years": 30, "replicates": 500, "assessment": "perfect", "warm_up": "history", "hcr": "forty_ten"}
    settings |= {"hcr.status_year": "last_assessed", "management.lag": 0, "management.implementation_cv": 0}
    settings |= {"management.area_shares": given["tac_share"], "operating_model.fishing.mean": 0.2}
    settings["operating_model.recruitment.sd"] = sd
    settings["operating_model.change.recruitment.factor"] = float(
        np.exp((1 - given["future_bias_fraction"]) * sd**2 / 2)
    )
    procedures = {"HCR0": {}}
    for name, line in given["rules"].items():
        bend = line["intercept"] / (1 - line["slope"])
        procedures[name] = {"management.tac_from_advice": [[bend, bend], [bend + 1e6, bend + 1e6 * line["slope"]]]}
    cases = {
        climate: {"operating_model.movement": write_movement(folder / f"{climate}.csv", climate).name}
        for climate in ("baseline", "high")
    }
    study = {"stock": settings.pop("operating_model"), "settings": settings, "procedures": procedures, "cases": cases}
    (folder / "study.yaml").write_text(yaml.safe_dump(study, sort_keys=False, default_flow_style=None, width=120))
    return folder / "study.yaml"


def contrasts(results):
    """The median over 2031-2047 of the per cent change in each year's median, from the first run's."""
    by, names = ["procedure", "case", "replicate", "year"], ("catch", "ssb", "aav")
    rows = results.table("areas").group_by(by, maintain_order=True).agg(pl.sum("ssb"), catch=pl.sum("yield"))
    rows = rows.with_columns(aav=(pl.col("catch").diff().abs() / pl.col("catch")).over(by[:3]).fill_nan(0))
    medians = rows.filter(pl.col("year").is_between(13, 29)).group_by(*by[:2], "year", maintain_order=True).median()
    changes = medians.with_columns((pl.col(names) / pl.col(names).first().over("year") - 1) * 100)
    return changes.group_by(by[:2], maintain_order=True).agg(pl.col(names).median().round(1))


if __name__ == "__main__":
    (place := Path(sys.argv[1])).mkdir(exist_ok=True)
    print(contrasts(mse.run(write_study(place), *sys.argv[2:])))
