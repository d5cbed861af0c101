"""Schedules as iCalendar and as Microsoft Project XML, read back by others' libraries."""

import json
import shutil
import subprocess
from dataclasses import replace
from datetime import date, datetime, timedelta
from importlib.util import find_spec
from pathlib import Path
from xml.etree import ElementTree

import pytest

from ppmso.cases import write_schedule
from ppmso.cases.writing import schedule as calendars
from ppmso.models import InputError, Precedence, Schedule
from tests.support.builders import schedule_of, small_case, task

AWKWARD = "=Å; b, c\\n <&> " + "発電所" * 30
CASE = small_case(
    {"Ash": 100, AWKWARD: 50, "Elm": 200},
    [
        task("Ash 1", 2, unit="Ash", remarks={"Ticket": "WO-7\r\nEND:VEVENT\x07"}),
        task("Ash 2", 1, unit="Ash", can_defer=True),
        task(AWKWARD, 3, shorter=[2]),
        task("boiler", 1, unit="Elm", fixed_start=8, outage_mw=20),
    ],
    [100] * 8,
    precedences=[
        Precedence("Ash 1", AWKWARD, 1, 3),
        Precedence(AWKWARD, "boiler"),
        Precedence("Ash 2", "boiler"),
    ],
    period="week",
    start_date=date(2027, 1, 4),
)
PLAN = schedule_of(CASE, **{"Ash 1": 1, "Ash 2": None, AWKWARD: (5, 2), "boiler": 8})


def events_of(case, schedule, path):
    icalendar = pytest.importorskip("icalendar")
    write_schedule(case, schedule, path)
    events = icalendar.Calendar.from_ical(path.read_bytes()).walk("VEVENT")
    assert not any(event.errors for event in events)
    return {str(event["SUMMARY"]): event for event in events}


def test_a_calendar_has_each_outage_as_an_all_day_event(tmp_path):
    events = events_of(CASE, PLAN, tmp_path / "plan.ics")
    days = {name: (each["DTSTART"].dt, each["DTEND"].dt) for name, each in events.items()}
    assert days["Ash 1"] == (date(2027, 1, 4), date(2027, 1, 18))
    assert days[AWKWARD] == (date(2027, 2, 1), date(2027, 2, 15))
    assert events["Ash 1"]["DESCRIPTION"].endswith("Ticket: WO-7\nEND:VEVENT\\x07")
    assert events["Elm: boiler"]["DESCRIPTION"] == "Unit: Elm\nMW out: 20"
    assert [name for name in events if events[name]["STATUS"] == "CANCELLED"] == ["Ash 2"]
    lines = (tmp_path / "plan.ics").read_bytes().split(b"\r\n")
    assert lines.pop() == b""
    assert all(len(line) <= 75 and line.decode().isprintable() for line in lines)


def test_a_later_plan_updates_the_same_events(tmp_path, monkeypatch):
    before = events_of(CASE, PLAN, tmp_path / "plan.ics")

    class Tomorrow(datetime):
        @classmethod
        def now(cls, zone):
            return max(datetime.now(zone), calendars._FIRST_REVISION) + timedelta(1)

    monkeypatch.setattr(calendars, "datetime", Tomorrow)
    later = replace(CASE, name="copy", tasks=CASE.tasks[::-1], start_date=date(2027, 1, 11))
    moved = schedule_of(later, **{"boiler": 8, AWKWARD: 5, "Ash 2": 4, "Ash 1": 2})
    after = events_of(later, moved, tmp_path / "plan.ics")
    assert len({each["UID"] for each in before.values()}) == 4
    for name, event in before.items():
        assert after[name]["UID"] == event["UID"]
        assert after[name]["SEQUENCE"] > event["SEQUENCE"]
    assert after["Ash 1"]["UID"] == "408517bb-da4c-5003-a529-16d002b07923"  # as users hold it


@pytest.mark.parametrize("suffix", [".ics", ".XML"])
def test_a_case_without_dates_or_a_schedule_that_does_not_fit_is_refused(suffix, tmp_path):
    with pytest.raises(InputError, match=r"needs dates.*start_date"):
        write_schedule(replace(CASE, start_date=None), PLAN, tmp_path / f"plan{suffix}")
    with pytest.raises(InputError, match="not in the schedule"):
        write_schedule(CASE, Schedule(PLAN.outages[1:]), tmp_path / f"plan{suffix}")
    assert not list(tmp_path.iterdir())


def test_project_must_not_move_a_fixed_outage_or_one_that_breaks_its_precedence(tmp_path):
    early = schedule_of(CASE, **{"Ash 1": 1, "Ash 2": 7, AWKWARD: 3, "boiler": 8})
    write_schedule(CASE, early, tmp_path / "plan.xml")
    kinds = ElementTree.parse(tmp_path / "plan.xml").findall(".//{*}ConstraintType")
    assert [each.text for each in kinds] == ["4", "4", "2", "2"]


@pytest.mark.slow
def test_mpxj_reads_the_project_and_its_precedences(tmp_path):
    package = find_spec("mpxj")
    if package is None or shutil.which("java") is None:
        pytest.skip("this test needs mpxj and Java")
    write_schedule(CASE, PLAN, tmp_path / "plan.xml")
    jars = Path(package.origin).parent / "lib" / "*"
    for output in ("read.json", "again.xml"):
        convert = ["java", "-cp", jars, "org.mpxj.sample.MpxjConvert", "plan.xml", output]
        subprocess.run(convert, cwd=tmp_path, check=True, capture_output=True)

    tasks = {
        each["name"]: each for each in json.loads((tmp_path / "read.json").read_bytes())["tasks"]
    }
    assert list(tasks) == ["Ash 1", AWKWARD, "Elm: boiler"]
    day = 8 * 3600
    own = tasks[AWKWARD]
    assert (own["start"][:10], own["finish"][:10]) == ("2027-02-01", "2027-02-14")
    assert own["duration"] == 14 * day
    assert "At most 3 weeks after Ash 1" in own["notes"] and "WO-7" in tasks["Ash 1"]["notes"]
    (link,) = own["predecessors"]
    assert link["predecessor_task_unique_id"] == tasks["Ash 1"]["unique_id"]
    assert (link["type"], link["lag"]) == ("FS", 7 * day)
    assert len(tasks["Elm: boiler"]["predecessors"]) == 1  # that on a deferred task has lapsed

    # MPXJ writes its elements in the order of Microsoft's schema, which Project insists on.
    ours, theirs = (ElementTree.parse(tmp_path / name) for name in ("plan.xml", "again.xml"))
    for path in (".", ".//{*}Calendar", ".//{*}Task[{*}PredecessorLink]", ".//{*}PredecessorLink"):
        own_tags, their_tags = ([each.tag for each in tree.find(path)] for tree in (ours, theirs))
        assert [tag for tag in their_tags if tag in own_tags] == own_tags
