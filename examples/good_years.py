"""A statistic: how often an area yields enough."""

from dataclasses import dataclass

import polars as pl


@dataclass(frozen=True)
class GoodYears:
    tonnes: float = 150.0

    name = "good_years"
    table = "areas"
    label = "Years with a good yield"
    measure = "proportion"
    better = "higher"
    units = "each"

    def value(self, settings) -> pl.Expr:
        return (pl.col("yield") >= self.tonnes).mean()  # over the years of one replicate and area
