"""`aco-eas` and `aco-mmas` as solvers: the rules, the claims, stopping, and the published means."""

import random
import subprocess
import sys
from dataclasses import replace
from itertools import product
from statistics import fmean

import pytest

from ppmso.aco import ElitistAntSystem, MaxMinAntSystem
from ppmso.cases import generate_case, load_case
from ppmso.models import (
    Area,
    Blackout,
    Case,
    DeclinedError,
    Group,
    Mode,
    Monitor,
    Outage,
    Precedence,
    Replan,
    Request,
    Resource,
    Schedule,
    Task,
    Unit,
    evaluate,
)

pytestmark = pytest.mark.slow  # the first of them compiles the colony

EAS = ElitistAntSystem()
MMAS = MaxMinAntSystem()
COLONIES = [EAS, MMAS]


def solve(case, colony=MMAS, seed=1, monitor=None, **parameters):
    return colony.solve(case, Request(seed=seed, parameters=parameters), monitor or Monitor())


def small_case(seed):
    """Three tasks in five periods, under a random choice of every rule and objective."""
    rng = random.Random(seed)

    def sometimes(*rules):
        return [rule for rule in rules if rng.random() < 0.4]

    def mode(duration):
        return Mode(duration, {"crew": [rng.randint(0, 3) for _ in range(duration)]})

    units = [Unit(name, rng.choice([10, 12.5, 30]), area="north") for name in "ABC"] + [
        Unit("D", 40)
    ]
    tasks = [
        Task(
            name,
            unit,
            [mode(duration), *sometimes(*map(mode, range(duration - 1, 0, -1)))],
            rng.randint(1, 2),
        )
        for name, unit in zip("abc", rng.choice(["ABC", "AAB"]), strict=True)
        for duration in [rng.randint(1, 3)]
    ]
    tasks = [
        replace(task, can_defer=rng.random() < 0.4, outage_mw=rng.choice([None, 7.5]))
        for task in tasks
    ]
    tasks[2] = replace(tasks[2], fixed_start=rng.choice([None, None, None, 2]))
    return Case(
        "small",
        units,
        tasks,
        [rng.randint(100, 400) / 10 for _ in range(5)],
        rng.choice(["ssr", "lvl", "min_reserve"]),
        cut_policy=rng.choice(["product", "least"]),
        reserve_margin=rng.choice([0, 0.15]),
        resources=[Resource("crew", [rng.randint(3, 6) for _ in range(5)])],
        precedences=sometimes(
            Precedence("a", "b", rng.randint(0, 1)), Precedence("c", "b", 0, rng.randint(0, 1))
        ),
        groups=sometimes(
            Group("one", ("A", "B"), max_out=1), Group("mw", ("A", "B", "C"), max_out_mw=32.5)
        ),
        blackouts=sometimes(Blackout(3, 3, "B")),
        areas=[Area("north", [rng.randint(0, 12) for _ in range(5)], [2] * 5)],
    )


def best_rank(case):
    """By brute force, or None if no schedule is feasible."""
    choices = [
        [
            Outage(task.unit, start, mode.duration, task.name)
            for mode in task.modes
            for start in range(task.earliest, case.periods - mode.duration + 2)
        ]
        + [Outage(task.unit, None, 0, task.name)] * task.can_defer
        for task in case.tasks
    ]
    scores = (evaluate(case, Schedule(outages)) for outages in product(*choices))
    return min((score.rank for score in scores if score.feasible), default=None)


@pytest.mark.parametrize("seed", range(80))
def test_an_unguided_colony_finds_what_brute_force_does(seed):
    """So the candidate lists bar no feasible schedule, and the ranking is the case's own."""
    case = small_case(seed)
    answer = solve(
        case, COLONIES[seed % 2], alpha=0, beta=0, evaluations=5000, local_search=seed % 3 == 0
    )
    rank = best_rank(case)
    if rank is None:
        assert (answer.schedule, answer.proven) == (None, False)
        return
    score = evaluate(case, answer.schedule)
    assert score.feasible
    assert (score.rank, score.objective) == (rank, answer.objective)
    if case.maximise:
        assert answer.bound >= answer.objective
    else:
        assert answer.bound <= answer.objective


@pytest.mark.parametrize(
    ("name", "colony"), [("21unit-mod", EAS), ("22unit-mod", MMAS), ("32unit", MMAS)]
)
def test_the_defaults_give_a_schedule_and_each_report_is_true(name, colony):
    case, reports = load_case(name), []
    answer = solve(case, colony, monitor=Monitor(listener=reports.append))
    scores = [evaluate(case, report.schedule) for report in reports]
    assert all(score.feasible for score in scores)
    objectives = [report.objective for report in reports]
    assert objectives == [score.objective for score in scores] == sorted(objectives, reverse=True)
    assert reports[-1].schedule == answer.schedule
    assert (
        0 < answer.statistics["evaluations_to_best"] <= answer.statistics["evaluations"] == 30_000
    )


@pytest.mark.parametrize(
    ("name", "colony", "mean", "deviation"),
    [
        ("21unit", EAS, 13.71e6, 0.03e6),
        ("21unit", MMAS, 13.68e6, 0.01e6),
        ("22unit", EAS, 64.31, 3.21),
        ("22unit", MMAS, 62.22, 2.97),
    ],
)
def test_the_defaults_give_the_published_means(name, colony, mean, deviation):
    case = load_case(name)
    assert (
        abs(fmean(solve(case, colony, seed).objective for seed in range(1, 4)) - mean)
        < 2 * deviation
    )


def test_a_seed_gives_the_same_schedule():
    case = load_case("22unit")
    first, again, other = (
        solve(case, seed=seed, evaluations=1000, local_search=True) for seed in (3, 3, 4)
    )
    assert first == again
    assert first.schedule != other.schedule


def test_a_start_is_returned_unless_the_ants_beat_it():
    case = load_case("22unit")
    poor = solve(case, evaluations=2000, beta=0)
    good = solve(case, evaluations=5000)
    assert good.objective < poor.objective

    def solve_from(start, **parameters):
        return MMAS.solve(case, Request(start=start, parameters=parameters), Monitor())

    assert solve_from(good.schedule, evaluations=2000, beta=0).schedule == good.schedule
    assert solve_from(poor.schedule, evaluations=5000).schedule == good.schedule


def test_a_start_that_breaks_a_rule_is_ignored():
    case = load_case("22unit")
    all_at_once = Schedule(Outage(task.unit, 1, task.duration, task.name) for task in case.tasks)
    request = Request(start=all_at_once, parameters={"evaluations": 200})
    assert MMAS.solve(case, request, Monitor()) == solve(case, evaluations=200)


def test_stagnation_ends_the_search():
    statistics = solve(load_case("22unit"), stagnation=150).statistics
    assert statistics["evaluations"] == statistics["evaluations_to_ofc"] + 150 < 30_000


def test_a_stop_is_heard_in_the_middle_of_an_ant():
    monitor = Monitor()
    monitor.stop()
    answer = solve(generate_case(1000, 365), monitor=monitor)
    assert (answer.schedule, answer.statistics) == (None, {"evaluations": 0})


def test_every_ant_gets_through_a_long_tight_chain():
    names = [str(index) for index in range(12)]
    case = Case(
        "chain",
        [Unit(name, 10) for name in names],
        [Task(name, name, [Mode(2)]) for name in names],
        [0] * 40,
        precedences=[Precedence(names[index], names[index + 1], 1, 2) for index in range(11)],
    )
    assert all(solve(case, seed=seed, evaluations=1).schedule for seed in range(50))


def test_a_level_of_zero_is_proven_and_hides_no_violation():
    tasks = [Task("A", "A", [Mode(1, {"crew": 1})])]
    case = Case(
        "flat",
        [Unit("A", 10), Unit("B", 50)],
        tasks,
        [20, 30],
        "lvl",
        resources=[Resource("crew", [1, 1])],
    )
    answer = solve(case, evaluations=500)
    assert (answer.objective, answer.proven) == (0, True)
    barred = solve(replace(case, resources=[Resource("crew", [0, 1])]), evaluations=500, beta=0)
    assert barred.schedule.by_task["A"].start == 2
    assert barred.statistics["ofc"] < barred.objective == 10


@pytest.mark.parametrize(
    "extreme",
    [{"alpha": 100, "beta": 100}, {"alpha": 0.5, "beta": 2.5}, {"rho": 1e-300, "q": 1e99}],
)
@pytest.mark.parametrize("colony", COLONIES, ids=lambda colony: colony.name)
def test_extreme_parameters_still_give_a_schedule(colony, extreme):
    case = load_case("22unit")
    assert evaluate(case, solve(case, colony, evaluations=400, ants=5, **extreme).schedule).feasible


def test_a_case_with_nothing_due():
    assert solve(Case("idle", [Unit("A", 10)], [], [4, 7]), local_search=True).objective == 45


PLAIN_TASK = Task("A", "A", [Mode(1, {"crew": 1})])
CREW = Resource("crew", [2, 2, 2])


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"objective": "lole"}, "has no 'lole' objective"),
        ({"objective": len}, "has no 'custom' objective"),
        ({"replan": Replan(Schedule([]), 2)}, "does not count a replan's moves"),
        ({"resources": [replace(CREW, minimums=[1, 0, 0])]}, "has no minimum use"),
        (
            {"tasks": [replace(PLAIN_TASK, by_start={1: Mode(1), 2: Mode(2)})]},
            "depend on the start",
        ),
        (
            {"tasks": [replace(PLAIN_TASK, by_start={1: Mode(1), 2: Mode(1, {"crew": 2})})]},
            "depend on the start",
        ),
    ],
)
def test_what_the_paper_does_not_cover_is_declined(changes, reason):
    units = [Unit("A", 10), Unit("B", 50)]
    case = Case("one", units, [PLAIN_TASK], [20, 30, 20], resources=[CREW])
    with pytest.raises(DeclinedError, match=f"{reason}.*use aco"):
        solve(replace(case, **changes))


def test_naming_the_solvers_loads_no_compiler():
    program = "import sys, ppmso.aco.foong2007.solver; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-P", "-c", program], text=True).split()
    assert "ppmso.aco.foong2007.solver" in loaded
    assert not {"numba", "numpy"} & set(loaded)
