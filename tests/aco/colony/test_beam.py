"""The beam search keeps every rule, and mostly finds the best starts."""

import itertools
import random
from dataclasses import replace

import numpy as np
import pytest

from ppmso.aco.colony.levelling.refinement import Neighbourhood, Rebuilder, draw_neighbourhood
from ppmso.aco.colony.levelling.schedule import LIFTED
from ppmso.cases import generate_case
from ppmso.models import Blackout, Precedence
from tests.support.levelling import annealed

pytestmark = pytest.mark.slow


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
