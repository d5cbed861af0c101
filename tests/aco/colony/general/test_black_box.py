"""A user's own function as the colony's objective."""

from dataclasses import replace

import pytest

from ppmso.compare import solve
from ppmso.models import evaluate
from tests.support.builders import answer_of, small_case, task
from tests.support.extended_cases import RULES, extended_case, ranked_schedules

pytestmark = pytest.mark.slow  # whichever test comes first compiles the search


def distance_from_week_30(schedule):
    return sum(abs(outage.start - 30) for outage in schedule)


def one_at_a_time(objective):
    tasks = [task(name, 2) for name in "ABC"]
    return small_case(dict.fromkeys("ABC", 10), tasks, [15] * 52, objective)


def test_a_function_is_minimised_and_sees_only_feasible_schedules():
    calls = []

    def objective(schedule):
        calls.append(schedule)
        return distance_from_week_30(schedule)

    case = one_at_a_time("ssr")
    result = solve(case, objective=objective, parameters={"evaluations": 3000})
    assert (result.status, result.objective, result.bound) == ("feasible", 4, None)
    assert sorted(outage.start for outage in result.schedule) == [28, 30, 32]
    assert all(evaluate(case, schedule).feasible for schedule in calls)
    assert "mip: the objective is a Python function" in result.message


@pytest.mark.parametrize("parameters", [{}, {"local_search": False}, {"ants": 1, "alpha": 0.0}])
def test_an_evaluation_is_one_call(parameters):
    calls = []
    case = one_at_a_time(lambda schedule: calls.append(schedule) or 1.0)
    answer = answer_of("aco", case, evaluations=60, **parameters)
    assert answer.statistics["evaluations"] == len(calls) == 60


def test_a_function_that_fails_gives_an_error_result():
    result = solve("22unit", "aco", objective=lambda schedule: float("nan"))
    assert (result.status, result.message) == (
        "error",
        "the objective function returned nan; it must return a finite number",
    )


@pytest.mark.parametrize("policy", ["product", "least"])
@pytest.mark.parametrize("rule", RULES)
def test_a_function_reaches_its_optimum_under_each_rule(rule, policy):
    def objective(schedule):
        return sum(((outage.start or 0) - 3.3) ** 2 + outage.duration for outage in schedule)

    case = replace(extended_case(rule, "ssr", 0), objective=objective, cut_policy=policy)
    optimum, _ = ranked_schedules(case)[0]
    score = evaluate(case, answer_of("aco", case, evaluations=1500).schedule)
    assert score.feasible
    assert score.rank == pytest.approx(optimum.rank)
