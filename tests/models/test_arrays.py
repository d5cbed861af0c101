"""`ArrayEvaluator` agrees with `evaluate`, on valid and invalid schedules alike."""

import copy
import pickle
import random
import subprocess
import sys
from dataclasses import replace
from datetime import date
from fractions import Fraction

import numba
import numpy as np
import pytest

from ppmso.cases import bundled_cases, load_case
from ppmso.models import (
    ArrayEvaluator,
    Case,
    InputError,
    Mode,
    PeriodCost,
    Rating,
    Replan,
    Resource,
    Task,
    Unit,
    evaluate,
)
from ppmso.models.arrays import NORMAL, place, score
from ppmso.models.grid import network
from tests.support.extended_cases import COST_OBJECTIVES, RISK_OBJECTIVES, RULES, extended_case
from tests.support.fuzz_cases import strained_case
from tests.support.grids import random_grid
from tests.support.random_cases import FLAVOURS, random_case

pytestmark = pytest.mark.slow  # the kernels are compiled

PAIR = Case(
    "pair",
    [Unit("A", 100), Unit("B", 50), Unit("C", 200)],
    [
        Task("A", "A", [Mode(2, {"crew": 4}), Mode(1, {"crew": 6})], 3, 6, can_defer=True),
        Task("B", "B", [Mode(2, {"crew": 4})]),
    ],
    [100] * 8,
    resources=[Resource("crew", [6] * 8)],
)


def population(evaluator, count):
    """Schedules of allowed placements. In every other one, some tasks are put anywhere."""
    case = evaluator.case
    rng = np.random.default_rng(1)
    starts, durations = np.zeros((2, count, len(case.tasks)), int)
    for index, task in enumerate(case.tasks):
        allowed = np.array(evaluator.placements(index))
        starts[:, index], durations[:, index] = rng.choice(allowed, count, axis=1)
        stray = (np.arange(count) % 2 == 1) & (rng.random(count) < 1.5 / len(case.tasks))
        starts[stray, index] = rng.integers(0, case.periods + 2, stray.sum())
        lengths = [NORMAL] * 6 + [0, *task.durations, task.duration + 1]
        durations[stray, index] = rng.choice(lengths, stray.sum())
    return starts, durations


def assert_agrees(case, count=120):
    evaluator = ArrayEvaluator(case)
    starts, durations = population(evaluator, count)
    scores = evaluator.score(starts, durations)
    for row in range(count):
        expected = evaluate(case, evaluator.to_schedule(starts[row], durations[row]))
        assert scores.breach[row] >= 0
        assert (scores.breach[row] == 0) == expected.feasible, expected.violations
        if expected.objective is None:
            assert scores.rank[row, -1] == np.inf
            continue
        assert scores.objective[row] == pytest.approx(float(expected.objective), 1e-9, 1e-11)
        assert scores.rank[row] == pytest.approx(list(map(float, expected.rank)), 1e-9, 1e-11)
        assert (scores.lost_work[row], scores.moves[row]) == (expected.cut, len(expected.moved))
    return evaluator, scores


@pytest.mark.parametrize("flavour", FLAVOURS)
def test_the_objectives_of_the_reserve(flavour):
    for seed in range(3):
        assert_agrees(random_case(flavour, seed))


@pytest.mark.parametrize("seed", [1, 2, 3, 267, 555])
def test_numbers_that_strain_a_float(seed):
    assert_agrees(strained_case(seed), 40)


@pytest.mark.parametrize("objective", ["ssr", *RISK_OBJECTIVES, *COST_OBJECTIVES])
@pytest.mark.parametrize("rule", RULES)
def test_every_rule_with_every_objective(rule, objective):
    evaluator, _ = assert_agrees(extended_case(rule, objective, 0), 60)
    assert evaluator.is_compiled or objective in RISK_OBJECTIVES


@pytest.mark.parametrize("name", bundled_cases())
def test_the_bundled_cases(name):
    evaluator, _ = assert_agrees(load_case(name), 12)
    assert evaluator.is_compiled or name == "3area"  # whose cost is a linear programme


@pytest.mark.parametrize("objective", ["lvl", "eue", "lost_profit", "total_cost"])
def test_ratings_dates_of_service_firm_mw_and_the_cost_of_work(objective):
    rng = random.Random(objective)
    case = extended_case("overlapping", "eue", 1)
    first, second, *others = case.units
    units = [replace(first, firm_mw=first.capacity_mw / 4), second, *others]
    units.append(replace(first, name="new", first_in_service=3))
    tasks = [replace(task, cost=rng.randint(0, 900), start_costs={2: 50.5}) for task in case.tasks]
    tasks.append(Task("new", "new", [Mode(1)], available_mw=first.capacity_mw / 2))
    ratings = [Rating(unit.name, 2, 3, unit.capacity_mw * 3 / 4) for unit in case.units]
    assert_agrees(replace(case, units=units, tasks=tasks, ratings=ratings, objective=objective))


@pytest.mark.parametrize("listed", [True, False])
@pytest.mark.parametrize("stores", [True, False])
def test_linked_areas(listed, stores, monkeypatch):
    if not listed:
        monkeypatch.setattr(network, "MOST_LISTED_SETS", 2)
    breaches = []
    for seed in range(4):
        evaluator, scores = assert_agrees(random_grid(seed, areas=4, stores=stores), 60)
        assert evaluator.is_compiled == listed
        breaches.extend(scores.breach)
    assert 0 < breaches.count(0) < len(breaches)


@pytest.mark.parametrize("objective", ["production_cost", "total_cost"])
def test_linked_dispatch_is_left_to_its_definition(objective):
    evaluator, _ = assert_agrees(random_grid(0, objective=objective), 10)
    assert not evaluator.is_compiled


@pytest.mark.parametrize("capped", ["ssr", "lole_hours", "production_cost"])
def test_a_cap_admits_a_schedule_that_just_meets_it(capped):
    case = extended_case("plain", capped, 0)
    evaluator, scores = assert_agrees(case)
    starts, durations = population(evaluator, 120)
    best = scores.best_first()[0]
    schedule = evaluator.to_schedule(starts[best], durations[best])
    met = evaluate(case, schedule).level
    for limit, is_valid in ((met, True), (met - met / 10**13, False)):
        limited, _ = assert_agrees(replace(case, objective="lvl", caps={capped: limit}))
        assert (limited.score(*limited.to_arrays(schedule)).breach[0] == 0) == is_valid


def test_yearly_caps_forgive_a_replans_past():
    case = replace(PAIR, load_mw=[100] * 60, resources=[Resource("crew", [6] * 60)])
    case = replace(case, period="week", start_date=date(2027, 11, 1), caps={"ssr": 3_150_000})
    evaluator, scores = assert_agrees(case)
    assert 0 < np.count_nonzero(scores.breach[::2]) < 60
    assert_agrees(replace(case, replan=Replan(evaluator.to_schedule([3, 30]), 20)))


def test_a_users_own_objective():
    class Rising(PeriodCost):
        def value(self, period, out_mw):
            return period * sum(out_mw.values()) ** 2

    for objective in (Rising(), lambda schedule: sum(each.start or 9 for each in schedule)):
        evaluator, _ = assert_agrees(replace(PAIR, objective=objective))
        assert not evaluator.is_compiled


def test_what_a_users_objective_raises_reaches_the_caller():
    case = replace(PAIR, objective=lambda schedule: 1 / (schedule.by_task["B"].start - 1))
    evaluator = ArrayEvaluator(case)
    with pytest.raises(ZeroDivisionError):
        evaluator.score([3, 1])
    assert evaluator.score([3, 5]).objective == [0.25]


@pytest.mark.parametrize("objective", ["lvl", "eue", *COST_OBJECTIVES])
def test_a_move_scores_exactly_as_the_whole_schedule_does(objective):
    case = extended_case("overlapping", objective, 0)
    evaluator = ArrayEvaluator(case)
    starts, durations = population(evaluator, 200)
    rows = np.arange(200)
    tasks = np.random.default_rng(2).integers(len(case.tasks), size=200)
    move = starts[rows, tasks], durations[rows, tasks]
    moved = evaluator.score_moves(starts[0], tasks, *move, durations=durations[0])
    starts[:], durations[:] = starts[0], durations[0]
    starts[rows, tasks], durations[rows, tasks] = move
    whole = ArrayEvaluator(case).score(starts[::-1], durations[::-1])
    assert np.array_equal(moved.rank, whole.rank[::-1])
    assert np.array_equal(moved.breach, whole.breach[::-1])


def test_the_breach_grows_with_the_distance_from_a_valid_schedule():
    evaluator = ArrayEvaluator(PAIR)
    before_the_window = evaluator.score([[start, 7] for start in (3, 2, 1, 0, -5, -(2**63))])
    overlapping = evaluator.score([[3, 5], [3, 4], [3, 3]])
    for scores in (before_the_window, overlapping):
        assert scores.breach[0] == 0
        assert (np.diff(scores.breach) > 0).all()


def test_the_allowed_placements():
    evaluator = ArrayEvaluator(PAIR)
    assert evaluator.allowed_starts(0).tolist() == [3, 4, 5]
    starts, durations = evaluator.placements(0)
    assert starts.tolist() == [3, 4, 5, 3, 4, 5, 6, 0]
    assert durations.tolist() == [2, 2, 2, 1, 1, 1, 1, 0]


@pytest.mark.parametrize("dtype", [np.int8, np.uint64, np.float32, ">i4"])
def test_any_array_of_whole_numbers_will_do(dtype):
    evaluator = ArrayEvaluator(PAIR)
    starts = np.array([[3, 4], [5, 1]], dtype).T
    starts.flags.writeable = False
    assert np.array_equal(evaluator.score(starts).rank, evaluator.score([[3, 5], [4, 1]]).rank)


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda each: each.score([[1, 2, 3]]), "each of the 2 tasks"),
        (lambda each: each.score(np.ones((2, 2, 2))), "shape"),
        (lambda each: each.score([[1, 2], [1]]), "equally long"),
        (lambda each: each.score([1.5, 2]), "one is 1.5"),
        (lambda each: each.score([np.nan, 2]), "one is nan"),
        (lambda each: each.score([None, Fraction(2)]), "whole numbers"),
        (lambda each: each.score([3, 5], [2, 2, 2]), "durations has the shape"),
        (lambda each: each.score_moves([3, 5], 2, 1), "no task at position 2"),
        (lambda each: each.score_moves([3, 5], [0, 1], [1, 2, 3]), "equally long"),
        (lambda each: each.allowed_starts(-1), "no task at position -1"),
        (lambda each: each.to_schedule([[3, 5], [3, 5]]), "one schedule"),
        (lambda each: ArrayEvaluator(replace(PAIR, objective="eue")), "forced_outage_rate"),
    ],
)
def test_malformed_input_is_named(misuse, message):
    with pytest.raises(InputError, match=message):
        misuse(ArrayEvaluator(PAIR))


def test_a_numba_function_scores_moves_even_with_an_objective_in_python():
    @numba.njit
    def along(state, task):
        objectives = np.zeros(7)
        place(state, 0, 3, NORMAL)
        for start in range(1, 8):
            place(state, task, start, NORMAL)
            objectives[start - 1] = score(state)[0]
        return objectives

    for case in (PAIR, replace(PAIR, objective=lambda schedule: schedule.by_task["B"].start)):
        expected = ArrayEvaluator(case).score_moves([3, 1], 1, range(1, 8)).objective
        assert np.array_equal(along(ArrayEvaluator(case).state, 1), expected)
    with pytest.raises(IndexError):
        along(ArrayEvaluator(PAIR).state, 2)


def test_a_copy_has_arrays_of_its_own():
    evaluator = ArrayEvaluator(PAIR)
    for twin in (copy.copy(evaluator), pickle.loads(pickle.dumps(evaluator))):
        assert twin.state.address != evaluator.state.address
        assert twin.score([3, 5]).objective == evaluator.score([3, 5]).objective
    with pytest.raises(TypeError):
        pickle.dumps(evaluator.state)


def test_numpy_is_not_loaded_until_the_class_is_asked_for():
    script = "import sys, ppmso.models; sys.exit('numpy' in sys.modules or 'numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
