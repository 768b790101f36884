"""SAM's tables of the catch from the landings and discards of the VPA suite, and checks on what is stated twice."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from assessments.sam.files.tables import LowestoftTable
from mse.core.arrays import ratio_or
from mse.core.findings import warning
from mse.core.types import Floats

_AGREEMENT = 0.02


def with_whole_catch(given: Mapping[str, LowestoftTable]) -> dict[str, LowestoftTable]:
    """With cn, lf and cw, where they are absent and follow from the landings (ln, lw) and discards (dn, dw)."""
    tables = {role: table for role, table in given.items() if role not in ("ln", "dn") or (table.values > 0).any()}
    catch = tables.get("cn") or tables.get("ln")
    if catch is None:
        return tables
    landed, discarded = (np.nan_to_num(_like(catch, tables, role)) for role in ("ln", "dn"))
    if "cn" not in tables:
        catch = tables["cn"] = replace(catch, values=np.where(discarded > 0, landed + discarded, catch.values))
    if "lf" not in tables and {"ln", "dn"} & tables.keys():
        kept = landed if "ln" in tables else catch.values - discarded
        tables["lf"] = replace(catch, values=ratio_or(kept, catch.values, 1.0).clip(0, 1))
    if "cw" not in tables and "lw" in tables:
        parts = _weight_of_parts(catch, tables)
        tables["cw"] = replace(catch, values=np.where(np.isnan(parts), _like(catch, tables, "lw"), parts))
    return tables


def disagreements(tables: Mapping[str, LowestoftTable]) -> Iterator[str]:
    """Each is about the catch in weight (year,), which is cn times cw."""
    catch = tables["cn"]
    numbers, weight = (np.nan_to_num(_like(catch, tables, role)) for role in ("cn", "cw"))
    tonnes, stated = (numbers * weight).sum(axis=1), {}
    if "caton" in tables:
        total = tables["caton"].over(catch.years, tables["caton"].ages)[:, 0]
        stated["the file of total catches"] = total, "That total may be of landings only, or in other units."
    if {"ln", "dn"} <= tables.keys():
        parts = np.nan_to_num(_like(catch, tables, "ln")) + np.nan_to_num(_like(catch, tables, "dn"))
        cause = "The catch may have a third part, such as bycatch, or the files may be of different versions."
        stated["the landings and discards in numbers"] = (parts * weight).sum(axis=1), cause
    if "lw" in tables:
        parts = _weight_of_parts(catch, tables)
        cause = "The catch may include bycatch, or one of cw, lw and dw may be out of date. The TAC uses lf and lw."
        mixed = (numbers * np.where(parts > 0, parts, weight)).sum(axis=1)
        stated["the weights of landings and discards"] = mixed, cause
    for source, (theirs, cause) in stated.items():
        difference = np.where(tonnes > 0, ratio_or(tonnes, np.nan_to_num(theirs), 1.0) - 1, 0.0)
        if abs(difference[worst := int(abs(difference).argmax())]) > _AGREEMENT:
            yield warning(
                "suspect_data",
                f"The catch in numbers times its weight differs by {100 * difference[worst]:+.3g}% from the catch "
                f"according to {source} in {catch.years[worst]}, and by over {_AGREEMENT:.0%} in "
                f"{(abs(difference) > _AGREEMENT).sum()} of {len(tonnes)} years. {cause}",
            )


def _like(catch: LowestoftTable, tables: Mapping[str, LowestoftTable], role: str) -> Floats:
    """A table over the catch's years and ages, with NaN where it has no value."""
    if role not in tables:
        return np.full(catch.values.shape, np.nan)
    values = tables[role].over(catch.years, catch.ages)
    return np.where(values >= 0, values, np.nan)


def _weight_of_parts(catch: LowestoftTable, tables: Mapping[str, LowestoftTable]) -> Floats:
    """The mean weight (year, age) of the fish landed and discarded. It is NaN where a part was not weighed."""
    share = np.nan_to_num(_like(catch, tables, "lf"), nan=1.0).clip(max=1)
    parts = (share, _like(catch, tables, "lw")), (1 - share, _like(catch, tables, "dw"))
    return np.sum([np.where(part > 0, part * np.where(own > 0, own, np.nan), 0.0) for part, own in parts], axis=0)
