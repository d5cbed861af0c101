"""The terms of dispatch in merit order: one for each period and tier (one marginal cost).

Each is a convex function of the MW out at that tier and the cheaper ones, with a kink for each
reading of the load. A term gets a fixed number of lines, near the root relaxation's solution once
that is known, and one more for each plan that the model has undervalued. So the model does not grow
with the hours, and a term that is straight near that solution is only a cost of the placements.
"""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from itertools import accumulate

from ...integer.problem import MW_ROW
from ...integer.time_indexed import PlacementSum
from ...lattice import common_step
from ...objectives.forms import ConvexCosts
from ..subproblem import JobPlacement, Subproblem
from .convex import Amount, ConvexTerm, Loads, Shortfall
from .level import LevelTerms
from .placement_costs import fine_step

MODEL_LINES = 60_000  # to share out among the terms
FEWEST_LINES = 6  # of a term
MOST_FULL_SUMS = 12  # in a period; an engine cuts them better than nested sums, but they are long


def dispatch_terms(subproblem: Subproblem, form: ConvexCosts) -> LevelTerms:
    """The cost, with the prices rounded down to a float's precision."""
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
        load_step = common_step([problem.step, form.step])
        self._scale = int(problem.step / load_step)
        self._load_scale = int(form.step / load_step)

        price_step = fine_step(float(form.price_rises.max()))
        self._weights = [math.floor(rise / price_step) for rise in form.price_rises.tolist()]
        step = Fraction(price_step) * Fraction(form.hours) / self._load_scale
        self.terms = LevelTerms(subproblem, step, from_floats=True)
        self.terms.constant = Fraction(form.offset)

        self._most_lines = max(FEWEST_LINES, MODEL_LINES // form.capacity.size)
        # The form's capacity has already counted the known outages, which it gives no MW.
        self._tier_of: dict[int, int] = {}
        self._most_out = list(problem.rows[MW_ROW].limits)
        for index, job in enumerate(problem.jobs):
            if form.task_mw[job.tasks[0]]:
                self._tier_of[index] = int(form.task_levels[job.tasks[0]])
                continue
            for period in job.compulsory_part():
                self._most_out[period] -= job.count * job.least_size

        self._known = [self._out_up_to_tier(subproblem.count(p)) for p in subproblem.known_plans]
        self._relaxed = None
        if subproblem.relaxed is not None and not subproblem.textbook:
            self._relaxed = self._out_up_to_tier(subproblem.relaxed)
        self._reach = max((problem.jobs[job].size for job in self._tier_of), default=0)

    def add_period(self, period: int) -> None:
        """Add the terms of a period, from the cheapest tier up."""
        form, jobs = self._form, self._subproblem.problem.jobs
        loads = Loads(int(load) * self._load_scale for load in form.loads[period].tolist())
        out_at = self._out_at_tiers(period)
        out_sum: PlacementSum = []
        possible = 0
        terms = []
        for tier, installed in enumerate(form.capacity[period].tolist()):
            out_sum = out_sum + out_at[tier]
            running = {placed.job for _, placed in out_at[tier]}
            possible += sum(jobs[job].count * jobs[job].size for job in running)
            out = Amount(out_sum, 0, max(0, min(possible, self._most_out[period])))
            capacity = int(installed) * self._load_scale
            unserved = Shortfall(self._weights[tier], loads, capacity, self._scale)
            terms.append(self._term(period, tier, out, unserved))

        self.terms.constant += self.terms.step * sum(term.linear_part.intercept for term in terms)
        # A unit that is out counts at its own tier and at every dearer one.
        price = 0
        for tier, term in reversed(list(enumerate(terms))):
            price += term.linear_part.slope
            self.terms.add_linear(price, out_at[tier])
        curved = [term for term in terms if len(term.lines) > 1]
        if len(curved) > MOST_FULL_SUMS:
            curved = _nested(curved)
        self.terms.convex += curved

    def _term(self, period: int, tier: int, out: Amount, unserved: Shortfall) -> ConvexTerm:
        """A tier's term, with its lines where the relaxation and the known plans lie."""
        centre, low, high = 0, out.low, out.high
        if self._relaxed is not None:
            # A good plan differs from the relaxation by about one unit.
            centre = min(max(round(self._relaxed[period][tier]), low), high)
            low, high = max(low, centre - self._reach), min(high, centre + self._reach)
        points = unserved.kinks(low, high)
        if len(points) > self._most_lines and not self._subproblem.exact:
            points = points[:: -math.ceil(len(points) / self._most_lines)]
        points += [low, *(round(by_tier[period][tier]) for by_tier in self._known)]
        return ConvexTerm(period, out, unserved, centre, points)

    def _out_at_tiers(self, period: int) -> dict[int, PlacementSum]:
        """What is out in a period at each tier."""
        out_at: dict[int, PlacementSum] = defaultdict(list)
        for size, placed in self._subproblem.out_sum(period):
            if placed.job in self._tier_of:
                out_at[self._tier_of[placed.job]].append((size, placed))
        return out_at

    def _out_up_to_tier(self, counts: Mapping[JobPlacement, float]) -> list[list[float]]:
        """For each period and tier, what is out at that tier and the cheaper ones."""
        problem = self._subproblem.problem
        out = [[0.0] * len(self._weights) for _ in range(problem.periods)]
        for placed, tasks in counts.items():
            if not tasks or placed.job not in self._tier_of:
                continue
            for period, size in enumerate(self._subproblem.out_of(placed), placed.start):
                out[period][self._tier_of[placed.job]] += tasks * size
        return [list(accumulate(by_tier)) for by_tier in out]


def _nested(terms: list[ConvexTerm]) -> list[ConvexTerm]:
    """A period's terms, with each amount written as the one before it and the further tiers."""
    nested = []
    base = None
    written = 0
    for term in terms:
        amount = replace(term.amount, terms=term.amount.terms[written:], base=base)
        nested.append(replace(term, amount=amount))
        base, written = amount, len(term.amount.terms)
    return nested
