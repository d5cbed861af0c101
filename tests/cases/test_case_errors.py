"""Bad input: every fault at once, each with its place, and no rule dropped unseen."""

import zipfile

import openpyxl
import pytest

from ppmso.cases import load_case
from ppmso.models import InputError

HEADER = "unit,capacity_mw,duration,earliest,latest\n"


@pytest.mark.parametrize(
    ("table", "content", "place", "words"),
    [
        ("units", HEADER + "A,1,1\nA,2,1\n", "row 3, column unit", "unit 'A' appears twice"),
        ("units", HEADER + "A,-5,1\n", "row 2, column capacity_mw", "must not be negative"),
        ("units", "Name,PMax,Duration\nA,,1\n", "row 2, column PMax", "the value is missing"),
        ("units", HEADER + "A,NaN,1\n", "row 2, column capacity_mw", "'NaN' is not a number"),
        ("units", HEADER + "A,1e999,1\n", "row 2, column capacity_mw", "too large"),
        ("units", HEADER + "A,1,999999999\n", "row 2, column duration", "past the limit"),
        ("units", HEADER + "A,1,1\n,7,1\n", "row 3, column unit", "the value is missing"),
        ("units", HEADER + "A,1,3,2,3\n", "row 2, column duration", "longer than its window"),
        ("units", HEADER + "A,1,1,0,3\n", "row 2, column earliest", "outside weeks 1-6"),
        ("units", HEADER + "A,1,1,1.5,3\n", "row 2, column earliest", "not a whole number"),
        ("units", HEADER + "A,1,1,2027-01-04,\n", "row 2, column earliest", "needs a start_date"),
        (
            "units",
            HEADER + "A,1,1,1,46400\n",
            "row 2, column latest",
            "serial number for 2027-01-13",
        ),
        (
            "units",
            "unit,mw,duration,can_defer\nA,1,1,maybe\n",
            "row 2, column can_defer",
            "not yes or no",
        ),
        ("units", "unit,mw,duration,for\nA,1,1,5\n", "row 2, column for", "such as 0.05 or 5%"),
        (
            "units",
            "unit,capacty_mw,duration\nA,1,1\n",
            "row 1",
            "Did you mean 'capacity_mw' for 'capacty_mw'?",
        ),
        (
            "units",
            "unit,mw,duration,earlist\nA,1,1,2\n",
            "row 1",
            "'earlist'. Did you mean 'earliest'?",
        ),
        ("units", "unit,mw,duration,Duration\nA,1,1,2\n", "row 1", "both read as duration"),
        ("load", "period,load_mw\n1,5\n2,-5\n", "row 3, column load_mw", "must not be negative"),
        (
            "load",
            "period,load_mw\n1,5\n2,5\n2,6\n",
            "row 4, column period",
            "appears twice, here and in row 3",
        ),
        ("load", "period,load_mw\n1,5\n5,5\n", "column period", "no load for period 2 to period 4"),
        ("load", "period,load_mw\n0,5\n1,5\n", "row 2, column period", "count from 1"),
        ("load", "period,laod_mw\n1,5\n2,5\n", "row 1", "Did you mean 'load_mw'"),
        ("tasks", "task,unit,duration\nT,a,1\n", "row 2, column unit", "Did you mean 'A'?"),
        ("tasks", "task,unit,duration\nA,B,1\n", "row 2, column task", "appears twice"),
        ("shortened", "unit,duration\nA,1\nA,3\n", "row 3, column duration", "below its normal 2"),
        ("shortened", "unit,duration\nAA,1\n", "row 2, column unit", "Did you mean 'A'?"),
        ("precedence", "before,after\nA,B\nB,A\n", "row 2, column after", "form a cycle"),
        (
            "precedence",
            "before,after,min_gap,max_gap\nA,B,2,1\n",
            "row 2, column max_gap",
            "below min_gap",
        ),
        ("groups", "group,units,max_out\nG,A+C,1\n", "row 2, column units", "unknown unit 'C'"),
        ("groups", "group,units\nG,A+B\n", "row 2, column max_out", "needs max_out or max_out_mw"),
        ("blackouts", "unit,first,last\n,3,2\n", "row 2, column last", "ends no earlier"),
        ("areas", "area,load_mw\nNorth,5\n", "row 2, column area", "no unit is in area 'North'"),
    ],
)
def test_a_fault_is_reported_once_at_its_place(folder, table, content, place, words):
    error = folder.error(**{table: content})
    assert error.startswith(f"{table}.csv, {place}: ")
    assert words in error


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (
            "reserve_margn = 0.1",
            "key reserve_margn: unknown setting 'reserve_margn'. Did you mean 'reserve_margin'?",
        ),
        ("[resource]\ncrew = 1", "Did you mean 'resources.crew'?"),
        ("[resources]\nreserve_margin = 0.1", "settings go above [resources]"),
        ("[resources]\nduration = 1", "cannot be named 'duration'"),
        ("[resources]\ncrew = -1", "key resources.crew: -1 must not be negative"),
        ("[resources]\ncrew = [1, 2]", "takes a single value"),
        ("reserve_margin = nan", "is not a number"),
        ('cut_policy = "lest"', "key cut_policy: unknown cut_policy 'lest'. Did you mean 'least'?"),
        ('start_date = "03/04/2027"', "Write 2027-04-03 or 2027-03-04."),
        ("load_uncertainty = 5", "Did you mean 5%? If so, write 0.05."),
        ("[tolerances]\ncrew = 1", "key tolerances.crew: unknown resource 'crew'"),
        ("title = unquoted", "line 3"),
    ],
)
def test_a_bad_setting(folder, lines, words):
    error = folder.set(lines).error()
    assert error.startswith("case.toml")
    assert words in error


def test_an_unknown_period_length_leaves_the_other_faults_readable(folder):
    settings = 'objective = "ssr"\nperiod = "weekly"\nstart_date = 2027-01-04\n'
    errors = folder.errors(settings=settings, units=HEADER + "A,1,3,2,3\nB,1,1,2027-01-11,\n")
    assert [error.split(": ")[0] for error in errors] == [
        "case.toml, key period",
        "units.csv, row 2, column duration",
    ]


def test_the_objective_must_be_given(folder):
    assert "there is no objective" in folder.error(settings="")


def test_all_faults_of_all_files_come_at_once(folder):
    errors = folder.errors(
        settings='objective = "srr"\n',
        units=HEADER + "A,x,1\nB,1,y\nC,1,3,5,6\nA,1,1\n",
        load="period,load_mw\n" + "".join(f"{n},{'' if n == 2 else 1}\n" for n in range(1, 7)),
        precedence="before,after\nB,D\n",
    )
    assert sorted(error.split(": ")[0] for error in errors) == [
        "case.toml, key objective",
        "load.csv, row 3, column load_mw",
        "precedence.csv, row 2, column after",
        "units.csv, row 2, column capacity_mw",
        "units.csv, row 3, column duration",
        "units.csv, row 4, column duration",
        "units.csv, row 5, column unit",
    ]


def test_a_wrong_profile_is_placed_in_the_row_of_its_duration(folder):
    errors = folder.set("[resources]\ncrew = 9").errors(
        units="unit,capacity_mw,duration,crew\nA,1,4,1+2\n",
        shortened="unit,duration,crew\nA,2,1+2+3\nA,1,1\n",
    )
    assert [error.split(": ")[0] for error in errors] == [
        "units.csv, row 2, column crew",
        "shortened.csv, row 2, column crew",
    ]


def test_an_unreadable_table_causes_no_errors_in_the_others(folder):
    assert "units.csv is empty" in folder.error(units="", precedence="before,after\nA,B\n")


def test_one_cause_gives_one_error(folder):
    error = folder.error(units=HEADER + "".join(f"U{n},x{n},1\n" for n in range(80)))
    assert error == (
        "units.csv, row 2, column capacity_mw: 'x0' is not a number. "
        "The same goes for 79 more rows: 3-81."
    )


def test_one_broken_rule_of_many_units_gives_one_error(folder):
    rows = "".join(f"{name},1,9\n" for name in ("Ash", "Elm", "Fir", "Oak", "Yew"))
    assert folder.error(units=HEADER + rows).endswith("The same goes for 4 more rows: 3-6.")


def test_one_cause_gives_one_note(folder):
    folder.load(units=HEADER + "A,1,1\n" + "# a remark\n" * 30)
    assert folder.notes == "units.csv, row 3: skipped as a comment (and 29 more notes like this)"


def test_a_margin_that_is_likely_in_percent_is_questioned(folder):
    assert folder.set("reserve_margin = 15").load().reserve_margin == 15
    assert "15 is read as 1,500% of the load. Did you mean 15%?" in folder.notes
    folder.set('reserve_margin = "150%"').load()
    assert not folder.notes


def test_rates_in_percent_give_one_error_with_the_remedy(folder):
    rows = "".join(f"U{n},1,1,{n}\n" for n in range(4, 12))
    error = folder.error(units="unit,mw,duration,for\n" + rows)
    assert "Did you mean 4%? If the whole column is in percent, add (%) to its header" in error


@pytest.mark.parametrize("name", ["group.csv", "gruops.csv", "groups.xls", "groups"])
def test_a_misnamed_file_is_an_error(folder, name):
    (folder.path / name).write_text("group,units,max_out\nG,A+B,1\n")
    assert f"unknown file '{name}'. Did you mean 'groups.csv'?" in folder.error()


@pytest.mark.parametrize("name", ["Groups.CSV", "groups.csv.txt", "groups.tsv"])
def test_a_file_is_found_under_the_names_that_editors_give_it(folder, name):
    (folder.path / name).write_text("group,units,max_out\nG,A+B,1\n")
    assert len(folder.load().groups) == 1


def test_another_table_in_the_folder_is_named(folder):
    folder.load(stations="x\n")
    assert folder.notes == "case: ignored file 'stations.csv'"


def test_a_missing_table_is_an_error(folder):
    (folder.path / "load.csv").unlink()
    assert folder.error() == "case: there is no file load.csv"


@pytest.mark.parametrize(
    ("table", "make", "words"),
    [
        ("units", lambda: HEADER + "A,1,1\n" * 20_001, "20,001 units is past the limit of 20,000"),
        ("units", lambda: HEADER + "A\n" * 500_000, "rows is past the limit of 500,000"),
        ("units", lambda: HEADER + "A,1,1\n" * 400_000, "more rows than the limit of 21,000"),
        ("units", lambda: "a," * 1_000 + "\n", "columns is past the limit of 1,000"),
        (
            "load",
            lambda: "period,load_mw\n" + "".join(f"{n},1\n" for n in range(1, 4_002)),
            "name the column hour",
        ),
    ],
)
def test_a_table_past_the_limits_is_refused(folder, table, make, words):
    assert words in folder.error(**{table: make()})


@pytest.mark.slow
def test_a_long_load_sheet_is_refused_from_its_first_rows(tmp_path):
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("load")
    sheet.append(["period", "load_mw"])
    for period in range(1, 6_000):
        sheet.append([period, 50])
    book.save(tmp_path / "long.xlsx")
    with pytest.raises(InputError, match="more periods than the limit of 4,000"):
        load_case(tmp_path / "long.xlsx")


def test_a_huge_file_is_refused_unread(folder):
    with (folder.path / "load.csv").open("wb") as file:
        file.truncate(150_000_001)
    assert folder.error() == "load.csv: 150,000,001 bytes is past the limit of 150,000,000"


def test_a_zip_bomb_is_refused_unpacked(tmp_path):
    with (
        zipfile.ZipFile(
            tmp_path / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1
        ) as archive,
        archive.open("xl/sharedStrings.xml", "w") as member,
    ):
        for _ in range(101):
            member.write(bytes(1_000_000))
    with pytest.raises(InputError, match="101,000,000 bytes unpacked is past the limit"):
        load_case(tmp_path / "bomb.xlsx")
