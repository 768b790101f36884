"""Made-up stocks whose files were once misread or refused. The right values come from their true numbers.

The TACs are of a forecast by hand: the survivors of 2020, a year at the mean Z of 2018-2020 unless 2020 has no catch,
mean recruitment, and Baranov's equation at F times the last selectivity.
"""

from pathlib import Path

import numpy as np
import pytest

import mse

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

CASES = Path(__file__).parent
UNITS = "numbers_unit=1000", "weight_unit=kg"
CONSTANT_F = "hcr=constant_f", "hcr.f=0.3"


@pytest.fixture
def imported(tmp_path):
    return lambda case, *keys: mse.import_fit(CASES / case, *keys, output=tmp_path / "fit", report=False)


def tac(fit, *keys):
    return mse.advise(fit, *keys).areas["tac"].item()


@pytest.mark.parametrize("file", ["stock.csv", "complete.csv"])
def test_discards_are_the_catch_less_the_landings(imported, file):
    fit = imported(f"landings_without_discards/{file}")
    assert fit.estimate.sampling.discard_share[-1, 0] == pytest.approx([0.9, 0.7, 0.4, 0.2, 0, 0], abs=1e-5)
    assert tac(fit, *CONSTANT_F) == pytest.approx(4055, abs=1)
    assert all(check["agrees"] for check in fit.to_dict()["checks"].values())


@pytest.mark.parametrize("folder", ["gp", "six"])
def test_a_column_headed_as_the_plus_group_is_the_oldest_age(imported, folder):
    fit = imported(f"plus_group_heading/{folder}", *UNITS)
    assert fit.estimate.ssb[-1, 0] == pytest.approx(8280, abs=1)
    assert fit.to_dict()["ssb0"] == pytest.approx(57409, abs=1)
    assert tac(fit, *CONSTANT_F) == pytest.approx(3846, abs=1)


def test_an_import_without_the_ages_of_fbar_says_how_to_give_them(imported):
    assert any("reference.f_ages=[FIRST,LAST]" in note for note in imported("flr_fbar_lost/stock.csv").details.notes)


def test_the_ages_of_fbar_in_columns_of_their_own_reach_the_advice(imported, tmp_path):
    header, *rows = (CASES / "flr_fbar_lost" / "stock.csv").read_text().splitlines()
    (tmp_path / "stock.csv").write_text("\n".join([f'{header},"minfbar","maxfbar"', *(f"{row},2,4" for row in rows)]))
    fit = imported(tmp_path / "stock.csv")
    assert tac(fit, "hcr=ices", "hcr.f=0.3", "hcr.trigger=5000") == pytest.approx(7203, abs=1)
    assert not any("f_ages" in note for note in fit.details.notes)


def test_after_a_last_year_without_catch_the_tac_is_for_the_next_year(imported):
    fit = imported("flr_year_without_catch/stock.csv")
    assert np.isnan(fit.observations.fishery.catch[:, 0]).tolist() == [False] * 9 + [True]
    assert tac(fit, *CONSTANT_F) == pytest.approx(4236, abs=1)


def test_a_gap_in_the_reported_landings_takes_the_historys(imported, tmp_path):
    rows = "".join(f'"0","reported","all",{year},"unique","all","unique","1",100\n' for year in range(2011, 2020))
    (tmp_path / "stock.csv").write_text((CASES / "flr_fbar_lost" / "stock.csv").read_text() + rows)
    assert imported(tmp_path / "stock.csv").observations.fishery.catch[:, 0] == pytest.approx([100] * 9 + [2877], abs=1)


@pytest.mark.parametrize("folder", ["plain", "prefixed", "vpa_suite"])
def test_lowestoft_files_are_found_by_their_usual_names(tmp_path, folder):
    fit = mse.fit(CASES / "lowestoft_names" / folder, draws=0, output=tmp_path / "fit", report=False)
    assert fit.estimate.convergence.objective == pytest.approx(3.762, abs=1e-3)
    assert fit.estimate.ssb[-1, 0] == pytest.approx(19508, abs=1)


def test_tables_of_results_are_found_by_their_usual_names(imported):
    assert imported("result_table_names/stock", *UNITS).estimate.ssb[-1, 0] == pytest.approx(13282, abs=1)
