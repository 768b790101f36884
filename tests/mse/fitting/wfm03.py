"""Lake Michigan's whitefish unit WFM-03, arranged from the reference files as a user would arrange it."""

import shutil

import numpy as np
import polars as pl

from mse.core.fishery import grow_older

POUNDS_PER_TONNE = 1000 / 0.45359237
FEMALE_SHARE = 0.4845
GEARS = {"trap": "trap net", "gill": "gill net"}


def arrange(source, folder):
    """Write the stock's tables. Those of weight and maturity are the agency's own files, renamed."""
    folder.mkdir()
    annual = pl.read_csv(source / "annual.csv").with_columns(pl.col("gill_effort") * pl.col("gill_effort_adjust"))
    catch, composition = [], []
    for gear, name in GEARS.items():
        own = annual.select(
            "year",
            area=pl.lit("WFM-03"),
            fleet=pl.lit(name),
            catch_kg=f"{gear}_harvest_weight",
            mean_weight_kg=f"{gear}_mean_weight",
            reported_share=f"{gear}_reported_fraction",
            effort=f"{gear}_effort",
            sample_size=f"{gear}_ess",
        )
        proportions = pl.read_csv(source / f"{gear}net_age_proportions.csv", infer_schema=False)
        catch.append(own.drop("sample_size"))
        composition.append(own.select("year", "fleet", "sample_size").join(proportions.cast({"year": int}), on="year"))
    pl.concat(catch, how="vertical_relaxed").write_csv(folder / "catch.csv")
    pl.concat(composition).write_csv(folder / "composition.csv")
    shutil.copyfile(source / "weight_at_age.csv", folder / "weight_kg.csv")
    shutil.copyfile(source / "maturity_at_age.csv", folder / "maturity.csv")
    (folder / "biology.csv").write_text("natural_mortality\n0.2\n")
    (folder / "stock.csv").write_text(f"setting,value\nspawning_time,0.838\nfemale_share,{FEMALE_SHARE}\n")
    return folder


def agency_results(source):
    """Each quantity of the agency's model, by year."""
    rows = pl.read_csv(source / "ADMBResults.csv", has_header=False, new_columns=["name", "value"])
    return {name: group["value"].to_numpy() for (name,), group in rows.group_by("name")}


def as_the_agency_counts_spawners(numbers, biology):
    """(year,) pounds of mature fish of both sexes at the start of the year, from numbers (year, age).

    Our SSB is tonnes of the females that live to spawn.
    """
    return (numbers * biology.fecundity[:, 0]).sum(axis=1) / FEMALE_SHARE * POUNDS_PER_TONNE


def agency_numbers(agency):
    """(year, age), rebuilt from its recruits and mortality. The older fish of the first year are put at age 5."""
    years = len(agency["Recruitment"])
    total = agency["M"]
    for mean_f, name in (("Ftrap", "SelT"), ("FGill", "SelG")):
        selectivity = agency[name].reshape(-1, years).T
        total = total + selectivity * (agency[mean_f] / selectivity.mean(axis=1))[:, None]
    numbers = np.zeros_like(total)
    numbers[0, :2] = agency["Recruitment"][0], agency["Popsize"][0] - agency["Recruitment"][0]
    for year in range(1, years):
        numbers[year] = grow_older(numbers[year - 1] * np.exp(-total[year - 1]), agency["Recruitment"][year])
    return numbers
