import pytest
import xlsxwriter

from mse.core.errors import InputError
from mse.readers.sheets import read_workbook


@pytest.mark.parametrize("mode", ["auto", "manual"])
def test_a_stand_in_zero_is_not_a_closed_year(tmp_path, mode):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
        book.set_calc_mode(mode)
        sheet = book.add_worksheet("Catch")
        sheet.write_row(0, 0, [2001, 0, 5])
        sheet.write_formula("D1", "=B1+C1", None, 5)
        sheet.write_formula("E1", "=2*C1")
    with pytest.raises(InputError, match="sheet 'Catch', cell E1: the formula has no stored value"):
        read_workbook(tmp_path / "book.xlsx")


def test_a_calculated_zero_is_read(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
        book.calc_on_load = False  # as a spreadsheet saves it
        book.add_worksheet("Catch").write_row(0, 0, [2001, "=0*5"])
    assert read_workbook(tmp_path / "book.xlsx")["Catch"].rows == [["2001", "0"]]


def test_merged_cells_repeat_their_value_and_a_title_does_not(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
        sheet = book.add_worksheet("Weight")
        sheet.merge_range("A1:C1", "Weights at age")
        sheet.write_row(1, 0, ["area", "1", "2"])
        sheet.merge_range("A3:A4", "north")
        sheet.write_row(2, 1, [0.5, 0.7])
        sheet.merge_range("B4:C4", 0.6)
    title, *table = read_workbook(tmp_path / "book.xlsx")["Weight"].rows
    assert [cell for cell in title if cell] == ["Weights at age"]
    assert table == [["area", "1", "2"], ["north", "0.5", "0.7"], ["north", "0.6", "0.6"]]
