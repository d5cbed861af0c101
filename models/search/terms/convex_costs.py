"""The terms of dispatch in merit order: one for each period and level of marginal cost.

Each is a convex function of the MW out at that level and the cheaper ones, with a kink for each
reading of the load. A term gets a fixed number of lines, and one more for each plan that it has
undervalued, so the model does not grow with the hours.
"""

import math
from collections import defaultdict
from fractions import Fraction
from itertools import accumulate

from ...integer.problem import MW_ROW
from ...objectives.forms import ConvexCosts
from ..subproblem import Assignment, ChoiceSum, Subproblem
from .convex import Amount, ConvexTerm, Loads, Shortfall
from .level import LevelTerms
from .placement_costs import FLOAT_BITS, fine_step

MODEL_LINES = 60_000  # to share out among the terms
FEWEST_LINES = 6  # of a term


def dispatch_terms(subproblem: Subproblem, form: ConvexCosts) -> LevelTerms:
    """The cost, with loads and prices rounded down and capacities up, to a float's precision."""
    dispatch = _Dispatch(subproblem, form)
    for period in range(subproblem.problem.periods):
        dispatch.add_period(period)
    return dispatch.terms


class _Dispatch:
    """Builds the terms, period by period. Loads count in `scale` to a step of a job's size."""

    def __init__(self, subproblem: Subproblem, form: ConvexCosts) -> None:
        self._subproblem = subproblem
        self._form = form
        problem = subproblem.problem
        capacity_steps = math.ceil(form.capacity.max() / problem.step)
        self._scale = max(1, 2**FLOAT_BITS // max(1, capacity_steps))
        self._load_step = float(problem.step / self._scale)

        price_step = fine_step(float(form.price_rises.max()))
        self._weights = [math.floor(rise / price_step) for rise in form.price_rises.tolist()]
        step = Fraction(price_step) * Fraction(form.hours) * problem.step / self._scale
        self.terms = LevelTerms(subproblem, step, from_floats=True)
        self.terms.constant = Fraction(form.offset)

        self._most_lines = max(FEWEST_LINES, MODEL_LINES // form.capacity.size)
        # The form's capacity has already counted the known outages, which it gives no MW.
        self._level_of: dict[int, int] = {}
        self._room = list(problem.rows[MW_ROW].limits)
        for index, job in enumerate(problem.jobs):
            if form.task_mw[job.tasks[0]]:
                self._level_of[index] = int(form.task_levels[job.tasks[0]])
                continue
            for period in job.core():
                self._room[period] -= job.count * job.size
        self._examined = [self._out_up_to_level(plan) for plan in subproblem.examined]

    def add_period(self, period: int) -> None:
        """Add the terms of a period, from the cheapest level up."""
        form, jobs = self._form, self._subproblem.problem.jobs
        loads = Loads(math.floor(mw / self._load_step) for mw in form.loads[period].tolist())
        out_at = self._out_at_levels(period)
        base: Amount | None = None
        above_base: ChoiceSum = []
        possible = constant = 0
        slopes = []
        for level, capacity_mw in enumerate(form.capacity[period].tolist()):
            above_base = above_base + out_at[level]
            running = {choice.job for _, choice in out_at[level]}
            possible += sum(jobs[job].count * jobs[job].size for job in running)
            out = Amount(above_base, 0, max(0, min(possible, self._room[period])), base)

            capacity = math.ceil(capacity_mw / self._load_step)
            unserved = Shortfall(self._weights[level], loads, capacity, self._scale)
            points = self._opening_points(unserved, out)
            points += [by_level[period][level] for by_level in self._examined]
            term = ConvexTerm(period, out, unserved, 0, points)
            slopes.append(term.linear_part.slope)
            constant += term.linear_part.intercept
            if term.greatest:
                self.terms.convex.append(term)
                base, above_base = out, []

        self.terms.constant += self.terms.step * constant
        # A unit that is out counts at its own level and at every dearer one.
        from_level = list(accumulate(reversed(slopes)))[::-1]
        for level, out_sum in out_at.items():
            self.terms.add_linear(from_level[level], out_sum)

    def _out_at_levels(self, period: int) -> dict[int, ChoiceSum]:
        """What is out in a period at each level."""
        out_at: dict[int, ChoiceSum] = defaultdict(list)
        for size, choice in self._subproblem.out_sum(period):
            if choice.job in self._level_of:
                out_at[self._level_of[choice.job]].append((size, choice))
        return out_at

    def _opening_points(self, unserved: Shortfall, out: Amount) -> list[int]:
        """Every kink if the term has room for them, or else kinks at even counts of hours apart."""
        kinks = unserved.kinks(out.low, out.high)
        if self._subproblem.exact or len(kinks) <= self._most_lines:
            return kinks
        return kinks[:: -math.ceil(len(kinks) / self._most_lines)]

    def _out_up_to_level(self, assignment: Assignment) -> list[list[int]]:
        """For each period and level, what a plan has out at that level and the cheaper ones."""
        problem = self._subproblem.problem
        out = [[0] * len(self._weights) for _ in range(problem.periods)]
        for choice, tasks in self._subproblem.count(assignment).items():
            if choice.job not in self._level_of:
                continue
            for period in range(choice.start, choice.end):
                out[period][self._level_of[choice.job]] += tasks * problem.jobs[choice.job].size
        return [list(accumulate(by_level)) for by_level in out]
