"""Random streams keyed by (seed, replicate, process name, year)."""

import contextlib
import hashlib
from collections.abc import Iterator
from contextvars import ContextVar
from typing import Any

import numpy as np

from mse.core.types import Floats


class Streams:
    """The random numbers of one replicate. What is drawn never depends on what was drawn before."""

    def __init__(self, seed: int, replicate: int) -> None:
        self.seed = seed
        self.replicate = replicate
        self._processes: dict[str, tuple[np.random.Generator, Any]] = {}

    def generator(self, process: str, year: int = 0) -> np.random.Generator:
        """The generator of one process in one year, at its start. The next call for `process` rewinds it."""
        if process not in self._processes:
            digest = hashlib.sha256(f"{self.seed}/{self.replicate}/{process}".encode()).digest()
            key: Any = _Key(digest[:16])  # NumPy's annotations leave out such seeds
            self._processes[process] = np.random.Generator(np.random.Philox(key)), key.first_state()
        generator, start = self._processes[process]
        # Philox counts up from the lowest word, so years lie 2^192 draws apart.
        start["state"]["counter"][3] = int(year) % 2**64
        generator.bit_generator.state = start
        return generator

    def renamed(self, suffix: str) -> "Streams":
        """The same processes under other names, and so with other draws."""
        return _Renamed(self, suffix)

    @contextlib.contextmanager
    def acting(self) -> Iterator[None]:
        """Within this, `acting_streams` returns these."""
        token = _ACTING.set(self)
        try:
            yield
        finally:
            _ACTING.reset(token)


_ACTING: ContextVar[Streams] = ContextVar("streams")


def acting_streams() -> Streams:
    """Those of the replicate that is running, for a rule or an assessment. Outside a run, the replicate is 0."""
    return _ACTING.get(None) or Streams(1, 0)


class _Key(np.random.bit_generator.ISeedSequence):
    """A Philox key as a seed. Given as `key=`, it would first draw a seed from the system, and throw that away."""

    def __init__(self, key: bytes) -> None:
        self._words = np.frombuffer(key, "<u8").astype(np.uint64)

    def generate_state(self, n_words: int, dtype: Any = np.uint64) -> Any:
        return self._words

    def first_state(self) -> dict[str, Any]:
        """With lists for its arrays, from which it is restored several times as fast."""
        nothing_drawn = {"buffer": [0] * 4, "buffer_pos": 4, "has_uint32": 0, "uinteger": 0}
        return {"bit_generator": "Philox", "state": {"counter": [0] * 4, "key": self._words.tolist()}, **nothing_drawn}


class _Renamed(Streams):
    def __init__(self, streams: Streams, suffix: str) -> None:
        super().__init__(streams.seed, streams.replicate)
        self._streams, self._suffix = streams, suffix

    def generator(self, process: str, year: int = 0) -> np.random.Generator:
        return self._streams.generator(f"{process} {self._suffix}", year)


def log_sd(cv: Any) -> Any:
    """The log-scale standard deviation of a lognormal error with this coefficient of variation."""
    return np.sqrt(np.log1p(np.square(cv)))


def cv_of(sd: Any) -> Any:
    """The inverse of `log_sd`."""
    return np.sqrt(np.expm1(np.square(sd)))


def lognormal_errors(generator: np.random.Generator, sd: float | Floats, size: int | tuple[int, ...]) -> Floats:
    """Multiplicative errors with mean one and log-scale standard deviation `sd`."""
    return np.exp(generator.standard_normal(size) * sd - 0.5 * sd * sd)
