"""The recursion over stages against dense linear algebra."""

import numpy as np
import pytest

from assessments.optimiser.riccati import factorise_stages, solve_stages
from assessments.optimiser.stages import NO_PLACE, Links, new_stages, whole_hessian

SIZES = [(1, 1, 1, 1), (4, 3, 2, 2), (5, 8, 3, 3), (7, 21, 6, 5)]  # stages, inherited, own, drivers


def random_stages(count, inherited, own, drivers):
    """The first inherited variable is no parameter, unless it is the only one."""
    generator, size, unused = np.random.default_rng(count), inherited + own, int(inherited > 1)
    places = np.append([NO_PLACE] * unused, generator.permutation(inherited - unused + count * own)).astype(np.int64)
    chosen = np.sort(generator.choice(size, drivers, replace=False))
    links = Links(
        places[:inherited], places[inherited:].reshape(count, own), generator.integers(inherited, size=size), chosen
    )
    stages = new_stages(count, inherited, own, drivers, places.max() + 1)._replace(links=links)
    roots = generator.normal(size=(count, size, size + 2))
    stages.hessians[:, :size, :size] = np.where(np.tri(size), roots @ roots.transpose(0, 2, 1), np.nan)
    stages.carry[:, :size] = generator.uniform(0, 0.7, (count, size))
    stages.effects[:, :drivers, :inherited] = generator.normal(0, 0.3, (count, drivers, inherited))
    return stages


def quadratic_form(stages, x):
    """x' H x, by running x through the stages."""
    first, own, target, drivers = stages.links
    inherited, total = np.where(first == NO_PLACE, 0.0, x[first]), 0.0
    for stage, places in enumerate(own):
        front = np.append(inherited, x[places])
        lower = np.tril(stages.hessians[stage, : front.size, : front.size])
        total += 2 * front @ lower @ front - lower.diagonal() @ front**2
        inherited = np.bincount(target, stages.carry[stage, : front.size] * front, first.size)
        inherited += front[drivers] @ stages.effects[stage, : drivers.size, : first.size]
    return total


@pytest.mark.parametrize("sizes", SIZES)
def test_the_whole_hessian_is_the_sum_over_stages(sizes):
    stages = random_stages(*sizes)
    hessian = whole_hessian(stages)
    for x in np.random.default_rng(0).normal(size=(3, len(hessian))):
        assert x @ hessian @ x == pytest.approx(quadratic_form(stages, x))


@pytest.mark.parametrize("sizes", SIZES)
@pytest.mark.parametrize("share_held", [0, 0.3])
def test_it_solves_for_the_free_parameters_and_fails_just_when_they_are_not_positive_definite(sizes, share_held):
    stages, generator = random_stages(*sizes), np.random.default_rng(1)
    hessian = whole_hessian(stages)
    held, vector = generator.random(len(hessian)) < share_held, generator.normal(size=len(hessian))
    free = hessian[np.ix_(~held, ~held)]
    expected = np.linalg.solve(free + 0.5 * np.eye(len(free)), vector[~held])
    assert factorise_stages(stages, held, 0.5)
    solve_stages(stages, held, vector)
    np.testing.assert_allclose(vector[~held], expected, rtol=1e-7)
    least = np.linalg.eigvalsh(free)[0]
    assert factorise_stages(stages, held, -0.999 * least)
    assert not factorise_stages(stages, held, -1.001 * least)
