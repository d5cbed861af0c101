"""The cost of dispatch in merit order, as a sum of convex functions of the MW out.

Let the tiers of marginal cost be c₀ < c₁ < …, with lost load as the last. Every MWh costs at least
c₀, and each MWh that tiers 0 to k cannot serve costs another cₖ₊₁ − cₖ. That energy is a convex,
piecewise-linear function of the MW out at those tiers. So the cost has one term for each period and
tier, however many hours a period has.

In a model, a term gets a fixed number of lines, near the root relaxation's solution once that is
known, and one more for each plan that the model has undervalued. A term that is straight near that
solution is only a cost of the placements.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Mapping
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

import numpy as np

from ..availability import megawatts_out_by_unit
from ..bounds.arrays import Floats
from ..integer.problem import MW_ROW, Problem
from ..integer.time_indexed import Assignment, JobPlacement, PlacementSum
from ..lattice import common_step
from ..money import load_curves, merit_order
from ..system import System
from ..terms.goal import Amount, ConvexTerm, Loads, Shortfall, Terms
from ..terms.subproblem import RootRelaxation, Subproblem
from .costs import CostForm, PlacementCosts, fine_step, resolvable
from .form import Report, ShouldStop
from .period_costs import PeriodCosts, Plane, Running

MOST_EXACT_TERMS = 20_000_000  # periods × tiers × tasks; past this the minorant uses tangents
MODEL_LINES = 60_000  # to share out among the terms
FEWEST_LINES = 6  # of a term
COEFFICIENTS_A_TERM = 10  # about
MOST_FULL_SUMS = 12  # in a period; an engine cuts them better than nested sums, but they are long

RELAXING_ROUNDS = 48
RELAXING_SHARE = 0.25  # of the time, at most
FEWEST_RELAXED_TERMS = 40_000  # with fewer, an engine's root is quick
MOST_ROOT_PERIODS = 110  # over more, it takes minutes at that size


class MeritOrderCosts(CostForm):
    """The sum over periods of `base_costs`, and over tiers of `price_rises` × the energy unserved.

    All power counts in whole steps, in which floats subtract a capacity from a load without loss.

    Args:
        system: The case, which must be a copper plate.
        placement_costs: The cost of the work, if that counts.

    Attributes:
        step: The MW of one step.
        base_costs: For each period, the cost of all its energy at the lowest marginal cost.
        price_rises: For each tier, how much dearer one step for an hour is at the next.
        capacity: For each period and tier, the MW of that tier and all cheaper ones, less the
            known outages.
        loads: For each period, its readings of the net load in ascending order.
        hours: What each reading counts for.
        task_tiers: The tier of each task's unit.
        task_mw: For each period and task, the MW that it takes out; 0 for a known outage, which
            `capacity` has counted.
        is_all_firm: Whether every MW counts in the reserve, so that its row limits the MW out.
    """

    description = "a cost of dispatch in merit order"
    has_terms = True

    def __init__(self, system: System, placement_costs: PlacementCosts | None = None) -> None:
        super().__init__(system.periods, placement_costs)
        merit = system.derived(merit_order)
        curves = system.derived(load_curves)
        prices = [*merit.costs, system.value_of_lost_load]
        self._system = system
        self.step = curves.step
        rises = [(dearer - price) * self.step for price, dearer in pairwise(prices)]
        self.price_rises = np.array(rises, float)
        self.hours = float(curves.hours)
        self.loads = [np.array(curve.readings, float) for curve in curves.by_period]
        self._sums_above = [np.append(np.cumsum(loads[::-1])[::-1], 0.0) for loads in self.loads]
        energies = [curve.above(0) * curves.step * curves.hours for curve in curves.by_period]
        self.base_costs = np.array([prices[0] * energy for energy in energies], float)

        at_tier = np.array(merit.capacities, float)
        for unit, out in megawatts_out_by_unit(system, system.known_outages.values()).items():
            for period, lost in out.items():
                at_tier[period - 1, merit.tier_of[unit]] -= float(lost / self.step)
        self.capacity = np.cumsum(at_tier, axis=1)

        self.task_tiers = np.array([merit.tier_of[task.unit] for task in system.tasks], np.int64)
        self.task_mw = np.zeros((system.periods, len(system.tasks)))
        for task, by_period in zip(system.tasks, self.task_mw.T, strict=True):
            if task.name not in system.known_outages:
                for periods, rating in system.rated_stretches(task.unit):
                    by_period[periods.start - 1 : periods.stop - 1] = (
                        task.takes(rating) // self.step
                    )
        self.is_all_firm = all(unit.most_firm_mw is None for unit in system.units)
        self._durations = [task.durations for task in system.tasks]

        least_cost = common_step(prices) * curves.step * curves.hours
        # The reserve rule leaves no load unserved, unless a replan must accept its past.
        paid = prices if system.replan else merit.costs
        largest = float(max(map(abs, paid)) * sum(energies))
        if placement_costs:
            assert placement_costs.step
            least_cost = common_step([least_cost, placement_costs.step])
            largest += placement_costs.largest
        self.granularity = resolvable(least_cost, largest)

    @property
    def offset(self) -> float:
        """The cost of all the energy at the lowest marginal cost."""
        return math.fsum(self.base_costs[self.periods])

    def unserved(self, period: int, capacity: Floats) -> Floats:
        """The energy of a period that each of these capacities leaves unserved."""
        loads = self.loads[period]
        met = loads.searchsorted(capacity, side="right")
        short: Floats = self._sums_above[period][met] - capacity * (len(loads) - met)
        return self.hours * short

    def hours_short(self, period: int, capacity: Floats) -> Floats:
        """The hours in which each capacity is below the load: the slope of `unserved`."""
        loads = self.loads[period]
        met = loads.searchsorted(capacity, side="right")
        short: Floats = (len(loads) - met).astype(float)
        return self.hours * short

    def value(self, placements: Assignment) -> float:
        """The whole cost."""
        left = self._capacity_left(placements)
        costs = [self.price_rises @ self.unserved(each, left[each]) for each in self.periods]
        return math.fsum([self.offset, *costs, self.own_value(placements)])

    def minorant(self) -> PlacementCosts:
        """What each task would add if it were out alone. By convexity, the whole is no less."""
        _, tiers = self.capacity.shape
        added = np.zeros(self.task_mw.shape)
        alone = np.zeros(self.horizon)
        exactly = added.size * tiers <= MOST_EXACT_TERMS
        affected = np.arange(tiers) >= self.task_tiers[:, None]
        for period in self.periods:
            capacity = self.capacity[period]
            unserved = self.unserved(period, capacity)
            alone[period] = self.base_costs[period] + unserved @ self.price_rises
            if exactly:
                left = capacity - affected * self.task_mw[period, :, None]
                added[period] = (self.unserved(period, left) - unserved) @ self.price_rises
            else:
                added[period] = self._costs_at_the_margin(period, capacity)
        return self.with_own_costs(PlacementCosts.from_periods(added.T, self._durations, alone))

    def subgradient(self, placements: Assignment) -> PlacementCosts:
        """Each task's MW at the marginal prices that these placements lead to."""
        left = self._capacity_left(placements)
        slopes = np.zeros(self.task_mw.shape)
        for period in self.periods:
            slopes[period] = self._costs_at_the_margin(period, left[period])
        return self.with_own_costs(PlacementCosts.from_periods(slopes.T, self._durations))

    def signature(self, task: int) -> Hashable:
        """The task's tier, its MW and its own costs."""
        own = self.placement_costs and self.placement_costs.signature(task)
        return int(self.task_tiers[task]), self.task_mw[:, task].tobytes(), own

    def relax(
        self, subproblem: Subproblem, seconds: float, should_stop: ShouldStop, report: Report
    ) -> RootRelaxation | None:
        """For a large problem, the continuous relaxation by its dual, without the precedences.

        Its bound comes in seconds. An engine's root follows where it can add to that in time.
        """
        problem = subproblem.problem
        if self.term_count(problem) < FEWEST_RELAXED_TERMS:
            return None
        from .plane_relaxation import PlaneRelaxation  # which imports SciPy

        relaxation = PlaneRelaxation.of(subproblem, _Tangents(self._system, self))
        if relaxation is None:
            return None
        root = relaxation.climb(RELAXING_ROUNDS, RELAXING_SHARE * seconds, should_stop, report)
        return root if self.horizon > MOST_ROOT_PERIODS and not problem.caps else None

    def term_count(self, problem: Problem) -> int:
        """A few for each period and tier."""
        return len(self.periods) * len(self.price_rises) * COEFFICIENTS_A_TERM

    def terms(self, subproblem: Subproblem) -> Terms:
        """The cost, with the prices rounded down to a float's precision."""
        dispatch = _Dispatch(subproblem, self)
        for period in self.periods:
            dispatch.add_period(period)
        return self.add_own_terms(dispatch.terms)

    def _capacity_left(self, placements: Assignment) -> Floats:
        """`capacity` less the MW that these placements take out."""
        out = np.zeros_like(self.capacity)
        for task, (duration, start) in placements.items():
            periods = slice(start, start + duration)
            out[periods, self.task_tiers[task]] += self.task_mw[periods, task]
        left: Floats = self.capacity - np.cumsum(out, axis=1)
        return left

    def _costs_at_the_margin(self, period: int, capacity: Floats) -> Floats:
        """For each task, its MW × what one more MW out at its tier costs at these capacities."""
        slopes = self.price_rises * self.hours_short(period, capacity)
        from_tier = slopes[::-1].cumsum()[::-1]
        costs: Floats = self.task_mw[period] * from_tier[self.task_tiers]
        return costs


class _Tangents(PeriodCosts):
    """The same cost, by each period's planes."""

    has_terms = True

    def __init__(self, system: System, form: MeritOrderCosts) -> None:
        super().__init__(system, form.placement_costs)
        self._form = form

    def price(self, period: int, running: Running) -> float:
        """The cost of the energy, with these shares of the tasks' MW out."""
        form = self._form
        unserved = form.unserved(period, self._capacity_left(period, running))
        return float(form.base_costs[period] + unserved @ form.price_rises)

    def plane(self, period: int, running: Running) -> Plane:
        """Each task's MW at the marginal prices there."""
        slopes = self._form._costs_at_the_margin(period, self._capacity_left(period, running))
        return Plane.through(self.price(period, running), running, dict(enumerate(slopes.tolist())))

    def _capacity_left(self, period: int, running: Running) -> Floats:
        form, tasks = self._form, np.fromiter(running, int)
        out = form.task_mw[period, tasks] * np.fromiter(running.values(), float)
        at_tiers = np.bincount(form.task_tiers[tasks], out, len(form.price_rises))
        left: Floats = form.capacity[period] - at_tiers.cumsum()
        return left


class _Dispatch:
    """Builds the terms, period by period. Amounts count in `scale` of the form's steps."""

    def __init__(self, subproblem: Subproblem, form: MeritOrderCosts) -> None:
        self._subproblem = subproblem
        self._form = form
        problem = subproblem.problem
        tasks = [job.tasks[0] for job in problem.jobs]
        steps = form.task_mw[:, tasks]
        self._scale = math.gcd(*map(int, np.unique(steps).tolist())) or 1
        self._sizes = steps / self._scale  # by period and job
        self._tiers = form.task_tiers[tasks]

        price_step = fine_step(float(form.price_rises.max()))
        self._weights = [math.floor(rise / price_step) for rise in form.price_rises.tolist()]
        self.terms = Terms(
            subproblem, Fraction(price_step) * Fraction(form.hours), from_floats=True
        )
        self.terms.constant = Fraction(form.offset)
        self._most_lines = max(FEWEST_LINES, MODEL_LINES // form.capacity.size)

        # The form's capacity has already counted the known outages, which it gives no MW.
        limits = list(problem.rows[MW_ROW].limits)
        for job, sizes in zip(problem.jobs, self._sizes.T, strict=True):
            for period in () if sizes.any() else job.compulsory_part():
                limits[period] -= job.count * job.least_size
        in_amounts = problem.step / (form.step * self._scale)
        self._most_out = [math.floor(limit * in_amounts) for limit in limits]

        self._known = [self._out_up_to_tier(subproblem.count(p)) for p in subproblem.known_plans]
        self._relaxed = None
        if subproblem.relaxed is not None and not subproblem.textbook:
            self._relaxed = self._out_up_to_tier(subproblem.relaxed)
        self._reach = int(self._sizes.max(initial=0))

    def add_period(self, period: int) -> None:
        """Add the terms of a period, from the cheapest tier up."""
        form, jobs = self._form, self._subproblem.problem.jobs
        loads = Loads(map(int, form.loads[period].tolist()))
        out_at = self._out_at_tiers(period)
        out_sum: PlacementSum = []
        possible = 0
        terms = []
        for tier, installed in enumerate(form.capacity[period].tolist()):
            out_sum = out_sum + out_at[tier]
            sizes = {placed.job: size for size, placed in out_at[tier]}
            possible += sum(jobs[job].count * size for job, size in sizes.items())
            most = min(possible, self._most_out[period]) if form.is_all_firm else possible
            unserved = Shortfall(self._weights[tier], loads, int(installed), self._scale)
            terms.append(self._term(period, tier, Amount(out_sum, 0, max(0, most)), unserved))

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
        sizes, tiers = list(map(int, self._sizes[period].tolist())), self._tiers.tolist()
        out_at: dict[int, PlacementSum] = defaultdict(list)
        for placed in self._subproblem.in_progress[period]:
            if sizes[placed.job]:
                out_at[tiers[placed.job]].append((sizes[placed.job], placed))
        return out_at

    def _out_up_to_tier(self, counts: Mapping[JobPlacement, float]) -> list[list[float]]:
        """For each period and tier, what is out at that tier and the cheaper ones."""
        out = np.zeros(self._form.capacity.shape)
        for placed, tasks in counts.items():
            if tasks:
                periods = slice(placed.start, placed.end)
                out[periods, self._tiers[placed.job]] += tasks * self._sizes[periods, placed.job]
        by_period: list[list[float]] = out.cumsum(axis=1).tolist()
        return by_period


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
