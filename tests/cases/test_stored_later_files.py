"""Files with the columns and tables that were added to format 1 must keep opening too.

Never edit the samples in format1_later.
"""

from dataclasses import replace
from datetime import date
from pathlib import Path

import pytest

from ppmso.cases import load_case, read_schedule, write_case
from ppmso.models import (
    Case,
    Chronology,
    Group,
    Mode,
    Outage,
    Resource,
    Scenarios,
    Schedule,
    Task,
    TaskRisk,
    Unit,
)

pytestmark = pytest.mark.filterwarnings("ignore::ppmso.cases.InputNote")

SAMPLES = Path(__file__).parent / "format1_later"


def by_week(value_of_day):
    return [list(map(value_of_day, range(first, first + 7))) for first in (1, 8, 15, 22)]


def alder_task(name):
    return Task(name, name, [Mode(1, {"crew": 4})], requested_start=2, request_weight=2.5)


DAYS = Chronology(
    by_week(lambda day: 200 + day),
    24,
    renewable_mw=by_week(lambda day: 10 * (day % 3)),
    price=by_week(lambda day: 30 - 2 * day),
)
BIRCH = Mode(2, {"crew": [5, 3]})
BIRCH_RISK = TaskRisk.from_starts({2: [[100], [1.5, -2]], 3: [[1.5, -2]]})
EXPECTED = Case(
    "case",
    [
        Unit("Alder-1", 300, marginal_cost=21.5),
        Unit("Alder-2", 300, marginal_cost=21.5),
        Unit("Birch", 200, marginal_cost=-3),
    ],
    [
        alder_task("Alder-1"),
        alder_task("Alder-2"),
        Task(
            "Birch",
            "Birch",
            [BIRCH],
            by_start={2: BIRCH, 3: Mode(1, {"crew": 8})},
            start_costs={2: 100},
        ),
        Task("Leak", "Birch", [Mode(1, {"crew": 2})], outage_mw=50, fixed_start=1),
    ],
    [206, 212, 221, 227],
    "requests",
    title="The columns and tables added to format 1",
    resources=[Resource("crew", [20] * 4, minimums=[0, 1, 1, 0], tolerance=1e-5)],
    groups=[Group("River", ["Alder-1", "Alder-2"], 1, season=[1, 2, 4])],
    period="week",
    start_date=date(2027, 1, 4),
    chronology=DAYS,
    load_uncertainty=0.02,
    value_of_lost_load=5000,
    scenarios=Scenarios([1, 1, 2, 1], {"Birch": BIRCH_RISK}, 0.8, 0.5),
)


def test_a_folder_opens():
    assert load_case(SAMPLES / "case") == EXPECTED


def test_a_workbook_opens_in_which_the_cost_of_a_start_was_written_as_a_risk():
    tasks = [replace(task, start_costs=()) for task in EXPECTED.tasks]
    assert load_case(SAMPLES / "case.xlsx") == replace(EXPECTED, tasks=tasks)


def test_a_schedule_opens_with_the_start_that_was_changed_by_hand():
    assert read_schedule(EXPECTED, SAMPLES / "schedule.csv") == Schedule(
        [
            Outage("Alder-1", 2, 2, spills=True),
            Outage("Alder-2", 4, 1),
            Outage("Birch", 2, 2),
            Outage("Birch", 1, 1, "Leak"),
        ]
    )


@pytest.mark.parametrize("form", ["copy", "copy.xlsx"])
@pytest.mark.parametrize("blanks", [False, True])
def test_the_case_is_written_whole(tmp_path, form, blanks):
    write_case(EXPECTED, tmp_path / form, blanks=blanks)
    assert load_case(tmp_path / form) == replace(EXPECTED, name="copy")
