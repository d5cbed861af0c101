"""The problem in whole numbers admits the schedules that the evaluator does, at the same score."""

import pickle
from dataclasses import replace

import pytest

from ppmso.models import evaluate
from ppmso.models.forms import ExpectedLoss
from ppmso.models.integer.infeasibility_checks import find_infeasibility
from ppmso.models.integer.presolve import plainly_infeasible
from ppmso.models.objectives import OBJECTIVES
from ppmso.models.translation import to_plan, to_problem
from tests.support.extended_cases import RULES, all_schedules, extended_case, ranked_schedules
from tests.support.year_cases import year_case


def admits(problem, plan):
    placed = all(job.allows(placement) for job, placement in zip(problem.jobs, plan, strict=True))
    return placed and problem.allows(plan)


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in range(1, 8))]
)
@pytest.mark.parametrize("rule", RULES)
def test_a_plan_is_admitted_exactly_when_its_schedule_is_feasible(rule, seed):
    case = extended_case(rule, "ssr", seed)
    problem = to_problem(case)
    assert not plainly_infeasible(problem)
    assert find_infeasibility(problem) is None
    for schedule in all_schedules(case):
        score, plan = evaluate(case, schedule), to_plan(case, schedule)
        assert admits(problem, plan) == score.feasible
        if score.feasible:
            assert problem.cost(plan) * problem.scale == score.objective
            assert (problem.lost_work(plan), problem.moves(plan)) == (score.cut, len(score.moved))


@pytest.mark.slow
@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("rule", ["overlapping", "by_start"])
def test_each_form_has_its_objectives_value_and_a_true_bound(rule, objective):
    case = extended_case(rule, objective, 0)
    problem = to_problem(case)
    exact = not isinstance(problem.form, ExpectedLoss) or problem.form.table().exact
    for score, schedule in ranked_schedules(case)[::7]:
        plan = to_plan(case, schedule)
        if exact:
            value = float(problem.cost(plan) * problem.scale)
            assert value == pytest.approx(float(score.objective), rel=1e-11, abs=1e-13)
        assert (
            problem.form.bound(problem, score.cut) / problem.scale
            <= score.objective / problem.scale
        )


@pytest.mark.slow
def test_the_random_replans_do_have_breaches_in_their_past():
    cases = [extended_case("past", "ssr", seed) for seed in range(8)]
    scores = [evaluate(case, next(all_schedules(case))) for case in cases]
    assert len({each.rule for score in scores for each in score.unavoidable}) >= 3


def test_a_case_is_translated_once_and_its_problem_travels_with_it(monkeypatch):
    case = replace(extended_case("plain", "lvl", 0))
    problem = to_problem(case)
    assert to_problem(replace(case, objective="ssr")).form != problem.form
    monkeypatch.setattr("ppmso.models.translation.RowBuilder", None)
    assert to_problem(pickle.loads(pickle.dumps(case))) == problem


@pytest.mark.parametrize("objective", sorted(set(OBJECTIVES) - {"scenario_risk"}))
def test_a_problem_that_has_been_used_can_still_be_sent_to_a_worker(objective):
    case = replace(year_case(0, objective), caps={"eue": 1e6, "total_cost": 1e9})
    problem = to_problem(case)
    bound = problem.form.bound(problem, 0)
    sent = to_problem(pickle.loads(pickle.dumps(case)))
    assert (sent.form.bound(sent, 0), len(sent.caps)) == (bound, 2)
