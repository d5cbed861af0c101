"""Random cases whose numbers strain an engine, and a brute force quick enough for thousands.

Units range from watts to terawatts, with up to six decimals, and may be nearly equal. A large unit
without maintenance makes some periods' reserves far greater than all that can be out.
"""

import math
import random
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ppmso.models import Chronology, Scenarios, TaskRisk, Unit
from ppmso.models.forms import LeastReserve, ReserveForm, SquaredReserve
from ppmso.models.translation import to_problem, to_schedule
from ppmso.models.validation import find_faults
from tests.support.extended_cases import RULES
from tests.support.random_cases import CaseDrawer, replanned

# Squares strain an engine the most, so they come up the most.
OBJECTIVES = (
    *("ssr", "lvl", "ssr", "min_reserve", "ssr", "lvl", "ssr"),
    *("requests", "lost_profit", "production_cost", "scenario_risk"),
)
FEWEST_PLANS = 10
MOST_PLANS = 20_000
MOST_PLANS_IN_FLOATS = 1000  # which are costed one by one


def strained_case(seed):
    """A valid case, feasible or not. The seed also picks its objective from `OBJECTIVES`."""
    rng = random.Random(seed)
    objective = OBJECTIVES[seed % len(OBJECTIVES)]
    wants_schedule = rng.random() < 0.93
    while True:
        drawer = _StrainedDrawer(rng)
        case = drawer.with_large_reserves(drawer.case("ssr"))
        if find_faults(case) or not all(map(len, map(case.window, case.tasks))):
            continue
        case = drawer.with_objective(_with_rule(rng, case), objective)
        if find_faults(case):
            continue
        problem = to_problem(case)
        most = MOST_PLANS if isinstance(problem.form, ReserveForm) else MOST_PLANS_IN_FLOATS
        plans = math.prod(len(list(job.placements())) for job in problem.jobs)
        if FEWEST_PLANS <= plans <= most and (len(_feasible(problem).picks) or not wants_schedule):
            return replace(case, name=f"strained{seed}")


def best_schedules(case):
    """The optimum and then the next best by value, as far as the case has them."""
    problem = to_problem(case)
    plans = _feasible(problem)
    if isinstance(problem.form, ReserveForm):
        levels = _reserve_levels(problem, plans.out)
    else:
        levels = [problem.base_objective(plans.plan(index)) for index in range(len(plans.picks))]

    first_of_rank = {}
    for index, (level, cut, moves) in enumerate(zip(levels, plans.cuts, plans.moves, strict=True)):
        rank = moves, cut * problem.lost_work_first, level * problem.factor(cut)
        first_of_rank.setdefault(rank, index)
    best_ranks = sorted(first_of_rank)[:2]
    return [to_schedule(case, plans.plan(first_of_rank[rank])) for rank in best_ranks]


def _with_rule(rng, case):
    """Now and then, the case as a replan or with one of the rules of a planner's year."""
    if rng.random() < 0.7 or any(task.duration > len(case.window(task)) for task in case.tasks):
        return case
    return rng.choice([replanned, *RULES.values()])(rng, case)


class _StrainedDrawer(CaseDrawer):
    """Draws every amount of power at one random size and precision."""

    def __init__(self, rng):
        super().__init__(rng, rng.choice(["rules", "twins", "parts", "sparse", "sparse"]))
        self.unit_count = rng.randint(3, 6)
        self._size = Fraction(10) ** rng.choice([-3, 0, 1, 1, 2, 2, 2, 4, 6])
        self._grain = Fraction(1, 10 ** rng.choice([0, 1, 2, 2, 2, 3, 6])) * min(1, self._size)
        self._nearly_equal = rng.random() < 0.25

    def megawatts(self, low, high):
        grains = int(self._size / self._grain)
        if self._nearly_equal:
            grains = min(grains, 4)
        return self.rng.randint(low, high) * self._size + self.rng.randrange(grains) * self._grain

    def with_large_reserves(self, case):
        """The case with a large unit, which the load takes up in only some of the periods."""
        rng = self.rng
        if rng.random() < 0.15:
            return case
        rest = self._size * round(10 ** rng.uniform(1, rng.choice([3, 4, 5, 8])))
        grain = self._grain / rng.choice([1, 1, 100, 10_000])
        shares = rng.choice([[1], [1, 1, Fraction(1, 2)], [1, Fraction(1, 2), 0], None])
        load = []
        for mw in case.load_mw:
            share = rng.choice(shares) if shares else Fraction(rng.randrange(1000), 1000)
            load.append(mw + rest * share + grain * rng.randrange(100))
        units = [*case.units, Unit("rest", rest + 100 * grain, area="S")]
        return replace(case, units=units, load_mw=load, reserve_margin=0)

    def with_objective(self, case, objective):
        """The case with an objective, and with the data that this needs."""
        if objective == "requests":
            case = self._with_requests(case)
        elif objective == "scenario_risk":
            case = self._with_scenarios(case)
        elif objective in ("lost_profit", "production_cost"):
            case = self._with_money(case)
        return replace(case, objective=objective)

    def _decimal(self, size, digits):
        return size * Fraction(self.rng.randint(0, 10**digits), 10**digits)

    def _with_requests(self, case):
        rng = self.rng
        sizes = rng.choice([[1], [1, 1000], [Fraction(1, 1000), 1, 10**6]])
        digits = rng.choice([0, 1, 2, 6])
        tasks = []
        for task in case.tasks:
            size = rng.choice(sizes)
            weight = size + self._decimal(size, digits)
            start = rng.randint(2, 4)
            tasks.append(replace(task, requested_start=start, request_weight=weight))
        return replace(case, tasks=tasks)

    def _with_money(self, case):
        rng = self.rng
        dearest, digits = rng.choice([1, 100, 100, 10_000]), rng.choice([1, 2, 4, 7])
        readings = rng.choice([1, 4, 12])
        loads, prices = [], []
        for peak in case.load_mw:
            dips = [self._decimal(min(peak, 20 * self._size), 3) for _ in range(readings - 1)]
            loads.append([peak, *(peak - dip for dip in dips)])
            prices.append([self._decimal(dearest, digits) for _ in range(readings)])
        chronology = Chronology(loads, Fraction(24, readings), price=prices)
        cost_of = {unit.capacity_mw: self._decimal(dearest, digits) for unit in case.units}
        units = [replace(unit, marginal_cost=cost_of[unit.capacity_mw]) for unit in case.units]
        return replace(case, units=units, chronology=chronology, period="day")

    def _with_scenarios(self, case):
        rng = self.rng
        counts = [rng.randint(1, rng.choice([3, 6, 12])) for _ in range(case.periods)]
        size, digits = 10.0 ** rng.choice([-3, 0, 3, 3, 7]), rng.choice([1, 5, 12])
        base = rng.choice([0, 0, 1000 * size])

        factors = rng.choice([[1], [1], [1, 1, 10**4], [1, 1, 10**9]])
        certain_share = rng.choice([0, 0, 0.7])

        def risks(count, factor):
            if rng.random() < certain_share:  # these make ties
                return [base + size * rng.randint(1, 2)] * count
            drawn = [round(rng.uniform(-0.1, 1), digits) for _ in range(count)]
            return [base + size * factor * risk for risk in drawn]

        by_task = {}
        for task in case.tasks:
            factor = rng.choice(factors)
            by_start = {}
            for start in case.window(task):
                occupied = counts[start - 1 : start - 1 + task.normal_duration(start)]
                by_start[start] = [risks(count, factor) for count in occupied]
            by_task[task.name] = TaskRisk.from_starts(by_start)
        quantile, weight = rng.choice(["0.5", "0.8", "0.95"]), rng.choice(["0.5", "0.1", "0.9"])
        return replace(case, scenarios=Scenarios(counts, by_task, quantile, weight))


class _Plans(NamedTuple):
    """Many plans at once. `picks` has a row for each, with the number of each job's placement."""

    placements: list
    picks: np.ndarray
    out: np.ndarray
    cuts: list
    moves: list

    def plan(self, index):
        return [own[pick] for own, pick in zip(self.placements, self.picks[index], strict=True)]


def _feasible(problem):
    """Every plan that keeps the rules, built up job by job."""
    placements = [list(job.placements()) for job in problem.jobs]
    limits = np.array([row.limits for row in problem.rows])
    picks = np.zeros((1, 0), dtype=int)
    used = np.zeros((1, *limits.shape), dtype=np.int64)
    for job, own in zip(problem.jobs, placements, strict=True):
        alone = replace(problem, jobs=(job,))
        uses = np.array([alone.use([placement]) for placement in own])
        totals = used[:, None] + uses[None, :]
        earlier, pick = np.nonzero((totals <= limits).all(axis=(2, 3)))
        picks = np.column_stack([picks[earlier], pick])
        used = totals[earlier, pick]

    kept = np.ones(len(picks), dtype=bool)
    for index, row in enumerate(problem.rows):
        if row.minimums:
            kept &= (used[:, index] >= row.minimums).all(axis=1)
    for rule in problem.precedences:
        befores, afters = placements[rule.before], placements[rule.after]
        allowed = np.array([[rule.allows(one, other) for other in afters] for one in befores])
        kept &= allowed[picks[:, rule.before], picks[:, rule.after]]
    picks = picks[kept]

    cuts = np.zeros(len(picks), dtype=int)
    moves = np.zeros(len(picks), dtype=int)
    for job, own, pick in zip(problem.jobs, placements, picks.T, strict=True):
        cuts += np.array([job.lost_work(placement.duration) for placement in own])[pick]
        moves += np.array([job.moves(placement) for placement in own])[pick]
    return _Plans(placements, picks, used[kept, 0], cuts.tolist(), moves.tolist())


def _reserve_levels(problem, out):
    """Whole numbers in proportion to the plans' levels. Python's integers never overflow."""
    scale = math.lcm(*(full.denominator for full in problem.full_reserve))
    full = np.array([int(each * scale) for each in problem.full_reserve], dtype=object)
    reserves = full - out.astype(object) * scale
    if isinstance(problem.form, SquaredReserve):
        return (reserves * reserves).sum(axis=1).tolist()
    if isinstance(problem.form, LeastReserve):
        return (-reserves.min(axis=1)).tolist()
    deviations = reserves * problem.periods - reserves.sum(axis=1, keepdims=True)
    return abs(deviations).sum(axis=1).tolist()
