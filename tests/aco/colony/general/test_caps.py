"""Caps in the general search, where its tables round and where a limit is all but met."""

import time
from dataclasses import replace
from fractions import Fraction

import pytest

from ppmso.aco.colony.general import expected_loss
from ppmso.models import PeriodCost, evaluate
from ppmso.models.objectives import OBJECTIVES
from tests.support.builders import answer_of, small_case, task
from tests.support.extended_cases import ranked_schedules
from tests.support.year_cases import with_binding_cap, year_case

pytestmark = pytest.mark.slow  # whichever test comes first compiles the search


def assert_finds_the_optimum(case):
    optimum, _ = ranked_schedules(case)[0]
    score = evaluate(case, answer_of("aco", case, evaluations=60_000).schedule)
    assert score.rank == optimum.rank


@pytest.mark.parametrize("seed", range(4))
def test_the_exact_risk_decides_where_the_tables_are_coarse(seed, monkeypatch):
    monkeypatch.setattr(expected_loss, "USUAL_STEPS", 150)
    monkeypatch.setattr(expected_loss, "FEWEST_STEPS", 150)
    assert_finds_the_optimum(with_binding_cap(year_case(seed, "requests"), "eue"))


@pytest.mark.parametrize("measure", ["lole_hours", "total_cost"])
def test_a_plan_that_passes_a_cap_in_its_last_digits_is_refused(measure):
    case = year_case(0, "requests")
    _, best = ranked_schedules(case)[0]
    limit = OBJECTIVES[measure].value(case, best)
    assert_finds_the_optimum(replace(case, caps={measure: limit}))
    assert_finds_the_optimum(replace(case, caps={measure: limit * (1 - Fraction(1, 10**14))}))


def test_a_cap_that_no_plan_meets_gives_no_plan():
    case = replace(year_case(0, "requests"), caps={"lole_days": 0})
    assert answer_of("aco", case, evaluations=20_000).schedule is None


def test_a_function_of_the_schedule_is_minimised_under_a_cap():
    def lateness(schedule):
        return sum(outage.start or 9 for outage in schedule)

    case = with_binding_cap(year_case(1, lateness), "lole_days")
    assert case.caps
    optimum, _ = ranked_schedules(case)[0]
    assert evaluate(case, answer_of("aco", case, evaluations=3000).schedule).rank == optimum.rank


def test_a_slow_cost_of_a_period_is_not_asked_much_once_the_time_is_up():
    class Slow(PeriodCost):
        calls = 0

        def value(self, period, out_mw):
            self.calls += 1
            time.sleep(0.01)
            return sum(out_mw.values()) ** 2

    names = [f"U{number}" for number in range(200)]
    tasks = [task(name, 3) for name in names]
    cost = Slow()
    case = small_case(dict.fromkeys(names, 10), tasks, [0] * 12, cost)
    assert answer_of("aco", case, seconds=1).schedule is not None
    assert cost.calls < 300  # of which 100 fill the second
