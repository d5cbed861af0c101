"""The search's own heuristic, against every schedule of small cases and on a bundled one."""

from fractions import Fraction

import pytest

from ppmso.cases import load_case
from ppmso.models import Monitor
from ppmso.models.bounds import patterns
from ppmso.models.integer.problem import BASE
from ppmso.models.search import beam
from ppmso.models.search.tightening import BoundTightening
from ppmso.models.terms.subproblem import Subproblem
from ppmso.models.translation import to_plan, to_problem
from tests.support.extended_cases import RULES, extended_case, ranked_schedules

pytestmark = pytest.mark.slow


def relaxed(problem, cuts):
    tightening = BoundTightening(Subproblem(problem, BASE, cuts), Fraction(0), lambda _: None)
    tightening.relax(Monitor(), deadline=float("inf"))
    return tightening


def cuts_of(problem, plan):
    """Each task's cut, and whether it is deferred."""
    placed = zip(problem.jobs, plan, strict=True)
    return [(job.lost_work(each.duration), not each.duration) for job, each in placed]


@pytest.mark.parametrize("rule", RULES)
def test_a_beam_that_is_wide_enough_finds_the_best_plan_with_the_same_cuts(rule):
    for seed in range(3):
        case = extended_case(rule, "ssr", seed)
        problem = to_problem(case)
        plans = [to_plan(case, schedule) for _, schedule in ranked_schedules(case)]
        alike = [plan for plan in plans if cuts_of(problem, plan) == cuts_of(problem, plans[0])]
        cut = problem.lost_work(plans[0])
        tightening = relaxed(problem, (cut, cut))
        tightening.offer(dict(enumerate(max(alike, key=problem.base_objective))))
        bound = tightening.bound

        beam.find_plans(tightening, lambda: False)
        assert tightening.value == min(map(problem.base_objective, alike))
        assert tightening.bound == bound


def test_it_finds_the_optimum_of_a_bundled_case_from_nothing():
    problem = to_problem(load_case("22unit"))
    tightening = relaxed(problem, problem.lost_range)
    optimum = Fraction(34_406, 676) / problem.scale
    beam.find_plans(tightening, lambda: tightening.value == optimum)
    assert tightening.value == optimum
    assert not tightening.closed


def test_a_graph_that_would_be_too_large_keeps_the_cheapest_patterns(monkeypatch):
    problem = to_problem(load_case("21unit"))
    tree, reduced_costs = relaxed(problem, problem.lost_range).relaxation.known_patterns()
    whole = patterns.pattern_graph(tree, reduced_costs)
    assert sorted(whole.reduced_cost[:-1]) == sorted(reduced_costs)
    assert (whole.outlook[whole.with_item] >= whole.outlook).all()

    monkeypatch.setattr(patterns, "MOST_ARCS", whole.with_item.size // 2)
    part = patterns.pattern_graph(tree, reduced_costs)
    kept = sorted(cost for cost in part.reduced_cost if cost < float("inf"))
    assert 0 < len(kept) < len(reduced_costs)
    assert kept == sorted(reduced_costs)[: len(kept)]
