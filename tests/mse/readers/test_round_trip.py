import dataclasses

import pytest

from mse.core import InputError
from mse.readers.stock import read_tables, write_tables
from tests.mse.readers.examples import assert_same, random_observations


@pytest.mark.parametrize("seed", range(40))
def test_a_folder_gives_back_every_digit(seed, tmp_path):
    observations = random_observations(seed)
    assert_same(observations, read_tables(write_tables(observations, tmp_path / "data"))[0])


@pytest.mark.parametrize("seed", range(6))
def test_a_workbook_gives_back_every_digit(seed, tmp_path):
    observations = random_observations(seed)
    assert_same(observations, read_tables(write_tables(observations, tmp_path / "data.xlsx"))[0])


def test_marks_need_no_fishery(tmp_path):
    with_marks = next(data for data in map(random_observations, range(20)) if data.marks)
    observations = dataclasses.replace(with_marks, fishery=None, surveys=None, tags=None)
    assert_same(observations, read_tables(write_tables(observations, tmp_path / "data"))[0])


def test_no_cell_is_written_as_a_formula(tmp_path):
    observations = next(data for data in map(random_observations, range(40)) if "=SUM(A1)" in data.layout.areas)
    text = (write_tables(observations, tmp_path / "data") / "mixing.csv").read_text(encoding="utf-8-sig")
    assert text.count("'=SUM(A1)") == text.count("=SUM(A1)") > 0


@pytest.mark.parametrize("name", ["", "mine.xlsx", "mine.xlsx/inside"])
def test_nothing_is_overwritten(name, tmp_path):
    (tmp_path / "mine.xlsx").write_text("mine")
    with pytest.raises(InputError, match=r"already exists|is a file"):
        write_tables(random_observations(0), tmp_path / name)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("mine.xlsx", "mine")]
