"""The compiled levelling search keeps its books exactly, and its shortcuts are safe."""

import itertools
import random
from dataclasses import replace

import numpy as np
import pytest

from ppmso.aco.colony.levelling.beam.neighbourhood import Neighbourhood, draw_neighbourhood
from ppmso.aco.colony.levelling.beam.rebuilding import Rebuilder
from ppmso.aco.colony.levelling.costs import place
from ppmso.aco.colony.levelling.screening import Shift, shift_bound, swap_bound
from ppmso.aco.colony.levelling.search import SCOUT_PULL, LevellingSearch
from ppmso.aco.colony.levelling.state import LIFTED
from ppmso.aco.colony.pheromone import Pheromone
from ppmso.aco.colony.protocol import SearchContext, Trails
from ppmso.aco.structs import column
from ppmso.cases import generate_case, load_case
from ppmso.cases.generator import generate_weekly_case
from ppmso.models import Blackout, Precedence
from ppmso.models.integer.translate import to_problem
from ppmso.models.jit import kernel

pytestmark = pytest.mark.slow

OBJECTIVES = ["ssr", "lvl", "min_reserve"]


def annealed(case, steps=20_000):
    """A search, its workspace after a short annealing, and the best schedule of that."""
    search = LevellingSearch(to_problem(case), SearchContext.standalone(1))
    workspace = search.new_workspace()
    tactics = search.draw_tactics(None)
    workspace.begin(1, tactics)
    trails = Pheromone(search, search.context.settings).trails()
    workspace.construct(tactics.order, trails, search.scales.greed)
    workspace.ant.terms.repair_from = steps / 2
    workspace.anneal(steps, search.scales.hot, search.scales.cold)
    return search, workspace, workspace.outcome(steps)


def rebuilt(search, workspace, outcome, part):
    """The plan that the beam search makes of a neighbourhood, or None."""
    packed = search.packed
    starts = packed.starts(outcome.modes, outcome.placements)
    kept_modes = outcome.modes.copy()
    kept_modes[part.jobs] = LIFTED
    workspace.arrange(kept_modes, starts)
    rebuilder = Rebuilder(packed, search.context.halt)
    beam = rebuilder.new_beam()
    beam.terms.evaluations_left = 10**9
    trails = np.ones(search.placement_count)
    found = rebuilder.rebuild(beam, workspace.ant, part, outcome.modes, starts, trails)
    if found is None:
        return None
    starts[part.jobs] = found
    return packed.to_plan(outcome.modes, packed.offsets[outcome.modes] + starts)


def with_precedences_and_blackouts(case):
    """The case with more rules, all of which some schedule keeps."""
    search, _, outcome = annealed(case)
    placed = list(zip(case.tasks, search.to_plan(outcome), strict=True))
    rng = random.Random(1)
    precedences, blackouts = [], []
    for (first, before), (second, after) in rng.sample(list(itertools.permutations(placed, 2)), 30):
        gap = after.start - before.end
        if gap >= 0:
            precedences.append(Precedence(first.name, second.name, max(gap - 3, 0), gap + 3))
        elif before.start > 3:
            blackouts.append(Blackout(first.unit, before.start - 2, before.start - 1))
    return replace(case, precedences=precedences, blackouts=blackouts), search.to_plan(outcome)


@kernel
def bounds_of(tables, ant, one, other):
    return shift_bound(tables, ant, one), swap_bound(tables, ant, one, other, -np.inf)


@pytest.mark.parametrize("name", ["21unit-mod", "22unit-mod", "32unit"])
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_running_cost_is_the_exact_one(name, objective):
    search, _, outcome = annealed(replace(load_case(name), objective=objective))
    plan = search.to_plan(outcome)
    assert outcome.feasible and search.problem.allows(plan)
    assert outcome.rank.cost == pytest.approx(float(search.problem.cost(plan)), rel=1e-11)
    assert search.score(plan).rank == pytest.approx(outcome.rank, rel=1e-11)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_screening_never_overstates_a_move(objective):
    search, workspace, _ = annealed(generate_weekly_case(30, objective))
    ant, packed = workspace.ant, search.packed
    cost = {"ssr": np.square, "lvl": np.abs, "min_reserve": lambda x: np.minimum(x, 0) ** 2}

    def change(*shifts):
        surplus = ant.surplus.copy()
        for shift in shifts:
            surplus[shift.old_start : shift.old_stop] += shift.size
            surplus[shift.new_start : shift.new_stop] -= shift.size
        return cost[objective](surplus).sum() - cost[objective](ant.surplus).sum()

    def shift_of(job, start):
        duration = packed.durations[column(ant.plan, "mode")[job]]
        old = column(ant.plan, "start")[job]
        start = min(max(start, 0), 52 - duration)
        return Shift(packed.sizes[job], old, old + duration, start, start + duration)

    rng = random.Random(1)
    exact = 0
    for job, other in itertools.permutations(range(30), 2):
        starts = column(ant.plan, "start")
        one = shift_of(job, starts[other] + rng.randint(-2, 2))
        two = shift_of(other, starts[job] + rng.randint(-2, 2))
        alone, together = bounds_of(packed.tables, ant, one, two)
        assert alone <= change(one) + 1e-6
        assert together <= change(one, two) + 1e-6
        exact += together == pytest.approx(change(one, two), abs=1e-6)
    assert exact >= {"ssr": 30 * 29, "lvl": 100, "min_reserve": 1}[objective]


def guided_halfway(case, trails=None):
    """A search, and its workspace in the middle of a guided annealing."""
    search, workspace, _ = annealed(case, steps=0)
    trails = trails or Pheromone(search, search.context.settings).trails()
    workspace.guide(trails, SCOUT_PULL, search.packed.level_reserve - search.packed.centre)
    hot = search.scales.guided.hot
    workspace.anneal(20_000, hot, hot / 10)
    return search, workspace


@kernel
def move_to(tables, ant, job, start):
    mode = ant.plan[job].mode
    place(tables, ant, job, mode, ant.plan[job].start, -1.0)
    place(tables, ant, job, mode, start, 1.0)


def test_screening_and_placing_both_follow_the_smoothed_cost():
    search, workspace = guided_halfway(generate_case(30, 120, 0))
    ant, packed = workspace.ant, search.packed
    stiffness = 2 * ant.terms.jump_weight
    assert stiffness > 1
    starts, durations = column(ant.plan, "start"), packed.durations
    earliest, latest = (column(packed.tables.modes, edge) for edge in ("earliest", "latest"))

    def level_and_prices():
        jumps = np.diff(ant.surplus - ant.mean_surplus, prepend=0, append=0)
        level = ant.surplus @ ant.surplus + stiffness / 2 * jumps @ jumps
        return np.array([level, 2 * stiffness * ant.mean_surplus @ ant.surplus])

    def shift_of(job, start):
        start = min(max(start, earliest[job]), latest[job])
        old, duration = starts[job], durations[job]
        return Shift(packed.sizes[job], old, old + duration, start, start + duration)

    for job, other in itertools.permutations(range(30), 2):
        one = shift_of(job, starts[other] + durations[other] * (job % 2))
        two = shift_of(other, starts[job] - durations[other] * (other % 2))
        screened = bounds_of(packed.tables, ant, one, two)
        before, booked = level_and_prices(), ant.totals.level + ant.totals.guidance
        for mover, shift, bound in zip((job, other), (one, two), screened, strict=True):
            move_to(packed.tables, ant, mover, shift.new_start)
            change = level_and_prices() - before
            assert bound == pytest.approx(change[0], abs=0.01)
            booked_change = ant.totals.level + ant.totals.guidance - booked
            assert booked_change == pytest.approx(change.sum(), abs=0.01)
        move_to(packed.tables, ant, job, one.old_start)
        move_to(packed.tables, ant, other, two.old_start)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_a_guided_annealing_is_ranked_by_the_true_cost(objective):
    search, workspace = guided_halfway(replace(generate_case(30, 120, 0), objective=objective))
    outcome = workspace.outcome(0)
    cost = search.problem.cost(search.to_plan(outcome))
    assert outcome.feasible and outcome.rank.cost == pytest.approx(float(cost), rel=1e-11)


@pytest.mark.parametrize("objective", ["ssr", "lvl"])
def test_the_trails_draw_an_annealing_to_their_placements(objective):
    case = generate_weekly_case(40, objective)
    search, _, marked = annealed(case)
    even = Pheromone(search, search.context.settings).trails()
    uneven = Trails(even.modes, even.placements / 1000)
    uneven.placements[marked.placements] = 1

    def placements_shared(trails):
        _, workspace = guided_halfway(case, trails)
        cooling = search.scales.guided
        shared = 0
        for _ in range(30):
            workspace.forget_best()
            workspace.anneal(5000, cooling.hot, cooling.cold)
            shared += (workspace.outcome(0).placements == marked.placements).sum()
        return shared

    assert placements_shared(uneven) > 3 * placements_shared(even)


def costs_of_rebuilding(case, direction):
    """For pairs of jobs in a rough schedule: its cost, the least they allow, and the beam's."""
    search, workspace, outcome = annealed(case, steps=300)
    if not outcome.feasible:  # the beam takes up no other
        return
    problem, plan = search.problem, list(search.to_plan(outcome))
    for jobs in np.arange(30).reshape(3, 10).T:
        positions = [search.packed.order[job] for job in jobs[1:]]
        best = problem.cost(plan)
        for placements in itertools.product(*(problem.jobs[at].placements() for at in positions)):
            trial = plan.copy()
            for position, placement in zip(positions, placements, strict=True):
                trial[position] = placement
            if problem.cost(trial) < best and problem.allows(trial):
                best = problem.cost(trial)
        part = Neighbourhood(jobs[1:].copy(), 0, 26, direction, 500, 1.0, 0.01)
        found = problem.cost(rebuilt(search, workspace, outcome, part) or plan)
        yield problem.cost(plan), best, found


@pytest.mark.parametrize("objective", ["ssr", "lvl"])
@pytest.mark.parametrize("direction", [1, -1])
def test_a_wide_beam_mostly_finds_the_best_starts_of_a_few_jobs(objective, direction):
    could_gain = missed = 0
    for seed in range(1, 7):
        case = replace(generate_case(30, 26, 0.3, seed), objective=objective)
        for before, best, found in costs_of_rebuilding(case, direction):
            assert found >= best
            could_gain += best < before
            missed += found > best
    # It is not exact, as it starts no job in a period that has no surplus.
    assert could_gain >= 12
    assert missed <= could_gain / 3


@pytest.mark.parametrize("objective", ["ssr", "lvl"])
def test_the_beam_keeps_every_kind_of_rule(objective):
    case = replace(generate_case(60, 52, 0.7), objective=objective)
    case, plan = with_precedences_and_blackouts(case)
    search, workspace, _ = annealed(case, steps=0)
    problem, outcome = search.problem, search.score(plan)
    assert outcome.feasible and case.precedences and case.blackouts
    starts = search.packed.starts(outcome.modes, outcome.placements)
    rng = np.random.default_rng(1)
    changed = 0
    for _ in range(60):
        part = draw_neighbourhood(search.packed, rng, outcome.modes, starts, 1.0, 100.0)
        result = rebuilt(search, workspace, outcome, part) if len(part.jobs) > 1 else None
        if result is not None:
            assert all(map(lambda job, placement: job.allows(placement), problem.jobs, result))
            assert problem.allows(result)
            changed += result != plan
    assert changed > 10
