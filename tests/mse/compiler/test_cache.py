"""The cache under strain. Forgetting the dispatchers stands for starting a new process."""

import errno
import os
import threading

import numpy as np
import pytest
from filelock import FileLock

from mse.compiler import cache, jit, waiting
from mse.compiler.waiting import WAIT
from mse.core import compiled
from mse.core.compiled import compile_ahead, kernel, tight, working_seconds


@kernel
def doubled(x):
    return 2 * x


@kernel
def is_nan(x):
    return x != x


@tight
def both(x):
    return doubled(x) + is_nan(x)


@kernel(fastmath={"nnan"})
def careless(x):
    return is_nan(x)


@kernel
def careful(x):
    return is_nan(x)


@pytest.fixture(autouse=True)
def restart(tmp_path, monkeypatch):
    def forget():
        monkeypatch.setattr(jit, "_made", {})
        monkeypatch.setattr(compiled, "_dispatchers", {})

    monkeypatch.setattr(cache, "cache_root", lambda: tmp_path)
    forget()
    return forget


def was_loaded(kernel):
    return bool(kernel.dispatcher.stats.cache_hits)


def saved(folder):
    """The names of the kernels in the cache."""
    return sorted(file.name.split(".")[1].rpartition("_")[0] for file in folder.glob("*/*.nbc"))


def refuse_writes(monkeypatch, number, *functions):
    def refuse(*arguments, **options):
        raise OSError(number, os.strerror(number))

    for function in functions:
        monkeypatch.setattr(function, refuse)


def test_code_is_compiled_once_announced_once_and_off_the_clock(restart, capsys, monkeypatch):
    monkeypatch.setattr(WAIT, "announce", True)
    waiting._say_once.cache_clear()
    waited, start = WAIT.seconds, working_seconds()
    assert both(3.0) == 6
    assert working_seconds() - start < WAIT.seconds - waited
    assert capsys.readouterr().err == f"{waiting.NOTICE}\n"
    restart()
    assert (both(3.0), was_loaded(both)) == (6, True)


def test_a_callee_does_not_keep_its_first_callers_fast_math():
    assert not careless(np.nan)
    assert careful(np.nan)


@pytest.mark.parametrize("files", ["*/*.nbc", "*/*.nbi"])
def test_damaged_files_are_replaced(restart, tmp_path, files):
    both(3.0)
    for file in tmp_path.glob(files):
        file.write_bytes(file.read_bytes()[:-9])
    for loaded in (False, False, True):
        restart()
        assert (both(3.0), was_loaded(both)) == (6, loaded)


def test_a_full_disk_only_costs_time(tmp_path, monkeypatch):
    refuse_writes(monkeypatch, errno.ENOSPC, "os.replace")
    assert both(3.0) == 6
    assert not saved(tmp_path)


def test_a_filled_cache_may_be_read_only(restart, monkeypatch):
    both(3.0)
    restart()
    refuse_writes(monkeypatch, errno.EROFS, "os.replace", "tempfile.TemporaryFile", "filelock.FileLock.acquire")
    assert (both(3.0), was_loaded(both)) == (6, True)
    assert both(3) == 6


def test_a_kernel_is_saved_by_one_process_at_a_time(tmp_path, monkeypatch):
    """Numba numbers a kernel's files from its index, so two that saved at once could both take the same number."""
    doubled(3.0)
    (folder,), replace, found = tmp_path.iterdir(), os.replace, []

    def is_free():
        try:
            with FileLock(folder / "lock", timeout=0):
                found.append(True)
        except TimeoutError:
            found.append(False)

    def replace_while_another_tries(*paths):
        other = threading.Thread(target=is_free)
        other.start()
        other.join()
        replace(*paths)

    monkeypatch.setattr(os, "replace", replace_while_another_tries)
    doubled(3)
    is_free()
    assert found == [False, False, True]  # while the index is written, while the code is, and afterwards


def test_compiling_ahead_saves_the_callees_of_the_first_tight_kernel(restart, tmp_path):
    compile_ahead(lambda: both(doubled(1.5)))
    assert saved(tmp_path) == ["doubled", "is_nan"]
    restart()
    assert both(3.0) == 6
    assert saved(tmp_path) == ["both", "doubled", "is_nan"]
