"""Small runs, and ways to compare them."""

import os
import subprocess
import sys
from pathlib import Path

import polars as pl
from polars.testing import assert_frame_equal

import mse

ROOT = Path(__file__).parent.parent
MSE = [sys.executable, "-m", "mse"]


def small_run(folder, *overrides, **keys):
    defaults = ["assessment=perfect", "replicates=3", "years=30", "workers=1"]
    return mse.run(*defaults, *overrides, output=folder, progress=False, **keys)


def command(*words, cwd=None, **options):
    """Run `mse` as a user would."""
    return subprocess.run([*MSE, *map(str, words)], cwd=cwd, capture_output=True, encoding="utf-8", **options)


def environment():
    return os.environ | {"PYTHONPATH": str(ROOT)}


def assert_same_numbers(one, other, run=None):
    """Every table is identical to the last bit, but for the time that fits took."""
    for name in one.table_names:
        frames = [one.scan(name, run), other.scan(name)]
        dropped = ["seconds"] if run is None else ["seconds", "run"]
        assert_frame_equal(*(frame.select(pl.exclude(dropped)).collect() for frame in frames), check_exact=True)
