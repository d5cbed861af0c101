"""Each rule, in the evaluator and in every solver.

For each there is a case whose best schedule without the rule breaks it.
"""

from dataclasses import replace
from fractions import Fraction

import pytest

from ppmso.models import (
    Area,
    Blackout,
    DeclinedError,
    Group,
    Mode,
    Outage,
    Precedence,
    Rating,
    Resource,
    Schedule,
    Unit,
    evaluate,
)
from tests.support.builders import answer_of, schedule_of, small_case, task
from tests.support.extended_cases import ranked_schedules

# Both units would rather be out in the valley of period 3.
UNITS = {"A": Unit("A", 10, area="N"), "B": Unit("B", 10, area="N"), "C": Unit("C", 80, area="S")}
FREE = small_case(
    UNITS,
    [task("A", 1, crew=2), task("B", 1, crew=2)],
    [52, 51, 0, 50, 53, 54],
    resources=[Resource("crew", [4] * 6)],
)
A, B = FREE.tasks
RULES = {
    "window": {"tasks": [replace(A, latest=2), B]},
    "fixed": {"tasks": [replace(A, fixed_start=6), B]},
    "blackout": {"blackouts": [Blackout(2, 4, "A")]},
    "blackout for all": {"blackouts": [Blackout(3, 3)]},
    "reserve": {"min_reserve_mw": [0, 0, 81, 0, 0, 0]},
    "resource": {"resources": [Resource("crew", [4, 4, 3, 4, 4, 4])]},
    "precedence": {"precedences": [Precedence("B", "A")]},
    "precedence with a least gap": {"precedences": [Precedence("A", "B", 2)]},
    "precedence with a greatest gap": {
        "precedences": [Precedence("A", "B", 0, 0)],
        "blackouts": [Blackout(4, 4)],
    },
    "group": {"groups": [Group("g", ("A", "B"), 1)]},
    "group_mw": {"groups": [Group("g", ("A", "B"), max_out_mw=19.9)]},
    "area_reserve": {"areas": [Area("N", [4] * 6, [1] * 6)]},
    "overlap": {"tasks": [A, replace(B, unit="A")]},
    "group in its season": {"groups": [Group("g", ("A", "B"), 1, season=[2, 3])]},
    "resource_min": {"resources": [Resource("crew", [4] * 6, minimums=[0, 0, 0, 0, 2, 0])]},
    "resource that depends on the start": {
        "tasks": [replace(A, by_start={2: Mode(1, {"crew": 2}), 3: Mode(1, {"crew": 3})}), B]
    },
    "overlap with a known outage": {
        "tasks": [A, B, task("derate", 1, unit="A", outage_mw=1, fixed_start=3)]
    },
    "reserve under a rating": {
        "ratings": [Rating("C", 3, 3, 30), Rating("A", 3, 4, 14)],
        "min_reserve_mw": [0, 0, 41, 0, 0, 0],
    },
    "cap": {"tasks": [replace(A, requested_start=6), B], "caps": {"requests": 1}},
}
SOLVERS = {
    "aco": {"evaluations": 2000},
    "aco-eas": {"evaluations": 2000},
    "aco-mmas": {"evaluations": 2000},
    "anneal": {"seconds": 0.3},
    "dp": {},
    "mip": {},
    "cp": {},
}
# What a solver cannot state, it must decline with the reason.
DECLINED = {
    "resource_min": ("aco-eas", "aco-mmas", "anneal"),
    "resource that depends on the start": ("aco-eas", "aco-mmas", "anneal"),
    "reserve under a rating": ("aco-eas", "aco-mmas", "anneal"),
    "cap": ("aco-eas", "aco-mmas", "anneal", "dp"),
}


@pytest.mark.parametrize("rule", RULES)
def test_the_evaluator_names_the_broken_rule(rule):
    case = replace(FREE, **RULES[rule])
    assert ranked_schedules(FREE)[0][1] == schedule_of(FREE, A=3, B=3)
    known = {name: outage.start for name, outage in case.known_outages.items()}
    broken = evaluate(case, schedule_of(case, **known | {"A": 3, "B": 3}))
    assert broken.violations[0].rule == rule.split()[0]


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("rule", RULES)
def test_every_solver_keeps_the_rule(rule, solver):
    case = replace(FREE, **RULES[rule])
    if solver in DECLINED.get(rule, ()):
        with pytest.raises(DeclinedError, match=r"minimum|start|rating|cap"):
            answer_of(solver, case, **SOLVERS[solver])
        return
    score = evaluate(case, answer_of(solver, case, **SOLVERS[solver]).schedule)
    assert score.feasible
    assert score.objective == ranked_schedules(case)[0][0].objective


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_reserve_that_equals_its_requirement_is_feasible(solver):
    # In floats, 0.1 + 0.2 + 3.3 - 0.1 - 0.2 - 3 is below 0.1 × 3.
    case = small_case(
        {"A": 0.1, "B": 0.2, "C": 3.3}, [task("A", 1), task("B", 1)], [3], reserve_margin=0.1
    )
    schedule = answer_of(solver, case, **SOLVERS[solver]).schedule
    assert evaluate(case, schedule).objective == Fraction(9, 100)
    just_short = replace(case, load_mw=["3.000000001"])
    assert answer_of(solver, just_short, **SOLVERS[solver]).schedule is None


@pytest.mark.parametrize("solver", ["aco", "mip", "cp"])
def test_a_cut_is_free_at_a_level_of_zero_unless_it_ranks_first(solver):
    case = small_case({"A": 10, "B": 90}, [task("A", 2, can_defer=True)], [50] * 4, "lvl")
    product = evaluate(case, answer_of(solver, case, **SOLVERS[solver]).schedule)
    least = replace(case, cut_policy="least")
    first = evaluate(least, answer_of(solver, least, **SOLVERS[solver]).schedule)
    assert (product.cut, product.objective, first.cut, first.objective) == (2, 0, 0, 5)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_case_with_nothing_due_has_the_empty_schedule(solver):
    answer = answer_of(solver, small_case({"A": 10}, [], [1, 2]), **SOLVERS[solver])
    assert (answer.schedule, answer.objective) == (Schedule([]), 81 + 64)


@pytest.mark.parametrize(
    ("objective", "policy", "expected"),
    [
        ("ssr", "product", 2 * 1188),
        ("ssr", "least", 1188),
        ("lvl", "product", 2 * Fraction(40, 9)),
        ("min_reserve", "product", 16),
    ],
)
def test_objectives_with_a_partial_and_shortened_outage(objective, policy, expected):
    case = small_case(
        {"A": 10, "B": 20},
        [task("A", 2, shorter=[1], outage_mw=4)],
        [10, 4, 14],
        objective,
        cut_policy=policy,
    )
    score = evaluate(case, schedule_of(case, A=(1, 1)))
    assert score.reserve_mw == (16, 26, 16)
    assert score.objective == expected


def test_a_deferred_task_takes_no_part_in_precedence():
    case = replace(
        FREE, tasks=[replace(A, can_defer=True), B], precedences=[Precedence("A", "B", 3)]
    )
    assert evaluate(case, schedule_of(case, A=None, B=1)).feasible
    assert [str(each) for each in evaluate(case, schedule_of(case, A=1, B=None)).violations] == [
        "unit B may not be deferred"
    ]


@pytest.mark.parametrize(
    ("outages", "message"),
    [
        ([], "unit B is due but not in the schedule"),
        ([Outage("B", 1, 1), Outage("B", 2, 1)], "unit B is listed more than once"),
        ([Outage("B", 1, 1), Outage("b", 2, 1)], "unknown unit 'b'. Did you mean 'B'?"),
        ([Outage("B", 1, 1), Outage("C", 2, 1)], "unit C has no such task due"),
        ([Outage("B", 1, 1), Outage("A", 2, 1, "A 2")], "unknown task 'A 2'. Known: A and B."),
        ([Outage("B", 1, 2)], "unit B has no duration 2, only 1"),
        ([Outage("B", 7, 1)], "unit B is out in periods 7-7, outside its window, periods 1-6"),
        ([Outage("B", None, 1)], "unit B has a duration but no whole start period"),
    ],
)
def test_a_schedule_that_cannot_be_scored_says_why(outages, message):
    score = evaluate(FREE, Schedule([Outage("A", 1, 1), *outages]))
    assert (score.objective, [str(each) for each in score.violations]) == (None, [message])
