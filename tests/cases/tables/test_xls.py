"""Workbooks in the format of Excel 97 to 2003."""

from datetime import date, datetime
from fractions import Fraction

import pytest
import xlwt

from ppmso.cases import load_case
from ppmso.models import InputError, Unit


@pytest.fixture
def book():
    sheets = {
        "Settings": [["objective", "ssr"], ["period", "week"]],
        "Units": [["Unit", "MW", "Duration", "FOR (%)", "Earliest"], ["A", 1.234, 1], ["B", 5, 1]],
        "Load": [["Date", "Demand"], [None, 1], [None, 2]],
    }
    book = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name, cell_overwrite_ok=True)
        for line, row in enumerate(rows):
            for column, value in enumerate(row):
                sheet.write(line, column, value)
    for line, day in ((1, 4), (2, 11)):
        write(book, "Load", line, 0, datetime(2027, 1, day), "dd/mm/yyyy")
    return book


def write(book, sheet, line, column, value, number_format):
    book.get_sheet(sheet).write(line, column, value, xlwt.easyxf(num_format_str=number_format))


def test_cells_are_read_as_the_sheet_shows_them(book, tmp_path):
    write(book, "Units", 1, 0, 7, "000")
    write(book, "Units", 2, 3, 0.07, "0.0%")
    book.get_sheet("Units").write_merge(1, 2, 4, 4, 2)
    book.save(tmp_path / "plan.xls")
    case = load_case(tmp_path / "plan.xls")
    assert case.units == (Unit("007", Fraction("1.234")), Unit("B", 5, 0.07))
    assert [task.earliest for task in case.tasks] == [2, 2]
    assert (case.load_mw, case.start_date) == ((1, 2), date(2027, 1, 4))


def test_an_error_is_not_read_as_empty(book, tmp_path):
    book.get_sheet("Units").row(2).set_cell_error(4, "#REF!")
    book.save(tmp_path / "plan.xls")
    with pytest.raises(InputError, match=r"row 3, column Earliest: .*#REF!"):
        load_case(tmp_path / "plan.xls")


def test_a_formula_that_was_never_calculated_is_not_read_as_empty(book, tmp_path):
    book.get_sheet("Units").write(2, 2, xlwt.Formula("1+1"))
    book.save(tmp_path / "plan.xls")
    with pytest.raises(InputError, match="row 3, column Duration: the formula has no value"):
        load_case(tmp_path / "plan.xls")


@pytest.mark.parametrize(
    "number_format", ["0.0_%", "0.0\\%", '0.0"%"', "0*%", "[$%-409]0", "0.0;-0.0%", '0_"_%']
)
def test_a_percent_sign_that_is_only_shown_makes_no_percentage(book, tmp_path, number_format):
    write(book, "Units", 2, 1, 5, number_format)
    book.save(tmp_path / "plan.xls")
    assert load_case(tmp_path / "plan.xls").units[1].capacity_mw == 5
