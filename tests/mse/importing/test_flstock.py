"""An FLStock in the files that R itself writes."""

import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from mse.importing.tables.reading import read_tables
from tests.r import needs_r, run_r

pytestmark = [needs_r, pytest.mark.filterwarnings("ignore::UserWarning")]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    pytest.importorskip("rdata", reason="the extra flr is not installed")
    place = tmp_path_factory.mktemp("flr")
    run_r(place, Path(__file__).with_name("flstock.R").read_text(encoding="utf-8"))
    (place / "cut.rds").write_bytes((place / "stock.rds").read_bytes()[:900])
    return place


@pytest.mark.parametrize("name", ["stock.rds", "old.RDS", "text.rds", "workspace.RData", "one.rds"])
def test_the_iterations_the_units_and_the_ranges_are_those_in_r(folder, name):
    stock = read_tables(folder / name)
    assert_allclose(np.hstack([draw.ssb for draw in stock.draws]), np.loadtxt(folder / "ssb.txt"), rtol=1e-12)
    assert stock.estimate.f_ages == (2, 4) and stock.estimate.years.tolist() == [*range(2001, 2013)]
    assert not stock.findings.warnings


def test_a_study_imports_it(folder, tmp_path):
    settings = {"assessment": "perfect", "years": 2, "replicates": 1, "workers": 1}
    results = mse.run({"stock": folder / "stock.rds", "settings": settings}, output=tmp_path / "out", progress=False)
    first = results.table("history")["ssb"][0]
    assert first == pytest.approx(np.loadtxt(folder / "ssb.txt")[0, 0])


def test_what_is_not_used_or_not_stated_is_named(folder):
    stock = read_tables(folder / "more.rds")
    warnings = " ".join(stock.findings.warnings)
    assert "refpts" in warnings and "plus group" in warnings and stock.estimate.f_ages is None


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("two", "2 FLStocks.*plaice.*sole"),
        ("none", "no FLStock"),
        ("cut", "cannot be read"),
        ("rate", "harvest rate"),
        ("negative", "slot harvest, age 2, year 2002, iter 2: .*negative"),
        ("median", "slot m, age 1, year 2001, iter median: 'median' is not a number"),
        ("quantile", "slot m, age 1, year 2001, iter 50%: '50%' is not a whole number"),
        ("seasons", "several seasons"),
        ("unassessed", "stock.n has no values"),
    ],
)
def test_an_unusable_file_is_refused(folder, name, message):
    with pytest.raises(mse.InputError, match=message):
        read_tables(folder / f"{name}.rds")


def test_a_missing_package_is_named(folder, monkeypatch):
    monkeypatch.setitem(sys.modules, "rdata.parser", None)
    with pytest.raises(mse.InputError, match=r"pip install .*\[flr\]"):
        read_tables(folder / "stock.rds")
