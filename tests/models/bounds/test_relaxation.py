"""The Lagrangian bound and its reduced costs, against every schedule of small random cases."""

from collections import Counter
from fractions import Fraction
from itertools import count

import numpy as np
import pytest
from scipy.optimize import linprog

from ppmso.cases import load_case
from ppmso.cases.generator import generate_weekly_case
from ppmso.models.bounds import dual, relaxation
from ppmso.models.bounds.costs import reserve_costs
from ppmso.models.bounds.patterns import items_of
from ppmso.models.bounds.relaxation import LagrangianRelaxation
from ppmso.models.bounds.reserves import ReserveShape, WaterFilling
from ppmso.models.integer.problem import BASE
from ppmso.models.integer.time_indexed import JobPlacement
from ppmso.models.terms.subproblem import Subproblem
from ppmso.models.translation import to_plan, to_problem
from tests.support.extended_cases import RULES, extended_case, ranked_schedules
from tests.support.random_cases import FLAVOURS, random_case

pytestmark = pytest.mark.slow

DUALS = ("continuous", "all patterns", "cheap patterns", "stopped")


def relaxed(costs, kind, monkeypatch):
    """The relaxation after its search for prices, and every bound that it reported."""
    monkeypatch.setattr(dual, "COOLING", (0.2, 0.01))
    monkeypatch.setattr(dual, "ROUNDS", 1)
    if kind == "cheap patterns":
        monkeypatch.setattr(relaxation, "FEW_PATTERNS", 0)
        monkeypatch.setattr(relaxation, "MOST_PATTERNS", 5 * costs.problem.periods)
    asked = count()
    result = LagrangianRelaxation(costs)
    bounds = [result.bound]
    result.improve(
        lambda: kind == "stopped" and next(asked) > 5, bounds.append, patterns=kind != "continuous"
    )
    return result, bounds


def running_items(problem, plan):
    """For each period, how many of each item a plan has running."""
    running = [Counter() for _ in range(problem.periods)]
    for job, placement in zip(problem.jobs, plan, strict=True):
        if placement.duration:
            for period, item in enumerate(items_of(job.mode_at(placement)), placement.start):
                running[period][item] += 1
    return running


def check_relaxation(case, monkeypatch):
    """A plan's level is at least the bound plus its reduced costs, and its patterns are kept."""
    problem = to_problem(case)
    best_score, _ = ranked_schedules(case)[0]
    cuts = best_score.cut, min(best_score.cut + 1, problem.lost_range[1])
    most_moves = len(best_score.moved) + 1 if problem.is_replan else None
    plans = [
        to_plan(case, schedule)
        for score, schedule in ranked_schedules(case)
        if cuts[0] <= score.cut <= cuts[1] and len(score.moved) <= (most_moves or 0)
    ]
    levels = list(map(problem.base_objective, plans))
    choices = Subproblem(problem, BASE, cuts).placements
    costs = reserve_costs(ReserveShape(problem, cuts), cuts, most_moves)

    for kind in DUALS:
        with monkeypatch.context() as patch:
            result, bounds = relaxed(costs, kind, patch)
            assert max(bounds) == result.bound <= min(levels)
            reduced_costs = dict(
                zip(choices, result.placement_reduced_costs().tolist(), strict=True)
            )
            for plan, level in zip(plans, levels, strict=True):
                own = [reduced_costs[JobPlacement(job, *placed)] for job, placed in enumerate(plan)]
                assert result.bound + sum(map(Fraction, own)) <= level
            for plan, level in sorted(zip(plans, levels, strict=True), key=lambda x: x[1])[:2]:
                check_patterns_are_kept(problem, plan, result.patterns(level, 10**6))


def check_patterns_are_kept(problem, plan, patterns):
    if patterns is None:
        return
    for running, kept in zip(running_items(problem, plan), patterns, strict=True):
        assert [running[item] for item in kept.items] in kept.counts.tolist()


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("flavour", FLAVOURS)
def test_the_bound_and_the_reduced_costs_hold_for_every_schedule(flavour, seed, monkeypatch):
    check_relaxation(random_case(flavour, seed), monkeypatch)


@pytest.mark.parametrize("objective", ["ssr", "lvl"])
@pytest.mark.parametrize("rule", RULES)
def test_they_hold_under_the_rules_of_a_planners_year(rule, objective, monkeypatch):
    check_relaxation(extended_case(rule, objective, 0), monkeypatch)


def test_patterns_bound_better_than_continuous_periods_and_those_better_than_water_filling():
    problem = to_problem(load_case("21unit"))
    costs = reserve_costs(ReserveShape(problem, (0, 0)), (0, 0))
    continuous, by_patterns = LagrangianRelaxation(costs), LagrangianRelaxation(costs)
    continuous.improve(lambda: False, lambda _: None, patterns=False)
    by_patterns.improve(lambda: False, lambda _: None)
    optimum = 13_664_879 / problem.scale
    assert (
        WaterFilling(problem).base_objective(0, 0) < continuous.bound < by_patterns.bound <= optimum
    )

    def patterns_up_to(level):
        return sum(len(each.out) for each in by_patterns.patterns(level, 10**7))

    assert patterns_up_to(optimum) < patterns_up_to(None)
    assert by_patterns.patterns(None, 10) is None


def test_without_patterns_the_bound_is_that_of_the_linear_relaxation(monkeypatch):
    monkeypatch.setattr(relaxation, "tabulate_items", lambda problem: None)
    problem = to_problem(generate_weekly_case(60, "lvl", seed=3))
    shape = ReserveShape(problem, (0, 0))
    result = LagrangianRelaxation(reserve_costs(shape, (0, 0)))
    result.improve(lambda: False, lambda _: None)
    least = least_deviation_of_fractional_plans(shape)
    assert 0.995 * least <= result.bound <= least * (1 + 1e-9)


def test_patterns_that_are_only_sampled_still_bound_better_than_the_linear_relaxation(monkeypatch):
    problem = to_problem(generate_weekly_case(40, "ssr", seed=3))
    costs = reserve_costs(ReserveShape(problem, (0, 0)), (0, 0))
    by_patterns, continuous = LagrangianRelaxation(costs), LagrangianRelaxation(costs)
    by_patterns.improve(lambda: False, lambda _: None)
    monkeypatch.setattr(relaxation, "tabulate_items", lambda problem: None)
    continuous.improve(lambda: False, lambda _: None)
    assert by_patterns.by_patterns.bound > continuous.bound + 1000


def least_deviation_of_fractional_plans(shape):
    """The linear relaxation, with a column for each placement and each period's shortfall."""
    problem = shape.problem
    placed = [(job, each) for job in problem.jobs for each in job.placements()]
    uses = np.zeros((len(problem.rows), problem.periods, len(placed) + problem.periods))
    once = np.zeros((len(problem.jobs), uses.shape[2]))
    for column, (job, each) in enumerate(placed):
        once[job.tasks[0], column] = 1
        for row, profile in job.mode_at(each).usage:
            uses[row, each.start : each.end, column] = profile
    beyond_knees = uses[0] - np.eye(problem.periods, uses.shape[2], len(placed))
    rows = np.vstack([*uses, beyond_knees])
    limits = np.array([*(row.limits for row in problem.rows), shape.knees], dtype=float)
    costs = [0] * len(placed) + [2] * problem.periods
    return linprog(costs, rows, limits.ravel(), once, np.ones(len(once))).fun
