"""What `aco` promises beyond good schedules: repeatable runs, limits, scale and a user's own objective."""

from dataclasses import replace
from fractions import Fraction

import pytest

from ppmso.aco import Annealer, Colony
from ppmso.cases import generate_case, load_case
from ppmso.compare import run, solve
from ppmso.models import InputError, Monitor, Request, Unit, assess_risk, evaluate
from tests.support.builders import answer_of, small_case, task
from tests.support.random_cases import ranked


@pytest.mark.parametrize("name", ["21unit", "22unit-mod"])
def test_a_seed_gives_one_schedule_on_any_number_of_threads(name):
    case = load_case(name)
    answers = [answer_of("aco", case, threads=threads, evaluations=60_000) for threads in (1, 2, 5)]
    assert answers[0] == answers[1] == answers[2]
    assert answers[0].schedule != answer_of("aco", case, seed=2, evaluations=60_000).schedule


@pytest.mark.parametrize("evaluations", [1, 7, 5000])
def test_the_limit_on_evaluations_is_exact(evaluations):
    assert (
        answer_of("aco", load_case("22unit"), evaluations=evaluations).statistics["evaluations"]
        == evaluations
    )


def test_stagnation_ends_a_run():
    counts = answer_of("aco", load_case("22unit"), stagnation=20_000).statistics
    assert 20_000 <= counts["evaluations"] - counts["evaluations_to_best"] < 60_000


def test_the_pheromone_alone_improves_construction():
    case, settings = load_case("22unit"), {"local_search": False, "evaluations": 3000}
    blind, guided = (
        [answer_of("aco", case, seed=seed, alpha=alpha, **settings).objective for seed in (1, 2, 3)]
        for alpha in (0, 1)
    )
    assert max(guided) < min(blind)


def test_a_stopped_colony_hands_in_its_best():
    reports = []
    monitor = Monitor(listener=lambda answer: (reports.append(answer), monitor.stop()))
    answer = Colony().solve(
        load_case("22unit"), Request(parameters={"evaluations": 10**12}), monitor
    )
    assert answer.objective <= reports[0].objective


def test_a_tight_fleet_of_1000_units_is_scheduled_within_a_bound():
    case = generate_case(1000, 365, tightness=1)
    answer = answer_of("aco", case, threads=2, evaluations=3_000_000)
    assert evaluate(case, answer.schedule).feasible
    assert answer.bound < answer.objective < answer.bound * Fraction(105, 100)


def test_the_annealer_scores_its_schedule_truly():
    case = load_case("22unit")
    answer = Annealer().solve(case, Request(), Monitor(0.3))
    assert evaluate(case, answer.schedule).objective == answer.objective


@pytest.mark.parametrize("shape", [(1, 1), (7, 12), (40, 52), (150, 365)])
@pytest.mark.parametrize("tightness", [0, 1])
def test_generated_fleets_repeat_and_have_a_schedule(shape, tightness):
    case = generate_case(*shape, tightness, seed=3)
    assert (
        case
        == generate_case(*shape, tightness, seed=3)
        != replace(generate_case(*shape, tightness, seed=4), name=case.name, title=case.title)
    )
    assert (len(case.units), case.periods) == shape
    assert evaluate(case, answer_of("aco", case, evaluations=400_000).schedule).feasible


def test_a_fleet_past_the_limit_is_refused():
    with pytest.raises(InputError, match="1,000,000 units is past the limit of 20,000"):
        generate_case(10**6)


def test_a_function_of_the_schedule_can_be_the_objective():
    calls = []

    def distance_from_week_30(schedule):
        calls.append(schedule)
        return sum(abs(outage.start - 30) for outage in schedule)

    case = small_case({"A": 10, "B": 10, "C": 10}, [task(name, 2) for name in "ABC"], [15] * 52)
    result = solve(case, objective=distance_from_week_30, parameters={"evaluations": 3000})
    assert (result.status, result.objective, result.bound) == ("feasible", 4, None)
    assert sorted(outage.start for outage in result.schedule) == [28, 30, 32]
    assert all(evaluate(case, schedule).feasible for schedule in calls)
    assert "mip: the objective is a Python function" in result.message


def test_a_failing_objective_function_is_an_error_result():
    result = solve("22unit", "aco", objective=lambda schedule: float("nan"))
    assert (result.status, result.message) == (
        "error",
        "the objective function returned nan; it must return a finite number",
    )


@pytest.mark.parametrize("policy", ["product", "least"])
def test_the_lole_objective_reaches_the_brute_force_optimum(policy):
    units = {
        name: Unit(name, size, rate)
        for name, size, rate in [("A", 30, 0.1), ("B", 20.5, 0.6), ("C", 50, 0.05), ("D", 25, 0)]
    }
    tasks = [
        task("A", 2, shorter=[1]),
        task("B", 2),
        task("C", 1, outage_mw=20),
        task("D", 1, can_defer=True),
    ]
    case = small_case(units, tasks, [60, 45, 70, 30, 55], "lole", cut_policy=policy)
    answer = answer_of("aco", case, evaluations=4000)
    assert evaluate(case, answer.schedule).objective == pytest.approx(ranked(case)[0][0].objective)


def test_lole_on_32unit_is_below_that_of_the_best_ssr_schedule():
    case = load_case("32unit")
    levelled = answer_of("aco", case)
    comparison = run(replace(case, objective="lole"), seeds=1, parameters={"evaluations": 30_000})
    assert levelled.objective == 33_624_648
    assert (
        assess_risk(case).lole * 0.99
        < comparison.bound
        < comparison.best
        < assess_risk(case, levelled.schedule).lole
    )
    assert [each.status for each in comparison.summaries] == ["feasible", "declined", "declined"]
