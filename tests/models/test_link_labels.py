"""Messages call a link a link."""

from ppmso.models import Case, Link, Mode, Outage, Schedule, Task, Unit, evaluate


def test_a_schedule_s_faults_name_links():
    units = (Unit("A", 100, area="North"), Unit("B", 100, area="South"))
    links = (Link("Tie", "North", "South", 30), Link("Spare", "North", "South", 30))
    tasks = (Task("Tie", "Tie", (Mode(1),)), Task("paint", "Tie", (Mode(1),)))
    case = Case("linked", units, tasks, (10, 10), links=links)
    schedule = Schedule([Outage("A", 1, 1, "paint"), Outage("Spare", 1, 1)])
    assert [each.message for each in evaluate(case, schedule).violations] == [
        "link Tie is due but not in the schedule",
        "task paint is on link Tie, not on unit A",
        "link Spare has no such task due",
    ]
