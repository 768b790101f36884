import numpy as np
import pytest

import mse
from mse.core import InputError
from mse.core.marking import Ageing
from mse.readers.captures import Records
from mse.readers.dates import read_dates
from mse.readers.sheets import Sheet
from mse.readers.table import Table

RULE = {"ageing": Ageing(lengths=(100, 200, 300)), "first_age": 1, "last_age": 3}
ROWS = """tag,date,length,river km
a,2001-05-20,290,1.5
A,2000-09-13 4:00 PM,210,0.5
a,2000-09-13 9:00 AM,110,0.5
a,2001-03-31,120,0.5
b,2000-04-01,,3
b,2001-04-01,205,3
c,2001-06-01,310,3
c,2002-06-01,320,3
,2002-06-01,320,3
"""


def read(tmp_path, text=ROWS, **settings):
    (path := tmp_path / "captures.csv").write_text(text)
    records = Records(**RULE | settings)
    return records.read(records.find(path))


def dates(*cells, order=None):
    table = Table(Sheet("file", [["date"], *([cell] for cell in cells)], list(range(1, len(cells) + 2))), ["date"])
    return [tuple(row) for row in np.array(read_dates(table, "date", order, "order")[:3]).T.tolist()]


def test_a_fish_is_aged_once_and_counted_once_a_year(tmp_path):
    data, notes = read(tmp_path)
    assert data.years.tolist() == [2000, 2001, 2002]
    assert data.marks.marks.tolist() == [[2, 0, 0], [0, 0, 1], [0, 0, 0]]
    assert data.marks.recaptures.tolist() == [[0, 0, 0], [0, 2, 0], [0, 0, 0]]
    assert data.marks.recaptures_by_mark_year[0, 1, 1] == 2
    assert "having no tag" in notes[0]
    assert "1 recaptures are older" in notes[1]


@pytest.mark.parametrize(
    "settings",
    [
        {"exclude": "river_km < 1"},
        {"exclude_months": (3, 9)},
        {"exclude": "date between '2000-09-01' and '2001-03-31'"},
    ],
)
def test_a_filter_moves_the_mark_to_the_first_capture_kept(tmp_path, settings):
    assert read(tmp_path, **settings)[0].marks.marks.tolist() == [[1, 0, 0], [0, 0, 2], [0, 0, 0]]


def test_the_start_of_the_year_and_the_columns_can_be_set(tmp_path):
    text = ROWS.replace("tag,date,length", "Marke,Tag,Länge")
    data = read(tmp_path, text, tag="Marke", date="Tag", length="Länge", start_month=5)[0]
    assert data.years[0] == 1999


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        (ROWS, {"exclude": "river_m < 1"}, "Did you mean 'river_km'"),
        (ROWS, {"exclude": "month +"}, "cannot be applied"),
        (ROWS, {"exclude": "month + 1"}, "not true or false"),
        (ROWS, {"first_year": 2002}, "fewer than two years"),
        (ROWS, {"last_age": 9}, "ageing.lengths: needs 9 values"),
        (ROWS.replace("length", "size"), {}, "records.length="),
        (ROWS.replace("c,2001", "9.85E+14,2001"), {}, "row 8, column 'tag'.*rounded"),
        (ROWS.replace("c,2001", "c,1001"), {}, "row 8.*over the limit"),
    ],
)
def test_bad_records_are_refused(tmp_path, text, settings, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text, **settings)


def test_mangled_records_are_read_or_refused(tmp_path):
    generator, refused = np.random.default_rng(0), 0
    for _ in range(300):
        at = generator.integers(len("tag,date,"), len(ROWS))
        text = ROWS[:at] + generator.choice(["", ",", "\n", "9", "-", '"', ":", "²", "x", "/"]) + ROWS[at + 1 :]
        try:
            assert read(tmp_path, text)[0].marks.marks.sum() > 0
        except InputError:
            refused += 1
    assert 50 < refused < 300


def test_mse_fit_takes_the_settings(tmp_path):
    (path := tmp_path / "captures.csv").write_text(ROWS)
    settings = "records.ageing.von_bertalanffy=[400,0.3,0]", "records.first_age=1", "records.exclude_months=[3]"
    fit = mse.fit(path, *settings, output=tmp_path / "fit", draws=0, report=False)
    assert any("captures.csv" in note and "3 marks" in note for note in fit.findings.notes)
    assert (fit.details.extras["marks"], fit.details.extras["recaptures"]) == (3, 3)


@pytest.mark.parametrize(
    "cell",
    [
        *(
            "2009-04-18",
            "2009/4/18",
            "20090418",
            "2009-04-18T23:30:00-07:00",
            "2009-04-18T01:00:00Z",
            "39921",
            "39921.75",
        ),
        *("4/18/2009 4:10:00.000 PM", "18/04/2009", "18.4.2009", "18-Apr-09", "18APR2009", "2009-Apr-18"),
        *("April 18, 2009", "Saturday, 18th April 2009", "Apr 18 2009 at 4:10 p.m.", "2009年4月18日"),
    ],
)
def test_common_spellings_of_a_date(cell):
    assert dates(cell) == [(2009, 4, 18)]


def test_day_and_month_are_never_guessed():
    with pytest.raises(InputError, match=r"row 2.*3 April 2009 or 4 March 2009.*order=dmy or order=mdy"):
        dates("3/4/2009", "2009-04-18")
    assert dates("3/4/2009", order="mdy") == [(2009, 3, 4)]
    assert dates("3/4/2009", "13/4/2009")[0] == (2009, 4, 3)
    assert dates("3/4/99", "4/13/01") == [(1999, 3, 4), (2001, 4, 13)]
    with pytest.raises(InputError, match=r"row 3.*order dmy, which row 2 shows"):
        dates("13/4/2009", "4/13/2009")
    with pytest.raises(InputError, match="is not a date"):
        dates("31/2/2009")


def test_the_rules_for_age():
    ages = np.arange(2, 51)
    assert Ageing().age_of(np.array([100.0, 150, 200, 300, 400, 600]), ages).tolist()[:5] == [2, 2, 3, 8, 22]
    assert Ageing().age_of(np.array([600.0]), ages) == Ageing().age_of(np.array([487.0]), ages)
    for rule in (Ageing(von_bertalanffy=(500, 0.1, -1)), Ageing(polynomial=(-3, 0.05))):
        assert rule.age_of(rule.length_at(ages), ages).tolist() == ages.tolist()
