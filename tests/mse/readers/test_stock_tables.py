"""What the tables mean, and what is refused."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mse.core import InputError
from mse.readers.stock import read_tables
from tests.mse.readers.examples import TABLES, write_folder

CATCH, COMPOSITION, MIXING, BIOLOGY = TABLES.values()
ONE_AREA = {"mixing": None, "composition": "year,3,4,5+\n2001,1,2,3\n"}
RELEASES = "year,population,3,4,5\n2002,Nörth,10,10,10\n"
RECOVERIES = "release_year,population,year,area,count\n"


@pytest.fixture
def read(tmp_path):
    def read(**changes):
        observations, notes = read_tables(write_folder(tmp_path, **changes))
        return observations, "\n".join(notes)

    return read


def test_clean_tables(read):
    data, notes = read()
    assert data.layout.areas == data.layout.populations == ("Nörth", "South bay")
    assert (data.years.tolist(), data.layout.ages.tolist()) == ([2001, 2002, 2003], [3, 4, 5])
    assert data.fishery.catch.tolist() == [[12345.5, 2000], [1100.25, 0], [1234567, 2200]]
    assert data.fishery.composition[0].tolist() == [[10, 20, 30], [5, 0, 15]]
    assert data.fishery.origin is None and not data.fishery.composition[1].any()
    assert data.biology.mixing[2].tolist() == [[0.75, 0.25], [0.1, 0.9]]
    assert_allclose(data.biology.fecundity[1, 1], [0.0001, 0.001, 0.002])
    assert notes.count("\n") == 0 and "SSB is taken at the start of the year" in notes


@pytest.mark.parametrize("missing", ["", "NA", "n/a", "NaN", "#N/A", ".", "-"])
def test_a_missing_catch_is_unknown_and_told(read, missing):
    data, notes = read(catch=CATCH.replace("1100.25", missing))
    assert np.isnan(data.fishery.catch).sum() == 1 and "no catch for Nörth in 2002" in notes


def test_a_year_without_rows_keeps_its_place(read):
    data, notes = read(catch=re.sub("2002.*\n", "", CATCH))
    assert data.years.tolist() == [2001, 2002, 2003] and np.isnan(data.fishery.catch[1]).all()
    assert "write 0 for a closed year" in notes


def test_weight_with_mean_weights_becomes_numbers(read):
    catch = "Year,Gear,Harvest (lbs),Mean weight (kg),Reported share\n2001,trap,1000,2,0.5\n2001,gill,1000,,1\n"
    fishery = read(catch=catch, mixing=None, composition="year,gear,3,4,5\n2001,trap,1,2,3\n")[0].fishery
    assert_allclose(fishery.catch, [[0.45359237, 453.59237]])
    assert fishery.in_weight.tolist() == [True, False]


def test_effort_may_have_its_own_table(read):
    data, _ = read(
        catch="year,catch,unit\n2001,2,thousands\n2002,3,numbers\n", effort="year,effort\n2002,7\n", **ONE_AREA
    )
    assert data.fishery.catch.tolist() == [[2000], [3]]
    assert_array_equal(data.fishery.effort, [[np.nan], [7]])


@pytest.mark.parametrize(
    "composition",
    [
        "year,area,Age 3,age_4,X5.\n2001,Nörth,10,,40\n",
        "year,area,n,3,4,5+\n2001,Nörth,50,0.2,0,0.8\n",
        "year,area,ess,3,4,5+\n2001,Nörth,50,200,0,800\n",
        "year,area,age,proportion,sample_size\n2001,Nörth,3,0.196,50\n2001,Nörth,5+,0.784,\n",
        "year,area,age,percent,n\n2001,Nörth,3,20,50\n2001,Nörth,5,80,50\n",
    ],
)
def test_every_layout_of_a_sample(read, composition):
    assert_allclose(read(composition=composition)[0].fishery.composition[0], [[10, 0, 40], [0, 0, 0]])


@pytest.mark.parametrize("rest", ["NA,1,1,1", "unknown,1,1,1", "all,2,3,4"])
def test_origin_read_for_part_of_a_sample(read, rest):
    fishery = read(composition=f"year,area,origin,3,4,5\n2001,Nörth,South bay,1,2,3\n2001,Nörth,{rest}\n")[0].fishery
    assert fishery.composition[0, 0].tolist() == [2, 3, 4]
    assert fishery.origin[0, 0].tolist() == [[0, 0, 0], [1, 2, 3]]


def test_a_plus_group_pools_older_fish(read):
    data, notes = read(stock="setting,value\nplus group,4\nspawning_time,0.8\nfemale_share,0.5\n")
    assert data.fishery.composition[0].tolist() == [[10, 50], [5, 15]]
    assert_allclose(data.biology.fecundity[0, 0], [0.00005, 0.0005])
    assert data.biology.spawning_time == 0.8 and "so 5 is not used" in notes


def test_biology_may_start_above_the_first_age_and_end_in_a_younger_plus_group(read):
    data, notes = read(biology="age,natural_mortality,weight_kg,maturity\n4+,0.3,2,0.5\n")
    assert_allclose(data.biology.natural_mortality, 0.3)
    assert_allclose(data.biology.fecundity[0, 0], [0, 0.001, 0.001])
    assert "maturity starts at age 4, so at age 3 it is 0" in notes and "it has the value of age 4" in notes


@pytest.mark.parametrize("samples", ["year,3,4,+gp\n2001,1,2,3\n", "year,age,count\n2001,3,1\n2001,4,2\n2001,PG,3\n"])
def test_a_plus_group_without_a_number_follows_the_oldest_age(read, samples):
    catch = "year,catch_t\n2001,5\n"
    data, _ = read(mixing=None, catch=catch, composition=samples)
    assert data.layout.ages.tolist() == [3, 4, 5] and data.fishery.composition[0, 0].tolist() == [1, 2, 3]


def test_biology_by_year_with_a_row_for_the_other_years(read):
    weight = "year,3,4,5\n2002,1,2,3\n,4,5,6\n"
    data, _ = read(biology="age,maturity\n3,0\n4,1\n5,1\n", weight_g=weight, M="area,m\nNörth,0.1\nSouth bay,0.4\n")
    assert_allclose(data.biology.weight[:, 1] * 1e6, [[4, 5, 6], [1, 2, 3], [4, 5, 6]])
    assert data.biology.natural_mortality[2].tolist() == [[0.1] * 3, [0.4] * 3]


def test_mixing_as_a_matrix_with_rounded_rates(read):
    data, notes = read(mixing="population,South bay,Nörth\nA,0.333,0.666\nB,1,\n")
    assert_allclose(data.biology.mixing[0], [[2 / 3, 1 / 3], [0, 1]])
    assert "rescaled to sum to 1" in notes


def test_one_survey_name_in_two_areas(read):
    surveys = "year,survey,area,index,timing,last_age\n2001,fall,Nörth,5,0.8,3\n2002,fall,South bay,6,,\n"
    data = read(surveys=surveys, survey_composition="year,area,3,4,5\n2002,South bay,1,2,3\n")[0].surveys
    assert data.names == ("fall Nörth", "fall South bay")
    assert data.ages_seen.tolist() == [[True, False, False], [True] * 3]
    assert_array_equal(data.timing, [0.8, np.nan])
    assert data.composition[1].tolist() == [[0, 0, 0], [1, 2, 3]]


def test_all_that_is_not_read_is_told(read):
    catch = "Our catch\n" + CATCH.replace("\n", ",x\n").replace("effort,x", "effort,vessel").replace(
        "3,South", "3,SOUTH"
    )
    data, notes = read(catch=catch, lengths_old="a,b\n1,2\n")
    assert data.layout.areas == ("Nörth", "South bay")
    for told in (
        "row 1 is taken for a title",
        "not used: 'vessel'",
        "not read: lengths_old.csv",
        "'SOUTH bay' is read as",
    ):
        assert told in notes


REFUSED = [
    ({"catch": CATCH + "2001,Nörth,5,1\n"}, "catch.csv, row 8, column 'year': the row is a duplicate of row 2"),
    ({"catch": CATCH.replace("2200", "-999")}, "catch.csv, row 7, column 'catch': '-999' is negative. Give"),
    (
        {"catch": CATCH.replace("2003,South bay", "2003,Suoth bay")},
        "row 7, column 'area'.*mixing.csv.*mean 'South bay'",
    ),
    ({"catch": CATCH.replace("2200", "2,200")}, "row 7: it has 5 cells, and the header has 4"),
    ({"catch": CATCH.replace("2003,S", "203,S")}, "row 7, column 'year': '203' is over 25 years from the others"),
    ({"catch": CATCH + "Total,,1,1\n"}, "row 8, column 'area': the cell is empty"),
    ({"catch": CATCH.replace("effort", "efort")}, "column 'efort': there is no such column. Name it 'effort'"),
    ({"catch": CATCH.replace("effort", "Harvest")}, "'catch' and 'Harvest' mean the same"),
    ({"catch": CATCH.replace("effort", "mean_weight_kg")}, "the catch has no unit"),
    ({"catch": CATCH.replace("2200,3", "2200,0")}, "row 7, column 'effort': '0' means no effort"),
    ({"catch": CATCH.replace("2001,South", '2001,"South')}, "row 3: a quoted cell runs on"),
    ({"catch": CATCH.replace("year", "season")}, "row 1: there is no column 'year'"),
    ({"catch": ""}, "catch.csv is empty"),
    ({"catch": b"PK\x03\x04"}, "is a workbook"),
    ({"catch": None}, "has no catch.csv"),
    ({"harvest": CATCH}, "are both the catch table"),
    ({"composition": None, "compositon": COMPOSITION}, "no table 'compositon.csv'. Name it 'composition'"),
    ({"catch": "year,catch_t,mean_weight_kg\n2001,1,1\n2002,1,\n", **ONE_AREA}, "row 3.*Give this row a mean weight"),
    ({"mixing": MIXING.replace("0.9", "0.8")}, r"mixing.csv, row 4, column 'rate'.*in the rows 4-5 sum to 0.9, not 1"),
    ({"mixing": MIXING.replace("0.75", "75")}, "row 2, column 'rate': '75' is out of range"),
    ({"mixing": None}, "has no mixing.csv"),
    ({"mixing": "year,population,Nörth,South bay\n2001,A,1,0\n"}, "population A has no rates in 2002-2003"),
    ({"composition": COMPOSITION + "2003,Nörth,4,1\n"}, "composition.csv, row 8.*duplicate of row 7"),
    ({"composition": COMPOSITION + "2004,Nörth,4,1\n"}, "row 8, column 'year': '2004' is outside the years"),
    ({"composition": COMPOSITION + "2002,Nörth,4+,1\n"}, r"row 8, column 'age': 4\+ is a plus group"),
    ({"composition": COMPOSITION + "2002,Nörth,3.5,1\n"}, "row 8, column 'age': '3.5' is not an age"),
    ({"composition": "year,3,4,5\n2001,1,2,3\n"}, "there is no column 'area'"),
    ({"composition": "year,area,3,4,5\n2001,Nörth,.2,.3,.5\n"}, "proportions, not counts. Add a column sample_size"),
    ({"composition": "year,area,age,prop,n\n2001,Nörth,3,.2,9\n2001,Nörth,5,.6,9\n"}, "row 2.*sum to 0.8, not 1"),
    (
        {"composition": "year,area,age,prop,n\n2001,Nörth,3,.2,9\n2001,Nörth,5,.8,8\n"},
        "row 3.*8 differs from 9 in row 2",
    ),
    ({"composition": "year,area,population,3,5\n2001,Nörth,East,1,1\n"}, "the population 'East' is missing from"),
    *(
        ({"composition": f"year,area,{ages}\n2001,Nörth,1,2,3\n"}, "its heading is not an age")
        for ages in ("3,four,5", "3,4,5-9", ",4,5")
    ),
    ({"catch": CATCH.replace("2001,South", "2001,\x1b[32mSouth")}, "row 3, column 'area'.*has control characters"),
    ({"biology": None}, "^species: .*gives no natural mortality"),
    ({"biology": BIOLOGY.replace("_kg", "")}, "column 'weight': the unit of the weights is not given"),
    ({"biology": BIOLOGY.replace("0.25", "")}, "there is no natural mortality at age 4"),
    ({"biology": BIOLOGY.replace("0.25", "0")}, "row 3, column 'natural_mortality': natural mortality cannot be 0"),
    (
        {"biology": "weight_kg,maturity\n1,1\n", "m": "population,m\nNörth,.1\nSouth bay,.2\n"},
        "by year, area and age only",
    ),
    ({"biology": "m,weight_kg\n0.2,1\n"}, "has no maturity.csv"),
    ({"stock": "setting,value\nspawn_time,0.5\n"}, "row 2, column 'setting'.*Did you mean 'spawning_time'"),
    ({"tag_releases": RELEASES}, "has no tag_recoveries.csv"),
    ({"tag_releases": RELEASES, "tag_recoveries": RECOVERIES + "2001,Nörth,2002,Nörth,1\n"}, "has no such release"),
    ({"tag_releases": RELEASES, "tag_recoveries": RECOVERIES + "2002,Nörth,2001,Nörth,1\n"}, "is before the release"),
    ({"tag_releases": RELEASES, "tag_recoveries": RECOVERIES + "2002,Nörth,2002,Nörth,31\n"}, "more tags recovered"),
]


@pytest.mark.parametrize(("changes", "message"), REFUSED, ids=[message[-40:] for _, message in REFUSED])
def test_what_is_wrong_is_named(read, changes, message):
    with pytest.raises(InputError, match=message):
        read(**changes)


def test_absurd_dimensions_are_refused_before_memory_is_taken(read):
    catch = "year,area,fleet,catch\n" + "".join(f"{20 * n},{n},{n},1\n" for n in range(100))
    with pytest.raises(InputError, match="over the limit of 20,000,000"):
        read(catch=catch, mixing=None)
