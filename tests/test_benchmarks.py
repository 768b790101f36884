"""The benchmarks' own side still runs. They are timed by hand, never here."""

import pytest

from benchmarks import loop, reference_points, scaling, search, warm_fits
from mse.core import Data
from mse.loop import simulate_observations


def test_the_itcaan_case_can_be_simulated():
    data = simulate_observations(["case=vincent_ch1/BEst20"], {Data.FISHERY, Data.SURVEYS, Data.TAGS})
    assert data.tags.recoveries.shape == (160, 40, 4)


def test_a_section_prints_its_table(capsys):
    scaling.perfect(effort=0.01)
    assert [line.split("|")[1].strip() for line in capsys.readouterr().out.splitlines()[2:]] == [
        "`perfect`",
        "`origin`",
    ]


def test_the_ratios_say_why_the_real_stock_is_missing(capsys, monkeypatch):
    monkeypatch.delenv("MSE_REFERENCE_DIR", raising=False)
    monkeypatch.setattr(warm_fits, "WHITEFISH_YEARS", "years=22")
    monkeypatch.setattr(warm_fits, "ORIGIN", ("assessment=origin", "years=22"))
    warm_fits.compare(effort=0.01)
    lines = capsys.readouterr().out.splitlines()
    assert [line.split("`")[1] for line in lines[2:4]] == ["origin", "itcaan"]
    assert "needs MSE_REFERENCE_DIR" in lines[-1]


@pytest.mark.parametrize("section", [loop.compare, search.measure, reference_points.compare])
def test_a_section_on_a_real_stock_says_why_it_is_missing(section, capsys, monkeypatch, tmp_path):
    monkeypatch.setenv("MSE_REFERENCE_DIR", str(tmp_path))
    section(0.01)
    assert capsys.readouterr().out.startswith("Not measured: it needs MSE_REFERENCE_DIR")
