"""Kobe status against an SSBMSY that follows dynamic SSB0."""

import numpy as np
import polars as pl
import pytest

import mse
from mse.statistics import StatisticSettings
from tests import made_up

DYNAMIC = StatisticSettings(kobe_dynamic=True)


def test_a_stock_that_is_low_through_poor_recruitment_is_not_overfished(tmp_path, monkeypatch):
    """SSBMSY is 0.3 SSB0, and dynamic SSB0 is half of SSB0. The second population has collapsed."""
    made, tables = made_up.arrays(units=2), made_up.tables
    made["depletion"][:], made["f"][:] = [0.2, 0], 0.4

    def with_dynamic(*arguments):
        found = tables(*arguments)
        return found | {"populations": found["populations"].with_columns(dynamic_depletion=2 * pl.col("depletion"))}

    monkeypatch.setattr(made_up, "tables", with_dynamic)
    results = made_up.folder(tmp_path, series=lambda run: made)
    for settings, ratio, green in ((None, 0.2 / 0.3, 0), (DYNAMIC, 0.2 / 0.15, 1)):
        means = mse.summarise(results, settings, ["mean_ssb_over_ssbmsy", "p_kobe_green"])["mean"]
        np.testing.assert_allclose(means, [ratio, 0, green, 0])
    assert "dynamic SSBMSY" in mse.rank(results, require="p_kobe_green>=0.6", settings=DYNAMIC).answer[1]


def test_a_folder_without_dynamic_depletion_is_refused(tmp_path):
    with pytest.raises(mse.InputError, match="needs the column dynamic_depletion"):
        mse.summarise(made_up.folder(tmp_path), DYNAMIC)
