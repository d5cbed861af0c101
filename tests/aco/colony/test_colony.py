"""What `aco` promises beyond good schedules: repeatable runs, limits, starts and scale."""

from dataclasses import replace
from fractions import Fraction
from unittest.mock import patch

import pytest

from ppmso.aco import Colony
from ppmso.aco.colony.levelling.search import LevellingSearch
from ppmso.cases import generate_case, load_case
from ppmso.cases.generator import generate_weekly_case
from ppmso.models import Monitor, Request, Schedule, evaluate
from ppmso.models.translation import to_problem
from tests.support.builders import answer_of

pytestmark = pytest.mark.slow

# A case for each way of searching, and enough evaluations for ants to take up others' schedules.
SEARCHES = {
    "annealing": (lambda: load_case("21unit"), 60_000),
    "cuts": (lambda: load_case("22unit-mod"), 60_000),
    "beam": (lambda: generate_weekly_case(25, "lvl"), 600_000),
    "pricing": (lambda: generate_weekly_case(30, "ssr", 4), 1_600_000),
    "reannealing": (lambda: generate_case(25), 1_600_000),
}


@pytest.mark.parametrize("search", SEARCHES)
def test_a_seed_gives_one_schedule_on_any_number_of_threads(search):
    make_case, evaluations = SEARCHES[search]
    case = make_case()
    one, many = (answer_of("aco", case, threads=n, evaluations=evaluations) for n in (1, 3))
    assert one == many
    assert one.statistics["evaluations"] == evaluations
    assert evaluate(case, one.schedule).objective == one.objective
    assert evaluate(case, one.schedule).feasible


def test_another_seed_gives_another_schedule():
    case = load_case("22unit")
    first, second = (answer_of("aco", case, seed=seed, evaluations=5000) for seed in (1, 2))
    assert first.schedule != second.schedule


@pytest.mark.parametrize("evaluations", [1, 7, 5000])
def test_the_limit_on_evaluations_is_exact(evaluations):
    answer = answer_of("aco", load_case("22unit"), evaluations=evaluations)
    assert answer.statistics["evaluations"] == evaluations


def test_stagnation_ends_a_run():
    counts = answer_of("aco", load_case("22unit"), stagnation=20_000).statistics
    assert 20_000 <= counts["evaluations"] - counts["evaluations_to_best"] < 60_000


def test_the_pheromone_alone_improves_construction():
    case = load_case("22unit")

    def objectives(alpha):
        settings = {"alpha": alpha, "local_search": False, "evaluations": 1000}
        return [answer_of("aco", case, seed=seed, **settings).objective for seed in (1, 2, 3)]

    assert max(objectives(alpha=1)) < min(objectives(alpha=0))


@pytest.mark.parametrize(
    "settings",
    [
        {"alpha": 50, "beta": 50, "rho": 0.01, "q": 1e14, "tau0": 1e-9},
        {"alpha": 0, "beta": 0, "ants": 1},
    ],
)
def test_extreme_parameters_still_give_a_valid_schedule(settings):
    case = generate_weekly_case(25)
    answer = answer_of("aco", case, evaluations=300_000, **settings)
    assert evaluate(case, answer.schedule).feasible


def test_a_valid_start_is_never_made_worse():
    case = generate_weekly_case(30, "lvl")
    good = answer_of("aco", case, evaluations=200_000)
    assert answer_of("aco", case, evaluations=50, seed=2).objective > good.objective
    resumed = answer_of("aco", case, start=good.schedule, evaluations=50, seed=2)
    assert resumed.objective <= good.objective


def test_a_start_that_breaks_rules_is_not_handed_back():
    case = generate_weekly_case(30)
    all_at_once = Schedule(
        replace(outage, start=24) for outage in answer_of("greedy", case).schedule
    )
    assert not evaluate(case, all_at_once).feasible
    answer = answer_of("aco", case, start=all_at_once, evaluations=50_000)
    assert evaluate(case, answer.schedule).feasible


def test_the_bound_is_the_quick_one():
    case = generate_weekly_case(30)
    assert answer_of("aco", case, evaluations=5000).bound == to_problem(case).form.bound(
        to_problem(case), 0
    )


def test_a_stopped_colony_hands_in_its_best():
    reports = []
    monitor = Monitor(listener=lambda answer: (reports.append(answer), monitor.stop()))
    request = Request(parameters={"evaluations": 10**12})
    answer = Colony().solve(load_case("22unit"), request, monitor)
    assert answer.objective <= reports[0].objective


class SlowStart(Monitor):
    """A clock that stands still, long after it began and shortly before its end."""

    seconds = 1000.0
    seconds_left = 20.0


def test_a_slow_start_is_not_taken_for_a_slow_search():
    request = Request(parameters={"stagnation": 20_000})
    steps = []
    prepare_ant = LevellingSearch.prepare_ant

    def noting_steps(search, assignment):
        steps.append(assignment.steps)
        return prepare_ant(search, replace(assignment, steps=min(assignment.steps, 10_000)))

    with patch.object(LevellingSearch, "prepare_ant", noting_steps):
        Colony().solve(load_case("22unit"), request, SlowStart())
    assert max(steps) < 10**6  # else one last ant was given all of the time


def test_a_tight_fleet_of_1000_units_is_scheduled_within_a_bound():
    case = generate_case(1000, 365, tightness=1)
    answer = answer_of("aco", case, threads=2, evaluations=2_000_000)
    assert evaluate(case, answer.schedule).feasible
    assert answer.bound < answer.objective < answer.bound * Fraction(105, 100)
