"""A priced ant finds the best schedule where its graph fits, and never a worse or a broken one."""

import numpy as np
import pytest

from ppmso.aco.colony.levelling.pricing import priced_plan
from ppmso.aco.colony.levelling.tables import PackedProblem
from ppmso.aco.colony.protocol import Assignment, Outcome, Rank, Trails
from ppmso.cases.generator import generate_weekly_case
from ppmso.models import evaluate
from ppmso.models.translation import to_plan, to_problem, to_schedule
from tests.support.builders import answer_of
from tests.support.random_cases import random_case, ranked

WITH_CANDIDATES, FORWARDS, BACKWARDS = 0, 1, 3  # turns


def priced(case, schedule, turn, arcs=100_000, favourite=None, should_stop=lambda: False):
    """What an ant makes of a schedule. The pheromone is even, or else on a favourite schedule."""
    packed = PackedProblem(to_problem(case))

    def numbered(each):
        modes, starts = packed.modes_and_starts(to_plan(case, each))
        return modes, packed.offsets[modes] + starts

    trails = Trails(np.ones(len(packed.modes)), np.ones(packed.placement_count))
    if favourite:
        trails.placements[numbered(favourite)[1]] = 2
    parent = Outcome(Rank(0, 0, 0, 0), *numbered(schedule), 0, 0, np.zeros(0))
    assignment = Assignment(1, arcs, trails, None, 0, parent=parent, pricing_turn=turn)
    return to_schedule(case, priced_plan(packed, assignment, should_stop))


@pytest.mark.slow
@pytest.mark.parametrize("flavour", ["rules", "twins", "parts", "level", "decimals", "huge"])
@pytest.mark.parametrize("seed", [0, 1, 3, 4])  # those of ssr and lvl
def test_it_finds_the_best_schedule_with_the_same_durations_and_linked_tasks(flavour, seed):
    case = random_case(flavour, seed)
    problem = to_problem(case)
    linked = {job for rule in problem.precedences for job in (rule.before, rule.after)}

    def kept(schedule):
        plan = to_plan(case, schedule)
        return [placed if job in linked else placed.duration for job, placed in enumerate(plan)]

    _, middling = ranked(case)[len(ranked(case)) // 2]
    best = next(score for score, schedule in ranked(case) if kept(schedule) == kept(middling))
    for turn in (FORWARDS, BACKWARDS):
        score = evaluate(case, priced(case, middling, turn))
        assert score.feasible
        assert score.objective == best.objective


@pytest.fixture(scope="module")
def fleet():
    """A fleet, a good schedule of it, and the best that a priced ant makes of that."""
    case = generate_weekly_case(30, "ssr", 4)
    good = answer_of("aco", case, evaluations=300_000).schedule
    return case, good, priced(case, good, FORWARDS, arcs=2_000_000)


@pytest.mark.slow
def test_it_reaches_the_optimum_that_dp_proves(fleet):
    case, good, best = fleet
    proof = answer_of("dp", case)
    assert proof.proven
    assert evaluate(case, best).objective == proof.objective < evaluate(case, good).objective


@pytest.mark.slow
def test_the_pheromone_opens_the_starts_of_the_largest_tasks(fleet):
    case, good, best = fleet
    led, unled = (
        evaluate(case, priced(case, good, WITH_CANDIDATES, 2_000_000, favourite)).objective
        for favourite in (best, None)
    )
    assert led == evaluate(case, best).objective < unled


@pytest.mark.slow
@pytest.mark.parametrize("limits", [{"arcs": 0}, {"arcs": 500}, {"should_stop": lambda: True}])
def test_an_ant_that_is_cut_short_hands_back_its_parent(fleet, limits):
    case, good, _ = fleet
    assert priced(case, good, FORWARDS, **limits) == good
