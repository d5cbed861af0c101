"""Proofs and bounds of the objectives that reach the search as floats."""

import random
from dataclasses import replace
from fractions import Fraction

import pytest

from ppmso.models import Scenarios, TaskRisk, evaluate
from ppmso.models.integer.problem import BASE
from ppmso.models.terms.subproblem import Subproblem
from ppmso.models.translation import to_plan, to_problem
from tests.support.builders import schedule_of, small_case, task
from tests.support.claims import assert_proves
from tests.support.extended_cases import COST_OBJECTIVES, RULES, extended_case, ranked_schedules

engines = pytest.mark.parametrize("solver", ["mip", "cp"])


def case_with_costs(costs):
    """Tasks of one period that cannot overlap, each with a cost for every start."""
    periods = len(next(iter(costs.values())))
    load = [10 * len(costs) - 10] * periods
    case = small_case(dict.fromkeys(costs, 10), [task(name, 1) for name in costs], load)
    risks = {
        name: TaskRisk.from_starts({start: [[cost]] for start, cost in enumerate(by_start, 1)})
        for name, by_start in costs.items()
    }
    return replace(case, objective="scenario_risk", scenarios=Scenarios([1] * periods, risks))


def feasible_plans(case):
    """Each schedule that keeps the rules, as its objective and its placements by task."""
    for score, schedule in ranked_schedules(case):
        yield score.objective, dict(enumerate(to_plan(case, schedule)))


@engines
def test_one_cent_in_a_billion_is_not_left_open(solver):
    case = case_with_costs({"a": [1e9, 1e9 + 0.02, 2e9], "b": [5.0, 5.01, 1e6]})
    best, near_miss = schedule_of(case, a=1, b=2), schedule_of(case, a=2, b=1)
    answer = assert_proves(solver, case, best, start=near_miss, use_dp=False)
    assert answer.bound == Fraction("1000000005.01") / 3


@pytest.mark.slow
@engines
def test_thousands_of_ties_without_a_granularity_do_not_hold_up_the_proof(solver):
    rng = random.Random(1)
    costs = {name: [rng.random()] * 12 for name in "cdefg"}
    costs["a"] = [0.0, *(1 + rng.random() for _ in range(11))]
    costs["b"] = [0.0, 1 / 3, *(1000 + rng.random() for _ in range(10))]
    case = case_with_costs(costs)
    assert to_problem(case).form.granularity is None
    best = schedule_of(case, a=1, b=2, c=3, d=4, e=5, f=6, g=7)
    answer = assert_proves(solver, case, best, use_dp=False)
    assert evaluate(case, answer.schedule).objective == evaluate(case, best).objective


@pytest.mark.parametrize("objective", COST_OBJECTIVES)
def test_a_subgradient_never_overstates_a_change(objective):
    case = extended_case("plain", objective, 0)
    form = to_problem(case).form
    plans = list(feasible_plans(case))
    for value, plan in (plans[0], plans[-1]):
        costs = form.subgradient(plan)
        for other_value, other in plans:
            change = costs.value(other) - costs.value(plan)
            assert change <= other_value - value + 1e-9 * abs(value)


@pytest.mark.slow
@pytest.mark.parametrize("objective", ["requests", "lost_profit", "scenario_risk"])
def test_the_relaxation_and_its_reduced_costs_bound_every_plan(objective, monkeypatch):
    monkeypatch.setattr("ppmso.models.forms.costs.FEWEST_RELAXED_TERMS", 0)
    raised = 0
    for rule in RULES:
        case = extended_case(rule, objective, 0)
        problem = to_problem(case)
        subproblem = Subproblem(problem, BASE, problem.lost_range)
        better_bounds = []
        root = problem.form.relax(subproblem, 60, lambda: False, better_bounds.append)
        raised += bool(better_bounds)
        for value, plan in feasible_plans(case):
            reduced_cost = sum(root.reduced_costs[placed] for placed in subproblem.count(plan))
            assert root.bound + Fraction(reduced_cost) <= value
    assert raised
