"""The dynamic programme on one subproblem, against brute force and wherever it is stopped.

A small case fits every budget. So the budgets are shrunk, until the cases here take the paths that
large ones do.
"""

import math
import random
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import product
from typing import NamedTuple

import pytest

from ppmso.models import Monitor
from ppmso.models.dp.solver import DpReducer
from ppmso.models.integer.presolve import plainly_infeasible
from ppmso.models.integer.problem import BASE, LOST_WORK, MOVES
from ppmso.models.search.tightening import BoundTightening
from ppmso.models.terms.subproblem import Subproblem
from ppmso.models.translation import to_problem
from ppmso.models.validation import find_faults
from tests.support.extended_cases import RULES
from tests.support.random_cases import CaseDrawer, replanned

pytestmark = pytest.mark.slow

SEEDS = range(21)
MOST_CANDIDATES = 6_000
FAR_BELOW = Fraction(-(10**30))

# Poor prices are found quickly, and leave most of the work to the diagrams.
POOR_PRICES = {
    "bounds.dual.COOLING": (0.5,),
    "bounds.dual.ROUNDS": 1,
    "bounds.dual.EVALUATIONS": 6,
}
NARROW_STEPS = {"dp.programme.WIDEST_FIRST_GAP": 0.1, "dp.programme.LEAP": 1.5}
BUDGETS = {
    "tuning": {"dp.refinement.WORTH_TUNING": 30, "dp.diagram.NODES_PER_CALL": 200},
    "suffix bounds": {
        **NARROW_STEPS,
        "dp.programme.WORTH_SUFFIX_BOUNDS": -1,
        "dp.programme.SUFFIX_PROFILES": 100,
        "dp.forward_pass.WINDOW": 4,
    },
    "few nodes": {"dp.programme.FIRST_NODES": 20},
    "few arcs": {**NARROW_STEPS, "dp.solver.MOST_ARCS": 300},
    "few patterns": {
        **NARROW_STEPS,
        "bounds.relaxation.FEW_PATTERNS": 0,
        "bounds.relaxation.MOST_PATTERNS": 120,
        "bounds.relaxation.POOL_GAP": 0.1,
        "dp.programme.WORTH_SUFFIX_BOUNDS": 100,
    },
}
TOO_SMALL_FOR_SOME_PROOFS = ("few arcs", "few patterns")


class Ticking(Monitor):
    """A monitor that stops the work when it has been asked so many times."""

    def __init__(self, ticks=math.inf):
        super().__init__(1000)
        self.asked, self._ticks = 0, ticks

    def should_stop(self):
        self.asked += 1
        return self.asked > self._ticks


class CrowdedDrawer(CaseDrawer):
    """Draws units of up to 900 MW, with so many outages that the relaxation leaves a gap."""

    def __init__(self, rng):
        super().__init__(rng, rng.choice(["rules", "twins", "sparse", "sparse"]))
        self.periods, self.unit_count = rng.randint(6, 10), rng.randint(5, 7)
        self._decimals = rng.choice([0, 1, 2, 4])

    def megawatts(self, low, high):
        scale = 10**self._decimals
        return Fraction(self.rng.randint(100 * low * scale, 100 * high * scale), scale)


class Enumerated(NamedTuple):
    """A subproblem, and every plan that it admits with its goal, from the best."""

    subproblem: Subproblem
    goals: list
    plans: list


@cache
def enumerated(seed):
    """A random subproblem. Every tenth has no plan."""
    rng = random.Random(seed)
    infeasible = seed % 10 == 9
    while True:
        subproblem = _draw_subproblem(rng, seed)
        if subproblem is None:
            continue
        scored = sorted(_admitted(subproblem))
        if (infeasible and not scored) or (not infeasible and len(scored) >= 5):
            plans = [dict(enumerate(plan)) for _, plan in scored]
            return Enumerated(subproblem, [goal for goal, _ in scored], plans)


def _draw_subproblem(rng, seed):
    case = CrowdedDrawer(rng).case(("ssr", "lvl")[seed % 2])
    tasks = [_with_narrow_window(rng, task) for task in case.tasks]
    case = replace(case, tasks=tasks)
    if find_faults(case) or any(task.duration > len(case.window(task)) for task in tasks):
        return None
    rules = [replanned, *RULES.values()]
    case = rules[seed % len(rules)](rng, case)
    if find_faults(case):
        return None
    problem = to_problem(case)
    candidates = math.prod(len(list(job.placements())) for job in problem.jobs)
    if candidates > MOST_CANDIDATES or plainly_infeasible(problem):
        return None

    least, most = problem.lost_range
    cuts = sorted(rng.randint(least, min(most, least + 3)) for _ in range(2))
    goals = [BASE] * 4 + [LOST_WORK] * (least < most) + [MOVES] * problem.is_replan
    most_moves = rng.choice([None, 2, 3, 4]) if problem.is_replan else None
    return Subproblem(problem, rng.choice(goals), tuple(cuts), most_moves=most_moves)


def _with_narrow_window(rng, task):
    """The task with about five starts. Twins keep the same window."""
    own_rng = random.Random(str(task.modes))
    if task.fixed_start or rng.random() < 0.1:
        return task
    starts = task.latest - task.earliest - task.duration + 2
    earliest = task.earliest + own_rng.randint(0, max(0, starts - 5))
    return replace(task, earliest=earliest, latest=min(task.latest, earliest + task.duration + 3))


def _admitted(subproblem):
    problem = subproblem.problem
    least_lost, most_lost = subproblem.lost_range
    for plan in product(*(job.placements() for job in problem.jobs)):
        cut, moves = problem.lost_work(plan), problem.moves(plan)
        if subproblem.most_moves is not None and moves > subproblem.most_moves:
            continue
        if not least_lost <= cut <= most_lost or not problem.allows(plan):
            continue
        if subproblem.goal == BASE:
            yield problem.base_objective(plan), plan
        else:
            yield {LOST_WORK: cut, MOVES: moves}[subproblem.goal], plan


def reduce_and_check(seed, start, monitor):
    """Run the reducer from the plan of this rank or from none, and check all that it claims."""
    subproblem, goals, plans = enumerated(seed)
    bounds = []
    tightening = BoundTightening(subproblem, FAR_BELOW, lambda each: bounds.append(each.bound))
    if start is not None and plans:
        tightening.offer(plans[min(start, len(plans) - 1)])
    DpReducer().reduce(tightening, monitor, math.inf)

    if not plans:
        assert tightening.best is None
        return tightening
    assert max(bounds, default=FAR_BELOW) <= goals[0]
    if tightening.closed:
        assert tightening.value == tightening.bound == goals[0]
    if tightening.survivors is not None:
        for goal, plan in zip(goals, plans, strict=True):
            if tightening.cutoff is None or goal < tightening.cutoff:
                assert tightening.merged.count(plan).keys() <= tightening.survivors
    return tightening


def shrink(monkeypatch, budgets):
    for name, value in (POOR_PRICES | BUDGETS[budgets]).items():
        monkeypatch.setattr(f"ppmso.models.{name}", value)


@pytest.mark.parametrize("budgets", BUDGETS)
def test_it_proves_the_optimum_or_that_there_is_no_plan(budgets, monkeypatch):
    shrink(monkeypatch, budgets)
    starts = (None, 3, 1000)
    results = [reduce_and_check(seed, starts[seed % 3], Ticking()) for seed in SEEDS]

    proofs = sum(tightening.closed for tightening in results)
    if budgets in TOO_SMALL_FOR_SOME_PROOFS:
        assert len(SEEDS) // 3 <= proofs < len(SEEDS)
    else:
        assert proofs == len(SEEDS)
        assert any(tightening.infeasible for tightening in results)
    assert sum(tightening.bound_by == "dp" for tightening in results) >= len(SEEDS) // 4


@pytest.mark.parametrize("budgets", BUDGETS)
def test_all_that_it_claims_is_true_wherever_it_is_stopped(budgets, monkeypatch):
    shrink(monkeypatch, budgets)
    rng = random.Random(budgets)
    with_survivors = 0
    for seed in rng.sample(SEEDS, 5):
        start = rng.choice([None, 1000, 1000])
        to_the_end = Ticking()
        reduce_and_check(seed, start, to_the_end)
        for share in (0.0, 0.2, 0.5, 0.7, 0.9, 0.97):
            stopped = reduce_and_check(seed, start, Ticking(share * to_the_end.asked))
            with_survivors += stopped.survivors is not None and not stopped.closed
    assert with_survivors or budgets != "tuning"


def test_a_better_plan_that_arrives_midway_is_taken_as_the_cutoff(monkeypatch):
    shrink(monkeypatch, "tuning")

    class Delivering(Ticking):
        def should_stop(self):
            if self.asked == self.moment:
                tightening.offer(plans[0])
            return super().should_stop()

    for seed in range(8):
        subproblem, goals, plans = enumerated(seed)
        alone = Ticking()
        reduce_and_check(seed, 1000, alone)
        for share in (0.5, 0.9, 0.97):
            tightening = BoundTightening(subproblem, FAR_BELOW, lambda _: None)
            tightening.offer(plans[-1])
            monitor = Delivering()
            monitor.moment = round(share * alone.asked)
            DpReducer().reduce(tightening, monitor, math.inf)
            assert tightening.value == tightening.bound == goals[0]
