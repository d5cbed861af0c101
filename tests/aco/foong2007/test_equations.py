"""The equations of Foong et al. (2007), each on a case small enough to work out."""

from collections import Counter
from dataclasses import replace

import pytest

from ppmso.aco.foong2007.cycle import ColonyRun
from ppmso.aco.foong2007.graph import DEFER, NORMAL, bound_ratio
from ppmso.aco.foong2007.solver import EAS_DEFAULTS
from ppmso.cases import load_case
from ppmso.models import Case, Mode, Resource, Task, Unit
from ppmso.models.translation import to_problem

pytestmark = pytest.mark.slow  # the first of them compiles the colony

DRAWS = 1500
# With nothing out, the reserves are 20, 30 and 50 MW.
ONE_TASK = Case("one", [Unit("A", 10), Unit("B", 90)], [Task("A", "A", [Mode(1)])], [80, 70, 50])


def search(problem, seed=1, work=10**6, **settings):
    """A run that has spent its evaluations."""
    running = ColonyRun(problem, EAS_DEFAULTS.for_problem(problem) | settings, seed)
    while running.advance(work):
        pass
    return running


def first_ants(case, **settings):
    """Many runs of a single ant, which therefore has no trail to follow."""
    problem = to_problem(case)
    return [search(problem, seed, evaluations=1, **settings) for seed in range(DRAWS)]


def assert_drawn_in_proportion(drawn, weights):
    shares = {edge: count / DRAWS for edge, count in Counter(drawn).items()}
    assert shares == pytest.approx(
        {edge: each / sum(weights.values()) for edge, each in weights.items()}, abs=0.035
    )


def test_eqs_7_and_10_a_start_is_drawn_by_the_reserve_and_crew_that_it_leaves():
    """The three starts leave 10, 20 and 40 MW, and -1, 2 and 0 people."""
    tasks = [
        Task("A", "A", [Mode(1, {"crew": 1})], latest=3),
        Task("B", "B", [Mode(1, {"crew": 2})], 4, outage_mw=10),
    ]
    case = replace(
        ONE_TASK, tasks=tasks, load_mw=[80, 70, 50, 50], resources=[Resource("crew", [0, 3, 1, 2])]
    )
    starts = [ant.best_plan()[0].start if ant.found_at else 0 for ant in first_ants(case, beta=1.5)]
    assert_drawn_in_proportion(starts, {0: (11 / 2) ** 1.5, 1: (21 * 3) ** 1.5, 2: 41**1.5})


def test_eqs_8_and_9_longer_durations_are_preferred():
    case = replace(ONE_TASK, tasks=[Task("A", "A", [Mode(3), Mode(2), Mode(1)], can_defer=True)])
    durations = [ant.best_plan()[0].duration for ant in first_ants(case, beta=3.0)]
    assert_drawn_in_proportion(durations, {3: 1, 2: 0.95**3 * 8 / 9, 1: 0.95**3 / 9, 0: 0.9**3})


def test_eq_43_the_penalties_multiply():
    """Only the shortened mode fits, a cut of 1. It leaves period 1 short of 5 MW and 2 people."""
    tasks = [
        Task("A", "A", [Mode(2, {"crew": 1}), Mode(1, {"crew": 3})], latest=1),
        Task("B", "B", [Mode(1, {"crew": 1})], 3, outage_mw=5),
    ]
    case = replace(
        ONE_TASK, tasks=tasks, load_mw=[95, 70, 50], resources=[Resource("crew", [1, 1, 1])]
    )
    ran = search(to_problem(case), evaluations=1)
    assert ran.statistics()["ofc"] == (5**2 + 30**2 + 45**2) * (5 + 1) * (2 + 1) * (1 + 1)
    assert not ran.found_at


def test_eqs_17_to_19_only_the_iteration_s_best_is_rewarded():
    trails = search(
        to_problem(ONE_TASK), ants=50, evaluations=51, beta=0.0, rho=0.8, tau0=2.0, q=5800.0
    ).trails
    assert list(trails.paths) == pytest.approx([1.6, 1.6, 1.6 + 5800 / (20**2 + 30**2 + 40**2)])
    assert list(trails.statuses[0]) == pytest.approx([3.6, 1.6, 1.6])


def test_eqs_20_to_22_each_stage_has_its_own_bounds():
    """An edge at the upper bound, with the others at the lower, has the chance p_best."""
    case = replace(ONE_TASK, tasks=[Task("A", "A", [Mode(1)], can_defer=True)])
    trails = search(
        to_problem(case), ants=50, evaluations=2001, beta=0.0, rho=0.5, q=2900.0, p_best=0.8
    ).trails
    assert list(trails.paths) == pytest.approx([0.25, 0.25, 2])
    assert list(trails.statuses[0, [NORMAL, DEFER]]) == pytest.approx([2, 0.5])


def test_eq_21_counts_only_real_decision_points():
    assert bound_ratio(0.25, [1, 2, 4]) == (1 - 0.5) / ((3 - 1) * 0.5)
    assert bound_ratio(0.01, [2]) == bound_ratio(0.5, [1, 1]) == 1


def test_local_search_exchanges_starts_and_counts_against_the_evaluations():
    """The crew allows only two schedules, which are one exchange apart."""
    tasks = [
        Task("A", "A", [Mode(1, {"crew": 1})]),
        Task("B", "B", [Mode(1, {"crew": 1})], outage_mw=20),
    ]
    problem = to_problem(
        replace(ONE_TASK, tasks=tasks, load_mw=[50, 70], resources=[Resource("crew", [1, 1])])
    )
    exchanged = 0
    for seed in range(30):
        if search(problem, seed, ants=1, evaluations=1, beta=0.0).found_at:
            ran = search(problem, seed, ants=1, evaluations=2, beta=0.0, local_search=True)
            assert (ran.best_plan(), ran.statistics()["evaluations"]) == ([(1, 1), (1, 0)], 2)
            exchanged += ran.found_at == 2
    assert exchanged


def test_the_size_of_a_batch_changes_nothing():
    problem = to_problem(load_case("22unit-mod"))
    stepped, whole = (
        search(problem, work=work, ants=10, evaluations=120, local_search=True)
        for work in (1, 10**9)
    )
    assert stepped.statistics() == whole.statistics()
    assert list(stepped.trails.paths) == list(whole.trails.paths)
