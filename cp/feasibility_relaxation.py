"""Plans that may break some rules, and the least by which they must.

This is the feasibility relaxation of a model, also called elastic programming: each rule that may
be broken gets a variable for its breach, and a sum of those is minimised.

A problem's limits are rounded down to whole steps, which loses nothing while they are kept. A
breach is measured from the limit as it was stated, so the rounding is given back here.
"""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import product
from typing import NamedTuple

from ortools.sat.python import cp_model
from ortools.sat.python.cp_model import IntVar, LinearExpr

from ..models import Monitor
from ..models.forms import SquaredReserve
from ..models.integer.presolve import greatest_use
from ..models.integer.problem import ANY_PLAN, LOST_WORK, MOVES, Plan, Problem
from ..models.integer.time_indexed import JobPlacement
from ..models.lattice import common_step
from ..models.search.engine import too_large
from ..models.terms.subproblem import Subproblem
from .strengthening import StrengthenedModel
from .variables import FEWEST_PORTFOLIO_WORKERS, FULL_RELAXATION, weighted

LARGEST_GOAL = 2**50  # a goal is scaled to whole numbers, but no further than this


class Trial(NamedTuple):
    """What one solve came to.

    Attributes:
        plan: The plan that was found, if any.
        proven: That no plan exists or, where a goal was minimised, that this plan has the least.
        value: The plan's goal is at most this.
    """

    plan: Plan | None
    proven: bool
    value: Fraction = Fraction(0)


class UnitCap(NamedTuple):
    """The most that one unit's jobs take of a row in a period, however many of them overlap.

    Attributes:
        jobs: The positions of its jobs that can move.
        left: For each period, the steps that its known outages leave to them.
    """

    jobs: Collection[int]
    left: Sequence[Fraction]


@dataclass(frozen=True)
class ExactRow:
    """A row as the evaluator counts it, in its steps.

    Attributes:
        limits: Each period's limit before it was rounded.
        minimums: Likewise its minimum, if the row has any.
        caps: One for each unit whose jobs may overlap and so count for less than their sum.
    """

    limits: Sequence[Fraction | int]
    minimums: Sequence[Fraction | int] = ()
    caps: Sequence[UnitCap] = ()

    @cached_property
    def parts(self) -> int:
        """Into how many parts a step must be divided for every cap to be whole."""
        return math.lcm(*{left.denominator for cap in self.caps for left in cap.left})

    def limit_in_parts(self, period: int, rounded: int) -> int:
        """A limit that was rounded down to whole steps, rounded down only to whole parts."""
        if rounded < 0:
            return -1
        lost = math.floor(self.parts * (self.limits[period] - rounded))
        return self.parts * rounded + min(max(lost, 0), self.parts - 1)


class Term(NamedTuple):
    """A variable with its weight, and the greatest value that it can take."""

    weight: Fraction
    variable: IntVar
    greatest: int


Goal = list[Term]


class _Breach(NamedTuple):
    """How far one row is missed in one period. In exact steps, that is `steps` - `rounding`."""

    steps: IntVar
    occurs: IntVar
    rounding: Fraction
    greatest: int


def is_too_large(problem: Problem, seconds: float) -> bool:
    """Whether a model of the problem's rules is not worth building in this time."""
    return bool(too_large(replace(problem, form=SquaredReserve(), caps=()), seconds))


def find_any_plan(problem: Problem, monitor: Monitor, threads: int) -> Trial:
    """Look for a plan that keeps every row and precedence, whatever its objective and caps."""
    if monitor.should_stop() or is_too_large(problem, monitor.seconds_left):
        return Trial(None, proven=False)
    return ElasticModel(problem, {}, (), threads).minimise([], monitor)


def lifted(problem: Problem, rows: Collection[int]) -> Problem:
    """The problem in which these rows cannot be broken."""
    most = greatest_use(problem)
    changed = list(problem.rows)
    for index in rows:
        limit = max(most.get(index, [0]))
        changed[index] = replace(changed[index], limits=(limit,) * problem.periods, minimums=())
    return replace(problem, rows=tuple(changed))


class ElasticModel:
    """A problem of which some rows and precedences may be broken. The others must be kept.

    Args:
        problem: The problem, with one task to each job and a placement for every job.
        rows: The rows that may be broken, by position.
        precedences: The positions of the precedences that may be broken.
        threads: The cores that a solve may use.
    """

    def __init__(
        self,
        problem: Problem,
        rows: Mapping[int, ExactRow],
        precedences: Collection[int],
        threads: int,
    ) -> None:
        self._problem = problem
        self._threads = threads
        kept = [rule for index, rule in enumerate(problem.precedences) if index not in precedences]
        rigid = replace(lifted(problem, rows), precedences=tuple(kept), caps=())
        self._subproblem = Subproblem(rigid, ANY_PLAN, problem.lost_range)
        self._model = StrengthenedModel(self._subproblem)
        self._native = self._model.native

        most = greatest_use(problem)
        nothing = [0] * problem.periods
        self._step: dict[int, Fraction] = {}  # what one of a row's breaches counts in
        self._breaches = {
            index: list(self._new_breaches(index, exact, most.get(index, nothing)))
            for index, exact in rows.items()
        }
        self._missed_gaps = [self._new_missed_gap(index) for index in precedences]

    # Goals

    def total_breach(self, rows: Iterable[int]) -> Goal:
        """By how much these rows are missed, in the case's units, summed over the periods.

        Where a limit was raised to what is already fact, or lies far below 0, the part that no
        plan can change is left out.
        """
        goal = []
        for row in rows:
            step = self._step[row]
            for breach in self._breaches[row]:
                goal.append(Term(step, breach.steps, breach.greatest))
                goal.append(Term(-step * max(breach.rounding, Fraction(0)), breach.occurs, 1))
        return goal

    def worst_breach(self, row: int) -> Goal:
        """The most by which a row is missed in any one period, in the case's units."""
        breaches = self._breaches[row]
        reach = max((each.greatest + math.ceil(abs(each.rounding)) for each in breaches), default=0)
        parts = math.lcm(*(each.rounding.denominator for each in breaches))
        parts = min(parts, max(1, LARGEST_GOAL // (reach + 1)))
        worst = self._native.new_int_var(0, parts * reach, "")
        for breach in breaches:
            given_back = math.ceil(parts * breach.rounding)
            self._native.add(worst >= parts * breach.steps - given_back * breach.occurs)
        return [Term(self._step[row] / parts, worst, parts * reach)]

    def broken_periods(self, row: int) -> Goal:
        """The number of periods in which a row is missed."""
        return [Term(Fraction(1), breach.occurs, 1) for breach in self._breaches[row]]

    def missed_gaps(self) -> Goal:
        """The periods by which the precedences that may be broken are missed."""
        return list(self._missed_gaps)

    def moves(self) -> Goal:
        """The number of jobs that a replan moves."""
        return self._placement_goal(self._subproblem.total_sum(MOVES))

    def lost_work(self) -> Goal:
        """The periods of work that are lost."""
        return self._placement_goal(self._subproblem.total_sum(LOST_WORK))

    # Solving

    def limit(self, goal: Goal, most: Fraction | int) -> None:
        """From now on, allow only the plans in which a goal is at most this."""
        scale = _scale_of(goal)
        self._native.add(self._whole(goal, scale) <= math.floor(most * scale))

    def minimise(self, goal: Goal, monitor: Monitor, hint: Plan | None = None) -> Trial:
        """Find the plan with the least of a goal. With an empty goal, any plan will do.

        Args:
            goal: What to minimise.
            monitor: The time that it may take.
            hint: A plan to begin from.
        """
        scale = _scale_of(goal)
        self._begin_from(hint)
        if goal:
            self._native.minimize(self._whole(goal, scale))
        solver = self._model.new_solver(monitor.seconds_left, self._threads)
        # Many short solves are made, and a full presolve would take most of each.
        solver.parameters.max_presolve_iterations = 1
        solver.parameters.cp_model_probing_level = 0
        solver.parameters.symmetry_level = 0
        if self._threads == 1:
            # Interleaving two searches would be the alternative, but can crash CP-SAT 9.15.
            solver.parameters.linearization_level = FULL_RELAXATION
        elif self._threads < FEWEST_PORTFOLIO_WORKERS:
            # One search proves by counting, and the other finds plans.
            solver.parameters.subsolvers.extend(["max_lp", "quick_restart_no_lp"])
            solver.parameters.num_full_subsolvers = 2

        status = self._model.solve(solver, monitor.should_stop)
        if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            return Trial(None, proven=status == cp_model.INFEASIBLE)
        is_exact = all((term.weight * scale).denominator == 1 for term in goal)
        plan = _plan_of(self._model, map(solver.value, self._model.start.values()))
        value = sum((term.weight * solver.value(term.variable) for term in goal), Fraction(0))
        return Trial(plan, proven=status == cp_model.OPTIMAL and is_exact, value=value)

    def all_plans(self, monitor: Monitor, most: int) -> tuple[list[Plan], bool]:
        """Up to `most` of the plans that are still allowed, and whether those are all of them."""
        self._begin_from(None)
        solver = self._model.new_solver(monitor.seconds_left)
        solver.parameters.enumerate_all_solutions = True
        collector = _PlanCollector(self._model, most)
        status = self._model.solve(solver, monitor.should_stop, collector)
        return collector.plans, status == cp_model.OPTIMAL

    def _begin_from(self, plan: Plan | None) -> None:
        """Forget the last solve's goal and hint, and take this plan as the hint."""
        self._native.clear_objective()  # type: ignore[no-untyped-call]
        self._native.clear_hints()  # type: ignore[no-untyped-call]
        if plan is None:
            return
        for placed, variable in self._model.start.items():
            self._native.add_hint(variable, int(plan[placed.job] == placed.placement))

    def _whole(self, goal: Goal, scale: Fraction) -> LinearExpr:
        """A goal times its scale. Weights are rounded down, so it is never above the true one."""
        self._model.largest = max(self._model.largest, math.ceil(scale * _reach_of(goal)))
        return weighted((math.floor(term.weight * scale), term.variable) for term in goal)

    # The variables of the breaches

    def _new_breaches(self, index: int, exact: ExactRow, most: Sequence[int]) -> Iterator[_Breach]:
        """A breach for each period in which the row's limit or its minimum can be missed."""
        row, parts = self._problem.rows[index], exact.parts
        self._step[index] = row.step / parts
        for period, rounded in enumerate(row.limits):
            if most[period] > rounded:
                limit = exact.limit_in_parts(period, rounded)
                used = parts * self._use(index, period)
                for cap in exact.caps:
                    used -= self._new_surplus(index, period, cap, parts)
                rounding = parts * exact.limits[period] - limit
                yield self._new_breach(used - limit, rounding, parts * most[period] - limit)
        for period, minimum in enumerate(row.minimums):
            if minimum > 0:
                under = minimum - self._use(index, period)
                yield self._new_breach(under, minimum - exact.minimums[period], minimum)

    def _new_surplus(self, row: int, period: int, cap: UnitCap, parts: int) -> IntVar | int:
        """The parts of a step by which a unit's jobs add up to more than the unit has."""
        uses = self._subproblem.uses.get((row, period), [])
        own = [(parts * amount, placed) for amount, placed in uses if placed.job in cap.jobs]
        left = int(parts * cap.left[period])
        peaks: dict[int, int] = {}
        for amount, placed in own:
            peaks[placed.job] = max(amount, peaks.get(placed.job, 0))
        greatest = sum(peaks.values()) - left
        if greatest <= 0:
            return 0
        surplus = self._native.new_int_var(0, greatest, "")
        self._native.add_max_equality(surplus, [0, self._model.total(own) - left])
        return surplus

    def _new_breach(self, missed: LinearExpr, rounding: Fraction | int, greatest: int) -> _Breach:
        steps = self._native.new_int_var(0, greatest, "")
        occurs = self._native.new_bool_var("")
        self._native.add(steps >= missed)
        self._native.add(steps >= occurs)
        self._native.add(steps <= greatest * occurs)
        self._model.largest = max(self._model.largest, greatest)
        return _Breach(steps, occurs, Fraction(rounding), greatest)

    def _new_missed_gap(self, index: int) -> Term:
        rule = self._problem.precedences[index]
        greatest = self._problem.periods + rule.min_gap
        missed = self._native.new_int_var(0, greatest, "")
        (predecessor,) = self._model.tasks[rule.before]
        (successor,) = self._model.tasks[rule.after]
        for before, after in product(predecessor.modes, successor.modes):
            gap = after.start - before.start - before.mode.duration
            both = [before.present, after.present]
            self._native.add(missed >= rule.min_gap - gap).only_enforce_if(both)
            if rule.max_gap is not None:
                self._native.add(missed >= gap - rule.max_gap).only_enforce_if(both)
        return Term(Fraction(1), missed, greatest)

    def _use(self, row: int, period: int) -> LinearExpr:
        return self._model.total(self._subproblem.uses.get((row, period), []))

    def _placement_goal(self, terms: Iterable[tuple[int, JobPlacement]]) -> Goal:
        variables = self._model.of(terms)
        return [Term(Fraction(weight), variable, 1) for weight, variable in variables]


class _PlanCollector(cp_model.CpSolverSolutionCallback):
    """Keeps each solution as a plan, and stops the search once it has enough."""

    def __init__(self, model: StrengthenedModel, most: int) -> None:
        super().__init__()
        self.plans: list[Plan] = []
        self._model = model
        self._most = most

    def on_solution_callback(self) -> None:
        values = map(self.value, self._model.start.values())
        self.plans.append(_plan_of(self._model, values))
        if len(self.plans) >= self._most:
            self.stop_search()


def _plan_of(model: StrengthenedModel, values: Iterable[int]) -> Plan:
    """The plan that the engine's values of the starts stand for."""
    chosen = zip(model.start, values, strict=True)
    return [placed.placement for placed, value in chosen if value]


def _reach_of(goal: Goal) -> Fraction:
    return sum((abs(term.weight) * term.greatest for term in goal), Fraction(0))


def _scale_of(goal: Goal) -> Fraction:
    """The least factor that makes a goal's weights whole, or the greatest that is safe."""
    scale = 1 / common_step(term.weight for term in goal)
    return min(scale, LARGEST_GOAL / max(_reach_of(goal), 1 / scale))
