import numpy as np
import pytest
from scipy.optimize import lsq_linear, rosen, rosen_der, rosen_hess

from assessments.optimiser import Options, difference_hessian, minimise
from assessments.optimiser.algebra import factorise, solve


class Quadratic:
    """Half the squared length of design @ x - target."""

    def __init__(self, design, target):
        self.design, self.target = design, target

    def value_and_gradient(self, x):
        misfit = self.design @ x - self.target
        return misfit @ misfit / 2, self.design.T @ misfit

    def hessian(self, x):
        return self.design.T @ self.design


class Functions:
    def __init__(self, value, gradient, hessian):
        self.value_and_gradient = lambda x: (value(x), gradient(x))
        self.hessian = hessian


def unbounded(problem, start, options=None):
    start = np.array(start, dtype=float)
    return minimise(problem, start, np.full(start.size, -np.inf), np.full(start.size, np.inf), options)


@pytest.mark.parametrize("size", [1, 2, 3, 4, 5, 7, 8, 9, 30, 61])
def test_the_factor_solves_its_system(size):
    generator = np.random.default_rng(size)
    root, vector = generator.normal(size=(size + 3, size)), generator.normal(size=size)
    matrix = root.T @ root
    expected = np.linalg.solve(matrix, vector)
    factor = np.where(np.tri(size), matrix, np.nan)
    assert factorise(factor, np.empty((4, size)))
    solve(factor, vector)
    np.testing.assert_allclose(vector, expected, rtol=1e-8)
    assert not factorise(matrix - 1.01 * np.linalg.eigvalsh(matrix)[0] * np.eye(size), np.empty((4, size)))


def test_it_follows_a_curved_valley():
    found = unbounded(Functions(rosen, rosen_der, rosen_hess), [-1.2, 1, 0.5], Options(tolerance=1e-8))
    assert found.converged
    np.testing.assert_allclose(found.x, 1, atol=1e-7)


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("size", [12, 150])
def test_it_agrees_with_bounded_least_squares(seed, size):
    generator = np.random.default_rng(seed)
    problem = Quadratic(generator.normal(size=(size + 5, size)), 5 * generator.normal(size=size + 5))
    lower, upper = np.zeros(size), np.full(size, 0.7)
    found = minimise(problem, generator.uniform(-1, 1, size), lower, upper, Options(tolerance=1e-8))
    expected = lsq_linear(problem.design, problem.target, (lower, upper), method="bvls")
    assert found.converged
    np.testing.assert_allclose(found.x, expected.x, atol=1e-6)
    assert not found.standard_errors()[expected.active_mask != 0].any()


def test_equal_bounds_fix_a_parameter():
    problem = Quadratic(np.array([[1.0, 1.0], [0.0, 1.0]]), np.array([3.0, 1.0]))
    found = minimise(problem, np.zeros(2), np.array([-9.0, 0.5]), np.array([9.0, 0.5]))
    np.testing.assert_allclose(found.x, [2.5, 0.5], atol=1e-3)
    assert (found.lower < found.upper).sum() == 1


def test_a_flat_direction_converges_and_is_not_drawn():
    found = unbounded(Quadratic(np.array([[2.0, 0.0]]), np.array([2.0])), [5, 3])
    assert found.converged
    np.testing.assert_allclose(found.standard_errors(), [0.5, 100])
    assert found.draw(np.random.default_rng(1))[1] == 3


def test_a_saddle_is_not_a_minimum():
    signs = np.array([1.0, -1.0])
    found = unbounded(Functions(lambda x: signs @ x**2 / 2, lambda x: signs * x, lambda x: np.diag(signs)), [1, 0])
    assert not found.converged
    assert "negative curvature" in found.reason
    assert np.isnan(found.standard_errors()).all()


def test_it_steps_back_from_where_the_objective_is_undefined():
    problem = Functions(lambda x: (9 * x - np.log(x))[0], lambda x: 9 - 1 / x, lambda x: np.diag(x**-2))
    assert unbounded(problem, [1.5]).x == pytest.approx(1 / 9, rel=1e-3)
    assert "not finite" in unbounded(problem, [-1]).reason


def test_a_wrong_gradient_is_reported():
    found = unbounded(Functions(lambda x: x @ x, lambda x: -2 * x, lambda x: 2 * np.eye(1)), [1])
    assert not found.converged


def test_an_approximate_hessian_steers_and_the_exact_one_gives_the_covariance():
    generator = np.random.default_rng(2)
    problem = Quadratic(generator.normal(size=(20, 4)), generator.normal(size=20))
    problem.step_hessian = lambda x: 20 * np.eye(4)
    found = unbounded(problem, np.zeros(4))
    covariance = np.linalg.inv(problem.hessian(found.x))
    np.testing.assert_allclose(found.covariance_root @ found.covariance_root.T, covariance)
    np.testing.assert_allclose(found.standard_errors(), np.sqrt(covariance.diagonal()))
    draws = np.array([found.draw(generator) for _ in range(4000)])
    np.testing.assert_allclose(np.cov(draws.T), covariance, atol=0.1 * covariance.max())


def test_differences_give_the_hessian():
    x = np.array([0.3, -0.4, 1.1])
    np.testing.assert_allclose(difference_hessian(Functions(rosen, rosen_der, None), x), rosen_hess(x), atol=1e-5)


def test_rounding_in_the_objective_does_not_stall_the_last_steps():
    """The start has the luckiest rounding error of all, as the end of a search tends to."""
    start = np.full(3, 1e-8)
    noisy = Functions(
        lambda x: 100 + 5e5 * x @ x + 1e-9 * (x != start).any(), lambda x: 1e6 * x, lambda x: 1e6 * np.eye(3)
    )
    assert unbounded(noisy, start).converged
