import numpy as np
import pytest

from assessments.vector_maths import decay, sum_of_logs


def test_logarithms_are_numpys():
    values = np.concatenate([np.geomspace(1e-300, 1e300, 501), np.linspace(0.5, 2, 500), [0.5**0.5, 2**0.5]])
    found = [sum_of_logs(np.ones(1), values[k : k + 1]) for k in range(values.size)]
    np.testing.assert_allclose(found, np.log(values), rtol=2e-15, atol=1e-15)
    counts = np.arange(values.size, dtype=float)
    assert sum_of_logs(counts, values) == pytest.approx(counts @ np.log(values), rel=1e-13)


def test_nothing_counted_adds_nothing():
    assert sum_of_logs(np.array([0.0, 2.0]), np.array([0.0, np.e])) == pytest.approx(2)


def test_decay_is_numpys():
    rates = np.concatenate([np.linspace(0, 10, 1001), [50, 699, 1e9, np.inf]])
    decay(found := np.empty_like(rates), rates)
    np.testing.assert_allclose(found[:1001], np.exp(-rates[:1001]), rtol=2e-15)
    np.testing.assert_allclose(found, np.exp(-rates), rtol=1e-13, atol=1e-300)
