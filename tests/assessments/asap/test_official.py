"""Against the official programs' results for real files."""

import json

import numpy as np
import pytest

from assessments.asap import Asap, AsapReader
from assessments.asap.kernels.objective import Term
from assessments.asap.problem import lay_out
from assessments.asap.reader import parse
from assessments.asap.state import State
from tests.assessments.asap.official import expected_terms, official_estimates

ASAP3 = [
    *("butterfish_asap3", "ccgom_yellowtail", "gb_haddock", "gb_winter", "gb_yellowtail", "gom_cod", "mackerel_2023"),
    *("plaice", "pollock", "redfish", "simple", "simple_projection", "snema_winter", "summer_flounder", "tautog"),
    *("white_hake", "derived_pollock_options", "derived_simple_index_options", "derived_simple_penalties"),
]
# The official run of the first stopped on a knife-edged selectivity, and that of the second before it converged.
LOWER_THAN_OFFICIAL = {"ccgom_yellowtail": 0.003, "derived_pollock_options": 0.06}  # tolerance for the estimates


def load(reference, name):
    folder = reference / "asap" / name
    observations = AsapReader().read(name, (folder / "input.dat").read_text(encoding="latin-1"))
    return observations, json.loads((folder / "expected.json").read_text())


@pytest.mark.parametrize("name", ASAP3)
def test_each_term_matches_at_the_official_estimates(reference, name):
    observations, expected = load(reference, name)
    laid = lay_out(parse(observations.source))
    official = official_estimates(reference / "asap" / name, laid.model)
    state = State.at(laid, np.array([official[unknown.name] for unknown in laid.unknowns]))
    terms = expected_terms(expected)
    assert {term: state.terms[Term[term.upper()]] for term in terms} == pytest.approx(terms, rel=2e-6, abs=1e-3)
    assert len(laid.unknowns) == expected["n_parameters"]


@pytest.mark.parametrize("name", [*ASAP3, "butterfish_asap4"])
def test_the_fit_matches_from_the_files_start_values(reference, name):
    observations, expected = load(reference, name)
    estimate = Asap().fit(observations)
    details, excess = estimate.details(), estimate.convergence.objective - expected["objective"]["total"]
    assert estimate.convergence.converged
    assert excess < -0.01 if name in LOWER_THAN_OFFICIAL else abs(excess) < 0.01
    tolerance = LOWER_THAN_OFFICIAL.get(name, 1e-3)
    np.testing.assert_allclose(estimate.ssb[:, 0], expected["ssb"], rtol=tolerance)
    np.testing.assert_allclose(estimate.recruitment[:, 0], expected["recruitment"], rtol=tolerance)
    np.testing.assert_allclose(details.extras["f_report"], expected["f_report"], rtol=tolerance)
    for point, value in expected["reference_points"].items():
        assert value is None or details.extras["reference_points"][point] == pytest.approx(value, rel=tolerance)
    for series in ("ssb", "recruitment", "f_report") * (expected["ssb_se"] is not None):
        np.testing.assert_allclose(details.series[series].se[:, 0], expected[f"{series}_se"], rtol=max(0.02, tolerance))
