import hashlib

import numpy as np
import pytest

from mse.core.streams import Streams, log_sd, lognormal_errors


def test_a_draw_does_not_depend_on_earlier_draws():
    busy = Streams(1, 3)
    busy.generator("catch", 9).random(1001)
    busy.generator("catch", 7).integers(10, size=3, dtype=np.uint32)
    assert np.array_equal(busy.generator("catch", 7).random(5), Streams(1, 3).generator("catch", 7).random(5))


def test_neighbouring_keys_share_no_numbers():
    keys = [(s, r, p, y) for s in (1, 2, 11) for r in (1, 2, 11) for p in ("a", "b") for y in (-1, 0, 1, 2)]
    draws = np.concatenate([Streams(s, r).generator(p, y).integers(2**62, size=200) for s, r, p, y in keys])
    assert len(np.unique(draws)) == len(draws)


def test_lognormal_errors_have_mean_one_and_the_stated_cv():
    errors = lognormal_errors(Streams(1, 1).generator("x"), log_sd(0.4), 400_000)
    assert errors.mean() == pytest.approx(1, abs=0.003)
    assert errors.std() == pytest.approx(0.4, abs=0.003)


def test_a_stream_is_philox_with_the_hash_as_its_key_and_the_year_as_its_highest_word():
    key = int.from_bytes(hashlib.sha256(b"5/3/catch").digest()[:16], "little")
    expected = np.random.Generator(np.random.Philox(key=key, counter=[0, 0, 0, 7]))
    assert np.array_equal(Streams(5, 3).generator("catch", 7).random(9), expected.random(9))
