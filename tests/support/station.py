"""A small dated station with a valid plan, which the tests of the commands share."""

from dataclasses import replace
from datetime import date

from ppmso.models import Group
from tests.support.builders import schedule_of, small_case, task

STATION = small_case(
    dict.fromkeys([*"ABC", "big"], 10),
    [task("A", 2), task("B", 2), task("C", 1)],
    [9, 8, 7, 6, 5, 4, 3, 2],
    groups=[Group("g", tuple("ABC"), 1)],
    period="week",
    start_date=date(2027, 1, 4),
)
PLAN = schedule_of(STATION, A=1, B=3, C=7)
# Unit A needs a week more than the plan gave it.
OVERRUN = replace(STATION, tasks=[task("A", 3), *STATION.tasks[1:]])
