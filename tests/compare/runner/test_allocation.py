"""Who gets the cores and the time, on a simulated clock."""

import math
from collections import Counter

import pytest

from ppmso.compare.registry import Entry
from ppmso.compare.runner.allocation import Allocator, Scale
from ppmso.compare.runner.portfolio import Portfolio, Role
from ppmso.compare.runner.standings import Standings
from ppmso.compare.runner.verifier import ScoredSchedule
from ppmso.models import Result, evaluate
from tests.support.faulty_solvers import FAIR, pair

STAGNATION_SECONDS = 3


def simulate(
    threads,
    scale=Scale.LARGE,
    *,
    solvers=("aco", "dp", "mip", "cp"),
    seeds=2,
    seconds=100,
    returns_after=None,
    declines=(),
    finds_schedule=True,
    **options,
):
    """Play a portfolio in which no proof comes. Each prover uses all of its turn by default."""
    entries = [Entry(name, name, exact=name != "aco", built_in=name) for name in solvers]
    portfolio = Portfolio(
        case=pair(),
        solvers=entries,
        parameters={},
        seeds=range(1, seeds + 1),
        threads=threads,
        **{"compares": True, "resumable": frozenset({"aco"}), **options},
    )
    standings = Standings(None, maximise=False)
    allocator = Allocator(portfolio, standings, scale, seconds)
    durations, now = {}, 0.0
    while True:
        started = list(iter(lambda now=now: allocator.next_attempt(now), None))
        assert sum(attempt.threads for attempt in allocator.running) <= threads
        for attempt in started:
            durations[attempt] = 0.0
            attempt.began = now
            if attempt.solver.name not in declines:
                allocator.begin(attempt, now)
                most = (returns_after or {}).get(attempt.solver.name, math.inf)
                if attempt.role is Role.FIRST:
                    most = min(most, STAGNATION_SECONDS)
                durations[attempt] = min(most, attempt.time_limit)
        if not allocator.running:
            return allocator
        attempt = min(allocator.running, key=lambda each: each.began + durations[each])
        now = attempt.began + durations[attempt]
        ending = "declined" if attempt.solver.name in declines else "finished"
        attempt.result = Result("", 0, "unknown", seconds=durations[attempt], ending=ending)
        if finds_schedule and attempt.role is Role.FIRST:
            standings.best = ScoredSchedule(FAIR, evaluate(pair(), FAIR))
        allocator.finish(attempt)


def core_seconds(allocator, key=lambda attempt: attempt.solver.name):
    totals = Counter()
    for attempt in allocator.attempts:
        totals[key(attempt)] += attempt.threads * attempt.result.seconds
    return totals


@pytest.mark.parametrize("scale", Scale)
@pytest.mark.parametrize("seeds", [1, 2, 7, 60])
@pytest.mark.parametrize("threads", [1, 2, 3, 16])
def test_everyone_has_a_turn_and_no_core_idles_until_the_limit(threads, seeds, scale):
    allocator = simulate(threads, scale, seeds=seeds)
    by_seed = core_seconds(allocator, lambda attempt: (attempt.solver.name, attempt.seed))
    assert len(by_seed) == seeds + 3
    assert min(by_seed.values()) >= 0.2
    assert max(each.began + each.result.seconds for each in allocator.attempts) <= 100.001
    assert sum(by_seed.values()) >= 0.98 * 100 * threads


def test_on_a_large_fleet_dp_and_the_colony_have_most_of_the_time():
    allocator = simulate(2)
    totals = core_seconds(allocator)
    assert totals["dp"] == 100
    assert totals["aco"] > 80
    assert 5 < totals["mip"] == pytest.approx(totals["cp"])
    by_seed = core_seconds(allocator, lambda attempt: (attempt.solver.name, attempt.seed))
    assert by_seed["aco", 1] == pytest.approx(by_seed["aco", 2])


def test_solve_leaves_the_engines_out_and_gives_the_colony_the_core_that_dp_frees():
    allocator = simulate(2, seeds=1, compares=False, returns_after={"dp": 10})
    assert core_seconds(allocator) == {"aco": pytest.approx(190), "dp": 10}


def test_the_engines_come_in_when_the_colony_finds_no_schedule():
    totals = core_seconds(simulate(2, seeds=1, compares=False, finds_schedule=False))
    assert min(totals["mip"], totals["cp"]) > 20


def test_without_a_schedule_cp_is_the_first_prover_on_one_core():
    allocator = simulate(1, seeds=1, finds_schedule=False)
    assert [each.solver.name for each in allocator.attempts[:4]] == ["aco", "cp", "dp", "mip"]


@pytest.mark.parametrize("compares", [True, False])
def test_mip_keeps_a_core_from_the_start_where_dp_declines(compares):
    totals = core_seconds(simulate(2, declines={"dp"}, compares=compares))
    assert totals["mip"] == 100
    assert totals["cp"] > 25


def test_the_engines_take_over_a_small_case_that_dp_gives_up():
    totals = core_seconds(simulate(2, Scale.SMALL, returns_after={"dp": 1}, compares=False))
    assert totals["mip"] == 99
    assert totals["cp"] > 50


def test_independent_provers_share_one_core_equally():
    totals = core_seconds(simulate(1, independent=True))
    assert totals["dp"] == pytest.approx(totals["mip"]) == pytest.approx(totals["cp"])


def test_on_a_huge_fleet_the_colony_starts_with_every_core():
    first = simulate(2, Scale.HUGE, seeds=1).attempts[0]
    assert (first.threads, first.time_limit) == (2, 85)


def test_a_lone_prover_has_every_core_and_all_the_time():
    assert core_seconds(simulate(8, solvers=["cp"])) == {"cp": 800}


def test_without_a_prover_or_a_chosen_limit_stagnation_is_the_end():
    allocator = simulate(1, seeds=1, declines={"dp", "mip", "cp"})
    assert core_seconds(allocator)["aco"] == STAGNATION_SECONDS


def test_a_heuristic_that_ends_at_once_is_not_resumed_for_ever():
    allocator = simulate(1, solvers=["aco"], seeds=1, returns_after={"aco": 1}, use_all_time=True)
    assert [attempt.role for attempt in allocator.attempts] == [Role.FIRST, Role.RESUMED]


@pytest.mark.parametrize("seconds", [-1, 0.3])
def test_with_no_time_only_the_first_solver_runs(seconds):
    allocator = simulate(1, seconds=seconds, seeds=1)
    assert [attempt.solver.name for attempt in allocator.attempts] == ["aco"]


@pytest.mark.parametrize(
    ("scale", "solvers", "makes_way"),
    [
        (Scale.SMALL, ("aco", "cp"), True),
        (Scale.LARGE, ("aco", "cp"), False),
        (Scale.SMALL, ("aco",), False),
    ],
)
@pytest.mark.parametrize("compares", [False, True])
def test_a_heuristic_soon_makes_way_for_a_prover(scale, solvers, makes_way, compares):
    entries = [Entry(name, name, exact=name != "aco", built_in=name) for name in solvers]
    portfolio = Portfolio(
        case=pair(),
        solvers=entries,
        parameters={},
        seeds=[1],
        threads=1,
        compares=compares,
        resumable=frozenset({"aco"}),
    )
    standings = Standings(None, maximise=False)
    allocator = Allocator(portfolio, standings, scale, 100)
    attempt = allocator.next_attempt(0)
    allocator.begin(attempt, 0)
    assert not allocator.must_make_way(attempt, 1)
    assert allocator.must_make_way(attempt, 3) == makes_way
    standings.best = ScoredSchedule(FAIR, evaluate(pair(), FAIR))
    assert allocator.must_make_way(attempt, 3) == (makes_way and not compares)
