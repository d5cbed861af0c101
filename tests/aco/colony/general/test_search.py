"""The general search against brute force, and what it promises of limits and repeatability."""

from dataclasses import replace
from fractions import Fraction

import pytest

from ppmso.aco import Colony
from ppmso.cases import load_case
from ppmso.models import DeclinedError, Monitor, Request, Resource, Unit, evaluate
from tests.support.builders import answer_of, small_case, task
from tests.support.extended_cases import (
    COST_OBJECTIVES,
    RISK_OBJECTIVES,
    RULES,
    extended_case,
    ranked_schedules,
)
from tests.support.random_cases import OBJECTIVES, random_case

pytestmark = pytest.mark.slow  # whichever test comes first compiles the search

SEEDS = range(1)


def assert_finds_the_optimum(case):
    optimum, _ = ranked_schedules(case)[0]
    answer = answer_of("aco", case, evaluations=30_000)
    score = evaluate(case, answer.schedule)
    assert score.feasible
    assert score.priority == optimum.priority
    assert score.objective == pytest.approx(optimum.objective, rel=1e-9, abs=1e-12)
    sense = -1 if case.maximise else 1
    assert sense * answer.bound <= sense * optimum.objective + abs(optimum.objective) / 10**12


@pytest.mark.parametrize("objective", COST_OBJECTIVES + RISK_OBJECTIVES)
@pytest.mark.parametrize("rule", RULES)
def test_each_objective_reaches_its_optimum_under_each_rule(rule, objective):
    for seed in SEEDS:
        assert_finds_the_optimum(extended_case(rule, objective, seed))


@pytest.mark.parametrize("policy", ["product", "least"])
@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("rule", ["minimum", "by_start"])
def test_reserves_are_levelled_under_minimums_and_needs_by_start(rule, objective, policy):
    for seed in SEEDS:
        assert_finds_the_optimum(replace(extended_case(rule, objective, seed), cut_policy=policy))


@pytest.mark.parametrize("policy", ["product", "least"])
def test_lole_takes_derates_deferral_and_a_unit_that_mostly_fails(policy):
    fleet = [("A", 30, 0.1), ("B", 20.5, 0.6), ("C", 50, 0.05), ("D", 25, 0)]
    units = {name: Unit(name, size, rate) for name, size, rate in fleet}
    tasks = [
        task("A", 2, shorter=[1]),
        task("B", 2),
        task("C", 1, outage_mw=20),
        task("D", 1, can_defer=True),
    ]
    case = small_case(units, tasks, [60, 45, 70, 30, 55], "lole", cut_policy=policy)
    assert_finds_the_optimum(case)


@pytest.mark.parametrize("seed", range(4))
def test_a_replan_moves_the_fewest_tasks_before_it_counts_the_cost(seed):
    case = random_case("replan", seed)
    tasks = [replace(each, requested_start=1) for each in case.tasks]
    assert_finds_the_optimum(replace(case, tasks=tasks, objective="requests"))


def test_a_crew_that_must_be_exactly_busy_is_filled():
    """Forty tasks tile twenty periods, three at a time, and all ask for the first."""
    names = [f"U{number}" for number in range(40)]
    tasks = [
        task(name, 1 + number % 2, crew=1, requested_start=1) for number, name in enumerate(names)
    ]
    crew = Resource("crew", [3] * 20, minimums=[3] * 20)
    case = small_case(dict.fromkeys(names, 10), tasks, [0] * 20, "requests", resources=[crew])
    answer = answer_of("aco", case, evaluations=50_000)
    assert evaluate(case, answer.schedule).feasible


def test_rts79_comes_close_to_its_best_known_risk():
    case = load_case("rts79")
    answer = answer_of("aco", case, evaluations=600_000)
    assert evaluate(case, answer.schedule).objective < Fraction("2.456908") * Fraction("1.04")


def test_a_seed_gives_one_schedule_on_any_number_of_threads():
    case = load_case("rts79")
    answers = [answer_of("aco", case, threads=threads, evaluations=20_000) for threads in (1, 3)]
    assert answers[0] == answers[1]
    assert answers[0].schedule != answer_of("aco", case, seed=2, evaluations=20_000).schedule


@pytest.mark.parametrize("evaluations", [1, 7, 5000])
def test_the_limit_on_evaluations_is_exact(evaluations):
    answer = answer_of("aco", load_case("rts79"), evaluations=evaluations)
    assert answer.statistics["evaluations"] == evaluations


def test_a_start_is_never_made_worse():
    case = load_case("rts79")
    good = answer_of("aco", case, evaluations=100_000).schedule
    resumed = answer_of("aco", case, start=good, evaluations=5).schedule
    assert evaluate(case, resumed).rank <= evaluate(case, good).rank


def test_a_run_that_is_stopped_at_once_still_returns():
    case, monitor = load_case("rts79"), Monitor()
    monitor.stop()
    answer = Colony().solve(case, Request(use_all_time=True), monitor)
    assert answer.statistics["evaluations"] < 10_000
    assert answer.bound > 1


@pytest.mark.parametrize("solver", ["greedy", "anneal"])
def test_the_baselines_decline_with_the_reason(solver):
    with pytest.raises(DeclinedError, match=r"the objective is a convolution .*; use aco"):
        answer_of(solver, load_case("rts79"))
