"""`mse advise` gives the loop's first TAC, for the same keys."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, example, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mse
from mse.core.plausibility import catch_at_age
from mse.reference.future import with_assumed_future
from tests.laws.law import law
from tests.laws.procedures import ON_ESTIMATES, ON_INDICES, Times, Watching, in_amounts, procedures, reads_data
from tests.laws.real import NO_NOISE, Fitted, Tables, fits, running, saved, tables
from tests.laws.running import frames_of, lived, overrides, planned, simulated

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
PLAIN = {"hcr": "constant_f", "hcr.f": 0.2, "management.lag": 1, "management.tac_unit": "weight"}
STOCHASTIC = PLAIN | {"management.projection.recruitment": "resampled", "management.lag": 2}
OF_ADVICE = procedures(ON_ESTIMATES, in_the_loop=False)


def advised(stock, keys):
    return mse.advise(saved(stock), *overrides(keys), report=False)


def check_first_tac(stock, keys, assessment, tolerance):
    keys = in_amounts(keys, stock)
    advice = advised(stock, keys)
    run = planned(running(stock) | keys | assessment | {"years": 3, "operating_model.uncertainty": False})
    year = advice.year - run.experiment.world.first_year + 1
    assert year == run.experiment.first_tac
    first = frames_of(lived(run))["areas"].filter(year=year)
    for column in ("advised", "tac"):
        assert_allclose(first[column], advice.areas[column], rtol=tolerance)


@law(30)
@given(
    tables(), OF_ADVICE, st.sampled_from([{"assessment": "perfect"}, {"assessment": "shortcut", "assessment.cv": 0}])
)
@example(Tables(forecast_biology=True), PLAIN, {"assessment": "perfect"})
@example(Tables(), PLAIN | {"hcr.f": 0.9, "management.max_change": 0.1}, {"assessment": "perfect"})
@example(Tables(), PLAIN | {"management.max_change": 0.1, "management.max_f": 0.08}, {"assessment": "perfect"})
@example(Tables(), PLAIN | {"management.rebuilding": {"f": 0.05, "below": 5, "until": 6}}, {"assessment": "perfect"})
def test_advice_on_an_import_is_the_first_tac(stock, keys, assessment):
    check_first_tac(stock, keys, assessment, 1e-8)


@law(12)
@given(fits(), procedures(in_the_loop=False), st.booleans())
@example(Fitted(), PLAIN, True)
@example(
    Fitted("sam", last_catch=False, draws=25), STOCHASTIC | {"management.known_catch": [Times(1.2, "catch")]}, False
)
@example(Fitted(), PLAIN | {"management.rho_tolerance": [-1, 100]}, True)
def test_advice_on_a_fit_is_the_first_tac(stock, keys, by_its_peels):
    assume(saved(stock).converged and saved(stock).plausible)
    if by_its_peels and not reads_data(keys):
        assume(saved(stock).mohns_rho)
        keys = keys | {"management.mohns_rho": "estimated"}
    check_first_tac(stock, keys, {"assessment": "none" if reads_data(keys) else "own"}, 1e-6)


@law(5)
@given(tables(own_curve=True, reference=(), reference_years=None), st.sampled_from(["fmsy", "ices", "forty_ten"]))
@example(Tables(own_curve=True), "fmsy")
def test_the_update_of_an_import_steers_by_the_imported_curve(stock, rule):
    run = planned(running(stock) | {"hcr": rule, "years": 1, "management.interval": 5})
    update, accepted = lived(run).assessor.latest.estimate, saved(stock).estimate
    assume(update)
    size = update.numbers[:, 0, 0].sum() / accepted.numbers[:, 0, 0].sum()
    steered_by = with_assumed_future(update, run.experiment.reference).stock_recruit
    assert_allclose(steered_by.recruits(size * accepted.ssb), size * accepted.stock_recruit.recruits(accepted.ssb))


@law(10)
@given(tables(index_unit=1.0), procedures(ON_INDICES, in_the_loop=False), st.sampled_from([1e-4, 300.0]))
def test_advice_from_the_real_index_of_an_import_is_the_first_tac_in_any_unit(stock, keys, unit):
    keys = keys | {"hcr.index": "survey", "hcr.series": ["net"]}
    check_first_tac(stock, keys, {"assessment": "none"}, 1e-8)
    keys = in_amounts(keys, stock) | {"assessment": "none", "years": 6}
    tacs = (simulated(running(one) | keys)["areas"]["tac"] for one in (stock, replace(stock, index_unit=unit)))
    assert_allclose(*tacs, rtol=1e-6)


@law(15)
@given(tables(), st.integers(1, 2), st.sampled_from([0.4, 1.3]))
@example(Tables(last_catch=False), 1, 0.4)
def test_the_true_stock_yields_the_known_catches_and_starts_where_the_advice_expects(stock, lag, factor):
    keys = in_amounts(PLAIN | {"management.lag": lag, "management.known_catch": [Times(factor, "catch")] * lag}, stock)
    run = planned(running(stock) | keys | NO_NOISE | {"assessment": "perfect", "years": 3})
    replicate, year = lived(run), run.experiment.first_tac
    truth = replicate.simulation.truth(None)
    assume(truth.f.max() < 2.999)  # at the highest F, a catch is not taken in full
    managed = np.ones(len(stock.fleets)) if truth.managed is None else truth.managed
    landed = (catch_at_age(truth) * truth.biology.catch_weight).sum(axis=2) @ managed
    assert_allclose(landed[stock.years + year - 1 - lag :][:lag], keys["management.known_catch"], 1e-8)
    if year == 1:  # so that no recruits are unknown, other than its own
        rule = Watching()
        mse.advise(
            saved(stock), *overrides({key: keys[key] for key in keys if "hcr" not in key}), hcr=rule, report=False
        )
        assert_allclose(truth.numbers[stock.years, :, 1:], rule.seen[0].numbers[:, 1:], 1e-8)


@law(8)
@given(tables(), st.integers(1, 2))
@example(Tables(last_catch=False), 1)
def test_a_year_without_a_catch_has_the_mean_f_of_the_years_that_are_asked_for(stock, lag):
    keys = PLAIN | {"management.lag": lag}
    tacs = {advised(stock, keys | {"management.projection.mortality_years": n}).total["tac"] for n in (1, 2, 5)}
    assert len(tacs) == 3 and max(tacs) / min(tacs) > 1 + 1e-6


@law(4)
@given(fits(populations=1))
@example(Fitted())
def test_the_loop_goes_on_from_the_fits_own_peels(stock):
    """The second rho is the mean over the first fit and all but the oldest of the peels."""
    fit = saved(stock)
    assume(fit.converged and fit.plausible and all(peel.convergence.converged for peel in fit.peels))
    run = planned(running(stock) | PLAIN | {"assessment": "own", "management.mohns_rho": "estimated", "years": 1})
    replicate = lived(run)
    assume(not replicate.events)
    first, second = frames_of(replicate)["assessments"]["mohns_rho_ssb"]
    ends = [earlier.ssb[-1, 0] for earlier in (fit.estimate, *fit.peels[:-1])]
    revised = replicate.assessor.latest.estimate.ssb[-2 : -2 - len(ends) : -1, 0]
    assert first == pytest.approx(fit.mohns_rho["ssb"]["1"], abs=1e-6)
    assert second == pytest.approx((ends / revised - 1).mean(), abs=1e-6)
