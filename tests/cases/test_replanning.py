"""From a case and an old schedule to the case of a replan."""

from dataclasses import replace
from datetime import date, datetime

import pytest

from ppmso.cases import InputNote
from ppmso.cases.replanning import replan_case
from ppmso.models import InputError, Mode, Outage, Resource, Schedule, evaluate
from tests.support.builders import schedule_of, small_case, task

CASE = small_case(
    {"A": 10, "B": 10},
    [task("A", 2, crew=3, shorter=[1]), task("B", 1)],
    [0] * 5,
    resources=[Resource("crew", [5] * 5)],
    period="week",
    start_date=date(2027, 1, 4),
)
PLAN = schedule_of(CASE, A=4, B=1)


def kept_score(case):
    """The score of leaving every task alone."""
    return evaluate(case, Schedule(map(case.planned, case.tasks)))


@pytest.mark.parametrize(
    ("day", "period"),
    [
        (date(2026, 1, 1), 1),
        (date(2027, 1, 4), 1),
        (date(2027, 1, 5), 2),
        (datetime(2027, 1, 11, 9), 2),
        (date(2027, 2, 7), 6),
    ],
)
def test_a_date_stands_for_the_first_period_that_has_not_begun(day, period):
    assert replan_case(CASE, PLAN, day).replan.now == period


@pytest.mark.parametrize(
    ("case", "now", "message"),
    [
        (CASE, 7, "now must be a week from 1 to 6"),
        (CASE, date(2027, 2, 9), "after the case's last day, 2027-02-07"),
        (replace(CASE, start_date=None), date(2027, 1, 5), "has no start_date"),
    ],
)
def test_a_present_that_the_case_cannot_place_is_refused(case, now, message):
    with pytest.raises(InputError, match=message):
        replan_case(case, PLAN, now)


def test_a_started_outage_that_overruns_the_horizon_is_cut_off_there():
    overrun = replace(CASE, tasks=[task("A", 4, crew=3), task("B", 1)])
    with pytest.warns(InputNote, match="unit A has started and runs past the end"):
        case = replan_case(overrun, PLAN, 5)
    score = kept_score(case)
    assert (score.feasible, score.cut, score.usage["crew"]) == (True, 0, (0, 0, 0, 3, 3))


@pytest.mark.parametrize(("touched", "cut"), [(3, 0), (2, 1)])
def test_a_started_outage_keeps_every_period_that_it_touches(touched, cut):
    previous = Schedule([Outage("A", 2, touched, spills=True), Outage("B", 1, 1)])
    case = replan_case(CASE, previous, 3)
    assert case.task_by_name["A"].mode(touched) == Mode(touched, {"crew": 3})
    assert case.known_outages["A"].periods == range(2, 2 + touched)
    assert (kept_score(case).feasible, kept_score(case).cut) == (True, cut)
