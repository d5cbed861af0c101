"""Reading and writing schedules."""

import pytest

from ppmso.cases import read_schedule, write_schedule
from ppmso.models import InputError, Outage, Schedule, evaluate

PLAN = Schedule([Outage("A", 5, 2), Outage("B", None, 0)])


@pytest.fixture
def read(folder, tmp_path):
    case = folder.dated().load()

    def read_text(text, name="plan.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return read_schedule(case, tmp_path / name)

    return read_text


def test_a_plain_schedule_is_written_in_three_columns_and_replaces_the_old(folder, tmp_path):
    path = tmp_path / "plan.csv"
    path.write_text("old")
    write_schedule(folder.load(), PLAN, path)
    assert path.read_bytes() == b"unit,start,duration\nA,5,2\nB,,0\n"


def test_task_names_and_dates_follow_the_three_columns(every_rule, format1, tmp_path):
    write_schedule(
        every_rule, read_schedule(every_rule, format1 / "schedule.json"), tmp_path / "plan.csv"
    )
    lines = (tmp_path / "plan.csv").read_text().splitlines()
    assert lines[:2] == [
        "unit,start,duration,task,start_date,end_date,as_written",
        "Alder,3,3,Alder,2027-01-18,2027-02-07,3 to 5",
    ]


def test_only_a_name_beyond_ascii_brings_a_byte_order_mark(folder, tmp_path):
    write_schedule(folder.load(), Schedule([Outage("Süd", 1, 1)]), tmp_path / "plan.csv")
    assert (tmp_path / "plan.csv").read_bytes().startswith(b"\xef\xbb\xbfunit,")


@pytest.mark.filterwarnings("ignore::ppmso.cases.InputNote")
@pytest.mark.parametrize(
    "text",
    [
        "Outage plan\n\nGenerator;Start week;Weeks\nA;5;2,0\nB;;0\nTotal;;2\n",
        "unit,start_date,end_date\nA,2027-02-01,2027-02-14\nB,,\n",
        "unit,start,end\nA,01/02/2027,14/02/2027\nB,-,-\n",
        "unit,start,end\nA,5,6\nB,,\n",
        "unit,start,duration (days)\nA,2027-02-01,14\nB,,0\n",
        "unit,start,duration,start_date\nA,5,2,01/02/2027\nB,,0,\n",
        "task,start\nA,5\nB,\n",
    ],
)
def test_each_form_gives_the_same_schedule(read, text):
    assert read(text) == PLAN


@pytest.mark.filterwarnings("ignore::ppmso.cases.InputNote")
@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "unit,start,duration,start_date\nA,5,2,2027-02-08\n",
            "row 2, column start_date: .* starts in week 5",
        ),
        (
            "unit,start,duration,end_date\nA,5,2,2027-02-07\n",
            "row 2, column end_date: .* ends in week 6",
        ),
        ("unit,start,end\nA,5,3\n", "ends before it starts"),
        ("unit,start_date,duration\nA,01/02/2027,2\n", "ambiguous"),
        (
            "unit,start,duration\nA,soon,2\nB,1,1.5\n",
            "(?s)row 2, column start.*row 3, column duration",
        ),
        ("unit,strat,duration\nA,5,2\n", "Did you mean 'start'"),
        ("unit,start,duraton\nA,5,1\n", "Did you mean 'duration'"),
    ],
)
def test_a_bad_schedule_file(read, text, words):
    with pytest.raises(InputError, match=words):
        read(text)


@pytest.mark.parametrize(
    ("rows", "rule"),
    [
        ("A,1,2\nB,1,1\nC,1,1", "tasks"),
        ("A,1,2", "tasks"),
        ("A,1,-2\nB,1,1", "duration"),
        ("A,0,2\nB,1,1", "window"),
    ],
)
def test_broken_rules_are_left_to_the_evaluator(folder, read, rows, rule):
    (violation,) = evaluate(folder.load(), read(f"unit,start,duration\n{rows}\n")).violations
    assert violation.rule == rule


def test_a_result_in_json(read):
    entries = (
        '[{"unit": "A", "start": 5, "duration": 2}, {"unit": "B", "start": null, "duration": 0}]'
    )
    assert read(f'{{"format": 1, "solver": "mip", "schedule": {entries}}}', "result.json") == PLAN


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("{", "not valid JSON"),
        ('{"format": 2, "schedule": []}', "format 2 is newer"),
        ('{"schedule": null}', "holds no schedule"),
        ('{"schedule": [{"unit": "A", "start": true, "duration": 2}]}', "entry 1, column start"),
    ],
)
def test_bad_json(read, text, words):
    with pytest.raises(InputError, match=words):
        read(text, "result.json")


def test_a_missing_file(every_rule, tmp_path):
    with pytest.raises(InputError, match="cannot read"):
        read_schedule(every_rule, tmp_path / "plan.csv")
