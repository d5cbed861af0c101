"""Outage logs in the shapes that operators publish, imported and as a case's own tasks table."""

import csv
import random
import re
import shlex
import zipfile
from datetime import datetime, timedelta

import openpyxl
import pytest
from click.testing import CliRunner

from ppmso.cases import load_case, write_case
from ppmso.compare.cli.app import cli
from ppmso.models import InputError

pytestmark = pytest.mark.filterwarnings("ignore::ppmso.cases.InputNote")

MONDAY = datetime(2027, 1, 4)  # of week 1, of eight
UNITS = "unit,capacity_mw,duration\nAlder,400,0\nBirch 1,300,0\nCedar,200,1\n"
SETTINGS = 'objective = "ssr"\nperiod = "week"\nstart_date = 2027-01-04\n[resources]\ncrew = 30\n'
LOAD = "week,load_mw\n" + "".join(f"{week},100\n" for week in range(1, 9))


class Desk:
    """A case in the working folder, and the logs that come in."""

    def __init__(self, folder):
        self.path = folder / "case"
        self.path.mkdir()
        self.tasks = self.path / "tasks.csv"
        for name, text in {"units.csv": UNITS, "load.csv": LOAD, "case.toml": SETTINGS}.items():
            (self.path / name).write_text(text)

    def run(self, line, exit_code=0):
        result = CliRunner().invoke(cli, shlex.split(line), catch_exceptions=False)
        assert result.exit_code == exit_code, result.output
        return " ".join(result.output.split())

    def take(self, log, options="", exit_code=0):
        (self.path.parent / "log.csv").write_text(log, encoding="utf-8")
        return self.run(f"import {self.path.name} --outages log.csv {options}", exit_code)

    def files(self):
        paths = self.path.iterdir() if self.path.is_dir() else [self.path]
        return {path.name: path.read_bytes() for path in paths}

    def edit(self, task, **cells):
        with self.tasks.open() as file:
            rows = [row | (cells if row["task"] == task else {}) for row in csv.DictReader(file)]
        with self.tasks.open("w", newline="") as file:
            writer = csv.DictWriter(file, list(dict.fromkeys([*rows[0], *cells])))
            writer.writeheader()
            writer.writerows(rows)

    def task(self, name):
        return load_case(self.path).task_by_name[name]

    def known(self):
        """Each known outage's unit, first and last week, and MW."""
        case = load_case(self.path)
        return sorted(
            (
                task.unit,
                task.fixed_start,
                task.fixed_start + task.duration - 1,
                task.takes(case.asset_by_name[task.unit].capacity_mw),
            )
            for task in case.tasks
            if task.fixed_start
        )


@pytest.fixture
def desk(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Desk(tmp_path)


LOGS = {
    "a curtailment report, with its days repeated and an end that comes later": (
        """Prior trade date report
,OUTAGE MRID,RESOURCE NAME,RESOURCE ID,OUTAGE TYPE,NATURE OF WORK,CURTAILMENT START DATE TIME,\
CURTAILMENT END DATE TIME,CURTAILMENT MW,RESOURCE PMAX MW,NET QUALIFYING CAPACITY MW
,1501,ALDER POWER PLANT,ALD_7_UNIT,PLANNED,Maintenance,1/16/2027 6:00,1/17/2027 0:00,40,400,390
,1501,ALDER POWER PLANT,ALD_7_UNIT,PLANNED,Maintenance,1/17/2027 0:00,1/18/2027 0:00,40,400,390
,1501,ALDER POWER PLANT,ALD_7_UNIT,PLANNED,Maintenance,1/17/2027 0:00,1/18/2027 0:00,40,400,390
,1501,ALDER POWER PLANT,ALD_7_UNIT,PLANNED,Maintenance,1/18/2027 0:00,1/25/2027 0:00,40,400,390
,1502,The second station,BIRCH_01,FORCED,Trouble,2/2/2027 9:00,,300,300,280
,1502,The second station,BIRCH_01,FORCED,Trouble,2/2/2027 9:00,2/9/2027 9:00,300,300,280
""",
        [("Alder", 2, 3, 40), ("Birch 1", 5, 6, 300)],
    ),
    "a row and a number for each trading day": (
        """EventID,Start_Time,End_Time,Year,Facility_Code,Participant_Code,Status,Outage_Reason,\
Energy_Lost_MW,Description_Of_Outage
1,16/01/2027 08:00,17/01/2027 07:30,2027,ALDER,VALE,Approved,Scheduled (Planned),55.5,Mill
2,17/01/2027 08:00,18/01/2027 07:30,2027,ALDER,VALE,Approved,Scheduled (Planned),55.5,Mill
3,01/02/2027 08:00,02/02/2027 07:30,2027,ALDER,VALE,Cancelled By Market Participant,Forced,9,
4,01/02/2027 08:00,02/02/2027 07:30,2027,CEDAR,VALE,Not Accepted,Forced,9,
5,08/02/2027 08:00,08/02/2027 08:00,2027,CEDAR,VALE,Approved,Forced,9,
6,15/02/2027 08:00,16/02/2027 07:30,2027,BIRCH_U1,VALE,Accepted With Conditions,Forced,310,
7,22/02/2027 08:00,23/02/2027 07:30,2027,CEDAR,VALE,Approved,Consequential,0,
""",
        [("Alder", 2, 3, 55.5), ("Birch 1", 7, 7, 300)],
    ),
    "versions of time series, repeated for each kind of area": (
        """StartOutage\tEndOutage\tStartTS\tEndTS\tMRID\tStatus\tType\tAreaTypeCode\tUnitName\t\
InstalledCapacity\tAvailableCapacity\tVersion\tOldVersion\tUpdateTime
2027-01-04 00:00:00.000\t2027-03-01 00:00:00.000\t2027-01-04 00:00:00.000\t\
2027-03-01 00:00:00.000\tx-Y\tActive\tPlanned\tBZN\tAlder\t400\t0\t9\tTrue\t2026-12-01 10:00:00
2027-01-11 00:00:00.000\t2027-02-01 00:00:00.000\t2027-01-11 00:00:00.000\t\
2027-01-18 00:00:00.000\tx-Y\tActive\tPlanned\tBZN\tAlder\t400\t0\t10\tFalse\t2026-12-02 10:00:00
2027-01-11 00:00:00.000\t2027-02-01 00:00:00.000\t2027-01-11 00:00:00.000\t\
2027-01-18 00:00:00.000\tx-Y\tActive\tPlanned\tCTA\tAlder\t400\t0\t10\tFalse\t2026-12-02 10:00:00
2027-01-11 00:00:00.000\t2027-02-01 00:00:00.000\t2027-01-18 00:00:00.000\t\
2027-02-01 00:00:00.000\tx-Y\tActive\tPlanned\tBZN\tAlder\t400\t250\t10\tFalse\t2026-12-02 10:00:07
2027-01-11 00:00:00.000\t2027-02-01 00:00:00.000\t2027-01-18 00:00:00.000\t\
2027-02-01 00:00:00.000\tz\tWithdrawn\tPlanned\tBZN\tCedar\t200\t0\t1\tFalse\t2026-12-02 10:00:00
""",
        [("Alder", 2, 2, 400), ("Alder", 3, 4, 150)],
    ),
    "market messages, the newest first": (
        """id,mrid,revisionNumber,publishTime,eventStatus,assetId,normalCapacity,availableCapacity,\
unavailableCapacity,eventStartTime,eventEndTime,cause
94,M2,2,2027-01-03T10:00:00Z,Dismissed,T_CEDAR,200,0,200,,,Total
93,M1,2,2027-01-02T10:00:00Z,Active,T_BIRCH-1,300,180,120,2027-02-01T00:00:00Z,\
2027-02-08T00:00:00Z,Total
92,M2,1,2027-01-01T11:00:00Z,Active,T_CEDAR,200,0,200,2027-01-11T00:00:00Z,2027-01-12T00:00:00Z,
91,M1,1,2027-01-01T10:00:00Z,Inactive,T_ALDER,400,0,400,2027-01-11T00:00:00Z,2027-01-12T00:00:00Z,
""",
        [("Birch 1", 5, 5, 120)],
    ),
    "revisions in the message's number": (
        """Message ID;Event Status;Affected Asset;Event Start;Event Stop;Unavailable Capacity (kW)
77_001;Active;Alder;11.01.2027 06:00;12.01.2027 06:00;50000
77_002;Active;Alder;25.01.2027 06:00;26.01.2027 06:00;12500,5
""",
        [("Alder", 4, 4, pytest.approx(12.5005))],
    ),
    "revisions known only by when they were published": (
        """Ticket,Unit,From,To,Last updated
T-1,Alder,2027-02-01,2027-02-07,2026-12-20 09:00
T-1,Alder,2027-01-04,2027-01-10,2026-12-01 09:00
""",
        [("Alder", 5, 5, 400)],
    ),
    "a period in one cell": (
        """Status,Unavailability period Start - End,Unit Name,Installed [MW],Available [MW]
Active,11.01.2027 00:00 - 25.01.2027 00:00 (CET/CEST),Alder,400,100
Cancelled,11.01.2027 00:00 - 25.01.2027 00:00 (CET/CEST),Cedar,200,0
""",
        [("Alder", 2, 3, 300)],
    ),
    "plants and their units, clocks apart, and actual dates where there are any": (
        """Station,Unit,Planned start date,Start time,Planned end date,End time,Actual end,Derate %
Birch,1,11-Jan-27,06:00,18-Jan-27,00:00,,10
Birch,1,01-Feb-27,06:00,03-Feb-27,00:00,09-Feb-27,50
""",
        [("Birch 1", 2, 2, 30), ("Birch 1", 5, 6, 150)],
    ),
    "a duration that is the time between the dates": (
        """unit,Start_Time,End_Time,Outage_Duration_In_Days
Alder,2027-01-11 06:00,2027-01-22 18:00,11.5
Cedar,2027-01-13 12:00,2027-01-15 00:00,1.5
""",
        [("Alder", 2, 3, 400), ("Cedar", 2, 2, 200)],
    ),
    "days that were saved with a time of 00:00": (
        """unit,start,end
Alder,2027-01-17 00:00:00,2027-01-17 00:00:00
Alder,2027-01-18 00:00:00,2027-01-18 00:00:00
""",
        [("Alder", 2, 3, 400)],
    ),
    "a date of cancellation, and remarks that only sound like statuses": (
        """unit,start,end,Cancelled on,Work,Available MW Maximum,MW Reduction Due to Outage
Alder,2027-01-04,2027-01-05,2026-12-01,Planned overhaul,400,10
Cedar,2027-01-18,2027-01-19,,Rejected parts replaced,200,20
""",
        [("Cedar", 3, 3, 20)],
    ),
    "each unit's events counted from 1": (
        """unit,event no,rev,start,end
Alder,1,1,2027-01-04,2027-01-05
Alder,1,2,2027-01-11,2027-01-12
Cedar,1,1,2027-01-18,2027-01-19
""",
        [("Alder", 2, 2, 400), ("Cedar", 3, 3, 200)],
    ),
}


@pytest.mark.parametrize("shape", LOGS)
@pytest.mark.parametrize("way", ["imported", "as the tasks"])
def test_a_log_gives_its_outages(desk, shape, way):
    log, outages = LOGS[shape]
    if way == "imported":
        desk.take(log)
        files = desk.files()
        assert "No task has changed" in desk.take(log)
        assert desk.files() == files
    else:
        desk.tasks.write_text(log)
    assert desk.known() == outages


@pytest.mark.slow
def test_random_rows_take_the_same_mw_in_each_week_as_they_do_one_by_one(desk):
    rng = random.Random(1)
    for overlaps in ("worst", "add") * 4:
        rows, hours = [], {}
        for event in range(8):
            unit, begins = rng.choice(["Alder", "Cedar"]), 6 * rng.randrange(-20, 220)
            for _ in range(rng.randrange(1, 5)):
                ends, mw = begins + 6 * rng.randrange(1, 30), rng.choice([20, 90, 90, 200])
                times = [
                    f"{MONDAY + timedelta(hours=hour):%Y-%m-%d %H:%M}" for hour in (begins, ends)
                ]
                rows.append(f"E{event},{unit},{times[0]},{times[1]},{mw}")
                for hour in range(max(0, begins), min(8 * 168, ends)):
                    hours.setdefault((unit, hour), []).append(mw)
                begins = ends
        rng.shuffle(rows)
        desk.take("\n".join(["outage id,unit,start,end,MW lost", *rows]), f"--overlaps {overlaps}")
        expected, found = {}, {}
        for (unit, hour), lost in hours.items():
            mw = min((sum if overlaps == "add" else max)(lost), 400 if unit == "Alder" else 200)
            expected[unit, hour // 168 + 1] = max(mw, expected.get((unit, hour // 168 + 1), 0))
        for unit, first, last, mw in desk.known():
            for week in range(first, last + 1):
                found[unit, week] = max(mw, found.get((unit, week), 0))
        assert found == expected


def test_a_log_of_more_outages_than_a_case_holds_is_condensed_exactly(desk, monkeypatch):
    monkeypatch.setattr("ppmso.cases.reading.log_outages.MAX_TASKS", 3)
    days = {"01-05": 40, "01-07": 10, "01-13": 40, "01-15": 40, "01-27": 40, "01-29": 90}
    rows = [f"Alder,2027-{day},2027-{day},{mw}" for day, mw in days.items()]
    desk.take("\n".join(["unit,start,end,MW lost", *rows]))
    assert desk.known() == [("Alder", 1, 2, 40), ("Alder", 4, 4, 90)]


def test_the_summary_accounts_for_every_row(desk):
    log, _ = LOGS["a row and a number for each trading day"]
    said = desk.take(log + "8,04/01/2027 08:00,05/01/2027 07:30,2027,CEDARS,X,Approved,Forced,5,\n")
    for words in (
        "Read 8 rows",
        "2 cancelled or refused (rows 4 and 5)",
        "1 ending as soon as it starts (row 6)",
        "1 taking no MW (row 8)",
        """'CEDARS' (1 row); if it is Cedar, add --name "CEDARS=Cedar\"""",
        "2 known outages, once 1 row had been joined",
        "at most 300 MW, in week 7",
    ):
        assert words in said
    assert dict(desk.task("Alder 1").remarks)["EventID"] == "1; 2"


DOUBTFUL = """unit,start,end,status,Capacity MW
Alder,2027-01-11,2027-01-12,Inactive,40
Cedar,2027-01-18,2027-01-19,Cancellation requested,50
Cedar,2020-01-18,2020-01-19,Long ago,50
"""


def test_all_that_is_not_understood_is_asked_at_once_and_only_once(desk):
    files = desk.files()
    said = desk.take(DOUBTFUL, exit_code=2)
    assert desk.files() == files
    assert "Long ago" not in said
    statuses = re.findall('--status "[^"]*"', said)
    assert len(statuses) == 2
    desk.take(DOUBTFUL, " ".join([*statuses, re.findall('--outage-column "av[^"]*"', said)[0]]))
    assert desk.known() == [("Alder", 2, 2, 360), ("Cedar", 3, 3, 150)]
    desk.take(DOUBTFUL.replace(",40", ",100"))
    assert desk.known()[0] == ("Alder", 2, 2, 300)


def test_a_log_in_the_place_of_the_tasks_is_asked_about_too(desk):
    desk.tasks.write_text(DOUBTFUL)
    with pytest.raises(InputError) as raised:
        load_case(desk.path)
    status, power = raised.value.problems
    assert "'Inactive' (1 row) and 'Cancellation requested' (1 row)" in status
    assert "column Capacity MW" in power


@pytest.mark.parametrize("title", ["MW", "Derated to (MW)", "UnavailabilityValue", "Amount"])
def test_no_whole_outage_is_assumed_beside_an_unread_column(desk, title):
    log = f"unit,start,end,{title}\nAlder,2027-01-11,2027-01-12,40\n"
    assert f'"outage_mw={title}"' in desk.take(log, exit_code=2)
    desk.take(log, "--outage-column outage_mw=")
    assert desk.known() == [("Alder", 2, 2, 400)]
    desk.take(log, exit_code=2)


def test_a_row_that_awaits_approval_may_be_a_request_and_later_a_fact(desk):
    log = "ticket,unit,start,end,status\n7,Alder,2027-01-16,2027-01-19,Awaiting approval\n"
    assert "1 not yet approved" in desk.take(log)
    desk.take(log, "--requests")
    task = desk.task("Alder 7")
    assert (task.fixed_start, task.requested_start, task.duration) == (None, 2, 2)
    desk.take(log.replace("Awaiting approval", "Approved"))
    assert (desk.task("Alder 7").fixed_start, desk.task("Alder 7").requested_start) == (2, None)


def test_a_task_with_a_window_takes_the_mw_of_the_log_s_column(desk):
    desk.tasks.write_text("unit,start,end,duration,MW lost\nAlder,2027-01-04,2027-02-28,2,40\n")
    task = desk.task("Alder outage 1")
    assert (task.fixed_start, task.duration, task.outage_mw) == (None, 2, 40)


def test_an_outage_without_an_end(desk):
    log = "unit,start,end\nAlder,2027-02-01 10:00,\nCedar,2027-01-04,2027-01-05\n"
    assert "with no end given" in desk.take(log)
    assert desk.known()[0] == ("Alder", 5, 8, 400)
    desk.take(log, "--open-days 7")
    assert desk.known()[0] == ("Alder", 5, 6, 400)


FIRST = """ticket,unit,start,end,MW lost,owner
T1,Alder,2027-01-11,2027-01-17,40,Boilers
T2,Birch 1,2027-01-18,2027-01-24,50,Turbines
T3,Cedar,2027-01-25,2027-01-31,60,Boilers
"""
SECOND = """ticket,unit,start,end,MW lost,owner
T4,Cedar,2027-02-22,2027-02-28,70,Civil
T1,Alder,2027-02-01,2027-02-14,45,Boilers
"""


def test_the_next_log_revises_and_withdraws_and_keeps_what_was_typed(desk):
    desk.tasks.write_text("task,unit,duration,crew,note\nMill,Alder,1,4,ours\n")
    desk.take(FIRST)
    desk.edit("Alder T1", crew="9", note="scaffold", outage_mw="41")
    desk.edit("Birch 1 T2", note="ask again")
    desk.take(FIRST)
    assert desk.task("Alder T1").outage_mw == 41

    desk.take(SECOND)
    assert desk.known() == [("Alder", 5, 6, 45), ("Cedar", 8, 8, 70)]
    task = desk.task("Alder T1")
    assert dict(task.modes[0].usage) == {"crew": (9, 9)}
    typed = {"note": "scaffold", "typed earlier": "outage_mw 41"}
    assert dict(task.remarks) == {"ticket": "T1", "owner": "Boilers"} | typed
    assert desk.task("Mill").remarks == (("note", "ours"),)

    files = desk.files()
    desk.take(SECOND)
    assert desk.files() == files
    desk.take(FIRST)
    assert dict(desk.task("Birch 1 T2").remarks)["note"] == "ask again"


def test_the_record_that_the_first_release_to_import_logs_wrote_is_read(desk):
    desk.tasks.write_text("task,unit,fixed_start,fixed_end,outage_mw\nOurs,Alder,2,2,40\n")
    (desk.path / "logged.csv").write_text(
        "task,unit,fixed_start,fixed_end,requested_start,duration,outage_mw,available_mw,"
        "log event,log answer,log option,log subject\n"
        "Ours,Alder,2,2,,,40,,T1,,,\n"
        ",,,,,,,,,Alder,--name,ALD\n"
    )
    desk.take("ticket,unit,start,end\nT1,ALD,2027-02-01,2027-02-07\n")
    assert (desk.known(), desk.task("Ours").fixed_start) == ([("Alder", 5, 5, 400)], 5)


def test_a_log_of_changes_leaves_the_rest(desk):
    desk.take(FIRST)
    desk.take("ticket,unit,start,end,status\nT2,Birch 1,,,Cancelled\n", "--keep-earlier")
    assert desk.known() == [("Alder", 2, 2, 40), ("Cedar", 4, 4, 60)]


def test_an_outage_without_a_ticket_keeps_its_name_when_it_moves(desk):
    desk.take("unit,start,end\nAlder,2027-01-04,2027-01-12\nAlder,2027-02-01,2027-02-02\n")
    desk.take("unit,start,end\nAlder,2027-02-15,2027-02-16\nAlder,2027-01-11,2027-01-12\n")
    assert [desk.task(f"Alder outage {n}").fixed_start for n in (1, 2)] == [2, 7]


def test_a_table_that_a_spreadsheet_has_saved_again_is_not_taken_for_edits(desk):
    desk.take(FIRST.replace(",40,", ",40.5,"))
    text = re.sub(r"(\d{4})-(\d\d)-(\d\d)", r"\3.\2.\1", desk.tasks.read_text().replace(",", ";"))
    desk.tasks.write_text(text.replace("40.5", "40,5"))
    assert "typed" not in desk.take(SECOND.replace(",45,", ",45.125,"))
    assert desk.known() == [("Alder", 5, 6, 45.125), ("Cedar", 8, 8, 70)]


def test_a_rule_on_a_withdrawn_outage_stops_the_import(desk):
    desk.take(FIRST)
    (desk.path / "precedence.csv").write_text("before,after\nCedar T3,Cedar\n")
    files = desk.files()
    assert "precedence.csv, row 2" in desk.take(SECOND, exit_code=2)
    assert desk.files() == files


def test_a_log_that_was_the_tasks_table_is_updated_too(desk):
    desk.tasks.write_text(FIRST)
    desk.take(SECOND)
    assert [each[:2] for each in desk.known()] == [
        ("Alder", 5),
        ("Birch 1", 3),
        ("Cedar", 4),
        ("Cedar", 8),
    ]


@pytest.mark.parametrize("dates", ["start,end", "earliest,latest"])
def test_the_measures_in_the_planner_s_headers_still_hold(desk, dates):
    desk.tasks.write_text(
        f"task,unit,Duration (days),Derate (kW),{dates}\nMill,Alder,14,5000,2027-01-04,2027-02-28\n"
    )
    desk.take(SECOND)
    assert desk.known() == [("Alder", 5, 6, 45), ("Cedar", 8, 8, 70)]
    assert (desk.task("Mill").duration, desk.task("Mill").outage_mw) == (2, 5)
    assert "2027-02-28" in desk.tasks.read_text()


@pytest.mark.slow
def test_a_workbook_keeps_its_own_sheets_and_the_values_of_its_formulas(desk, tmp_path):
    path = tmp_path / "case.xlsx"
    write_case(load_case(desk.path), path)
    book = openpyxl.load_workbook(path)
    book["units"]["B2"] = "=200*2"
    book.create_sheet("mine")["A1"] = "my notes"
    book.save(tmp_path / "typed.xlsx")
    with zipfile.ZipFile(tmp_path / "typed.xlsx") as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(rb"</f><v ?(/>|></v>)", b"</f><v>400</v>", old.read(name)))
    desk.path = path
    desk.take(FIRST)
    desk.take(SECOND)
    assert desk.known() == [("Alder", 5, 6, 45), ("Cedar", 8, 8, 70)]
    book = openpyxl.load_workbook(path)
    assert (book["units"]["B2"].value, book["mine"]["A1"].value) == ("=200*2", "my notes")
    files = desk.files()
    desk.take(SECOND)
    assert desk.files() == files


def test_midnight_in_a_workbook_is_exact_where_the_time_is_shown(desk, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["unit", "start", "end"])
    book.active.append(["Alder", datetime(2027, 1, 11), datetime(2027, 1, 25)])
    book.active.append(["Cedar", datetime(2027, 1, 11).date(), datetime(2027, 2, 1).date()])
    book.save(tmp_path / "log.xlsx")
    desk.run("import case --outages log.xlsx")
    assert desk.known() == [("Alder", 2, 3, 400), ("Cedar", 2, 5, 200)]


@pytest.mark.parametrize(
    ("line", "out"),
    [
        ("case --out copy", "copy"),
        ("case --out copy.xlsx", "copy.xlsx"),
        ("case --out case", "case"),
        ("--out case", "case"),
        ("case/case.toml", "case"),
        ("case/units.csv case/load.csv --period week --start-date 2027-01-04 --out new", "new"),
    ],
)
def test_the_ways_to_name_the_case(desk, tmp_path, line, out):
    (tmp_path / "log.csv").write_text(FIRST)
    desk.run(f"import {line} --outages log.csv --skip owner=Turbines")
    assert desk.tasks.exists() == (out == "case")
    desk.path = tmp_path / out
    assert desk.known() == [("Alder", 2, 2, 40), ("Cedar", 4, 4, 60)]
    desk.take(SECOND)
    assert desk.known() == [("Alder", 5, 6, 45), ("Cedar", 8, 8, 70)]


@pytest.mark.parametrize(
    ("log", "options", "words"),
    [
        ("unit,a,b\nAlder,1,2\n", "", '--outage-column "start=HEADER"'),
        ("unit,start,end\nOak,2027-01-04,2027-01-05\n", "", "none of its names is the fleet's"),
        ("unit,start,end\nAlder,soon,2027-01-05\n", "", "row 2, column start: 'soon'"),
        ("unit,start,end\nAlder,01/02/2027,03/02/2027\n", "", "--date-order dmy"),
        ("id,rev,unit,start,end\nA,1,,1,2\nA,2,,1,2\n", "", "none of its names is the fleet's"),
        (FIRST, "--name Oak=Elm", "unknown unit 'Elm'"),
        (FIRST, "--period day", "--period does not apply"),
    ],
)
def test_a_log_that_cannot_be_read_changes_nothing(desk, log, options, words):
    files = desk.files()
    assert words in desk.take(log, options, exit_code=2)
    assert desk.files() == files


def test_a_log_s_text_is_no_formula(desk):
    desk.take("unit,start,end,remark\nAlder,2027-01-11,2027-01-12,=1+1\n")
    assert ",'=1+1" in desk.tasks.read_text()
    assert desk.task("Alder outage 1").remarks == (("remark", "=1+1"),)
