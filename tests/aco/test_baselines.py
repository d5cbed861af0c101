"""The two plain heuristics give valid schedules and score them truly."""

import pytest

from ppmso.aco import Annealer
from ppmso.cases.generator import generate_weekly_case
from ppmso.models import Monitor, Request, evaluate
from tests.support.builders import answer_of

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("objective", ["ssr", "lvl", "min_reserve"])
def test_the_annealer_scores_its_schedule_truly_and_keeps_a_better_start(objective):
    case = generate_weekly_case(20, objective)
    good = answer_of("aco", case, evaluations=50_000)
    answer = Annealer().solve(case, Request(start=good.schedule), Monitor(0.05))
    scored = evaluate(case, answer.schedule)
    assert scored.feasible
    assert scored.objective == answer.objective
    assert abs(answer.objective - answer.bound) <= abs(good.objective - answer.bound)


def test_greedy_needs_no_time_limit():
    case = generate_weekly_case(30)
    answer = answer_of("greedy", case)
    assert evaluate(case, answer.schedule).feasible
    assert evaluate(case, answer.schedule).objective == answer.objective
