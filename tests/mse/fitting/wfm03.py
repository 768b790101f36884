"""Lake Michigan's whitefish unit WFM-03, arranged from the reference files as a user would arrange it."""

import shutil

import polars as pl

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
    (folder / "stock.csv").write_text("setting,value\nspawning_time,0.838\nfemale_share,0.4845\n")
    return folder


def agency_results(source):
    """Each quantity of the agency's model, by year."""
    rows = pl.read_csv(source / "ADMBResults.csv", has_header=False, new_columns=["name", "value"])
    return {name: group["value"].to_numpy() for (name,), group in rows.group_by("name")}
