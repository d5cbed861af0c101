"""The least spread that is claimed, held to brute force."""

import random
from itertools import product
from statistics import pstdev

import pytest

from ppmso.compare.results.spread import reserve_spread
from ppmso.models import Outage, Schedule, evaluate
from tests.support.builders import small_case, task

PERIODS = 4


def random_case(rng):
    capacities = {name: rng.randint(100, 4000) / 10 for name in "ABC"}
    tasks = [
        task(name, 2, shorter=rng.choice([(), (1,)]), can_defer=rng.random() < 0.3)
        for name in capacities
    ]
    load = [rng.randint(0, 3000) / 10 for _ in range(PERIODS)]
    policy = rng.choice(["product", "least"])
    return small_case(capacities | {"base": 200}, tasks, load, cut_policy=policy)


def valid_schedules(case):
    """Each valid schedule with its evaluation."""
    choices = []
    for due in case.tasks:
        outages = [Outage(due.unit, None, 0)]
        for duration, start in product(due.durations, range(1, PERIODS + 1)):
            outages.append(Outage(due.unit, start, duration))
        choices.append(outages)
    scored = ((each, evaluate(case, each)) for each in map(Schedule, product(*choices)))
    return [(schedule, score) for schedule, score in scored if score.feasible]


@pytest.mark.parametrize("seed", range(12))
def test_no_schedule_that_cuts_as_little_strays_less(seed):
    case = random_case(random.Random(seed))
    scored = valid_schedules(case)
    for schedule, score in scored[:: len(scored) // 8 + 1]:
        bound = min(each.objective for _, each in scored if each.priority <= score.priority)
        least = min(pstdev(each.reserve_mw) for _, each in scored if each.cut <= score.cut)
        spread = reserve_spread(case, schedule, float(bound))
        assert spread.mw == pytest.approx(pstdev(score.reserve_mw))
        assert spread.least_mw <= least * (1 + 1e-12)
        if not score.cut:
            assert spread.least_mw == pytest.approx(least, abs=1e-3)
