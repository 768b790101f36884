"""The official program's results, in our terms."""

import json

import numpy as np

from assessments.asap.inputs import Shape

TERMS = {
    "catch_total": "landings",
    "discard_total": "discards",
    "index_total": "indices",
    "catch_age_comp": "landings_composition",
    "discard_age_comp": "discards_composition",
    "index_age_comp": "index_composition",
    "fleet_selectivity": "selectivity",
    "index_selectivity": "selectivity",
    "q_year1": "catchability",
    "q_devs": "catchability_steps",
    "Fmult_year1": "first_f",
    "Fmult_devs": "f_steps",
    "N_year1": "first_numbers",
    "recruit_devs": "recruitment",
    "steepness": "steepness",
    "SR_scaler": "scaler",
    "Fmult_max": "largest_f",
    "relative_efficiency": "calibration",
}


def expected_terms(expected):
    terms = {}
    for theirs, ours in TERMS.items():
        if (value := expected["objective"]["components"][theirs]) is not None:
            terms[ours] = terms.get(ours, 0.0) + value
    return terms


def official_estimates(folder, inputs):
    """ASAP3's estimates, under our parameters' names."""
    given = json.loads((folder / "parameters.json").read_text())
    named = {"ln scaler": given["log_SR_scaler"], "steepness": given["steepness"]}
    years = inputs.years
    named |= {f"recruitment deviation[{y}]": v for y, v in zip(years, given["log_recruit_devs"], strict=True)}
    for age, deviation in enumerate(given["log_N_year1_devs"], 2):
        named[f"ln first numbers[age {age}]"] = np.log(inputs.first_numbers.start[age - 1]) + deviation
    for fleet, first, steps in zip(inputs.fleets, given["log_Fmult_year1"], given["log_Fmult_devs"], strict=True):
        named[f"ln first F[{fleet.name}]"] = first
        named |= {f"ln F step[{fleet.name}, {y}]": v for y, v in zip(years[1:], steps, strict=True)}
    for index, first, steps in zip(inputs.indices, given["log_q_year1"], given["log_q_devs"], strict=True):
        named[f"ln first q[{index.name}]"] = first
        observed = years[np.isfinite(index.record.total)]
        named |= {f"ln q step[{index.name}, {y}]": v for y, v in zip(observed[1:], steps, strict=True)}
    curves = given["fleet_selectivity_by_block"] + given["index_selectivity_by_used_index"]
    for number, (block, values) in enumerate(zip(inputs.blocks, curves, strict=True), 1):
        roles = ["midpoint", "width", "falling midpoint", "falling width"]
        if block.shape is Shape.BY_AGE:
            roles = [f"age {age + 1}" for age in range(inputs.n_ages)]
        for role, value in zip(roles, values, strict=False):
            name = f"selectivity[block {number}, {role}]"
            named |= {name: value, f"ln {name}": np.log(max(value, 1e-300))}
    return named
