"""A table gives the same values as data to fit and as results to import, under every name and in every form."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mse.core import InputError
from mse.importing.tables.reading import read_tables as read_results
from mse.readers.stock import read_tables as read_data

DATA = {"catch": "year,catch\n2001,5\n2002,6\n", "composition": "year,1,2,3+\n2001,4,5,6\n"}
RESULTS = {"numbers": "year,1,2,3+\n2001,9,8,7\n2002,9,6,9\n", "f": "year,value\n2001,0.2\n2002,0.3\n"}
BIOLOGY = {"m": "age,value\n1,1\n2,1\n3,1\n", "weight_t": "age,value\n1,1\n2,1\n3,1\n", "maturity": "1,2,3\n1,1,1\n"}
VALUES = np.array([[0.4, 0.3, 0.3], [0.5, 0.2, 0.2]])  # (year, age)
LONG = "".join(f"{2001 + year},{1 + age},{value}\n" for (year, age), value in np.ndenumerate(VALUES))
WIDE = "year,1,2,3\n2001,0.4,0.3,0.3\n2002,0.5,0.2,0.2\n"


def write(folder, tables):
    folder.mkdir()
    for name, text in tables.items():
        if text is not None:
            (folder / f"{name}.csv").write_text(text)
    return folder


@pytest.fixture
def both(tmp_path):
    def biologies(tables, data=DATA, results=RESULTS):
        fitted = read_data(write(tmp_path / "data", data | BIOLOGY | tables))[0]
        imported = read_results(write(tmp_path / "results", results | BIOLOGY | tables), numbers_unit=1)
        return fitted.biology, imported.estimate.biology

    return biologies


@pytest.mark.parametrize(
    "text",
    [
        *(f"year,age,{column}\n{LONG}" for column in ("value", "rate", "data", "estimate", "M", "natmort")),
        f"Yr,Ages,Natural mortality\n{LONG}",
        WIDE,
        WIDE.replace("year", ""),
        "years,age 1,X2.\n2001,0.4,0.3\n2002.0,0.5,0.2\n",
        "age,2001,2002\n1,0.4,0.5\n>=2,0.3,0.2\n",
        "age,X2001,X2002\n+gp,0.3,0.2\nage 1,0.4,0.5\nage 2,0.3,0.2\n",
        ",2001,2002\n1,0.4,0.5\n2,0.3,0.2\n3,0.3,0.2\n",
        'year,area,1,2+\n"2,001",all,0.4,0.3\n"2,002",all,0.5,0.2\n',
    ],
)
def test_every_form_of_a_table(both, text):
    for biology in both({"m": None, "natural_mortality": text}):
        assert_allclose(biology.natural_mortality[:, 0], VALUES)


@pytest.mark.parametrize(
    ("replaced", "titles", "field", "factor"),
    [
        ("m", ["M at age", "maa", "natmort", "cod_natmor"], "natural_mortality", 1),
        ("maturity", ["mat", "mature", "propmat"], "fecundity", 1),
        ("weight_t", ["Weight at age (kg)", "stock_weight_kg", "stock.wt_kg", "west_kg"], "weight", 1e-3),
        ("catch_weight", ["catch_weight_g", "catch.wt_g", "wcatch_grams"], "catch_weight", 1e-6),
    ],
)
def test_every_name_of_a_table_or_a_column(tmp_path, replaced, titles, field, factor):
    forms = [{title: WIDE} for title in titles] + [{"biology": f"year,age,{title}\n{LONG}"} for title in titles]
    for number, form in enumerate(forms):
        tables = BIOLOGY | {replaced: None} | form
        fitted = read_data(write(tmp_path / f"data{number}", DATA | tables))[0]
        imported = read_results(write(tmp_path / f"results{number}", RESULTS | tables), numbers_unit=1).estimate
        for stock in (fitted, imported):
            assert_allclose(getattr(stock.biology, field)[:, 0], factor * VALUES, err_msg=str(form))


def test_biology_that_is_the_same_at_all_ages(both):
    for biology in both(dict.fromkeys(BIOLOGY) | {"biology": "m,weight_kg,maturity\n0.2,3,0.5\n"}):
        assert_allclose(biology.fecundity, 0.0015)


def test_the_long_form_of_flr(both):
    units = {"m": "m", "stock.wt": "kg", "mat": "NA"}
    rows = "".join(f"{slot},{unit},unique,{row}\n" for slot, unit in units.items() for row in LONG.split())
    for biology in both(dict.fromkeys(BIOLOGY) | {"biology": f"slot,units,unit,year,age,data\n{rows}"}):
        assert_allclose(biology.natural_mortality[:, 0], VALUES)
        assert_allclose(biology.fecundity[:, 0], VALUES**2 / 1000)


@pytest.mark.parametrize(
    "table",
    [
        {"mixing": "population,area,rate\nA,N,0.7\nA,S,0.3\nB,S,1\n"},
        {"mixing": "population,area,value\nA,N,0.7\nA,S,0.3\nB,S,1\n"},
        {"movement": "from,to,share\nA,N,0.7\nA,S,0.3\nB,S,1\n"},
        {"mixing": "population,N,S\nA,0.7,0.3\nB,,1\n"},
        {"mixing": "stock,N,S\nA,0.7,0.3\nB,,1\n"},
        {"mixing": "pop,region,2001,2002\nA,N,0.7,0.7\nA,S,0.3,0.3\nB,S,1,1\n"},
    ],
)
def test_every_form_of_mixing(both, table):
    data = {"catch": "year,area,catch\n2001,N,5\n2002,S,6\n", "composition": "year,area,1,2,3\n2001,N,4,5,6\n"}
    results = {
        "numbers": "year,origin,1,2,3\n2001,A,9,8,7\n2002,A,9,6,9\n2001,B,9,8,7\n2002,B,9,6,9\n",
        "f": "year,region,value\n2001,N,0.2\n2002,N,0.3\n2001,S,0.2\n2002,S,0.3\n",
    }
    for biology in both(table | {"m": "area,rate\nn,0.1\ns,0.2\n"}, data, results):
        assert_allclose(biology.mixing[1], [[0.7, 0.3], [0, 1]])
        assert_allclose(biology.natural_mortality[0, :, 0], [0.1, 0.2])


def test_another_programs_name_gives_way(both):
    for biology in both({"m": WIDE, "natmort": "1,2,3\n2,2,2\n", "biology": "age,nm\n1,3\n2,3\n3,3\n"}):
        assert_allclose(biology.natural_mortality[:, 0], VALUES)


def test_a_table_under_another_name_that_cannot_be_read_is_named(tmp_path):
    data, notes = read_data(write(tmp_path / "optional", DATA | BIOLOGY | {"wcatch": WIDE}))
    assert (data.biology.catch_weight == 1).all()
    assert any("wcatch.csv: the unit of the weights is not given" in note for note in notes)
    with pytest.raises(InputError, match=r"wstock\.csv: the unit of the weights is not given"):
        read_data(write(tmp_path / "needed", DATA | BIOLOGY | {"weight_t": None, "wstock": WIDE}))


def test_a_row_without_a_year_serves_other_years_in_data_and_is_named_in_results(both, tmp_path):
    fitted, imported = both({"m": "year,value\n2001,0.4\n,0.1\n"})
    assert fitted.natural_mortality[:, 0, 0].tolist() == [0.4, 0.1]
    assert imported.natural_mortality[:, 0, 0].tolist() == [0.4, 0.4]
    assert any(
        "m.csv, row 3: m has rows with a year" in text for text in read_results(tmp_path / "results").findings.warnings
    )
