"""`margin`, `diff`, and `check` as a converter."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

from ppmso.cases import InputNote, read_schedule, write_case, write_schedule
from ppmso.compare import diff
from ppmso.models import InputError, Outage, Schedule, assess_risk, evaluate
from tests.compare.report.years import three_years
from tests.support.builders import schedule_of, task
from tests.support.station import PLAN, STATION


def test_margin_gives_a_row_for_each_period(compare):
    rows = json.loads(compare("margin station plan.csv --json --out margin.csv").stdout)["margin"]
    assert [(row["period"], row["area"]) for row in rows] == [(at, None) for at in range(1, 9)]
    assert [row["mw"] for row in rows] == [21, 22, 23, 24, 35, 36, 27, 38]
    assert "2027-01-11" in Path("margin.csv").read_text().splitlines()[2]
    assert "1 2027-01-04 21 reserve of the system" in compare("margin station plan.csv").stdout


def test_margin_lists_the_starts_that_fit_and_exits_1_if_none_does(compare):
    document = json.loads(compare("margin station plan.csv --unit A --duration 1 --json").stdout)
    assert [each["start"] for each in document["starts"]] == [8, 6, 5]
    result = compare("margin station plan.csv --unit A --duration 3")
    assert result.exit_code == 1
    assert "0 of 6" in result.stdout and "too many units of group g out" in result.stdout
    assert compare("margin station plan.csv --unit A").exit_code == 2


def test_diff_takes_an_old_plan_whose_tasks_are_no_longer_the_cases(compare):
    gone = [Outage("big", 2, 2, "<b>flue"), Outage("sold", 1, 1)]
    write_schedule(STATION, Schedule([Outage("A", 5, 2), Outage("B", 3, 3), *gone]), "old.csv")
    result = compare("diff station old.csv plan.csv --json --out out")
    document = json.loads(result.stdout)
    kinds = ("moved", "cut", "added", "removed")
    tasks = [[row["task"] for row in document[kind]] for kind in kinds]
    assert tasks == [["A", "B"], ["B"], ["C"], ["<b>flue", "sold"]]
    assert document["moved"][0]["new"]["end_date"] == "2027-01-17"
    assert document["old"]["reserve_mw"] == [31, 22, 13, 24, 15, 26, 37, 38]
    assert document["new"]["objective"] == evaluate(STATION, PLAN).objective
    assert "no unit sold" in result.stderr
    page = Path("out/diff.html").read_text()
    assert "&lt;b&gt;flue" in page and "<b>flue" not in page
    assert page.count('<i class="previous" style') == 4 and page.count('class="bar ') == 3
    text = compare("diff station old.csv plan.csv").stdout
    assert "1 outage moved, 1 cut, 1 added and 2 removed." in text and "4 weeks earlier" in text
    assert "The two plans are the same." in compare("diff station plan.csv plan.csv").stdout


def test_diff_gives_the_evaluators_risk_and_cost():
    case, old = three_years()
    new = Schedule([*old.outages[:-1], Outage("Elm 2", 22, 2)])
    figures = diff(case, old, new).figures
    costs = [float(evaluate(case, each).objective) for each in (old, new)]
    assert figures["total_cost"] == pytest.approx(costs)
    assert figures["lole"] == pytest.approx([assess_risk(case, each).lole for each in (old, new)])


def test_diff_calls_a_deferral_cut_and_clips_an_outage_to_the_horizon():
    case = replace(STATION, tasks=[task("A", 2, can_defer=True), *STATION.tasks[1:]])
    old = Schedule([Outage("A", 1, 2), Outage("B", 0, 2), Outage("C", 7, 1)])
    with pytest.warns(InputNote, match="gives B a length"):
        found = diff(case, old, schedule_of(case, A=None, B=3, C=7))
    assert [(each.task, each.summary) for each in found.cut] == [("A", "deferred")]
    assert found.figures["lost_work"] == (0, 2)
    with pytest.raises(InputError, match="none of the units"):
        diff(case, Schedule([Outage("other", 1, 1)]), PLAN)


def test_check_converts_a_schedule_and_refuses_dates_that_the_case_lacks(compare):
    for _ in range(2):
        assert compare("check station plan.csv --out plan.ics").exit_code == 0
    assert Path("plan.ics").read_text().count("BEGIN:VEVENT") == 3
    assert compare("check station plan.csv --out plan.xlsx").exit_code == 0
    assert read_schedule(STATION, "plan.xlsx") == PLAN
    write_case(replace(STATION, start_date=None), "undated")
    write_schedule(replace(STATION, start_date=None), PLAN, "plain.csv")
    for command in ("check", "edit"):
        result = compare(f"{command} undated plain.csv --out plan.xml")
        assert result.exit_code == 2 and "needs dates" in result.stderr and not result.stdout


def test_diff_follows_recurring_work_when_one_overhaul_is_done(compare):
    Path("years").mkdir()
    Path("years/case.toml").write_text('objective="ssr"\nperiod="week"\nstart_date=2027-01-04\n')
    Path("years/load.csv").write_text(
        "week,load_mw\n" + "".join(f"{at},9\n" for at in range(1, 31))
    )
    units = "unit,capacity_mw,duration,max_interval,last_done\nA,50,2,10,2027-02-01\nB,50,,,\n"
    Path("years/units.csv").write_text(units)
    rows = "task,unit,start,duration\nA {},A,5,2\nA {},A,14,2\nA {},A,{},2\n"
    Path("old.csv").write_text(rows.format(1, 2, 3, 23))
    Path("new.csv").write_text(rows.format(0, 1, 2, 24))
    document = json.loads(compare("diff years old.csv new.csv --json").stdout)
    assert [(each["task"], each["change"]) for each in document["moved"]] == [
        ("A 2", "1 week later")
    ]
    assert document["added"] == document["removed"] == []
