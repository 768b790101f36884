"""The table of movement as people write it, and what follows from fish that keep their place."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mse import InputError
from mse.core import CatchUnit, Data, Layout, Streams
from operating_models.age_structured.movement_table import MovementTable
from tests.laws.configured import by_year
from tests.laws.real import Tables, running
from tests.laws.running import planned, simulated

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
LAYOUT = Layout(("cod",), ("north", "Süd"), ("net", "net"), np.arange(2), np.arange(1, 5))
AREAS = ["north", "south"]


def written(folder, text, encoding="utf-8"):
    (folder / "moves.csv").write_bytes(text.encode(encoding))
    return folder / "moves.csv"


def moves(folder, text, encoding="utf-8", first_year=1):
    return MovementTable.read(written(folder, text, encoding)).moves(LAYOUT, 2, first_year)


def two_areas(**keys):
    """All ages are alike, with an M of 0.2."""
    model = {"areas": AREAS, "last_age": 3, "natural_mortality": 0.2, "logistic_selectivity": None, "selectivity": 1}
    model |= {"initial.depletion": None, "recruitment.area_shares": [1, 1], "recruitment.sd": 0}
    model |= {key.replace("__", "."): value for key, value in keys.items()}
    return {"operating_model": "life_history"} | {f"operating_model.{key}": value for key, value in model.items()}


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("from,to,rate\nnorth,Süd,0.25\n", "utf-8"),
        ("from,to,rate\nnorth,Süd,0.25\n", "utf-16-le"),
        ("from,to,rate\nnorth,Süd,0.25\n", "utf-32"),
        ("Moves in a season\r\n\r\nFrom area;To area;Rate;Age\r\nNORTH ; süd;0,25;\r\n;;;\r\n", "utf-16"),
        ("rate\tfrom\tto\tyear\n25%\t1\t2\tall\n# checked\n75%\t1\t1\tall", "utf-8-sig"),
        ('"","from","to","rate","season"\n"1","north","Süd",0.25,NA\n', "cp1252"),
    ],
)
def test_a_table_is_read_however_it_was_saved(tmp_path, text, encoding):
    tables, years = moves(tmp_path, text, encoding)
    assert (tables.shape, years) == ((1, 1, 2, 2, 2, 4), ())
    assert_allclose(np.moveaxis(tables, -1, 0), np.broadcast_to([[0.75, 0.25], [0, 1]], (4, 1, 1, 2, 2, 2)))


def test_a_narrower_row_wins_and_a_years_rate_holds_until_it_is_replaced(tmp_path):
    rows = "2023,,,north,Süd,0.5\n,2,3+,north,Süd,0.3\n,2,4,north,Süd,0.4\n,,,north,Süd,0.1\n2021,1,,Süd,north,0.2\n"
    tables, years = moves(tmp_path, f"year,season,age,from,to,rate\n{rows}", first_year=2021)
    assert years == (1, 3)
    assert_allclose(tables[:2, 0, :, 0, 1], [[[0.1] * 4, [0.1, 0.1, 0.3, 0.4]]] * 2)
    assert_allclose(tables[2, 0, :, 0, 1], 0.5)
    assert_allclose(tables[:, 0, :, 1, 0, 0], [[0, 0], [0.2, 0], [0.2, 0]])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("nort,Süd,0.1", "line 2: 'nort' under `from` is no area. Did you mean 'north'"),
        ("north,Süd,30", "line 2: the rate is '30'"),
        ("north,Süd,", "line 2: the rate is ''"),
        ("north,Süd", "line 2: there are 2 values"),
        ("north,Süd,0.1,3", "line 2: the season is '3'.*operating_model.seasons"),
        ("north,Süd,0.1,,0", "line 2: the age is '0'"),
        ("north,Süd,0.1,,,2020", "line 2: the year is 2020, but this stock has no calendar"),
        ("north,Süd,0.1\nnorth,Süd,0.2", "line 3: line 2 gives this move another rate"),
        ("north,Süd,0.1\nnorth,north,0.8", "line 2 and 3: the rates from north sum to 0.9"),
        ("", "has no rows"),
    ],
)
def test_a_bad_row_is_refused_by_its_line(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        moves(tmp_path, f"from,to,rate,season,age,year\n{rows}")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"movement": "nowhere.csv"}, "operating_model.movement: .*nowhere.csv does not exist"),
        ({"recruitment__area_shares": [1, 1, 1]}, "area_shares: needs 2 values"),
        ({"seasons": 4, "mixing": {"by_season": [[[1, 0]], [[0, 1]]]}}, "seasons: is 4, but mixing.by_season has 2"),
        ({"initial__numbers": [[1, 1, 1]] * 3}, "initial.numbers: needs a list by age"),
        ({"surveys__areas": ["north", "east"]}, "surveys.areas: there is no area 'east'"),
        ({"change__mixing__to": [[0.5, 0.5]]}, "change.mixing.to: is for mixing"),
    ],
)
def test_keys_that_do_not_suit_the_stock_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        planned(two_areas(**keys))


def test_a_column_that_is_not_used_is_named(tmp_path):
    run = planned(two_areas(movement=written(tmp_path, "from,to,rate,sex\nnorth,south,0.1,f")))
    assert any(text.endswith("are not used: sex.") for text in run.experiment.world.notes)


def test_an_edit_to_the_table_is_another_config(tmp_path):
    tables = (written(tmp_path, f"from,to,rate\nnorth,south,{rate}") for rate in (0.1, 0.1, 0.2))
    first, same, edited = (planned(two_areas(movement=path)).fingerprints for path in tables)
    assert first == same != edited


@pytest.mark.parametrize("seasons", [1, 4])
def test_an_area_stays_depleted_and_its_survey_shows_it(seasons):
    """The catch is Baranov's at an F of 1.5 in the north. The survey of both areas has one value."""
    keys = two_areas(seasons=seasons, initial__numbers=[[0, 1000, 0], [0, 3000, 0]], recruitment__r0=1e-9)
    keys["operating_model.surveys"] = {"areas": [["north"], AREAS], "cv": 0, "timing": 0, "catchability": 1}
    simulation = planned(keys).experiment.operating_model.start(Streams(1, 1), 2, frozenset({Data.SURVEYS}))
    for catch in 1000 * 1.5 / 1.7 * (1 - np.exp(-1.7)), 0:
        simulation.advance(np.array([catch, 0.0]), CatchUnit.NUMBERS)
        simulation.sample()
    assert_allclose(simulation.truth(None).f, [[1.5, 0], [0, 0]], 1e-8)
    north, south = 1000 * np.exp(-1.7), 3000 * np.exp(-0.2)
    assert_allclose(simulation.observations(None).surveys.index, [[1000, 4000], [north, north + south]], 1e-8)


def split(**more):
    keys = {"assessment": "perfect", "hcr": "constant_f", "hcr.f": 0.1, "years": 5, "management.implementation_cv": 0}
    keys |= {"operating_model.areas": AREAS, "operating_model.seasons": 2}
    return simulated(running(Tables()) | keys | {f"management.{key}": value for key, value in more.items()})


@pytest.mark.parametrize(("keys", "north"), [({"area_shares": [1, 3]}, 0.25), ({"closed_areas": ["north"]}, 0)])
@pytest.mark.parametrize("by_season", [{}, {"season_shares": [1, 2]}])
def test_a_split_stock_shares_its_tac_from_the_first_one(keys, north, by_season):
    frames = split(**keys, **by_season)
    tac, catch, f = (by_year(frames, "areas", column) for column in ("tac", "catch", "f"))
    assert f[0, 0] == f[0, 1] > 0
    assert_allclose(catch, tac, 1e-9)
    assert_allclose(catch[1:, 0], north * catch[1:].sum(axis=1), 1e-9)
    assert_allclose(tac[1].sum(), by_year(split(), "areas", "tac")[1].sum())


def test_the_effort_on_a_split_stock_is_shared_too():
    """Each area has half of the fish when the first TAC is set."""
    shared, even = (by_year(split(control="effort", **keys), "areas", "f")[1] for keys in ({"area_shares": [1, 3]}, {}))
    assert_allclose(shared, even * [0.5, 1.5], 0.02)


def test_joined_stocks_move_by_a_table_as_they_would_mix(tmp_path):
    """Fish that all go home are those of stocks that do not mix, also where the stocks' ages differ."""
    keys = running(Tables(), Tables(1, first_age=2)) | {"operating_model.names": AREAS, "assessment": "perfect"}
    home = written(tmp_path, "population,from,to,rate\nnorth,all,north,1\nsouth,all,south,1")
    one, other = (simulated(keys | {"years": 5} | own) for own in ({}, {"operating_model.movement": home}))
    for column in "ssb", "dynamic_depletion", "f_over_fmsy":
        assert_allclose(other["populations"][column], one["populations"][column], 1e-6)
