"""The objective against dense algebra and finite differences, and the fit against a known stock."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import gamma, norm

from assessments.inference.uncertainty import Uncertainty
from assessments.spict import Spict, kernels
from mse.config.build import construct
from mse.core import InputError
from tests.assessments.spict.made_up import PRIORS, K, R, Stock

EVERY_PRIOR = {
    "logr": (-0.5, 0.4),
    "logbkfrac": (-0.1, 0.3),
    "logq": (None, (-4.0, 1.0)),
    "logngamma": (3.5, 6.3),
    "logbeta": None,
}


def joint(x, u, data, h):
    """J with `EVERY_PRIOR`, written from the model's equations. It takes complex states (..., node, 2)."""
    (m, k, n, sdb, sdf, sdc), log_q, sdi = np.exp(x[:6]), x[6:8], np.exp(x[8:])
    b, f, r = u[..., 0], u[..., 1], m / k * n ** (n / (n - 1))

    def normal(residual, sd):
        return np.sum(np.log(2 * np.pi * sd**2) / 2 + residual**2 / (2 * sd**2), axis=-1)

    growth = r / (n - 1) * (1 - np.exp((n - 1) * (b - x[1]))) - np.exp(f) - sdb**2 / 2
    total = normal(np.diff(b) - h * growth[..., :-1], sdb * h**0.5) + normal(np.diff(f), sdf * h**0.5)
    caught = h * np.exp(b + f)[..., data.origin : -1].reshape(*b.shape[:-1], len(data.catch), -1).sum(axis=-1)
    known = data.catch > 0
    total += normal(np.log(caught[..., known] / data.catch[known]), sdc * data.catch_sd[known])
    year, index = np.nonzero(data.index > 0)
    errors = log_q[index] + b[..., data.index_node[year, index]] - np.log(data.index[year, index])
    total += normal(errors, sdi[index] * data.index_sd[year, index])
    total += normal(b[..., :1] - x[1] + 0.1, 0.3) + normal(f[..., :1] + 0.2234, 10)
    values = [x[2] - np.log(2), np.log(r) + 0.5, log_q[1] + 4, x[5] - x[4], *(x[8:] - x[3]), np.log(0.2) + 0.9162907]
    return total - norm.logpdf(values, 0, [2, 0.4, 1, 10, 2, 2, 10]).sum() - gamma.logpdf(x[2], 3.5, scale=1 / 6.3)


@pytest.fixture
def model(tmp_path):
    data = Stock(years=14, early_survey=True).data(tmp_path)
    data.fishery.catch[6] = np.nan
    return Spict(EVERY_PRIOR, step=0.25, spin_up=3)._model(data)


@pytest.mark.parametrize("seed", range(3))
def test_the_objective_is_the_laplace_approximation_and_its_gradient_is_exact(model, seed):
    x = model.parameters.start + np.random.default_rng(seed).normal(0, 0.2, 10)
    value, gradient = model.value_and_gradient(x)
    u = model.states(x)
    unit = np.eye(u.size).reshape(-1, *u.shape)

    def slope(at):
        return joint(x, at[..., None, :, :] + 1e-30j * unit, model.data, 0.25).imag / 1e-30

    hessian = (slope(u + 1e-5 * unit) - slope(u - 1e-5 * unit)) / 2e-5
    assert abs(slope(u)).max() < 1e-7
    assert value == pytest.approx(
        joint(x, u, model.data, 0.25) + np.linalg.slogdet(hessian / (2 * np.pi))[1] / 2, abs=1e-6
    )
    solved = unit.copy()
    kernels.solve_each(model.problem, solved, 0)
    assert_allclose(solved.reshape(hessian.shape), np.linalg.inv(hessian), atol=1e-6)
    ends = [[model.value_and_gradient(x + sign * step)[0] for sign in (1, -1)] for step in 1e-5 * np.eye(10)]
    assert_allclose(gradient, -np.diff(ends)[:, 0] / 2e-5, rtol=1e-5, atol=1e-5)


def test_a_known_stock_is_found_within_its_errors_and_its_residuals_are_standard(tmp_path):
    scores, residuals, yields = [], [], []
    for seed in range(20):  # the errors of one stock's years are much alike, so it takes many stocks
        truth = Stock(seed).write(tmp_path)
        estimate = Spict(PRIORS).fit(Stock(seed).data(tmp_path))
        assert estimate.convergence.converged
        yields.append(estimate.points.yield_target[0])
        own = Uncertainty(*estimate.warm_start).series()["b_over_bmsy"]
        scores.append(np.log(own.values[:, 0] / (2 * truth / K)) / (own.se / own.values)[:, 0])
        if seed < 4:
            residuals += [one.residual for one in estimate.details().fitted if one.kind == "index"]
    assert np.median(yields) == pytest.approx(R * K / 4, rel=0.05)
    assert np.mean(np.abs(scores) < 1.96) > 0.8
    assert np.nanstd(residuals) == pytest.approx(1, abs=0.15) and abs(np.nanmean(residuals)) < 0.2


def test_draws_have_the_standard_errors(tmp_path):
    details = Spict(PRIORS).fit(Stock().data(tmp_path)).details()
    random = np.random.default_rng(0)
    drawn = np.log([details.draw(random).quantities["b_over_bmsy"].values for _ in range(150)])
    own = details.series["b_over_bmsy"]
    assert_allclose(drawn.std(axis=0)[5:], (own.se / own.values)[5:], rtol=0.25)


def test_a_warm_start_on_a_moving_window_ends_where_a_cold_one_does(tmp_path):
    data, spict = Stock().data(tmp_path), Spict(PRIORS)
    warm, cold = (
        spict.fit(data.during(slice(2, None)), spict.fit(data.during(slice(-2)))),
        spict.fit(data.during(slice(2, None))),
    )
    assert_allclose(warm.biomass, cold.biomass, rtol=1e-4)
    assert warm.warm_start.optimum.outcome.gradients < cold.warm_start.optimum.outcome.gradients


def test_a_closed_year_has_almost_no_f_and_too_few_values_are_refused(tmp_path):
    data = Stock().data(tmp_path)
    data.fishery.catch[-2:] = 0
    estimate = Spict(PRIORS).fit(data)
    assert estimate.convergence.converged and estimate.f[-1] < 0.05 * estimate.f[-5]
    with pytest.raises(InputError, match="needs an index"):
        Spict().fit(replace(data, surveys=None))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"priors": {"logBBmsy": [0, 1]}}, "priors.logBBmsy: is not supported"),
        ({"priors": {"bkfrac": [0, 1]}}, "Did you mean 'logbkfrac'"),
        ({"priors": {"logn": [0.7, 0]}}, "with an sd from"),
        ({"priors": {"logn": [[0.7, 1], [0.7, 1]]}}, "is not by index"),
        ({"priors": {"logq": [[0, 1]]}}, "1 entries for 2 indices"),
        ({"fixed": {"logr": 0}}, "is no parameter"),
        ({"fixed": {"logn": -0.1}, "priors": {"logngamma": [3, 6]}}, "n above 1"),
        ({"step": 0.3}, "divide a year"),
    ],
)
def test_bad_settings_are_refused_by_name(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        construct(Spict, keys, "assessment").report_unused_keys(Stock().data(tmp_path))
