"""The search for an objective that can only be asked about a whole schedule."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ....models import Case, InputError
from ....models.integer.problem import Plan, Problem
from ....models.integer.translate import to_schedule
from ...rng import new_stream
from ...structs import Table, column
from ..protocol import Assignment, Outcome, Rank, SearchContext
from .lole import LoleJudge
from .search import LevellingSearch
from .state import Ant, Position
from .wander import take_back, wander
from .workspace import Tactics, Workspace

REPAIR_STEPS = 20  # for each job, in each of the rounds below
REPAIR_ROUNDS = 30
LEVELLING_STEPS = 300  # for each job
JUDGED_SHARE = 0.1  # of the usual steps, as each now costs a call of the objective
HEAT = 0.05  # the first temperature, as a share of the mean worsening that a move brings


class JudgedSearch(LevellingSearch):
    """The compiled search only supplies feasible neighbours. An evaluation is a call."""

    cools_by_clock = False

    def __init__(self, case: Case, problem: Problem, context: SearchContext) -> None:
        super().__init__(problem, context)
        self._case = case
        self._lole = None if callable(case.objective) else LoleJudge(case, self.packed)
        self.refines = False
        self.thread_safe = self._lole is not None
        self.usual_steps *= JUDGED_SHARE
        self.patience = len(problem.jobs) * (5000 if self._lole else 1000)

    def score(self, plan: Plan) -> Outcome:
        outcome = super().score(plan)
        if not outcome.feasible:
            return outcome
        workspace = self.new_workspace()
        workspace.begin(0, self.draw_tactics(None))
        workspace.load(plan)
        return replace(outcome, rank=self._rank(workspace.ant, self._judge()))

    def _judge(self) -> Callable[[Table[Position]], float]:
        return self._lole.for_one_ant() if self._lole else self._ask_user

    def _rank(self, ant: Ant, judge: Callable[[Table[Position]], float]) -> Rank:
        cut, level = float(ant.totals.cut), judge(ant.plan)
        if self.problem.cut_first:
            return Rank(0.0, float(ant.totals.moves), cut, level)
        return Rank(0.0, float(ant.totals.moves), 0.0, level * (cut + 1) if self._lole else level)

    def _improve(self, workspace: Workspace, assignment: Assignment, tactics: Tactics) -> Outcome:
        ant = workspace.ant
        jobs, scales = len(tactics.order), self.scales
        if assignment.number % 8 == 1:  # a level reserve is a fair guess at what is wanted
            workspace.anneal(LEVELLING_STEPS * jobs, scales.hot, scales.cold)
        ant.terms.repair_from = 0
        for _ in range(REPAIR_ROUNDS):
            if ant.totals.excess > 0:
                workspace.anneal(REPAIR_STEPS * jobs, scales.cold, scales.cold)
        ant.best.cost = math.inf
        if ant.totals.excess > 0:
            return workspace.outcome(assignment.steps + 1)

        tables, judge = self.packed.tables, self._judge()
        rng = np.random.default_rng(new_stream(*self.context.keys, assignment.number, 1))
        current = self._rank(ant, judge)
        best = replace(workspace.outcome(1), rank=current, evaluations_to_best=1)
        worsening, step = 0.0, 0
        while step < assignment.steps and not self.context.halt[0]:
            step += 1
            count = wander(tables, ant)
            if not count:
                continue
            tried = self._rank(ant, judge)
            change = min(abs(tried.cost - current.cost), 10 * worsening or math.inf)
            worsening += (change - worsening) / min(step, 50)
            tolerance = HEAT * worsening * (1 - step / assignment.steps) ** 2 * rng.exponential()
            if tried._replace(cost=tried.cost - tolerance) > current:
                take_back(tables, ant, count)
                continue
            current = tried
            if current < best.rank:
                best = workspace.outcome(1)
                best = replace(best, rank=current, evaluations_to_best=step + 1)
        return replace(best, evaluations=step + 1)

    def _ask_user(self, positions: Table[Position]) -> float:
        assert callable(self._case.objective)
        modes = column(positions, "mode")
        placements = column(self.packed.tables.modes, "offset")[modes] + column(positions, "start")
        schedule = to_schedule(self._case, self.packed.to_plan(modes, placements))
        value = float(self._case.objective(schedule))
        if not math.isfinite(value):
            raise InputError(
                f"the objective function returned {value}; it must return a finite number"
            )
        return value
