"""Surveys with a lower plus group or of one population, and fleets outside the TAC."""

from dataclasses import replace

import numpy as np
import pytest

from mse.core import InputError
from mse.readers.stock import read_tables, write_tables
from tests.mse.readers.examples import assert_same, random_observations, write_folder

INDEX = "year,survey,area,index,last_age\n2001,trawl,Nörth,5,{}\n2002,trawl,Nörth,6,\n"


@pytest.mark.parametrize(
    ("last_age", "samples"),
    [
        ("", "year,3,4+\n2001,2,8\n"),
        ("4", "year,age,count\n2001,3,2\n2001,4+,8\n"),
        ("4+", "year,3,4,5+\n2001,2,5,3\n"),
    ],
)
def test_every_way_to_write_a_lower_plus_group(tmp_path, last_age, samples):
    surveys = read_tables(write_folder(tmp_path, surveys=INDEX.format(last_age), survey_composition=samples))[0].surveys
    assert surveys.recorded_as.tolist() == [[0, 1, 1]]
    assert surveys.composition[0].tolist() == [[2, 8, 0]]


def test_a_last_age_without_a_plus_leaves_older_fish_out(tmp_path):
    assert read_tables(write_folder(tmp_path, surveys=INDEX.format(4)))[0].surveys.recorded_as.tolist() == [[0, 1, -1]]


def test_samples_that_stop_short_are_noted(tmp_path):
    notes = read_tables(write_folder(tmp_path, surveys=INDEX.format(""), survey_composition="year,3,4\n2001,2,8\n"))[1]
    assert any("write it as 4+" in note for note in notes)


def test_a_survey_of_spawners_lies_in_their_home_area(tmp_path):
    table = "year,survey,area,population,index\n2001,eggs,,South bay,5\n2001,trawl,Nörth,,6\n"
    samples = "year,survey,3,4,5+\n2001,eggs,1,2,3\n"
    surveys = read_tables(write_folder(tmp_path, surveys=table, survey_composition=samples))[0].surveys
    assert (surveys.names, surveys.population.tolist(), surveys.area.tolist()) == (("eggs", "trawl"), [1, -1], [1, 0])


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"surveys": INDEX.format(5), "survey_composition": "year,3,4+\n2001,2,8\n"}, "above the plus group"),
        ({"surveys": "year,area,population,index\n2001,Nörth,Nörth,5\n2002,Nörth,South bay,5\n"}, "its own name"),
        ({"catch": "year,area,catch,managed\n2001,Nörth,5,no\n2003,South bay,5,no\n"}, "no fleet is managed"),
        ({"catch": "year,area,catch,managed\n2001,Nörth,5,maybe\n2003,South bay,5,\n"}, "neither yes nor no"),
    ],
)
def test_what_is_wrong_is_named(tmp_path, tables, message):
    with pytest.raises(InputError, match=message):
        read_tables(write_folder(tmp_path, **tables))


def test_they_survive_being_written(tmp_path):
    data = next(
        one
        for one in map(random_observations, range(99))
        if one.surveys and len(one.surveys.names) > 1 and len(one.layout.gears) > 1
    )
    first, fleets = np.arange(len(data.surveys.names)) == 0, np.arange(len(data.layout.gears))
    seen = data.surveys.ages_seen.copy()
    seen[0] = np.arange(seen.shape[1]) == 0
    surveys = replace(
        data.surveys,
        ages_seen=seen,
        composition=data.surveys.composition * seen,
        plus_group=first,
        flat_topped=~first,
        population=np.where(first, -1, 0),
    )
    fishery = replace(data.fishery, managed=fleets > 0, reported_share=np.full(data.fishery.catch.shape, 0.5))
    data = replace(data, surveys=surveys, fishery=fishery)
    assert_same(data, read_tables(write_tables(data, tmp_path / "data"))[0])
