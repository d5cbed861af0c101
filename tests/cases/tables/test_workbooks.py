"""What a workbook can hold that a text file cannot."""

import io
import re
import zipfile
from datetime import datetime
from fractions import Fraction
from zipfile import ZipFile

import openpyxl
import pytest

from ppmso.cases import InputNote, load_case
from ppmso.cases.tables.files import open_workbook
from ppmso.cases.tables.grid import UNCALCULATED
from ppmso.models import InputError, Unit


@pytest.fixture
def book():
    sheets = {
        "Settings": [
            ["Plan for 2027"],
            ["Objective", "SSR"],
            ["Period", "week"],
            ["Start date", datetime(2027, 1, 4)],
        ],
        "Units": [
            ["Unit", "MW", "Duration", "FOR (%)", "Earliest"],
            [7, 1.234, 1, 5],
            ["B", 0.1 + 0.2, 1],
        ],
        "Load": [["Week", "Demand"], [1, 0], [2, 0]],
    }
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


@pytest.fixture
def load(book, tmp_path):
    def save_and_load():
        book.save(tmp_path / "plan.xlsx")
        return load_case(tmp_path / "plan.xlsx")

    return save_and_load


def test_cells_are_read_as_the_sheet_shows_them(book, load):
    units = book["Units"]
    units["A2"].number_format = "000"
    units["D3"], units["D3"].number_format = 0.07, "0.0%"
    units["E2"] = datetime(2027, 1, 11)
    case = load()
    assert case.units == (Unit("007", Fraction("1.234"), 0.05), Unit("B", Fraction("0.3"), 0.07))
    assert (case.name, case.tasks[0].earliest) == ("plan", 2)


def test_a_cell_merged_down_holds_for_each_row(book, load):
    book["Units"]["E2"] = 2
    book["Units"].merge_cells("E2:E3")
    assert [task.earliest for task in load().tasks] == [2, 2]


@pytest.mark.parametrize(
    ("value", "words"), [("=1+1", "the formula has no value"), ("#REF!", "the error #REF!")]
)
def test_a_cell_without_a_value_is_not_read_as_empty(book, load, value, words):
    book["Units"]["E3"] = value
    with pytest.raises(
        InputError, match=f"plan.xlsx, sheet Units, row 3, column Earliest: .*{words}"
    ):
        load()


def test_other_sheets_are_named_and_a_misspelt_one_is_an_error(book, load):
    sheet = book.create_sheet("Chart data")
    with pytest.warns(InputNote, match="ignored sheet 'Chart data'"):
        load()
    sheet.title = "Blackout"
    with pytest.raises(InputError, match=r"unknown sheet 'Blackout'\. Did you mean 'blackouts'"):
        load()


def test_a_header_says_where_the_settings_are(book, load):
    book["Settings"].delete_rows(1, 9)
    for row in (
        ["Remark", "Value", "Setting"],
        ["as agreed", "lvl", "objective"],
        [None, 0.15, "reserve_margin"],
    ):
        book["Settings"].append(row)
    case = load()
    assert (case.objective, case.reserve_margin) == ("lvl", Fraction("0.15"))


def test_a_calculated_formula_gives_its_value(book, tmp_path):
    book["Units"]["B2"], book["Units"]["E2"] = "=2*3", '=""'
    book.save(tmp_path / "draft.xlsx")
    with ZipFile(tmp_path / "draft.xlsx") as draft, ZipFile(tmp_path / "plan.xlsx", "w") as saved:
        for name in draft.namelist():
            xml = re.sub(
                rb"(?<=<f>2\*3</f>)<v ?/>|(?<=<f>2\*3</f>)<v></v>", b"<v>6</v>", draft.read(name)
            )
            saved.writestr(name, xml.replace(b'<c r="E2">', b'<c r="E2" t="str">'))
    case = load_case(tmp_path / "plan.xlsx")
    assert (case.units[0].capacity_mw, case.tasks[0].earliest) == (6, 1)


def test_a_misspelt_setting_is_an_error(book, load):
    book["Settings"].append(["reserve margn", 0.1])
    with pytest.raises(
        InputError, match=r"sheet Settings, row 5: unknown setting .* 'reserve_margin'"
    ):
        load()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "damaged"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"\xd0\xcf\x11\xe0", "damaged or has a password"),
    ],
)
def test_a_file_that_is_no_workbook(tmp_path, content, words):
    (tmp_path / "plan.xlsx").write_bytes(content)
    with pytest.raises(InputError, match=words):
        load_case(tmp_path / "plan.xlsx")


@pytest.mark.parametrize("is_calculated", [True, False])
def test_a_formula_saved_as_0_counts_only_if_it_was_calculated(tmp_path, is_calculated):
    book = openpyxl.Workbook()
    book.calculation.fullCalcOnLoad = not is_calculated
    book.active.append(["=1+1"])
    book.save(tmp_path / "draft.xlsx")
    content = io.BytesIO()
    with zipfile.ZipFile(tmp_path / "draft.xlsx") as draft, zipfile.ZipFile(content, "w") as saved:
        for name in draft.namelist():
            saved.writestr(name, re.sub(rb"<v ?/>|<v></v>", b"<v>0</v>", draft.read(name)))
    grid = open_workbook(content.getvalue(), tmp_path).grid("Sheet")
    assert grid.rows == [(1, ["0" if is_calculated else UNCALCULATED])]
