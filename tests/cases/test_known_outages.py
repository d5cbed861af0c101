"""Outages with known dates, and the rounding of dates, which must err on the safe side."""

import random
from datetime import date, timedelta

import pytest

from ppmso.models import Mode, Precedence

MONDAY = date(2027, 1, 4)  # of week 1, of six
IDLE = "unit,capacity_mw,duration\nA,100,0\nB,50,1\n"


def span(task):
    return task.fixed_start, task.duration


@pytest.mark.parametrize(
    ("columns", "cells", "weeks"),
    [
        ("duration,fixed_start", "14 days,2027-01-09", (1, 3)),
        ("duration,fixed_start", "2,2027-01-09", (1, 3)),
        ("duration,fixed_start", "9 days,2027-01-09", (1, 2)),
        ("duration,fixed_start", "30 hours,2027-01-10", (1, 2)),
        ("duration,fixed_start", "1,2027-01-04 14:00", (1, 2)),
        ("duration,fixed_start", "2,2027-01-11", (2, 2)),
        ("fixed_start,fixed_end", "2027-01-09,2027-01-18", (1, 3)),
        ("fixed_start,fixed_end", "2027-01-11,2027-01-17 23:59", (2, 1)),
        ("fixed_start,fixed_end", "2,4", (2, 3)),
        ("fixed_start,fixed_end,duration", "2027-01-09,2027-01-22,14 days", (1, 3)),
        ("Start,End", "2027-01-09,2027-01-18", (1, 3)),
        ("Outage start,Outage end,duration", "2027-01-09,2027-01-18,", (1, 3)),
        ("start,end,duration", "2,3,n/a", (2, 2)),
        ("duration,fixed_start", "3,2026-12-28", (1, 2)),
        ("duration,fixed_start", "3,6", (6, 1)),
        ("fixed_start,fixed_end", "2027-02-01,9999-12-31", (5, 2)),
        ("duration,fixed_start,earliest,latest", "1,2027-01-09,2027-01-09,2027-01-15", (1, 2)),
    ],
)
@pytest.mark.parametrize("table", ["units", "tasks"])
def test_a_known_outage_covers_the_weeks_that_it_touches(folder, table, columns, cells, weeks):
    files = {"units": f"unit,capacity_mw,{columns}\nA,100,{cells}\n"}
    if table == "tasks":
        files = {"units": IDLE, "tasks": f"task,unit,{columns}\nA,A,{cells}\n"}
    assert span(folder.dated().load(**files).task_by_name["A"]) == weeks


def test_the_rounding_and_the_clipping_are_noted(folder):
    folder.dated().load(units="unit,mw,duration,fixed_start\nA,1,2,2027-01-09\nB,1,3,2026-12-28\n")
    assert "covers every week that it touches: 'A', 3 weeks from week 1 (row 2)" in folder.notes
    assert "only the part inside the horizon is kept: 'B', 2 weeks from week 1" in folder.notes


def test_no_day_of_an_outage_needs_more_crew_than_its_week_is_given(folder):
    rng = random.Random(1)
    folder.set("start_date = 2027-01-04\n[resources]\ncrew = 99\n")
    for _ in range(40):
        offset = rng.randrange(-7, 40)
        days = rng.randrange(8, 29)
        profile = [rng.randrange(1, 20) for _ in range(0, days, 7)]
        needs = {}
        for day in range(max(0, offset), min(42, offset + days)):
            week = day // 7 + 1
            needs[week] = max(needs.get(week, 0), profile[(day - offset) // 7])
        row = f"A,1,{days} days,{MONDAY + timedelta(offset)},{'+'.join(map(str, profile))}"
        (task,) = folder.load(units=f"unit,mw,duration,fixed_start,crew\n{row}\n").tasks
        assert task.fixed_start == min(needs)
        assert task.modes == (Mode(len(needs), {"crew": list(needs.values())}),)


def test_an_outage_outside_the_horizon_is_left_out_with_its_harmless_rules(folder):
    case = folder.dated().load(
        tasks="task,unit,start,end\nOld,A,2026-11-01,2026-11-20\nNext,A,2027-06-01,2027-06-05\n",
        shortened="unit,duration\nOld,1\n",
        precedence="before,after\nOld,B\nA,B\nB,Next\n",
    )
    assert [task.name for task in case.tasks] == ["A", "B"]
    assert case.precedences == (Precedence("A", "B"),)
    assert "left out, as the outage is outside the horizon: 'Old' (row 2)" in folder.notes


def test_a_gap_that_reaches_into_the_horizon_is_not_dropped(folder):
    error = folder.dated().error(
        tasks="task,unit,start,end\nOld,A,2026-12-21,2026-12-27\n",
        precedence="before,after,min_gap\nOld,B,3\n",
    )
    assert "give the other task an earliest or a latest" in error


def test_the_rows_of_an_outage_log_need_no_names(folder):
    case = folder.load(units=IDLE, tasks="unit,from,to\nA,1,2\nA,5,5\n")
    assert [task.name for task in case.tasks] == ["B", "A outage 1", "A outage 2"]


def test_a_start_beside_a_duration_may_be_a_window_and_fixes_nothing(folder):
    (task,) = folder.load(units="unit,mw,duration,start,end\nA,1,2,1,6\n").tasks
    assert span(task) == (None, 2)
    assert "name the columns fixed_start and fixed_end" in folder.notes


def test_a_unit_s_years_of_service_are_no_outage(folder):
    units = "unit,mw,duration,start date,end date\nA,1,,1985-01-01,2040-12-31\nB,1,1,,\n"
    assert [task.name for task in folder.dated().load(units=units).tasks] == ["B"]


@pytest.mark.parametrize(
    ("columns", "cells", "words"),
    [
        ("fixed_start,fixed_end", "3,2", "column fixed_end: the outage ends before it starts"),
        ("fixed_start,fixed_end", ",2", "column fixed_end: an end needs a fixed_start"),
        ("fixed_start,fixed_end", "2,", "column fixed_end: the task needs a start and an end"),
        ("fixed_start,fixed_end", "soon,2", "column fixed_start: 'soon' is not"),
        ("start,end", "2,", "column end: the value is missing"),
        ("fixed_start,fixed_end,duration", "1,2,4", "column fixed_end: '2' disagrees"),
        ("fixed_start,duration", "9999-12-31,1", "outside the years 1900 to 2199"),
        ("latest,duration", "2207-01-31,1", "outside the years 1900 to 2199"),
    ],
)
def test_a_bad_known_outage(folder, columns, cells, words):
    assert words in folder.dated().error(tasks=f"task,unit,{columns}\nT,A,{cells}\n")


def test_a_date_that_stands_for_no_limit(folder):
    case = folder.dated().load(
        units="unit,mw,duration,earliest,latest\nA,1,1,0001-01-01,9999-12-31\n",
        blackouts="first,last\n2027-02-01,31/12/9999\n",
    )
    assert (case.tasks[0].earliest, case.tasks[0].latest) == (1, None)
    assert case.blackouts[0].first == 5 < case.periods < case.blackouts[0].last


def test_a_window_with_times_of_day_shrinks(folder):
    units = "unit,mw,duration,earliest,latest\nA,1,1,2027-01-04 08:00,2027-01-31 12:00\n"
    case = folder.dated().load(units=units)
    assert case.window(case.tasks[0]) == range(2, 4)


def test_a_shortening_of_less_than_a_week_saves_nothing(folder):
    case = folder.load(shortened="unit,duration\nA,10 days\nA,5 days\n")
    assert [mode.duration for mode in case.tasks[0].modes] == [2, 1]
    assert "already has that duration once it is rounded" in folder.notes


def test_the_columns_that_settle_a_log_are_not_called_ignored(folder):
    log = (
        "outage id,version,unit,start,end,status,owner\n"
        "7,1,A,2027-01-04,2027-01-10,approved,Acme\n"
        "7,2,A,2027-01-11,2027-01-17,approved,Acme\n"
    )
    case = folder.dated().load(units=IDLE, tasks=log)
    assert span(case.tasks[-1]) == (2, 1)
    assert "ignored column 'owner', except" in folder.notes
    assert dict(case.tasks[-1].remarks)["outage id"] == "7"
