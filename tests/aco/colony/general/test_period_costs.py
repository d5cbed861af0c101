"""The general search under MW that differ by period, and under a user's cost for each period."""

import random
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from ppmso.aco.colony.general import cost_models
from ppmso.models import PeriodCost, Rating, evaluate
from tests.support.builders import answer_of, small_case, task
from tests.support.extended_cases import RULES, extended_case, ranked_schedules
from tests.support.random_cases import OBJECTIVES
from tests.support.year_cases import year_case

pytestmark = pytest.mark.slow  # whichever test comes first compiles the search


class Bumpy(PeriodCost):
    """Neither convex nor monotone. It counts what it is asked."""

    def __init__(self):
        self.asked = Counter()

    def value(self, period, out_mw):
        self.asked[period, frozenset(out_mw.items())] += 1
        return random.Random(f"{period}{sorted(out_mw.items())}").randrange(100)


def rated_case(objective, seed=0):
    rng = random.Random(seed)
    tasks = [task("A", 2, shorter=[1]), task("B", 3), task("C", 1, can_defer=True)]
    ratings = [Rating("A", 2, 3, 21.5), Rating("B", 1, 2, 8), Rating("B", 6, 6, 35)]
    load = [rng.randrange(10, 45) for _ in range(6)]
    capacities = {"A": 30, "B": 25, "C": 12, "D": 20}
    return small_case(capacities, tasks, load, objective, ratings=ratings)


def assert_finds_the_optimum(case):
    optimum, _ = ranked_schedules(case)[0]
    score = evaluate(case, answer_of("aco", case, evaluations=20_000).schedule)
    assert score.rank == optimum.rank


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_reserves_are_levelled_under_ratings(objective, seed):
    assert_finds_the_optimum(rated_case(objective, seed))


@pytest.mark.parametrize("rule", RULES)
def test_a_cost_for_each_period_reaches_its_optimum_under_each_rule(rule):
    assert_finds_the_optimum(replace(extended_case(rule, "ssr", 0), objective=Bumpy()))


def test_each_set_of_outages_is_priced_once():
    cost = Bumpy()
    answer_of("aco", rated_case(cost), evaluations=20_000, threads=2)
    assert set(cost.asked.values()) == {1}
    assert len(cost.asked) > 30


@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt])
@pytest.mark.parametrize("calls", [150, 3000], ids=["while preparing", "in an ant"])
def test_what_the_cost_raises_gets_through(error, calls):
    class Failing(Bumpy):
        def value(self, period, out_mw):
            if len(self.asked) == calls:
                raise error
            return super().value(period, out_mw)

    names = [f"U{number}" for number in range(16)]
    tasks = [task(name, 2) for name in names]
    case = small_case(dict.fromkeys(names, 10), tasks, [0] * 12, Failing())
    with pytest.raises(error):
        answer_of("aco", case, evaluations=100_000)


def test_a_thinned_load_curve_is_exact_between_its_groups_and_never_worsens_a_start(monkeypatch):
    monkeypatch.setattr(cost_models, "MOST_READINGS", 2)
    _, readings, _ = cost_models._index_loads([np.array([1.0, 3, 10, 20, 60])])
    assert readings.tolist() == [(2, 5, 94), (30, 3, 90)]
    for seed in range(3):
        case = year_case(seed, "production_cost")
        optimum, best = ranked_schedules(case)[0]
        answer = answer_of("aco", case, start=best, evaluations=5000)
        assert evaluate(case, answer.schedule).rank == optimum.rank
