"""An infeasible case: the rules that collide, and the ways out."""

from dataclasses import replace
from itertools import product

import pytest

from ppmso.compare import run, solve
from ppmso.compare.infeasibility.explainer import Explainer
from ppmso.compare.infeasibility.irreducible_subset import everything, only, shrink
from ppmso.models import Blackout, Group, Monitor, Precedence, Request, Resource
from ppmso.models.integer.infeasibility_checks import find_infeasibility
from ppmso.models.integer.translate import to_problem
from tests.support.builders import small_case, task
from tests.support.random_cases import random_case

UNITS = dict.fromkeys("ABCD", 100)
CREW = small_case(
    UNITS,
    [task("A", 2, 3, 5, crew=15), task("B", 2, 3, 5, crew=15), task("C", 1, crew=5)],
    [100] * 8,
    resources=[Resource("crew", [20] * 8)],
    period="week",
)
# No count shows this one: C must follow A at once, and so meets B or the blackout.
HIDDEN = small_case(
    UNITS,
    [task("A", 1, 1, 2), task("B", 1, 2, 2), task("C", 1), task("D", 1)],
    [100] * 6,
    precedences=[Precedence("A", "C", 0, 0)],
    groups=[Group("north", ("B", "C"), 1)],
    blackouts=[Blackout(3, 3, "C")],
)


def explain(case):
    explainer = Explainer(find_infeasibility(to_problem(case)))
    *_, fullest = explainer.findings(case, Request(), Monitor(60))
    return {"why_not": list(fullest.why_not), "ways_out": list(fullest.ways_out)}


def test_a_cheap_cause_is_found_before_any_solver_starts():
    comparison = run(CREW)
    assert [(result.solver, result.status) for result in comparison.results] == [
        ("precheck", "infeasible")
    ]
    assert (
        comparison.why_not[0]
        == "Units A and B both need 15 of the 20 crew, and their windows leave them only weeks 3-5."
    )
    assert comparison.ways_out[0].startswith("Having 10 more crew in week")
    assert comparison.ways_out[0].endswith("gives a schedule (the least that does).")
    assert comparison.ways_out[1:] == (
        "Widening the windows of units A and B by 1 week at each end gives a schedule.",
        "Deferring unit A gives a schedule.",
    )


def test_a_cause_that_takes_a_solver_is_shrunk_to_the_rules_that_matter():
    assert find_infeasibility(to_problem(HIDDEN)) is None
    result = solve(HIDDEN, parameters={"evaluations": 1000})
    assert (result.status, result.bound) == ("infeasible", None)
    for fact in (
        "group north",
        "Unit C must start at most 0 periods after unit A ends",
        "a blackout in period 3",
    ):
        assert fact in result.message
    assert "nit D" not in result.message
    assert "Letting 1 more of group north be out in period 2 gives a schedule" in result.message


def test_infeasibility_is_proven_for_an_objective_that_the_exact_solvers_decline():
    result = solve(HIDDEN, objective=len, parameters={"evaluations": 100})
    assert result.status == "infeasible"
    assert "group north" in result.message


def test_a_heuristic_that_finds_nothing_does_not_say_infeasible():
    assert solve(HIDDEN, "aco", parameters={"evaluations": 1000}).status == "unknown"


def test_a_period_that_is_short_with_nothing_out():
    found = explain(small_case(UNITS, [task("A", 1)], [100, 350.5, 100], reserve_margin=0.2))
    assert found["why_not"] == ["In period 2 the reserve is 20.6 MW short even with no unit out."]
    assert found["ways_out"] == [
        "Accepting the reserve 20.6 MW short, at worst, in period 2 gives a schedule (the least that does)."
    ]


def test_two_separate_shortages_are_mended_together():
    case = replace(CREW, load_mw=[100] * 7 + [430])
    assert (
        "30 MW short, at worst, in week 8 and having 10 more crew" in explain(case)["ways_out"][0]
    )


def test_a_chain_that_does_not_fit():
    case = small_case(
        UNITS,
        [task(name, 2) for name in "ABCD"],
        [0] * 6,
        precedences=[Precedence("A", "B", 1), Precedence("B", "C")],
    )
    assert explain(case)["why_not"][:2] == [
        "Unit B must start at least 1 period after unit A ends.",
        "Unit C must start after unit B ends.",
    ]


def has_plan(problem):

    return any(map(problem.allows, product(*(list(job.placements()) for job in problem.jobs))))


@pytest.mark.parametrize("flavour", ["rules", "replan", "decimals"])
@pytest.mark.parametrize("seed", range(8))
def test_a_conflict_is_infeasible_and_needs_each_of_its_parts(flavour, seed):
    case = random_case(flavour, seed, feasible=False)
    problem = to_problem(case)
    obstacle = find_infeasibility(problem)
    assert obstacle is None or not has_plan(only(problem, obstacle))
    conflict = shrink(problem, obstacle or everything(problem), Monitor(60))
    assert not has_plan(only(problem, conflict))
    for kind in ("jobs", "rows", "precedences"):
        for part in getattr(conflict, kind):
            rest = tuple(each for each in getattr(conflict, kind) if each != part)
            assert has_plan(only(problem, replace(conflict, **{kind: rest})))
    assert explain(case)["why_not"]
