"""The quick bound of the objectives that are not the reserve's, against brute force."""

import pytest

from ppmso.models import Unit
from ppmso.models.translation import to_problem
from tests.support.builders import answer_of, small_case, task
from tests.support.extended_cases import (
    COST_OBJECTIVES,
    RULES,
    extended_case,
    ranked_schedules,
)

CASES = list(zip(RULES, [*COST_OBJECTIVES, "lole", "eue"], strict=True))


def check_quick_bound(case):
    """At each limit on the cut, no schedule within it passes the bound."""
    problem = to_problem(case)
    scores = [score for score, _ in ranked_schedules(case)]
    for cut in {score.cut for score in scores}:
        least = min(score.objective for score in scores if score.cut <= cut)
        assert problem.form.bound(problem, cut) <= least


@pytest.mark.slow
@pytest.mark.parametrize(("rule", "objective"), CASES)
def test_no_schedule_passes_the_bound(rule, objective):
    check_quick_bound(extended_case(rule, objective, 0))


def test_a_risk_that_turns_on_a_thousandth_of_a_megawatt_is_bounded_truly():
    units = {
        "A": Unit("A", "100.006", forced_outage_rate="0.1"),
        "D": Unit("D", "50.001", forced_outage_rate="0.1"),
        "B": 300,
        "C": "4949.999",
    }
    case = small_case(units, [task("B", 1)], ["5299.998", 1300], "lole")
    optimum = ranked_schedules(case)[0][0].objective
    assert optimum == pytest.approx(0.01)
    assert 0.999 * optimum < to_problem(case).form.bound(to_problem(case), 0) <= optimum
    assert answer_of("dp", case).objective == pytest.approx(optimum)
