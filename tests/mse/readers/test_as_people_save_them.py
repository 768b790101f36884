"""Each way of saving the same tables gives the same observations."""

import re
import unicodedata
import zipfile

import pytest
import xlsxwriter

from mse.core import InputError
from mse.readers import sheets
from mse.readers.sheets import Sheet
from mse.readers.stock import read_tables
from mse.readers.table import Table
from mse.storage import text
from tests.mse.readers.examples import TABLES, assert_same, write_folder


def lines(change):
    return lambda content: "\n".join(change(content.splitlines())) + "\n"


def cells(change, separator=","):
    return lines(lambda rows: [separator.join(change(row.split(","))) for row in rows])


def grouped(thousands, mark, separator):
    def number(cell):
        if not re.fullmatch(r"[\d.]+", cell) or re.fullmatch(r"200[1-3]", cell):
            return cell
        return '"' + f"{float(cell):,}".translate({ord(","): thousands, ord("."): mark}) + '"'

    return cells(lambda row: map(number, row), separator)


SAVED = {
    "byte-order mark": lambda content: content.encode("utf-8-sig"),
    "UTF-16 with tabs": lambda content: content.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": lambda content: content.encode("utf-16-be"),
    "UTF-32": lambda content: content.encode("utf-32"),
    "Windows": lambda content: content.replace("\n", "\r\n").encode("cp1252") + b"\x1a",
    "one stray byte": lambda content: content.encode().replace("ö".encode(), b"\xf6", 1),
    "old Mac": lambda content: content.replace("\n", "\r"),
    "separate accents": lambda content: unicodedata.normalize("NFD", content),
    "decimal commas": lambda content: content.replace(",", ";").replace(".", ","),
    "Excel's hint": lambda content: "sep=|\n" + content.replace(",", "|"),
    "thousands commas": grouped(",", ".", ","),
    "thousands points": grouped(".", ",", ";"),
    "thousands spaces": grouped("\N{NO-BREAK SPACE}", ",", "\t"),
    "quotes and spaces": cells(lambda row: [f'"{cell} "' for cell in row], ", "),
    "header case": lines(lambda rows: [rows[0].upper().replace("_", " ").replace(",", " ,"), *rows[1:]]),
    "title": lambda content: f"Whitefish, all areas\nExported by year\n,,\n{content}",
    "blank rows": lines(lambda rows: [*rows[:2], "  ", *rows[2:], ",,,", ""]),
    "comment and fence": lines(lambda rows: ["```csv", *rows[:2], "# checked, twice", *rows[2:], "```"]),
    "rows reversed": lines(lambda rows: [rows[0], *rows[:0:-1]]),
    "columns reversed": cells(reversed),
    "empty columns": cells(lambda row: ["", *row, ""]),
    "years as floats": lambda content: re.sub(r"(?m)^(200\d)", r"\1.0", content),
    "exponents": cells(lambda row: [f"{float(cell):.18e}" if cell[0].isdigit() else cell for cell in row]),
    "plus group": lambda content: re.sub(r"(?m)(^|,)5,(?=15|30|0.2)", r"\g<1>5+,", content),
}


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return read_tables(write_folder(tmp_path_factory.mktemp("clean")))[0]


@pytest.mark.parametrize("way", SAVED)
def test_the_result_is_that_of_clean_files(way, clean, tmp_path):
    changed = {name.removesuffix(".csv"): SAVED[way](content) for name, content in TABLES.items()}
    assert_same(clean, read_tables(write_folder(tmp_path, **changed))[0])


def test_numbered_headings_and_names_may_have_exponents(tmp_path):
    tables = {"catch": "year,area,catch\n2001,1,5\n2001,2,6\n", "composition": "year,area,3,4,5\n2001,2,7,8,9\n"}
    mixing = "population,1,2\n1,0.7,0.3\n2,0.4,0.6\n"
    plain = read_tables(write_folder(tmp_path / "plain", **tables, mixing=mixing))[0]
    tables["composition"] = "year,area,3E+00,4E+00,5E+00\n2001,2E+00,7,8,9\n"
    assert_same(plain, read_tables(write_folder(tmp_path / "other", **tables, mixing=mixing))[0])


def test_remarks_beside_a_mixing_matrix_are_no_area(clean, tmp_path):
    mixing = "population,Nörth,South bay,Remarks\nNörth,0.75,0.25,tagged in 2003\nSouth bay,0.1,0.9,\n"
    data, notes = read_tables(write_folder(tmp_path, mixing=mixing))
    assert_same(clean, data)
    assert any("not used: 'Remarks'" in note for note in notes)


@pytest.mark.parametrize("heading", ["n/a", "NaN", "inf"])
def test_a_first_age_that_lost_its_heading_is_not_dropped(heading, tmp_path):
    with pytest.raises(InputError, match="its heading is not an age"):
        read_tables(write_folder(tmp_path, composition=f"year,area,{heading},4,5\n2001,Nörth,7,8,9\n"))


def write_workbook(path, change=lambda book: None):
    with xlsxwriter.Workbook(path, {"strings_to_numbers": True}) as book:
        book.add_worksheet("Read me").write(0, 0, "Our data")
        for name, content in TABLES.items():
            sheet = book.add_worksheet(name.removesuffix(".csv").title())
            sheet.write(0, 1, "A title")
            for number, row in enumerate(content.splitlines(), start=2):
                sheet.write_row(number, 1, row.split(","))
        change(book)
    return path


def test_a_workbook_with_titles_and_notes(clean, tmp_path):
    observations, notes = read_tables(write_workbook(tmp_path / "DATA.XLSX"))
    assert_same(clean, observations)
    assert "not read: Read me" in notes[0]


def test_a_spreadsheet_error_is_not_a_missing_value(tmp_path):
    def divide(book):
        book.get_worksheet_by_name("Catch").write_formula(3, 3, "=1/0", None, "#DIV/0!")

    with pytest.raises(InputError, match="sheet 'Catch', row 4, column 'catch': '#DIV/0!' is not a number"):
        read_tables(write_workbook(tmp_path / "data.xlsx", divide))


def test_a_formula_that_was_never_calculated_is_not_a_missing_value(tmp_path):
    import openpyxl

    book = openpyxl.load_workbook(write_workbook(tmp_path / "data.xlsx"))
    book["Catch"]["D4"] = "=2*3"
    book.save(tmp_path / "data.xlsx")
    with pytest.raises(InputError, match="cell D4: the formula has no stored value"):
        read_tables(tmp_path / "data.xlsx")


def test_a_stray_cell_in_the_last_corner_takes_no_memory(tmp_path):
    path = write_workbook(tmp_path / "data.xlsx", lambda book: book.worksheets()[1].write(1_048_575, 16_383, "x"))
    with pytest.raises(InputError, match="row 1048576"):
        read_tables(path)


@pytest.mark.parametrize(
    ("name", "code_page"), [("Онежское озеро", "cp1251"), ("Lac Léman à Genève", "cp1252"), ("びわこのきた", "cp932")]
)
def test_an_assumed_code_page_is_told(name, code_page, tmp_path):
    (tmp_path / "a.csv").write_bytes(f"area\n{name}\n".encode(code_page))
    with pytest.warns(UserWarning, match=f"code page {code_page}, so that line 2"):
        assert text.read_text(tmp_path / "a.csv") == f"area\n{name}\n"


def test_a_code_page_in_comments_alone_makes_no_difference(tmp_path):
    (tmp_path / "a.dat").write_bytes("12 # 5 °C\r\n".encode("cp1252"))
    assert text.read_decoded(tmp_path / "a.dat") == ("12 # 5 °C\n", ())


def column(written, separator, beside="7"):
    rows = [["x", "y"], *([cell, beside] for cell in written)]
    return Table(Sheet("t.csv", rows, list(range(1, len(rows) + 1)), separator), ["x"]).numbers("x").tolist()


@pytest.mark.parametrize(
    ("written", "separator", "beside", "expected"),
    [
        (["1,234", "0,5"], ";", "7", [1.234, 0.5]),
        (["1,234", "0.5"], ";", "7", [1234, 0.5]),
        (["1.234"], ";", "2,5", [1234]),
        (["1.234"], "\t", "2.5", [1.234]),
        (["1.234"], ",", "7", [1.234]),
        (["1,234"], ",", "7", [1234]),
        (["1'234.5", "70%", "\N{MINUS SIGN}1E3", "\uff11\uff12"], ",", "7", [1234.5, 0.7, -1000, 12]),
    ],
)
def test_the_decimal_mark_follows_the_evidence(written, separator, beside, expected):
    assert column(written, separator, beside) == expected


@pytest.mark.parametrize(
    ("written", "separator", "message"),
    [
        (["1.234"], ";", "could be 1.234 or 1234"),
        (["1,234"], "", "could be 1234 or 1.234"),
        (["1.5", "2,5"], ";", "a different decimal mark"),
        *(([cell], ",", "is not a number") for cell in ("1_000", "inf", "10²", "1 2", "<5", "1-2")),
        (["1e999"], ",", "too large"),
    ],
)
def test_a_doubtful_number_is_refused(written, separator, message):
    with pytest.raises(InputError, match=message):
        column(written, separator)


def test_sizes_past_the_limits_are_refused(tmp_path, monkeypatch):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(text.MAX_BYTES + 1)
    with pytest.raises(InputError, match="limit of 64 MB"):
        sheets.read_csv(tmp_path / "big.csv")
    (tmp_path / "wide.csv").write_text("," * (sheets.MAX_CELLS + 1))
    with pytest.raises(InputError, match="limit of 5,000,000 cells"):
        sheets.read_csv(tmp_path / "wide.csv")
    (tmp_path / "wide.csv").write_text("1," * sheets.MAX_COLUMNS)
    with pytest.raises(InputError, match="limit of 16,384 columns"):
        sheets.read_csv(tmp_path / "wide.csv")
    with zipfile.ZipFile(tmp_path / "full.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", "<c>" * (sheets.MAX_CELLS + 1))
    with pytest.raises(InputError, match="limit of 5,000,000 cells"):
        sheets.read_workbook(tmp_path / "full.xlsx")
    monkeypatch.setattr(sheets, "MAX_UNPACKED_BYTES", 10**6)
    with zipfile.ZipFile(tmp_path / "packed.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * (10**6 + 1))
    with pytest.raises(InputError, match="unpacks to over 1 MB"):
        sheets.read_workbook(tmp_path / "packed.xlsx")
