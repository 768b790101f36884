"""Kernels as users meet them, each time in a new process."""

import os
import subprocess
import sys

import pytest

from tests.runs import ROOT

FILES = {
    "toy_constants": """
from typing import NamedTuple

import numpy as np

OFFSET = 1.0
table = np.array([100.0])

class Pair(NamedTuple):
    first: float
    second: float
""",
    "toy_callee": """
from mse.core.compiled import kernel
from toy_constants import OFFSET, table

@kernel
def shifted(x):
    return 2 * x + OFFSET + table[0]
""",
    "toy_caller": """
from mse.core.compiled import kernel
from toy_callee import shifted
from toy_constants import Pair

@kernel
def outer(pair: Pair):
    return shifted(pair.first)
""",
}
START = """
import importlib, pathlib
import toy_callee, toy_caller, toy_constants

def answer():
    return toy_caller.outer(toy_constants.Pair(first=3.0, second=0.0))

def edit():
    file = pathlib.Path(toy_callee.__file__)
    file.write_text(file.read_text().replace("2 * x", "30 * x"))
"""
FORMULAS = """
import numpy as np
from mse.core import fishery, selectivity, stock_recruit
from mse.core.fishery import catch_fraction
import numba

def own(ages):
    return (
        catch_fraction(0.2, 0.5),
        fishery.grow_older(ages, 9.0),
        catch_fraction(ages / 10, ages),
        fishery.grow_older(np.outer(ages, ages), ages),
        selectivity.gamma(ages, 2.0, 1.0, 2.0),
        selectivity.logistic(ages, 2.0, 1.0),
        stock_recruit.expected_recruits(1, 2.0, 0.1, 1.0, 50.0, 3.0),
        stock_recruit.replacing_ssb(1, 2.0, 0.1, 1.0, 50.0, 3.0),
    )

ages = np.array([1.0, 2.0, 3.0])
compiled = numba.njit(own)(ages)
for found, expected in zip(compiled, own(ages)):
    np.testing.assert_allclose(found, expected, rtol=1e-13)
print(round(compiled[0], 6), *compiled[1])
"""


@pytest.fixture
def python(tmp_path):
    """Runs a script in an installation of the toy kernels. All installations have the same cache."""

    def run(script, installation="one", edit=("", ""), **settings):
        folder = tmp_path / installation
        folder.mkdir(exist_ok=True)
        for name, text in FILES.items():
            (folder / f"{name}.py").write_text(text.replace(*edit))
        (folder / "script.py").write_text(script)
        settings |= {"PYTHONPATH": str(ROOT), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        done = subprocess.run(
            [sys.executable, "-B", "script.py"], cwd=folder, env=os.environ | settings, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout.split(), "Compiling" in done.stderr

    return run


def test_the_formulas_work_in_a_users_own_compiled_function(python):
    assert python(FORMULAS)[0] == ["0.157388", "9.0", "1.0", "5.0"]


def test_a_reload_runs_the_new_code_in_the_kernel_and_in_its_callers(python):
    python(f"{START}\nanswer()")
    script = f"{START}\nprint(answer()); edit(); importlib.reload(toy_callee); print(toy_callee.shifted(3.0), answer())"
    assert python(script)[0] == ["107.0", "191.0", "191.0"]


@pytest.mark.parametrize(("then", "expected"), [("importlib.reload(toy_callee)", "191.0"), ("pass", "107.0")])
def test_an_edit_in_one_installation_does_not_reach_another(python, then, expected):
    assert python(f"{START}\nedit(); {then}; print(toy_callee.shifted(3.0))")[0] == [expected]
    assert python(f"{START}\nprint(toy_callee.shifted(3.0))", "two") == (["107.0"], expected != "107.0")


def test_every_edit_that_matters_is_seen_and_no_other(python):
    script = f"{START}\nprint(answer())"
    assert python(script) == (["107.0"], True)
    assert python(script, edit=("@kernel", "# a comment\n@kernel")) == (["107.0"], False)
    assert python(script, edit=("2 * x", "3 * x")) == (["110.0"], True)
    assert python(script, edit=("OFFSET = 1.0", "OFFSET = 5.0")) == (["111.0"], True)
    assert python(script, edit=("[100.0]", "[200.0]")) == (["207.0"], True)
    swap = "first: float\n    second: float", "second: float\n    first: float"
    assert python(script, edit=swap) == (["107.0"], True)


def test_a_users_own_cache_settings_stay_theirs(python, tmp_path):
    script = f"""{START}
import numba
answer()
print(numba.njit(cache=True)(lambda: 1)(), numba.config.CACHE_LOCATOR_CLASSES)
"""
    assert python(script, NUMBA_CACHE_LOCATOR_CLASSES="InTreeCacheLocator")[0] == ["1", "InTreeCacheLocator"]
    assert [file.name.partition(".")[0] for file in (tmp_path / "one").rglob("*.nbc")] == ["script"]
