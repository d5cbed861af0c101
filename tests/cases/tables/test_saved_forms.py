"""Tables as people save them give the same case as clean ones, or a message with the cause."""

from fractions import Fraction

import pytest

from ppmso.models import Mode, Unit

HEADER = "unit,capacity_mw,duration,forced_outage_rate,can_defer\n"
CLEAN = HEADER + "007,1200.5,2,0.05,yes\nB,50,1,0.1,no\n"
FORMS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "separator hint": "sep=|\r\n" + CLEAN.replace(",", "|"),
    "thousands commas": CLEAN.replace("1200.5", '"1,200.5"'),
    "thousands points": CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
    "thousands spaces": CLEAN.replace("1200", "1\u00a0200"),
    "exponent": CLEAN.replace("1200.5", "1.2005E+03"),
    "binary noise": CLEAN.replace("0.1,", "0.10000000000000001,"),
    "percent signs": CLEAN.replace("0.05", "5%").replace("0.1", "10 %"),
    "measures in cells": CLEAN.replace("1200.5,2", "1.2005 GW,14 days"),
    "measures in headers": "Name,Capacity (kW),Duration (days),FOR (%),Deferrable\n"
    "007,1200500,14,5,x\nB,50000,7,10,\n",
    "measures below headers": HEADER + ",MW,days,%,-\n007,1200.5,14,5,TRUE\nB,50,7,10,FALSE\n",
    "dashes below headers": CLEAN.replace("\n007", "\n,-,-,-,\n007"),
    "common headers": " GEN UID , PMax MW,Maint Weeks,EFOR,Can Defer\n"
    "007,1200.5,2.0,0.05,1\nB,50,1,0.1,0\n",
    "title and empty rows": "Fleet, as of May\n\n"
    + CLEAN.replace("\nB", "\n,,,,\n  \nB")
    + ",,,,\n",
    "spaces and quotes": CLEAN.replace(",", " , ").replace("007", '"007"'),
    "totals row": CLEAN + "Total,1250.5,3,,\n",
    "stale totals row": CLEAN + "TOTAL:,999,,,\n",
    "totals row without a label": CLEAN + ",1250.5,3,,\n",
    "totals row with a longer label": CLEAN + "Total thermal,1250.5,3,,\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_case(folder, form):
    case = folder.load(units=FORMS[form])
    assert case.units == (Unit("007", 1200.5, 0.05), Unit("B", 50, 0.1))
    assert [(task.duration, task.can_defer) for task in case.tasks] == [(2, True), (1, False)]
    assert ("skipped as a totals row" in folder.notes) == ("totals" in form)


def test_subtotals_are_skipped(folder):
    units = HEADER + "A,10,1\nB,20,1\nTotal coal,30,2\nC,5,1\nGas total,5,\nAll units,35,\n"
    assert [unit.name for unit in folder.load(units=units).units] == ["A", "B", "C"]


def test_a_doubtful_total_is_kept_with_a_note(folder):
    assert len(folder.load(units=CLEAN + "Total coal,900,,,\n").units) == 3
    assert "not taken for a total" in folder.notes


def test_a_unit_may_have_total_in_its_name(folder):
    case = folder.load(units=CLEAN + "Total Energy 1,1250.5,1,,\n'Total,30,1,,\n")
    assert [unit.name for unit in case.units] == ["007", "B", "Total Energy 1", "Total"]


@pytest.mark.parametrize(
    ("name", "page"),
    [
        ("Süd Köln", "cp1252"),
        ("Bełchatów Łódź", "cp1250"),
        ("Çayırhan Soğuk", "cp1254"),  # noqa: RUF001
        ("Костромская станция", "cp1251"),
        ("Μεγαλόπολη", "cp1253"),
        ("三峡水电站", "gbk"),
        ("영흥 화력 발전소", "cp949"),
        ("柏崎かりわ発電所", "cp932"),
    ],
)
def test_a_code_page_is_recognised_and_named(folder, name, page):
    assert folder.load(units=CLEAN.replace("B,", f"{name},").encode(page)).units[1].name == name
    assert f"code page {page}" in folder.notes


def test_known_names_settle_a_code_page(folder):
    case = folder.load(
        units=CLEAN.replace("B,", "Ж1,"), precedence="before,after\n007,Ж1\n".encode("cp1251")
    )
    assert case.precedences[0].after == "Ж1"


def test_a_stray_byte_in_utf8_is_an_error(folder):
    content = (HEADER + "Süd,1,1\nKöln,1,1\n").encode() + b"Zo\xeb,1,1\n"
    assert folder.error(units=content).startswith("units.csv, line 4: the text is not valid UTF-8")


def test_accents_match_however_they_are_stored(folder):
    case = folder.load(units=HEADER + "Zoë,1,1\n", blackouts="unit,first,last\nZoe\u0308,1,1\n")
    assert case.blackouts[0].unit == "Zoë"


@pytest.mark.parametrize(
    "units", ['unit,capacity_mw,duration\nA,"1,234",1\n', "unit;capacity_mw;duration\nA;1.234;1\n"]
)
def test_an_ambiguous_number_is_an_error(folder, units):
    error = folder.error(units=units)
    assert "row 2, column capacity_mw" in error
    assert "is ambiguous" in error
    assert error.endswith("Write 1234 or 1.2340.")


@pytest.mark.parametrize(
    ("other", "value"), [("0,5", "1.234"), ("0.5", "1234"), ("1,000,000", "1234")]
)
def test_another_number_of_the_table_settles_it(folder, other, value):
    case = folder.load(units=f"unit;capacity_mw;duration\nA;1,234;1\nB;{other};1\n")
    assert case.units[0].capacity_mw == Fraction(value)


def test_a_point_is_a_decimal_point_in_a_file_with_commas(folder):
    assert folder.load(units=HEADER + "A,1.234,1\n").units[0].capacity_mw == Fraction("1.234")


def test_an_unquoted_thousands_comma_does_not_shift_the_cells(folder):
    assert (
        "row 2: '2' is past the last column"
        in folder.errors(units="unit,capacity_mw,duration\nA,1,200,2\n")[0]
    )


def test_an_unclosed_quotation_mark_does_not_swallow_rows(folder):
    units = 'unit,capacity_mw,duration,remarks\nA,1,1,"open\nB,1,1,\n'
    assert "row 2: a quotation mark is not closed" in folder.error(units=units)


def test_more_than_nine_decimals_are_rounded_with_a_note(folder):
    assert folder.load(units=HEADER + "A,0.33333333333,1\n").units[0].capacity_mw == Fraction(
        "0.333333333"
    )
    assert "rounded to 9 decimals: 0.33333333333 to 0.333333333 (row 2)" in folder.notes


def test_durations_are_rounded_up_and_shown(folder):
    case = folder.load(units=HEADER + "A,1,0.79\nB,1,0.79\nC,1,8 days\nD,1,n/a\n")
    assert [task.duration for task in case.tasks] == [1, 1, 2]
    assert "rounded up to whole weeks: 0.79 to 1 (2 rows) and 8 days to 2 (row 4)" in folder.notes
    assert "read as empty: 'n/a' (row 5)" in folder.notes


def test_a_duration_in_months_is_not_taken_for_periods(folder):
    assert "duration" in folder.error(units="unit,capacity_mw,Duration (months)\nA,1,1\n")
    assert "is in months" in folder.error(units=HEADER + "A,1,2 months\n")


def test_ignored_columns_are_named(folder):
    folder.load(units="unit,name,capacity_mw,duration,Fuel,forced_rate\nA,Alder,1,1,coal,0.1\n")
    assert folder.notes == (
        "units.csv: ignored columns 'name', 'Fuel' and "
        "'forced_rate' (did you mean 'forced_outage_rate'?)"
        ", except as remarks in the schedules"
    )


def test_a_resource_keeps_its_name_where_that_is_another_header_too(folder):
    case = folder.set("[resources]\nsize = 5\n").load(
        units="unit,capacity,duration,Size\nA,100,2,1.125+2\n"
    )
    assert case.tasks[0].modes == (Mode(2, {"size": [1.125, 2]}),)


def test_an_empty_resource_of_a_shortened_duration_is_zero_with_a_note(folder):
    folder.set("[resources]\ncrew = 5\n")
    case = folder.load(
        units="unit,capacity_mw,duration,crew\nA,1,2,4\n", shortened="task,duration,crew\nA,1,\n"
    )
    assert case.tasks[0].modes[1] == Mode(1)
    assert "shortened.csv, column crew: empty, so read as 0" in folder.notes


@pytest.mark.parametrize("cell", ["A+B", "A + B", '"A, B"', '"""A""+""B"""'])
def test_a_group_lists_its_units(folder, cell):
    assert folder.load(groups=f"group,units,max_out\nTotal,{cell},1\n").groups[0].units == (
        "A",
        "B",
    )


def test_a_group_that_reads_two_ways_is_an_error(folder):
    error = folder.error(
        units=HEADER + "A,1,1\nB,1,1\nA+B,1,1\n", groups="group,units,max_out\nG,A+B,1\n"
    )
    assert error.endswith('Write "A+B" or "A"+"B".')
