"""Who gets the cores and the time, and when a run stops, on a simulated clock."""

import math
from collections import Counter

import pytest

from ppmso.aco.colony.settings import Settings
from ppmso.compare.bench.fleets import generate_grid
from ppmso.compare.registry import Entry
from ppmso.compare.runner.policy import Policy, Scale
from ppmso.compare.runner.portfolio import Portfolio, Role
from ppmso.compare.runner.verifier import ScoredSchedule
from ppmso.models import Result, evaluate
from tests.support.faulty_solvers import FAIR, pair

STAGNATION_SECONDS = 3
FOUND = ScoredSchedule(FAIR, evaluate(pair(), FAIR))
DEFAULT_RUN = ("aco-mmas", "aco", "dp", "mip", "cp")


def policy_for(threads, scale, solvers, seeds, seconds=100, **options):
    entries = [Entry(name, name, exact="aco" not in name, built_in=name) for name in solvers]
    portfolio = Portfolio(
        solvers=entries,
        parameters={},
        seeds=range(1, seeds + 1),
        threads=threads,
        baseline=entries[0] if solvers == DEFAULT_RUN else None,
        **{"case": pair(), "compares": True, "resumable": frozenset({"aco"}), **options},
    )
    return Policy(portfolio, scale, 0, seconds)


def simulate(
    threads,
    scale=Scale.LARGE,
    *,
    solvers=("aco", "dp", "mip", "cp"),
    seeds=2,
    returns_after=None,
    proves_after=None,
    declines=(),
    finds_schedule=True,
    **options,
):
    """Play a portfolio. Unless it is told otherwise, a prover uses all of its turn in vain."""
    policy = policy_for(threads, scale, solvers, seeds, **options)
    proves_after = proves_after or {}
    ends, now = {}, 0.0

    def end(attempt, ending):
        name, seconds = attempt.solver.name, now - attempt.began
        proves = seconds >= proves_after.get(name, math.inf)
        credit = name if proves else None
        attempt.result = Result(
            name, 0, "unknown", seconds=seconds, ending=ending, proven_by=credit
        )
        if proves or (finds_schedule and attempt.role is Role.FIRST):
            policy.standings.best = FOUND
        policy.standings.conclude(attempt, name)
        policy.finish(attempt)

    while True:
        endings, started = policy.decide(now)
        assert sum(attempt.threads for attempt in policy.running) <= threads
        for attempt in started:
            name = attempt.solver.name
            attempt.began = ends[attempt] = now
            if name not in declines:
                policy.begin(attempt, now)
                most = {**(returns_after or {}), **proves_after}.get(name, math.inf)
                if attempt.role in (Role.FIRST, Role.BASELINE):
                    most = min(most, STAGNATION_SECONDS)
                ends[attempt] += min(most, attempt.time_limit)
        for attempt, ending in endings.items():
            end(attempt, ending)
        if endings or started:
            continue
        if not policy.running:
            return policy
        attempt = min(policy.running, key=ends.get)
        now = min(ends[attempt], now + 1 if policy.standings.proof else math.inf)
        if now == ends[attempt]:
            end(attempt, "declined" if attempt.solver.name in declines else "finished")


def last_end(policy):
    return max(attempt.began + attempt.result.seconds for attempt in policy.attempts)


def core_seconds(policy, key=lambda attempt: attempt.solver.name):
    totals = Counter()
    for attempt in policy.attempts:
        totals[key(attempt)] += attempt.threads * attempt.result.seconds
    return totals


@pytest.mark.parametrize("scale", Scale)
@pytest.mark.parametrize("seeds", [1, 2, 7, 60])
@pytest.mark.parametrize("threads", [1, 2, 3, 16])
def test_everyone_has_a_turn_and_no_core_idles_until_the_limit(threads, seeds, scale):
    policy = simulate(threads, scale, seeds=seeds)
    by_seed = core_seconds(policy, lambda attempt: (attempt.solver.name, attempt.seed))
    assert len(by_seed) == seeds + 3
    assert min(by_seed.values()) >= 0.2
    assert max(each.began + each.result.seconds for each in policy.attempts) <= 100.001
    assert sum(by_seed.values()) >= 0.98 * 100 * threads


def test_on_a_large_fleet_dp_and_the_colony_have_most_of_the_time():
    policy = simulate(2)
    totals = core_seconds(policy)
    assert totals["dp"] == 100
    assert totals["aco"] > 80
    assert 5 < totals["mip"] == pytest.approx(totals["cp"])
    by_seed = core_seconds(policy, lambda attempt: (attempt.solver.name, attempt.seed))
    assert by_seed["aco", 1] == pytest.approx(by_seed["aco", 2])


def test_solve_leaves_the_engines_out_and_gives_the_colony_the_core_that_dp_frees():
    policy = simulate(2, seeds=1, compares=False, returns_after={"dp": 10})
    assert core_seconds(policy) == {"aco": pytest.approx(190), "dp": 10}


def test_the_engines_come_in_when_the_colony_finds_no_schedule():
    totals = core_seconds(simulate(2, seeds=1, compares=False, finds_schedule=False))
    assert min(totals["mip"], totals["cp"]) > 20


def test_without_a_schedule_cp_is_the_first_prover_on_one_core():
    policy = simulate(1, seeds=1, finds_schedule=False)
    assert [each.solver.name for each in policy.attempts[:4]] == ["aco", "cp", "dp", "mip"]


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
    policy = simulate(1, seeds=1, declines={"dp", "mip", "cp"})
    assert core_seconds(policy)["aco"] == STAGNATION_SECONDS


def test_a_heuristic_that_ends_at_once_is_not_resumed_for_ever():
    policy = simulate(1, solvers=["aco"], seeds=1, returns_after={"aco": 1}, use_all_time=True)
    assert [attempt.role for attempt in policy.attempts] == [Role.FIRST, Role.RESUMED]


@pytest.mark.parametrize("seconds", [-1, 0.3])
def test_with_no_time_only_the_first_solver_runs(seconds):
    policy = simulate(1, seconds=seconds, seeds=1)
    assert [attempt.solver.name for attempt in policy.attempts] == ["aco"]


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
    policy = policy_for(1, scale, solvers, 1, compares=compares)
    _, (attempt,) = policy.decide(0)
    policy.begin(attempt, 0)
    assert policy.decide(1) == ({}, [])
    assert (attempt in policy.decide(3)[0]) == makes_way
    policy.standings.best = FOUND
    assert (attempt in policy.decide(3)[0]) == (makes_way and not compares)


@pytest.mark.parametrize("scale", Scale)
@pytest.mark.parametrize("declines", [(), {"dp"}, {"dp", "mip", "cp"}, {"mip", "cp"}])
@pytest.mark.parametrize("returns_after", [{}, {"dp": 5, "mip": 5, "cp": 5}])
@pytest.mark.parametrize("threads", [2, 8])
@pytest.mark.parametrize("compares", [False, True])
def test_without_a_proof_every_core_is_busy(compares, threads, returns_after, declines, scale):
    policy = simulate(
        threads,
        scale,
        solvers=DEFAULT_RUN if compares else DEFAULT_RUN[1:],
        seeds=2 if compares else 1,
        compares=compares,
        declines=declines,
        returns_after=returns_after,
        use_all_time=True,
    )
    assert sum(core_seconds(policy).values()) >= 0.98 * 100 * threads


def test_ants_that_go_one_at_a_time_get_an_attempt_on_each_core():
    grid = generate_grid(areas=2, units=6, years=1, weeks=8)
    options = {"compares": False, "declines": {"dp"}, "use_all_time": True}
    policy = simulate(8, case=grid, seeds=1, **options)
    assert {each.threads for each in policy.attempts if each.solver.name == "aco"} == {1}
    assert sum(core_seconds(policy).values()) >= 0.98 * 100 * 8


def test_a_colony_gets_no_more_cores_than_it_has_ants():
    policy = simulate(16, seeds=1)
    threads = [each.threads for each in policy.attempts if each.solver.name == "aco"]
    assert max(threads) == Settings().ants


def default_run(threads, scale=Scale.SMALL, *, proves_after=(), **options):
    """`dp` has its proof after 1 s, and each heuristic is done after as long."""
    return simulate(
        threads,
        scale,
        solvers=DEFAULT_RUN,
        returns_after={"aco": 1, "aco-mmas": 1},
        proves_after={"dp": 1, **dict(proves_after)},
        **{"confirm_seconds": 20, **options},
    )


@pytest.mark.parametrize("threads", [1, 2, 8])
def test_the_baseline_runs_every_seed_and_never_delays_the_first_proof(threads):
    attempts = default_run(threads).attempts
    names = [attempt.solver.name for attempt in attempts]
    assert names.count("aco-mmas") == 2
    assert names.index("aco-mmas") > names.index("dp")
    assert names[: names.index("aco-mmas")].count("aco") == 2


def test_the_baseline_is_left_out_of_a_large_case_and_is_asked_only_once():
    assert "aco-mmas" not in core_seconds(default_run(2, Scale.LARGE))
    attempts = default_run(2, declines={"aco-mmas"}).attempts
    assert [each.solver.name for each in attempts].count("aco-mmas") == 1


def test_the_engines_confirm_side_by_side_and_the_run_ends_with_them():
    policy = default_run(2, proves_after={"mip": 5, "cp": 5})
    engines = [each for each in policy.attempts if each.solver.name in ("mip", "cp")]
    assert [(each.threads, each.result.proven_by) for each in engines] == [(1, "cp"), (1, "mip")]
    assert last_end(policy) == 8  # 15 s of work on two cores


@pytest.mark.parametrize("threads", [1, 2, 8])
def test_the_confirmation_is_shared_and_ends_on_time(threads):
    policy = default_run(threads)
    totals = core_seconds(policy)
    assert min(totals["mip"], totals["cp"]) >= 9
    assert last_end(policy) <= 20 + 5 / min(threads, 2)


def test_the_confirmation_keeps_to_the_time_limit():
    assert last_end(default_run(2, seconds=10)) == 10


def test_without_a_confirmation_the_engines_are_soon_stopped():
    policy = default_run(2, confirm_seconds=0)
    engines = [each for each in policy.attempts if each.solver.name in ("mip", "cp")]
    assert [each.result.ending for each in engines] == ["stopped", "stopped"]
    assert max(each.result.seconds for each in engines) <= 3


def test_a_core_that_every_prover_declines_helps_until_the_search_stagnates():
    policy = simulate(2, seeds=1, compares=False, declines=("dp", "mip", "cp"))
    assert [each.role for each in policy.attempts if each.solver.name == "aco"] == [
        Role.FIRST,
        Role.RESUMED,
    ]
    assert last_end(policy) == STAGNATION_SECONDS
