"""A real stock, from its tables to advice and to an MSE."""

from dataclasses import replace

import numpy as np
import pytest

import mse
from mse.readers.stock import read_tables
from tests.mse.fitting.wfm03 import agency_numbers, agency_results, arrange, as_the_agency_counts_spawners

pytestmark = pytest.mark.filterwarnings("ignore:.*(rescaled|is not used|no stock-recruit curve)")
# The agency's model has a selectivity and a drifting catchability for each fleet, and a prior on M.
AS_THE_AGENCY = [
    "assessment.selectivity=logistic",
    "assessment.recruitment_penalty=lognormal",
    "assessment.catchability_walk=0.1",
    "assessment.natural_mortality_sd=0.1",
]


@pytest.fixture
def source(reference):
    return reference / "whitefish_wfm03"


@pytest.fixture
def tables(source, tmp_path):
    return arrange(source, tmp_path / "wfm03")


def test_the_catch_in_numbers_is_the_agencys(source, tables):
    data, agency = read_tables(tables)[0], agency_results(source)
    assert data.layout.fleets == ("gill net", "trap net")
    assert data.fishery.catch == pytest.approx(np.column_stack([agency["ObsG"], agency["ObsT"]]), rel=1e-4)


def test_the_agencys_numbers_give_its_spawning_biomass_by_that_definition(source, tables):
    """It grows the mid-year weights on to spawning, which adds a few percent."""
    agency = agency_results(source)
    numbers = agency_numbers(agency)
    assert numbers.sum(axis=1) == pytest.approx(agency["Popsize"], rel=0.02)
    spawners = as_the_agency_counts_spawners(numbers, read_tables(tables)[0].biology)
    assert spawners.mean() == pytest.approx(agency["SPBiomass"].mean(), rel=0.05)


@pytest.mark.parametrize("model", ["standard", "itcaan"])
def test_the_fit_has_the_agencys_trend_and_scale(source, tables, model):
    fit = mse.fit(tables, *AS_THE_AGENCY, assessment=model, draws=0, report=False)
    agency, numbers = agency_results(source), fit.estimate.numbers[:, 0]
    assert fit.converged
    found = {"Popsize": numbers.sum(axis=1), "SPBiomass": as_the_agency_counts_spawners(numbers, fit.estimate.biology)}
    for name, ours in found.items():
        correlation, ratio = np.corrcoef(ours, agency[name])[0, 1], ours.mean() / agency[name].mean()
        print(f"{model} {name}: r {correlation:.3f}, scale {ratio:.2f}, last year {ours[-1] / agency[name][-1]:.2f}")
        assert correlation > 0.9
        assert ratio == pytest.approx(1, abs=0.3)


def test_the_gap_in_the_last_year_comes_from_catchability(source, tables):
    data, agency = read_tables(tables)[0], agency_results(source)
    catchability = np.column_stack([agency["qT"], agency["qG"]])  # gill net, trap net: its file has the labels swapped
    data = replace(data, fishery=replace(data.fishery, effort=data.fishery.effort * catchability))
    fit = mse.fit(data, *AS_THE_AGENCY, draws=0, report=False)
    assert fit.estimate.abundance[-1, 0] == pytest.approx(agency["Popsize"][-1], rel=0.3)


def test_advice_and_an_mse_follow_from_the_fit(tables):
    advice = mse.advise(tables, *AS_THE_AGENCY, output="fit", report=False)
    lower, tac, upper = advice.areas.select("lower", "tac", "upper").row(0)
    assert advice.year == 2019 and 0 < lower < tac < upper
    overrides = ["operating_model=fitted", "operating_model.path=fit", *AS_THE_AGENCY]
    results = mse.run(*overrides, replicates=2, years=5, workers=1, progress=False)
    ssb = results.table("populations").filter(year=1)["ssb"].to_numpy()
    assert (abs(np.log(ssb / advice.fit.estimate.ssb[-1, 0])) < np.log(2)).all()
