"""`compare check`, and with it the figures that `solve` shows too."""

import json
from dataclasses import replace
from datetime import date
from pathlib import Path

import pytest

from ppmso.cases import write_schedule
from ppmso.models import Schedule
from tests.support.builders import schedule_of, task
from tests.support.report_samples import hourly, scenario_case
from tests.support.station import PLAN, STATION


@pytest.fixture
def check(compare, monkeypatch):
    """Check a schedule of a case that is built in Python."""

    def invoke(case, schedule, options=""):
        monkeypatch.setattr("ppmso.compare.api.load_case", lambda source, **_: case)
        write_schedule(case, schedule, "given.json")
        return compare(f"check case given.json {options}")

    return invoke


def test_each_broken_rule_is_named_and_marked_in_the_report(check):
    outcome = check(STATION, schedule_of(STATION, A=1, B=2, C=7), "--out checked")
    page = Path("checked/report.html").read_text("utf-8")
    assert outcome.exit_code == 1
    assert "- group: week 2 (2027-01-11 to 2027-01-17): 2 units of group g" in outcome.stdout
    assert "The schedule has 1 broken rule." in page
    assert page.count('title="Breaks a rule: 2027-01-11 to 2027-01-17"') == 2
    assert page.count("breaks a rule (group)") == 2


def test_a_request_in_mid_week_is_shown_as_it_was_made(check):
    start = PLAN.by_task["A"].start
    saturday = date.fromordinal(STATION.first_day(start).toordinal() + 5)
    tasks = [
        replace(each, requested_start=start, requested_date=saturday) if each.name == "A" else each
        for each in STATION.tasks
    ]
    outcome = check(replace(STATION, tasks=tasks), PLAN, "--out checked.html")
    page = Path("checked.html").read_text("utf-8")
    assert f"asked for {saturday}" in outcome.stdout
    assert f"<span>{saturday}</span>" in page
    assert f"Requested: {saturday}" in page
    assert "granted, from the start of that week" in page


def test_another_objective_scores_the_same_schedule(check):
    document = json.loads(check(STATION, PLAN, "--json --objective min_reserve").stdout)
    assert document["objective"] == min(document["reserve_mw"])


def test_a_schedule_that_cannot_be_scored_still_gets_its_report(check):
    outcome = check(STATION, Schedule(PLAN.outages[:2]), "--json --out checked.html")
    document = json.loads(outcome.stdout)
    assert (outcome.exit_code, document["objective"], document["risk"]) == (1, None, None)
    assert "unit C is due but not in the schedule" in Path("checked.html").read_text("utf-8")


def test_risk_and_money_stand_beside_their_values_with_no_maintenance(check):
    # Load is lost only by day: with a chance of 0.01 in week 1, and of 0.1 in week 2.
    case, schedule = hourly()
    lines = check(case, schedule).stdout.splitlines()
    assert "LOLE: 0.77 days, against 0.14 with no maintenance (+0.63)." in lines
    assert "LOLE: 9.24 hours, against 1.68 with no maintenance (+7.56)." in lines
    assert "Unserved energy: 462 MWh, against 84 with no maintenance (+378)." in lines
    assert "Production cost: 546,000, against 420,000 with no maintenance (+126,000)." in lines
    assert "Lost profit: 336,000, against 0 with no maintenance." in lines

    document = json.loads(check(case, schedule, "--json").stdout)
    assert document["risk"]["lole_days"] == pytest.approx(0.77)
    assert document["no_maintenance"]["risk"]["lole_hours"] == pytest.approx(1.68)
    assert document["production_cost"] == 546_000
    assert document["no_maintenance"]["production_cost"] == 420_000


def test_requests_are_granted_or_moved(check):
    tasks = [task("A", 2, requested_start=1), task("B", 2, requested_start=2), task("C", 1)]
    case = replace(STATION, tasks=tasks)
    text = check(case, PLAN).stdout
    assert "Requests: 1 granted, 1 moved." in text
    assert "- moved: unit B, asked for week 2 (2027-01-11 to 2027-01-17): 1 week later" in text
    requests = json.loads(check(case, PLAN, "--json").stdout)["requests"]
    assert [(each["task"], each["granted"]) for each in requests] == [("A", True), ("B", False)]


def test_a_case_without_load_says_nothing_of_megawatts(check):
    text = check(*scenario_case()).stdout
    assert "Risk: a mean of 2.25 (weight 0.5), and an excess of 1.25 at the 0.9 quantile" in text
    assert "MW" not in text
    assert "shortened" not in text
