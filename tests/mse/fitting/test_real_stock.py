"""A real stock, from its tables to advice and to an MSE."""

import numpy as np
import pytest

import mse
from mse.readers.stock import read_tables
from tests.mse.fitting.wfm03 import agency_results, arrange

pytestmark = pytest.mark.filterwarnings("ignore:.*(rescaled|is not used)")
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


def test_the_fit_has_the_agencys_trend_and_scale(source, tables):
    fit, agency = mse.fit(tables, *AS_THE_AGENCY, draws=0, report=False), agency_results(source)
    abundance = fit.estimate.abundance[:, 0]
    assert fit.converged
    assert np.corrcoef(abundance, agency["Popsize"])[0, 1] > 0.9
    assert abundance.mean() == pytest.approx(agency["Popsize"].mean(), rel=0.3)
    assert np.corrcoef(fit.estimate.ssb[:, 0], agency["SPBiomass"])[0, 1] > 0.9


def test_advice_and_an_mse_follow_from_the_fit(tables):
    advice = mse.advise(tables, *AS_THE_AGENCY, output="fit", report=False)
    lower, tac, upper = advice.areas.select("lower", "tac", "upper").row(0)
    assert advice.year == 2019 and 0 < lower < tac < upper
    overrides = ["operating_model=fitted", "operating_model.path=fit", *AS_THE_AGENCY]
    results = mse.run(*overrides, replicates=2, years=5, workers=1, progress=False)
    ssb = results.table("populations").filter(year=1)["ssb"].to_numpy()
    assert (abs(np.log(ssb / advice.fit.estimate.ssb[-1, 0])) < np.log(2)).all()
