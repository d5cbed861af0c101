"""What each objective needs and gives, and that a new one takes a single class."""

from dataclasses import replace
from fractions import Fraction

import pytest

from ppmso.models import Chronology, Scenarios, TaskRisk, Unit, evaluate
from ppmso.models.objectives import OBJECTIVES, Objective
from ppmso.models.validation import find_faults
from tests.support.builders import answer_of, schedule_of, small_case, task

CASE = small_case({"A": 10, "B": 20}, [task("A", 2), task("B", 1)], [0] * 4, period="week")


@pytest.mark.parametrize(
    ("objective", "need"),
    [
        ("requests", "a requested_start for at least one task"),
        ("lole", "a forced_outage_rate for the units"),
        ("lole_days", "the load by the day or the hour"),
        ("lole_hours", "the load by the hour"),
        ("eue", "the load by the hour"),
        ("production_cost", "a marginal_cost for A and B"),
        ("lost_profit", "a price beside the load, and the length of a period"),
        ("scenario_risk", "the tasks' risks in each scenario"),
    ],
)
def test_an_objective_says_what_the_case_lacks(objective, need):
    messages = [fault.message for fault in find_faults(replace(CASE, objective=objective))]
    assert f"the objective {objective} needs {need}" in messages


def test_hours_that_no_longer_match_the_peaks_are_never_used():
    units = [Unit("A", 10, 0.1), Unit("B", 20, 0.1)]
    hours = Chronology([[1, 2]] * 4)
    raised = replace(CASE, units=units, chronology=hours, load_mw=[3] * 4)
    assert find_faults(replace(raised, objective="lole")) == []
    (fault,) = find_faults(replace(raised, objective="eue"))
    assert "a chronology whose peaks are the case's load_mw" in fault.message


def test_requests_weigh_each_period_moved_and_take_the_least_lost_work_first():
    tasks = [
        task("A", 2, shorter=[1], requested_start=3, request_weight=2.5),
        task("B", 1, requested_start=1),
    ]
    case = replace(CASE, tasks=tasks, objective="requests")
    assert evaluate(case, schedule_of(case, A=1, B=4)).rank == (0, 8)
    assert evaluate(case, schedule_of(case, A=(3, 1), B=1)).rank == (1, 0)


def test_scenario_risk_is_the_mean_plus_the_excess_of_the_quantile():
    risks = {
        "A": TaskRisk.from_starts({1: [[1, 2, 9], [4]]}),
        "B": TaskRisk.from_starts({1: [[2, 1, 0]]}),
    }
    scenarios = Scenarios([3, 1, 1, 1], risks, quantile=0.9, mean_weight=0.25)
    case = replace(CASE, scenarios=scenarios, objective="scenario_risk")
    # Period 1 has the totals 3, 3 and 9: a mean of 5 and an excess of 4. Period 2 has a mean of 4.
    expected = (Fraction(5 + 4, 4) + Fraction(3 * 4, 4)) / 4
    assert evaluate(case, schedule_of(case, A=1, B=1)).objective == expected


def test_a_case_keeps_only_what_its_objective_reads():
    units = [Unit("A", 10, marginal_cost=5), Unit("B", 20, marginal_cost=7)]
    richer = replace(CASE, units=units, chronology=Chronology([[0, 0]] * 4))
    assert richer.essentials() == CASE
    costed = replace(richer, objective="production_cost")
    assert costed.essentials() == costed


@pytest.mark.slow
def test_a_new_objective_is_one_class_and_one_entry(monkeypatch):
    class LateStarts(Objective):
        name = "late"
        description = "periods left after the starts"

        def value(self, system, schedule):
            return Fraction(sum(system.periods - outage.start for outage in schedule))

    monkeypatch.setitem(OBJECTIVES, "late", LateStarts())
    case = replace(CASE, objective="late")
    assert find_faults(case) == []
    assert answer_of("aco", case, evaluations=500).schedule == schedule_of(case, A=3, B=4)
