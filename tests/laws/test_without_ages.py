"""The laws of a stock that has only a catch and indices."""

import tempfile
from dataclasses import fields, replace
from pathlib import Path

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mse
from assessments.spict import Spict
from hcr import Fractile
from tests.assessments.spict.made_up import LIFE_HISTORY, PRIORS, Stock
from tests.laws.law import law
from tests.laws.running import frames_of, lived, overrides, planned

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
STOCKS = st.builds(Stock, st.integers(0, 10_000), st.integers(20, 35), early_survey=st.booleans())
RULES = [{}, {"hcr.fractile": 0.2, "hcr.trigger": 1.5}, {"hcr": "fmsy"}, {"hcr": "ices", "hcr.f": 0.2}]
MANAGEMENT = [
    {},
    {"management.lag": 0},
    {"management.lag": 2, "management.known_catch": [5000, 7000], "management.max_change": 0.1},
    {"management.known_catch": [4000], "management.max_f": 0.15},
    {"management.mohns_rho": "estimated"},
]


@law(6)
@given(STOCKS, st.sampled_from(RULES), st.sampled_from(MANAGEMENT))
def test_advice_is_the_first_tac(stock, rule, management):
    with tempfile.TemporaryDirectory() as folder:
        stock.write(data := Path(folder, "data"))
        options = {"draws": 0, "retrospective": 2, "output": Path(folder, "fit"), "report": False}
        fit = mse.fit(data, assessment=Spict(PRIORS), **options)
        assume(fit.converged and fit.plausible)
        advice = mse.advise(fit, *overrides(rule | management), report=False)
        model = {"operating_model.path": fit.path, "operating_model.life_history": LIFE_HISTORY, "years": 3}
        run = planned({"operating_model": "fitted"} | model | rule | management)
        first = frames_of(lived(run))["areas"].filter(year=advice.year - run.experiment.world.first_year + 1)
    assert_allclose(first["tac"], advice.areas["tac"], rtol=1e-6)


def test_the_interval_of_a_cautious_tac_has_the_same_caution(tmp_path):
    Stock(1, 30).write(tmp_path / "data")
    fit = mse.fit(tmp_path / "data", assessment=Spict(PRIORS), output=tmp_path / "fit", report=False)
    median, cautious = (mse.advise(fit, f"hcr.fractile={share}", report=False).total for share in (0.5, 0.02))
    assert cautious["tac"] < 0.8 * median["tac"]
    assert cautious["upper"] / median["upper"] == pytest.approx(cautious["tac"] / median["tac"], rel=0.05)


@law(8)
@given(STOCKS, st.sampled_from([1e-3, 1e3]), st.sampled_from([1e-4, 1.0, 50.0]), st.integers(1, 2100))
def test_units_only_rescale_the_tac_and_the_calendar_changes_nothing(stock, catch_unit, index_unit, first_year):
    tacs = []
    for one in (stock, replace(stock, catch_unit=catch_unit, index_unit=index_unit, first_year=first_year)):
        with tempfile.TemporaryDirectory() as folder:
            estimate = Spict(PRIORS).fit(one.data(Path(folder)))
        assume(estimate.convergence.converged)
        tacs.append(Fractile().advise(estimate.projected(None, estimate.years[-1] + 2)).catch / one.catch_unit)
    assert_allclose(*tacs, rtol=1e-3)


@law(3)
@given(STOCKS)
def test_each_key_of_the_fractile_rule_can_lower_the_tac(stock):
    with tempfile.TemporaryDirectory() as folder:
        estimate = Spict(PRIORS).fit(stock.data(Path(folder)))
    forecast, plain = estimate.projected(None, estimate.years[-1] + 2), Fractile(trigger=100, limit=0)
    assume(estimate.convergence.converged and Fractile(limit=0).advise(forecast).catch > 0)
    cautious = {"fractile": 0.2, "trigger": 200, "limit": 100}
    assert cautious.keys() == {field.name for field in fields(Fractile)}
    for key, value in cautious.items():
        assert replace(plain, **{key: value}).advise(forecast).catch < plain.advise(forecast).catch
