"""A signal that arrives while a kernel runs, which the kernel here sends to its own process."""

import ctypes
import os
import signal
import time
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pytest

import mse
from mse.compiler.events import on_compiling
from mse.compiler.signals import signals_between_kernels
from mse.core.compiled import kernel
from tests.runs import small_run

pytestmark = pytest.mark.skipif(os.name != "posix", reason="calls the C library's raise")


class Pair(NamedTuple):
    first: np.ndarray
    second: np.ndarray


@kernel
def signalling(send, number):
    send(number)
    return Pair(np.zeros(1), np.ones(1)), np.zeros(1)


def send_from_a_kernel(number):
    send = ctypes.CDLL(None)["raise"]
    send.argtypes, send.restype = [ctypes.c_int], ctypes.c_int
    return signalling(send, int(number))


def time_is_up(number, frame):
    raise TimeoutError("the job's time is up")


@pytest.fixture
def handlers():
    wanted = {signal.SIGINT: signal.default_int_handler, signal.SIGTERM: time_is_up}
    before = {number: signal.signal(number, handler) for number, handler in wanted.items()}
    yield wanted
    for number, handler in before.items():
        signal.signal(number, handler)


@dataclass(frozen=True)
class Signalled:
    number: int

    def advise(self, forecast):
        send_from_a_kernel(self.number)
        return mse.core.Advice(f=0.3)


class WrapsCtrlC:
    """As numba does, in a user's own compiled function."""

    def advise(self, forecast):
        raise SystemError("returned a result with an exception set") from KeyboardInterrupt()


def test_the_handlers_own_error_comes_after_the_kernel(handlers):
    for number, error in ((signal.SIGINT, KeyboardInterrupt), (signal.SIGTERM, TimeoutError)):
        with signals_between_kernels(), signals_between_kernels(), pytest.raises(error):
            send_from_a_kernel(number)
    assert {number: signal.getsignal(number) for number in handlers} == handlers


@pytest.mark.parametrize(("name", "error"), [("SIGINT", KeyboardInterrupt), ("SIGTERM", TimeoutError)])
def test_a_signal_stops_the_compiler_which_can_start_again(handlers, tmp_path, monkeypatch, name, error):
    monkeypatch.setattr("mse.compiler.cache.cache_root", lambda: tmp_path)
    now = time.time()
    never_compiled = kernel(lambda: now)
    sending = on_compiling(lambda *_: signal.raise_signal(getattr(signal, name)))
    with signals_between_kernels(), sending, pytest.raises(error):
        never_compiled()
    assert not never_compiled.dispatcher.signatures
    assert never_compiled() == now


def test_outside_a_kernel_a_signal_is_not_held(handlers):
    with signals_between_kernels(), pytest.raises(KeyboardInterrupt):
        signal.raise_signal(signal.SIGINT)


@pytest.mark.parametrize(
    ("rule", "error"),
    [
        (Signalled(int(signal.SIGINT)), KeyboardInterrupt),
        (Signalled(int(signal.SIGTERM)), mse.RunError),
        (WrapsCtrlC(), KeyboardInterrupt),
    ],
)
def test_a_signal_ends_the_run_and_is_no_failure_of_the_rule(tmp_path, handlers, rule, error):
    with pytest.raises(error):
        small_run(tmp_path, hcr=rule)
    assert not list(tmp_path.glob("receipts/*.json"))
