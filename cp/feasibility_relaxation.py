"""The least loosening of some rows that gives a problem a plan."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from fractions import Fraction

from ortools.sat.python import cp_model

from ..models.integer.problem import Problem
from ..models.search.sizing import size_objection
from ..models.search.subproblem import Assignment, Subproblem
from .model import Model


@dataclass(frozen=True)
class Trial:
    found: Assignment | None
    proven: bool  # that none exists or, where something was minimised, that this is the least


def find_any_plan(problem: Problem, seconds: float) -> Trial:
    if size_objection(problem, seconds):
        return Trial(None, False)
    return _solve(Model(Subproblem(problem, "any", problem.cut_range)), seconds)


def least_relief(problem: Problem, row: int, limits: Collection[Fraction], seconds: float) -> Trial:
    """Minimise the most by which one row passes its exact limits, which are in steps, in any period."""
    if size_objection(problem, seconds):
        return Trial(None, False)
    subproblem = Subproblem(lifted(problem, {row}), "any", problem.cut_range)
    model, most = Model(subproblem), subproblem.problem.rows[row].limits[0]
    scale = min(math.lcm(*(limit.denominator for limit in limits)), max(1, 2**40 // (most + 1)))
    wanted = [math.floor(scale * min(limit, Fraction(most))) for limit in limits]
    extra = model.native.new_int_var(0, scale * most - min(0, *wanted), "")
    for period, limit in enumerate(wanted):
        model.native.add(
            scale * model.variables.total(subproblem.uses.get((row, period), [])) - extra <= limit
        )
    model.native.minimize(extra)
    model.largest = max(model.largest, scale * most - min(0, *wanted))
    trial = _solve(model, seconds)
    exact = all((scale * limit).denominator == 1 for limit in limits)
    return trial if exact or trial.found is None else replace(trial, proven=False)


def lifted(problem: Problem, rows: Collection[int]) -> Problem:
    """The problem with limits on these rows that nothing can reach."""
    totals = [0] * len(problem.rows)
    for row, profile in (use for job in problem.jobs for mode in job.modes for use in mode.usage):
        totals[row] += max(profile)
    changed = (
        replace(row, limits=(totals[n],) * problem.periods) if n in rows else row
        for n, row in enumerate(problem.rows)
    )
    return replace(problem, rows=tuple(changed))


def _solve(model: Model, seconds: float) -> Trial:
    solver = model.new_solver(seconds)
    solver.parameters.num_workers = 2
    solver.parameters.subsolvers.extend(["max_lp", "quick_restart_no_lp"])
    solver.parameters.num_full_subsolvers = 2
    status = solver.solve(model.native)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Trial(None, status == cp_model.INFEASIBLE)
    return Trial(
        model.variables.assignment(map(solver.value, model.variables.start.values())),
        status == cp_model.OPTIMAL,
    )
