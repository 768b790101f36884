"""The sections of a fit's page that a manager reads: the advice, and the status behind it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from mse.core.saved_fit import SavedFit
from mse.reference.cautions import basis_note, has_reference_points
from mse.reference.future import managed_fleets, with_assumed_future
from mse.reference.points import estimated_reference_points
from mse.reference.status import relative_status, stated_limits
from mse.report.charts import status
from mse.report.charts.estimates import words_for
from mse.report.page import Section
from mse.report.table import PageTable
from mse.results.advice_tables import options_table, status_frame, status_table, tac_table, tac_title
from mse.results.landings import tac_covers


def advice_section(fit: SavedFit, advice: Mapping[str, Any] | None) -> Section:
    stock, ssb_unit = "SSB" if fit.estimate.layout.has_ages else "biomass", fit.estimate.biology.ssb_unit
    if not advice:
        return Section("Advice")
    advice = {"tac_covers": tac_covers(fit.observations, fit), **advice}  # release 0.2 did not store it
    guide = f"Catches are in {advice['unit']} and {stock} in {ssb_unit}, for all areas and populations together."
    guide += "".join(f" {line}" for line in advice["assumptions"] if line.startswith("Rule:"))
    tables = [
        PageTable.of(
            "tac",
            tac_title(advice),
            tac_table(advice),
            _interval(advice),
            headings={"tac": "TAC", "last_tac": "Last TAC"},
        ),
        PageTable.of("options", "Catch options", options_table(advice), guide),
        PageTable.of("assumptions", "Assumptions", pl.DataFrame({"assumption": advice["assumptions"]}), folded=True),
    ]
    return Section("Advice", tables)


def _interval(advice: Mapping[str, Any]) -> str:
    if None in advice["lower"].values():
        return ""
    return f"Lower and upper bound a {advice['coverage']:.0%} interval of the TAC that full knowledge would give."


def status_section(fit: SavedFit) -> Section:
    """Empty for a fit that cannot be the stock, whose status would mean nothing."""
    if not (has_reference_points(fit) and fit.plausible and fit.estimate.convergence.converged):
        return Section("Status")
    reference = fit.reference
    stock = with_assumed_future(fit.estimate, reference, managed_fleets(fit.observations))
    points, rows = estimated_reference_points(stock, reference=reference), status_frame(stock, reference).to_dicts()
    frame = status_table({"reference": points.description, "populations": rows})
    guide = f"SSB is in {stock.biology.ssb_unit}, and F is {reference.f_meaning}. {basis_note(points)}"
    guides = {
        "SSB": "Below the line, the stock is smaller than the target F would keep it.",
        "F": "Above the line there is overfishing. Each year's F is restated at the last year's selectivity.",
    }
    charts = [
        status.against_target(stock, ratios, quantity, points.target_name(quantity), guides[quantity])
        for quantity, ratios in zip(guides, relative_status(stock, points), strict=True)
        if np.isfinite(ratios).any()
    ]
    if limits := stated_limits(stock, reference):
        charts[:0] = [status.against_limits(stock, limits, column) for column in range(len(rows))]
    unit = words_for(fit, "recruitment")[1]
    charts += [status.stock_recruit(stock, points, column, unit) for column in range(len(rows))]
    return Section("Status", [PageTable.of("status-table", f"Status in {stock.years[-1]}", frame, guide)], charts)
