"""The kernels against the equations written out plainly, and their gradient against differences."""

from dataclasses import replace

import numpy as np
import pytest

from assessments.sam import results
from assessments.sam.data import sam_data
from assessments.sam.files.source import configuration_in
from assessments.sam.kernels.joint import CORNER
from assessments.sam.model import SamModel
from tests.assessments.sam import made_up
from tests.assessments.sam.plain import Plain

CASES = {  # recruitment code, first age, corFlag, plus group
    "random walk": (0, 1, 2, 1),
    "Ricker at age 0": (1, 0, 1, 1),
    "Beverton-Holt at age 3": (2, 3, 0, 0),
    "periods": (3, 1, 2, 0),
    "hockey stick": (61, 2, 1, 1),
}


def model_and_point(stock, **changes):
    observations = stock.observations()
    with np.errstate(all="ignore"):
        model = SamModel(sam_data(observations, replace(configuration_in(observations.source), **changes)))
    x = model.parameters.start + np.random.default_rng(4).normal(0, 0.1, model.parameters.start.size)
    x[model.layout.slices["predVarObs"]] -= 0.2
    x[model.layout.slices["logQpow"]] *= 0.3
    return model, x


def assert_gradient_is_exact(model, x, step=1e-5, tolerance=2e-6):
    gradient = model.value_and_gradient(x)[1]
    values = [[model.value_and_gradient(x + sign * shift)[0] for sign in (1, -1)] for shift in step * np.eye(x.size)]
    assert gradient == pytest.approx(-np.diff(values)[:, 0] / (2 * step), rel=tolerance, abs=tolerance)


@pytest.mark.parametrize("case", CASES)
def test_the_objective_the_mode_and_the_variance_of_ssb_follow_the_equations(case):
    stock = made_up.with_every_option(*CASES[case])
    model, x = model_and_point(stock)
    value, states = model.value_and_gradient(x)[0], model.states(x)
    plain = Plain(stock, {name: x[part] for name, part in model.layout.slices.items()})
    expected, mode, covariance = plain.objective(states)
    assert value == pytest.approx(expected, abs=1e-6)
    assert states == pytest.approx(mode, abs=1e-7)

    def last_ssb(states):
        return results.series(model.data, states)["ssb"].values[-1, 0]

    shifts = 1e-6 * np.eye(states.size).reshape(-1, *states.shape)
    slopes = np.array([last_ssb(states + shift) - last_ssb(states - shift) for shift in shifts]) / 2e-6
    variance = slopes @ covariance[: states.size, : states.size] @ slopes
    assert model.state_variances(x)["ssb"][-1, 0] == pytest.approx(variance, rel=1e-6)


@pytest.mark.parametrize("case", CASES)
def test_the_gradient_is_exact(case):
    assert_gradient_is_exact(*model_and_point(made_up.with_every_option(*CASES[case])))


def test_the_gradient_is_exact_with_a_smooth_corner_and_a_prior_on_the_first_year():
    stock = made_up.with_every_option(*CASES["hockey stick"])
    stock.tables["cn"][0, 3:] = stock.indices[0].values[0, 3:] = 0
    model, x = model_and_point(stock, smooth_corner=True, first_year_prior=True)
    x[model.layout.place("rec_pars", 1)] = np.log(model.series(x)["ssb"].values[2, 0])
    assert_gradient_is_exact(model, x)


def test_a_mode_on_the_corner_of_a_hockey_stick_is_found_and_has_its_gradient():
    stock = made_up.with_every_option(*CASES["hockey stick"])
    model, x = model_and_point(stock)
    level, corner = range(x.size)[model.layout.slices["rec_pars"]]
    x[level] -= 0.8  # so that the recruits lie above the curve, which draws SSB to the corner
    for x[corner] in np.log(stock.ssb.mean()) + np.arange(-0.5, 0.5, 0.01):
        log_ssb = np.log(model.series(x)["ssb"].values[:-2, 0])
        if (abs(log_ssb - x[corner]) < 0.8 * CORNER).any():
            return assert_gradient_is_exact(model, x, step=1e-6, tolerance=1e-4)
    pytest.fail("no mode lay on the corner")
