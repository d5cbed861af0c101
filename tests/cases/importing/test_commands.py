"""`compare cases`, `compare new` and `compare import`."""

import shlex
from dataclasses import replace
from datetime import date
from pathlib import Path

import openpyxl
import pytest
from click.testing import CliRunner

from ppmso.cases import bundled_cases, load_case
from ppmso.compare.cli.app import cli
from ppmso.models import Mode, Outage, Schedule, Unit, evaluate

FLEET = """GEN UID,Gen ID,Fuel,PMax MW,PMin MW,FOR,Scheduled Maint Weeks,Staff
1_CT,1,Gas,55,22,0.031,0.79,4
1_CC,2,Gas,355,170,0.033,1.07,9
2_PV,1,Solar,51.6,0,0,0,0
"""
HOURS = "Year,Month,Day,Period,1,2\n" + "".join(
    f"2020,1,{day},{hour},{day}.5,{hour}\n" for day in range(1, 17) for hour in range(1, 25)
)
IMPORT = "import gen.csv hours.csv --out plan --period week"


@pytest.fixture(autouse=True)
def own_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("gen.csv").write_text(FLEET)
    Path("hours.csv").write_text(HOURS)


def compare(line, exit_code=0):
    result = CliRunner().invoke(cli, shlex.split(line), catch_exceptions=False)
    assert result.exit_code == exit_code, result.output
    return result


def test_cases_lists_each_within_80_columns():
    lines = compare("cases").stdout.splitlines()
    assert [line.split()[0] for line in lines[1:] if line[0] != " "] == bundled_cases()
    assert max(map(len, lines)) <= 80


@pytest.mark.parametrize("path", ["plan", "plan.xlsx"])
def test_new_writes_an_example_that_has_a_schedule(path):
    compare(f"new {path}")
    case = load_case(path)
    starts = zip(case.tasks, [20, 25, 15, 31, 34, 40], strict=True)
    assert evaluate(
        case, Schedule(Outage(task.unit, start, task.duration) for task, start in starts)
    ).feasible
    assert case.start_date.weekday() == 0
    assert "already exists" in compare(f"new {path}", 2).stderr


def test_new_copies_a_case_and_offers_every_sheet():
    compare("new plan.xlsx --from 22unit-mod")
    assert load_case("plan.xlsx") == replace(load_case("22unit-mod"), name="plan")
    assert {"settings", "tasks", "blackouts", "areas"} < set(
        openpyxl.load_workbook("plan.xlsx").sheetnames
    )


def test_import_reads_another_programs_tables_unedited():
    result = compare(f'{IMPORT} --skip "Scheduled Maint Weeks=0.0" --reserve-margin 15%')
    case = load_case("plan")
    assert case.units == (Unit("1_CT", 55, 0.031), Unit("1_CC", 355, 0.033))
    assert [task.duration for task in case.tasks] == [1, 2]
    assert (case.load_mw, case.start_date, float(case.reserve_margin)) == (
        (31.5, 38.5),
        date(2020, 1, 1),
        0.15,
    )
    assert "2 units of 410 MW in all, 2 tasks, 2 weeks from 2020-01-01" in result.stdout
    for said in (
        "left out 1 of 3 rows",
        "left out the last 2 days",
        "1.07 weeks to 2",
        "'PMin MW'",
    ):
        assert said in result.stderr


def test_import_maps_columns():
    columns = '--column "capacity_mw=pmin mw" --column crew=Staff --column load_mw=2'
    compare(
        f"{IMPORT} {columns} --only fuel=gas --resource crew=10 "
        "--period day --start-date 2020-01-02"
    )
    case = load_case("plan")
    assert [unit.capacity_mw for unit in case.units] == [22, 170]
    assert [task.modes for task in case.tasks] == [(Mode(6, {"crew": 4}),), (Mode(8, {"crew": 9}),)]
    assert case.load_mw == (24,) * 15


def test_import_settles_what_the_files_leave_open():
    Path("gen.csv").write_bytes("Blok;Moc;Remont\nŁ1;1,234;8\n".encode("cp1250"))
    Path("hours.csv").write_text("date;a;b;c\n01/02/2027;1;2;50\n08/02/2027;3;4;50\n")
    columns = "--column unit=Blok --column capacity_mw=Moc --column duration=Remont"
    columns += " --column load_mw=a --column load_mw=b"
    assert compare(f"{IMPORT} {columns}", 2).stderr.count("is ambiguous") == 2
    compare(
        f"{IMPORT} {columns} --encoding cp1250 --decimal , --date-order dmy --duration-unit days"
    )
    case = load_case("plan")
    assert (case.units, case.tasks[0].duration, case.load_mw) == ((Unit("Ł1", 1.234),), 2, (3, 7))


def test_import_finds_both_tables_in_one_workbook():
    book = openpyxl.Workbook()
    for name, text in (("Demand", HOURS), ("Fleet", FLEET)):
        sheet = book.create_sheet(name)
        for line in text.splitlines():
            sheet.append(line.split(","))
    book.save("mine.xlsx")
    compare("import mine.xlsx mine.xlsx --load-sheet demand --period week --out plan.xlsx")
    case = load_case("plan.xlsx")
    assert (len(case.units), case.load_mw) == (3, (31.5, 38.5))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--skip Fuel=Solr", "no row has 'Solr'. Did you mean 'Solar'?"),
        ("--skip Fule=Solar", "there is no column 'Fule'. Did you mean 'Fuel'?"),
        ("--column capacity=FOR", "Did you mean 'capacity_mw'?"),
        ("--column unit", "not of the form NAME=HEADER"),
        ("--reserve-margin lots", "--reserve-margin: 'lots' is not a number"),
        ("--encoding nonsense", "unknown encoding"),
    ],
)
def test_a_bad_import_writes_nothing(options, words):
    assert words in compare(f"{IMPORT} {options}", 2).stderr
    assert not Path("plan").exists()


@pytest.mark.parametrize(
    ("options", "fault"),
    [
        ("--annual-peak nan", "is not a number"),
        ("--outages load.csv --open-days nan", "is not a number"),
        ('--load-unit "0 MW"', "unknown measure"),
        ('--capacity-unit "0 MW"', "is no measure"),
        ("--start-date 2027-01-04 --end-date 2026-01-04", "before the plan's first day"),
    ],
)
def test_an_option_that_makes_no_sense_is_refused(importer, options, fault):
    importer.run(f"import units.csv load.csv --out case {options}", 2)
    assert fault in importer.said
