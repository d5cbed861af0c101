"""The schedule that breaks least, against brute force."""

import itertools
import random
from dataclasses import replace

import pytest

from ppmso.aco.colony.general import least_breaking
from ppmso.models import Monitor
from ppmso.models.integer.problem import DEFERRED
from ppmso.models.translation import to_problem
from tests.support.extended_cases import extended_case

pytestmark = pytest.mark.slow  # whichever test comes first compiles the search

PRECEDENCE_TIER = 1


def overloaded(rule, seed):
    """A problem whose limits have been lowered, and its rows in three tiers."""
    rng = random.Random(seed)
    problem = to_problem(extended_case(rule, "requests", seed))
    rows = []
    tiers = [{}, {}, {}]
    for index, row in enumerate(problem.rows):
        limits = tuple(limit // rng.choice([1, 2, 4]) - rng.choice([0, 1]) for limit in row.limits)
        rows.append(replace(row, limits=limits))
        rng.choice(tiers)[index] = rng.choice([1.0, 0.1, 7.3])
    return replace(problem, rows=tuple(rows)), tiers


def rank(problem, tiers, plan):
    used = problem.use(plan)

    def breach(index):
        row = problem.rows[index]
        over = sum(max(use - limit, 0) for use, limit in zip(used[index], row.limits, strict=True))
        pairs = zip(used[index], row.minimums, strict=False)
        return over + sum(max(least - use, 0) for use, least in pairs)

    totals = [sum(weight * breach(index) for index, weight in tier.items()) for tier in tiers]
    for rule in problem.precedences:
        before, after = plan[rule.before], plan[rule.after]
        if DEFERRED not in (before, after):
            gap = after.start - before.end
            most = gap if rule.max_gap is None else rule.max_gap
            totals[PRECEDENCE_TIER] += max(rule.min_gap - gap, 0) + max(gap - most, 0)
    rounded = [round(total, 6) for total in totals]
    return (*rounded, problem.moves(plan), problem.lost_work(plan), problem.cost(plan))


def all_plans(problem):
    return itertools.product(*(job.placements() for job in problem.jobs))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("rule", ["plain", "past", "minimum", "by_start"])
def test_the_tiers_are_minimised_in_order(rule, seed):
    problem, tiers = overloaded(rule, seed)
    plan = least_breaking(
        problem, tiers, precedence_tier=PRECEDENCE_TIER, seed=1, monitor=Monitor()
    )
    least = min(rank(problem, tiers, each) for each in all_plans(problem))
    assert rank(problem, tiers, plan) == least


def test_without_time_there_is_a_plan_and_a_start_is_kept():
    problem, tiers = overloaded("plain", 0)
    settings = {"precedence_tier": PRECEDENCE_TIER, "seed": 1, "monitor": Monitor(0)}
    plan = least_breaking(problem, tiers, **settings)
    assert all(job.allows(placed) for job, placed in zip(problem.jobs, plan, strict=True))
    best = min(all_plans(problem), key=lambda each: rank(problem, tiers, each))
    assert least_breaking(problem, tiers, start=best, **settings) == list(best)
