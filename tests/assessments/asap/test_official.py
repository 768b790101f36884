"""Against the official programs' results for real files."""

import json
import random

import numpy as np
import pytest

from assessments.asap import Asap, AsapReader
from assessments.asap.assembly import assemble
from assessments.asap.kernels.objective import Term
from assessments.asap.reader import parse
from assessments.asap.state import State
from mse.core import InputError
from tests.assessments.asap.official import expected_terms, official_estimates

ASAP3 = [
    *("butterfish_asap3", "ccgom_yellowtail", "gb_haddock", "gb_winter", "gb_yellowtail", "gom_cod", "mackerel_2023"),
    *("plaice", "pollock", "redfish", "simple", "simple_projection", "snema_winter", "summer_flounder", "tautog"),
    *("white_hake", "derived_pollock_options", "derived_simple_index_options", "derived_simple_penalties"),
]
# The official run of the first stopped on a knife-edged selectivity, and that of the second before it converged.
LOWER_THAN_OFFICIAL = ("ccgom_yellowtail", "derived_pollock_options")
ALL = [*ASAP3, "butterfish_asap4"]


def load(reference, name):
    folder = reference / "asap" / name
    observations = AsapReader().read(name, (folder / "input.dat").read_text(encoding="latin-1"))
    return observations, json.loads((folder / "expected.json").read_text())


@pytest.mark.parametrize("name", ASAP3)
def test_each_term_matches_at_the_official_estimates(reference, name):
    observations, expected = load(reference, name)
    assembly = assemble(parse(observations.source))
    official = official_estimates(reference / "asap" / name, assembly.inputs)
    state = State.at(assembly, np.array([official[name] for name in assembly.parameters.names]))
    terms = expected_terms(expected)
    assert {term: state.terms[Term[term.upper()]] for term in terms} == pytest.approx(terms, rel=2e-6, abs=1e-3)
    assert len(assembly.parameters.names) == expected["n_parameters"]


def assert_matches(estimate, expected):
    details = estimate.details()
    assert estimate.convergence.converged
    assert estimate.convergence.objective == pytest.approx(expected["objective"]["total"], abs=0.01)
    np.testing.assert_allclose(estimate.ssb[:, 0], expected["ssb"], rtol=1e-3)
    np.testing.assert_allclose(estimate.recruitment[:, 0], expected["recruitment"], rtol=1e-3)
    np.testing.assert_allclose(details.extras["f_report"], expected["f_report"], rtol=1e-3)
    for point, value in expected["reference_points"].items():
        assert value is None or details.extras["reference_points"][point] == pytest.approx(value, rel=1e-3)
    for series in ("ssb", "recruitment", "f_report") * (expected["ssb_se"] is not None):
        np.testing.assert_allclose(details.series[series].se[:, 0], expected[f"{series}_se"], rtol=0.02)


@pytest.mark.parametrize("name", [name for name in ALL if name not in LOWER_THAN_OFFICIAL])
def test_the_fit_matches_from_the_files_start_values(reference, name):
    observations, expected = load(reference, name)
    assert_matches(Asap().fit(observations), expected)


def test_of_two_official_optima_the_fit_finds_the_lower(reference):
    observations, expected = load(reference, "ccgom_yellowtail")
    estimate, stored = Asap().fit(observations), expected["stored_output"]
    assert estimate.convergence.converged
    assert estimate.convergence.objective == pytest.approx(stored["objective_total"], abs=0.01)
    assert estimate.convergence.objective < expected["objective"]["total"] - 0.01
    np.testing.assert_allclose(estimate.ssb[:, 0], stored["ssb"], rtol=1e-3)
    np.testing.assert_allclose(estimate.details().series["ssb"].se[:, 0], expected["ssb_se"], rtol=0.02)


def test_a_search_from_where_the_official_one_gave_up_ends_at_our_fit(reference):
    name = "derived_pollock_options"
    observations, expected = load(reference, name)
    estimate, assembly = Asap().fit(observations), assemble(parse(observations.source))
    official, fitted = official_estimates(reference / "asap" / name, assembly.inputs), estimate.details().fitted_model
    resumed = fitted.refit(np.array([official[name] for name in fitted.names]), fitted.lower, fitted.upper)[1]
    assert expected["max_gradient"] > 1 and estimate.convergence.converged and resumed.converged
    assert estimate.convergence.objective == pytest.approx(resumed.objective, abs=0.01)
    assert estimate.convergence.objective < expected["objective"]["total"] - 0.01


@pytest.mark.parametrize("name", ALL)
def test_a_real_file_that_is_cut_short_or_miscounted_is_refused_by_line_and_field(reference, name):
    lines, rng = load(reference, name)[0].source.text.split("\n"), random.Random(name)
    marker = next(row for row, line in enumerate(lines) if line.startswith("-23456"))
    rows = [row for row, line in enumerate(lines[:marker]) if line.partition("#")[0].strip()]
    for row in rng.sample(rows, 3):
        first, *rest = lines[row].split()
        for ending in ([], [" ".join(rest), *lines[row + 1 :]], [first, *lines[row:]]):
            with pytest.raises(InputError, match=r"^stock.dat, line \d+: [^:]+: expected "):
                AsapReader().read("stock.dat", "\n".join(lines[:row] + ending))
