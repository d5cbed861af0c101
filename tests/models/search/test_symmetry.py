"""Fixing the solitary jobs under a flat load loses no optimum."""

import random

import pytest

from ppmso.models.search import lexicographic, reductions
from tests.support.builders import small_case, task
from tests.support.claims import assert_proves
from tests.support.extended_cases import ranked_schedules


def flat_case(objective, seed):
    """Its largest unit can be out with no other. In every third case one period differs."""
    rng = random.Random(seed)
    capacities = {"large": 100, **{name: rng.randint(21, 55) for name in "abc"}, "rest": 500}
    load = [sum(capacities.values()) - 120] * 7
    if seed % 3 == 2:
        load[-1] += 15
    tasks = [task("large", rng.randint(1, 2))] + [task(name, rng.randint(2, 3)) for name in "abc"]
    return small_case(capacities, tasks, load, objective)


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["mip", "cp"])
@pytest.mark.parametrize("objective", ["ssr", "lvl"])
def test_an_engine_finds_the_optimum_with_the_solitary_jobs_last(objective, solver, monkeypatch):
    fix = reductions.with_solitary_jobs_last
    applied = set()

    def spy(subproblem, *arguments):
        smaller = fix(subproblem, *arguments)
        if smaller is not subproblem:
            applied.add(seed)
        return smaller

    monkeypatch.setattr(reductions, "with_solitary_jobs_last", spy)
    monkeypatch.setattr(lexicographic, "find_plans", lambda *_, **__: None)
    for seed in range(6):
        case = flat_case(objective, seed)
        ranking = ranked_schedules(case)
        (_, best), (_, worst) = ranking[0], max(ranking, key=lambda pair: pair[0].rank)
        assert_proves(solver, case, best, start=worst, use_dp=False)
    assert applied
    assert applied.isdisjoint({2, 5})
