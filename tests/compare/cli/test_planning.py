"""Requests and the best effort, as the commands show and write them."""

import json
from dataclasses import replace
from pathlib import Path

import openpyxl
import pytest

from ppmso.cases import write_case
from ppmso.compare import load_results
from tests.support.builders import task
from tests.support.station import STATION

# Units A and B are in one group, and both must lie in weeks 1-3.
CRAMPED = replace(STATION, tasks=[task("A", 2, 1, 3), task("B", 2, 1, 3), task("C", 1)])
REQUESTED = replace(
    STATION,
    tasks=[
        task("A", 2, requested_start=1),
        task("B", 2, requested_start=2),
        task("C", 1, requested_start=8),
    ],
)
IN_THE_WAY = "At that date, group g has 1 too many out in week 2 (2027-01-11 to 2027-01-17), "
IN_THE_WAY += "with unit A also out."
ONLY_THE_OBJECTIVE = "No rule stands in the way, only the objective."


def sheet(path, name):
    return list(openpyxl.load_workbook(path)[name].values)


def test_check_says_what_stands_in_the_way_of_each_moved_request(compare):
    write_case(REQUESTED, "asked")
    printed = compare("check asked plan.csv --out plan.html").stdout
    assert "Requests: 1 granted, 2 moved." in printed
    assert f": 1 week later. {IN_THE_WAY}" in printed
    assert f": 1 week earlier. {ONLY_THE_OBJECTIVE}" in printed
    assert IN_THE_WAY in Path("plan.html").read_text("utf-8")

    requests = json.loads(compare("check asked plan.csv --json").stdout)["requests"]
    assert [each["reason"] for each in requests] == ["", IN_THE_WAY, ONLY_THE_OBJECTIVE]
    (obstacle,) = requests[1]["obstacles"]
    assert (obstacle["rule"], obstacle["tasks"], obstacle["periods"]) == ("group", ["A"], [2])


def test_a_replan_gives_its_own_reasons_and_the_workbook_has_them(compare):
    write_case(REQUESTED, "asked")
    assert compare("replan asked plan.csv --now 3 --out new.xlsx").exit_code == 0
    assert [(row[0], row[-1]) for row in sheet("new.xlsx", "requests")] == [
        ("Unit", "Why"),
        ("B", "That date has passed."),
        ("C", "No rule stands in the way, but the replan would have to move one more task."),
        ("A", None),
    ]
    assert compare("check asked new.xlsx").exit_code == 0


@pytest.mark.slow
def test_the_best_effort_is_shown_and_written_with_what_it_breaks(compare):
    write_case(CRAMPED, "cramped")
    refused = compare("solve cramped")
    assert (refused.exit_code, "--best-effort" in refused.stdout) == (3, True)

    outcome = compare("solve cramped --best-effort --out out")
    assert outcome.exit_code == 1
    assert "Broken rules:\n- group: week 2" in outcome.stdout
    assert "proven that no schedule breaks less" in " ".join(outcome.stdout.split())
    report = Path("out/report.html").read_text("utf-8")
    assert "Best effort" in report
    assert "2 units of group g are out" in report
    assert [row[0] for row in sheet("out/schedule.xlsx", "broken rules")] == ["Rule", "group"]

    stored = json.loads(Path("out/results.json").read_text())
    for name in ("schedule.csv", "schedule.xlsx", "results.json"):
        checked = json.loads(compare(f"check cramped out/{name} --json").stdout)
        assert checked["violations"] == stored["violations"]


@pytest.mark.slow
def test_the_json_has_the_schedule_and_its_violations(compare):
    write_case(CRAMPED, "cramped")
    outcome = compare("replan cramped plan.csv --now 1 --best-effort --json --out new.json")
    document = json.loads(outcome.stdout)
    assert (outcome.exit_code, document["status"], document["moved"]) == (1, "infeasible", ["B"])
    assert [each["start"] for each in document["schedule"]] == [1, 2, 7]
    assert [(each["rule"], each["periods"]) for each in document["violations"]] == [("group", [2])]
    assert load_results("new.json")[0].schedule.to_records() == document["schedule"]


def test_a_valid_schedule_has_no_violations_and_exits_0(compare):
    outcome = compare("replan station plan.csv --now 2 --best-effort --json")
    assert (outcome.exit_code, json.loads(outcome.stdout)["violations"]) == (0, [])
