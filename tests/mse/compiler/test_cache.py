"""Tiny kernels in modules that are imported anew, as a new process would import them."""

import errno
import importlib
import sys
import threading
import time
from collections import namedtuple
from pathlib import Path

import numba
import numpy as np
import pytest
from filelock import FileLock

from mse.cli import main
from mse.compiler import cache, second_process, sources, waiting
from mse.compiler.waiting import WAIT
from mse.core.compiled import working_seconds

FILES = {
    "constants": "OFFSET = 1.0",
    "callee": """
from mse.core.compiled import kernel
from toy_kernels.constants import OFFSET

@kernel
def shifted(x):
    return x + OFFSET

@kernel
def doubled(x):
    return 2 * x

@kernel
def is_nan(x):
    return x != x
""",
    "caller": """
from mse.core.compiled import kernel
from toy_kernels.callee import doubled, is_nan, shifted

@kernel
def both(x):
    return shifted(x) + doubled(x)

@kernel
def first(pair):
    return pair.first

@kernel(fastmath={"nnan"})
def careless(x):
    return is_nan(x)

@kernel
def careful(x):
    return is_nan(x)
""",
}


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """A function that imports the toy kernels anew, after any edit of their text."""
    (tmp_path / "toy_kernels").mkdir()
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(sources, "_OUR_PACKAGES", (*sources._OUR_PACKAGES, "toy_kernels."))
    monkeypatch.setattr("mse.compiler.dispatch.cache_root", lambda: tmp_path / "cache")
    monkeypatch.setattr(WAIT, "second_core", False)

    def forget():
        for name in [name for name in sys.modules if name.startswith("toy_kernels")]:
            del sys.modules[name]

    def load(old="", new=""):
        forget()
        sources.remember_source.cache_clear()
        sources.source_digest.cache_clear()
        for name, text in FILES.items():
            (tmp_path / "toy_kernels" / f"{name}.py").write_text(text.replace(old, new) if old else text)
        importlib.invalidate_caches()
        return importlib.import_module("toy_kernels.caller")

    yield load
    forget()


def was_compiled(kernel):
    return bool(kernel.dispatcher.stats.cache_misses)


def test_code_is_compiled_once_announced_once_and_off_the_clock(fresh, capsys):
    waiting._say_once.cache_clear()
    waited, start = WAIT.seconds, working_seconds()
    assert fresh().both(3.0) == 10
    assert working_seconds() - start < WAIT.seconds - waited
    assert capsys.readouterr().err == f"{waiting.NOTICE}\n"
    again = fresh()
    assert again.both(3.0) == 10
    assert not was_compiled(again.both)


@pytest.mark.parametrize(("old", "new", "expected"), [("2 * x", "3 * x", 13), ("= 1.0", "= 5.0", 14)])
def test_an_edit_to_a_callee_or_a_constant_is_seen(fresh, old, new, expected):
    assert fresh().both(3.0) == 10
    assert fresh(old, new).both(3.0) == expected


def test_the_order_of_a_named_tuples_fields_is_seen(fresh):
    kinds = [numba.typeof(namedtuple("Pair", order)(1.0, 2.0)) for order in ("first second", "second first")]
    dispatcher = fresh().first.dispatcher
    assert len({dispatcher._cache.file((kind,), dispatcher.targetctx) for kind in kinds}) == 2


def test_a_callee_does_not_keep_its_first_callers_fast_math(fresh):
    kernels = fresh()
    assert not kernels.careless(np.nan)
    assert kernels.careful(np.nan)


def test_a_damaged_file_or_another_processors_is_not_loaded(fresh, tmp_path, monkeypatch):
    kernels = fresh()
    kernels.both(3.0)
    (file,) = tmp_path.glob("cache/*/both-*.nbc")
    file.write_bytes(file.read_bytes()[:-9])
    again = fresh()
    assert (again.both(3.0), was_compiled(again.both)) == (10, True)
    monkeypatch.setattr(type(kernels.both.dispatcher.targetctx.codegen()), "magic_tuple", lambda self: ("another",))
    fresh().both(3.0)
    assert len(list(tmp_path.glob("cache/*/both-*.nbc"))) == 2


def test_a_full_disk_only_costs_time(fresh, tmp_path, monkeypatch):
    def full(*arguments, **options):
        raise OSError(errno.ENOSPC, "No space left on device")

    kernels = fresh()
    monkeypatch.setattr(Path, "write_bytes", full)
    monkeypatch.setattr(FileLock, "acquire", full)
    assert kernels.both(3.0) == 10
    assert not list(tmp_path.glob("cache/*/*"))


def test_a_callee_that_another_process_holds_is_left_until_last(fresh, tmp_path):
    fresh().both(3.0)
    (held,) = tmp_path.glob("cache/*/shifted-*.nbc")
    content = held.read_bytes()
    for file in tmp_path.glob("cache/*/*.nbc"):
        file.unlink()
    lock = FileLock(held.with_suffix(".lock"), thread_local=False)
    lock.acquire()
    went_on = []

    def finish():
        for _ in range(2000):
            went_on.extend(tmp_path.glob("cache/*/doubled-*.nbc"))
            if went_on:
                break
            time.sleep(0.01)
        held.write_bytes(content)
        lock.release()

    other = threading.Thread(target=finish)
    other.start()
    assert fresh().both(3.0) == 10
    other.join()
    assert went_on
    assert held.read_bytes() == content


def test_the_second_process_compiles_a_kernels_callees(fresh, tmp_path, monkeypatch, request):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "second"))
    monkeypatch.setattr(second_process, "_has_a_free_core", lambda: True)
    second_process.stop()
    request.addfinalizer(second_process.stop)
    second_process.ask(fresh().both.py_func, (numba.float64,))
    deadline = time.monotonic() + 120
    while len(files := list(tmp_path.glob("second/*/*.nbc"))) < 2 and time.monotonic() < deadline:
        time.sleep(0.05)
    assert {file.name.partition("-")[0] for file in files} == {"shifted", "doubled"}


def test_compile_takes_an_assessment_through_a_run_a_fit_and_advice(capsys, monkeypatch):
    monkeypatch.setattr(second_process, "_has_a_free_core", lambda: False)
    advised = []
    monkeypatch.setattr("mse.precompile.advise", lambda fit, **options: advised.append(fit))
    assert main(["compile", "standard"]) == 0
    assert [fit.config["assessment"]["_target_"].rpartition(".")[2] for fit in advised] == ["Overlap"]
    printed = capsys.readouterr()
    assert "assessment=standard: compiled" in printed.err
    assert str(cache.cache_root()) in printed.out
    assert main(["compile", "standart"]) == 2
