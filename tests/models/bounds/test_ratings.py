"""The bounds and the dynamic programme where an outage's MW differ by period."""

import random
from dataclasses import replace
from fractions import Fraction

import pytest

from ppmso.models import Rating
from ppmso.models.dp import risk
from ppmso.models.translation import to_problem
from ppmso.models.validation import find_faults
from tests.models.bounds.test_relaxation import check_relaxation
from tests.support.claims import answers_of, assert_proves, wrong_claims
from tests.support.extended_cases import extended_case, ranked_schedules

pytestmark = pytest.mark.slow


def rated_case(objective, seed):
    """A feasible case in which some units with work have a season at another rating."""
    rng = random.Random(seed)
    while True:
        case = extended_case(rng.choice(["plain", "by_start"]), objective, rng.randrange(20))
        ratings = []
        for name in sorted({task.unit for task in case.tasks}):
            first = rng.randint(1, case.periods)
            rating = case.unit_by_name[name].capacity_mw * Fraction(rng.randint(6, 15), 10)
            ratings.append(Rating(name, first, rng.randint(first, case.periods), rating))
        case = replace(case, ratings=rng.sample(ratings, rng.randint(1, len(ratings))))
        if not find_faults(case) and to_problem(case).has_ratings and ranked_schedules(case):
            return case


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("objective", ["ssr", "lvl"])
def test_the_bounds_hold_and_dp_proves_the_optimum(objective, seed, monkeypatch):
    case = rated_case(objective, seed)
    score, best = ranked_schedules(case)[0]
    assert to_problem(case).form.bound(to_problem(case), score.cut) <= score.objective
    check_relaxation(case, monkeypatch)
    answers = answers_of("dp", case)
    assert wrong_claims(case, best, answers) == []
    if objective == "ssr":  # a deviation may have too many possible means
        assert_proves("dp", case, best)


@pytest.mark.parametrize("seed", range(4))
def test_the_bounds_on_the_least_reserve_and_on_risk_hold(seed, monkeypatch):
    case = rated_case("min_reserve", seed)
    score, _ = ranked_schedules(case)[0]
    assert to_problem(case).form.bound(to_problem(case), score.cut) >= score.objective

    monkeypatch.setattr(risk, "MOST_OPEN_JOBS", -1)
    case = rated_case("eue", seed)
    _, best = ranked_schedules(case)[0]
    assert wrong_claims(case, best, answers_of("dp", case)) == []
