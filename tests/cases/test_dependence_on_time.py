"""The tables by_start, scenario_risks and resource_minimums, and a group's season."""

import pytest

from ppmso.models import Mode, Outage, Schedule, evaluate

CREW = "start_date = 2027-01-04\n[resources]\ncrew = 9\n"
UNITS = "unit,capacity_mw,duration,crew\nA,100,2,4\nB,50,1,\n"
RISK = 'objective = "scenario_risk"\nperiod = "week"\n'


def test_a_start_keeps_what_its_row_leaves_empty(folder):
    starts = "task,start,duration,crew\nA,1,,\nA,2,3,\nA,2027-01-25,1,7\nA,5,,0\n"
    task, _ = folder.set(CREW).load(units=UNITS, by_start=starts).tasks
    assert dict(task.by_start) == {
        1: Mode(2, {"crew": 4}),
        2: Mode(3, {"crew": 4}),
        4: Mode(1, {"crew": 7}),
        5: Mode(2),
    }


def test_costs_by_start_are_averaged_over_the_horizon(folder):
    case = folder.load(settings=RISK, by_start="unit,start,cost\nA,1,600\nA,3,60\nB,1,-6\n")
    assert evaluate(case, Schedule([Outage("A", 3, 2), Outage("B", 1, 1)])).objective == 9


def test_a_risk_without_a_start_holds_unless_a_start_has_its_own(folder):
    case = folder.load(
        settings=RISK + "quantile = 1\nmean_weight = 0\n",
        scenario_risks="task,start,period,risk\nA,,2,0+12\nA,2,2,0+24\n",
    )
    excesses = [
        evaluate(case, Schedule([Outage("A", start, 2), Outage("B", 6, 1)])).objective
        for start in (1, 2, 3)
    ]
    assert excesses == [1, 2, 0]


def test_risks_with_decimal_commas(folder):
    case = folder.load(settings=RISK, scenario_risks="task;period;risk\nB;1;1,5+-2,25\n")
    assert case.scenarios.risks["B"].at(1).tolist() == [1.5, -2.25]


@pytest.mark.parametrize(
    ("cell", "season"),
    [
        ("", None),
        ("never", ()),
        ("3", (3,)),
        ("1-2+5 to 99", (1, 2, 5, 6)),
        ("2027-01-13 to 2027-01-19", (2, 3)),
    ],
)
def test_a_group_s_season(folder, cell, season):
    case = folder.dated().load(groups=f"group,units,max_out,only_in\nG,A+B,1,{cell}\n")
    assert case.groups[0].season == season


def test_a_resource_s_minimums_and_tolerance(folder):
    folder.set(CREW + "[tolerances]\ncrew = 1e-5\n")
    rows = "resource,first,last,minimum\ncrew,,,1\ncrew,2027-01-13,3,2\n"
    (crew,) = folder.load(units=UNITS, resource_minimums=rows).resources
    assert (crew.minimums, float(crew.tolerance)) == ((1, 2, 2, 1, 1, 1), 1e-5)


@pytest.mark.parametrize(
    ("table", "content", "words"),
    [
        ("by_start", "task,start\nA,7\n", "row 2, column start: 7 is outside weeks 1-6"),
        ("by_start", "task,start\nA,1\nA,1\n", "row 3, column start: this start of unit A is"),
        ("by_start", "task,start,crew\nA,1,1+2+3\n", "row 2, column crew: unit A has 3 crew"),
        ("by_start", "task,start,duration\nA,1,0\n", "row 2, column duration: a duration is"),
        ("by_start", "task,start\nC,1\n", "row 2, column task: unknown unit or task 'C'"),
        ("by_start", "task,cost\nA,1\n", "there is no column start"),
        ("scenario_risks", "task,period,risk\nA,1,1+x\n", "row 2, column risk: '1+x' is not"),
        ("scenario_risks", "task,period,risk\nA,1,1+2\nB,1,3\n", "row 3, column risk: there are"),
        ("scenario_risks", "task,start,period,risk\nA,1,3,1\n", "is not out in week 3"),
        ("resource_minimums", "resource,minimum\ncrow,1\n", "Did you mean 'crew'?"),
        ("groups", "group,units,max_out,only_in\nG,A,0,5 to 2\n", "in two parts"),
        ("groups", "group,units,max_out,only_in\nG,A,0,winter\n", "column only_in: 'winter'"),
    ],
)
def test_a_fault_is_reported_at_its_place(folder, table, content, words):
    error = folder.set(CREW).error(units=UNITS, **{table: content})
    assert error.startswith(f"{table}.csv")
    assert words in error
