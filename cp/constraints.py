"""The rules, each named after its equation in Foong et al. (2007)."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise, product
from typing import NamedTuple

from ortools.sat.python.cp_model import CpModel, IntervalVar, LinearExpr

from ..models.integer.presolve import binding_rows
from ..models.integer.problem import stretches
from ..models.search.class_rows import class_rows
from ..models.search.exclusions import exclusion, exclusions
from ..models.search.subproblem import Subproblem
from .variables import ModeInterval, TaskVariables, Variables, weighted

LARGEST_AMOUNT = 2**40  # in a row, for its sums and a cumulative's energy to fit in 63 bits
MANY_CHOICES = 3000  # with more, a first plan is found sooner from the intervals alone


class _Demand(NamedTuple):
    """An interval, and what it uses of a row."""

    interval: IntervalVar
    amount: int


class Constraints:
    """Adds the rules of a subproblem to a CP-SAT model."""

    def __init__(self, model: CpModel, subproblem: Subproblem, variables: Variables) -> None:
        self._model = model
        self._subproblem = subproblem
        self._problem = subproblem.problem
        self._variables = variables

    def add_all(self) -> None:
        """Add every rule."""
        self.eq1_one_outage()
        self.eq3_eq4_limits()
        self.eq5_precedence()
        self.eq6_total_cut()
        self.period_patterns()
        self.size_classes()
        self.moves()
        self.exclusions()

    def eq1_one_outage(self) -> None:
        """Each task takes one mode or is deferred. Identical tasks do so in a fixed order."""
        for tasks in self._variables.tasks:
            for task in tasks:
                options = [each.present for each in task.modes]
                if task.deferred is not None:
                    options.append(task.deferred)
                self._model.add_exactly_one(options)
            for one, other in pairwise(tasks):
                self._model.add(self._order_of(one) <= self._order_of(other))

    def eq3_eq4_limits(self) -> None:
        """Each row is a cumulative, which propagates, and a sum in each period, which relaxes."""
        subproblem = self._subproblem
        cumulative_rows = self._cumulative_rows()
        for row, demands in self._demands(cumulative_rows).items():
            self._add_cumulative(row, demands)

        first_plan_of_many = subproblem.goal == "any" and len(subproblem.choices) > MANY_CHOICES
        intervals_suffice = subproblem.textbook or first_plan_of_many
        if not intervals_suffice or cumulative_rows != binding_rows(self._problem):
            for _, use, limit in subproblem.limits(LARGEST_AMOUNT):
                self._model.add(self._variables.total(use) <= limit)
        for _, use, minimum in subproblem.minimums(LARGEST_AMOUNT):
            self._model.add(self._variables.total(use) >= minimum)

    def eq5_precedence(self) -> None:
        """A successor starts within the allowed gap after its predecessor ends."""
        for precedence in self._problem.precedences:
            max_gap = precedence.max_gap
            if max_gap is None:
                max_gap = self._problem.periods
            (predecessor,) = self._variables.tasks[precedence.before]
            (successor,) = self._variables.tasks[precedence.after]
            for before, after in product(predecessor.modes, successor.modes):
                gap = after.start - before.start - before.mode.duration
                rule = self._model.add_linear_constraint(gap, precedence.min_gap, max_gap)
                rule.only_enforce_if(before.present, after.present)

    def eq6_total_cut(self) -> None:
        """The total cut lies in the subproblem's range."""
        cut = self._variables.total(self._subproblem.cut_sum())
        self._model.add_linear_constraint(cut, *self._subproblem.cuts)

    def period_patterns(self) -> None:
        """Each period takes one pattern, which holds as many of each item as are running."""
        for period, patterns in enumerate(self._subproblem.patterns or ()):
            chosen = self._variables.pattern[period]
            self._model.add_exactly_one(chosen)
            for item, counts in zip(patterns.items, patterns.counts.T.tolist(), strict=True):
                running = self._subproblem.running[period].get(item, [])
                if running or any(counts):
                    held = weighted(zip(counts, chosen, strict=True))
                    self._model.add(held == self._variables.count(running))

    def size_classes(self) -> None:
        """Each period takes one tally, and more jobs of a class run only if some start."""
        for row in class_rows(self._subproblem):
            total = weighted(self._variables.of(row.choices) + self._variables.of_flags(row.flags))
            self._model.add(total == row.limit if row.is_equation else total <= row.limit)

    def moves(self) -> None:
        """A replan moves no more tasks than it must."""
        if self._subproblem.most_moves is not None:
            moved = self._variables.total(self._subproblem.move_sum())
            self._model.add(moved <= self._subproblem.most_moves)

    def exclusions(self) -> None:
        """The plans that were already examined do not come back, and nor does the incumbent."""
        subproblem = self._subproblem
        cuts = list(exclusions(subproblem))
        if subproblem.rival is not None and subproblem.counts_level:
            cuts.append(exclusion(subproblem, subproblem.rival))
        for conditions in filter(None, cuts):
            failing = []
            for choices, tasks, _ in conditions:
                fails = self._model.new_bool_var("")
                self._model.add(self._variables.count(choices) < tasks).only_enforce_if(fails)
                failing.append(fails)
            self._model.add_bool_or(failing)

    def _order_of(self, task: TaskVariables) -> LinearExpr:
        """A number that sorts a task's placements by duration, and then by start."""
        periods = self._problem.periods
        parts = [each.start + periods * each.mode.duration * each.present for each in task.modes]
        return LinearExpr.sum(parts)

    def _cumulative_rows(self) -> set[int]:
        """The rows to state on intervals. Where each start has its own mode, sums do as well."""
        problem = self._problem
        if problem.depends_on_start and not self._subproblem.patterns:
            return set()
        too_large = set()
        for job in problem.jobs:
            too_large |= {row for row, peak in job.peak_usage().items() if peak > LARGEST_AMOUNT}
        return binding_rows(problem) - too_large

    def _demands(self, rows: set[int]) -> dict[int, list[_Demand]]:
        """For each of these rows, a demand for every stretch in which a mode uses one amount."""
        demands: dict[int, list[_Demand]] = defaultdict(list)
        for outage in self._mode_intervals():
            for row, profile in outage.mode.usage:
                if row not in rows:
                    continue
                for offset, length, amount in stretches(profile):
                    if amount:
                        demands[row].append(_Demand(self._part_of(outage, offset, length), amount))
        return demands

    def _mode_intervals(self) -> Iterator[ModeInterval]:
        for tasks in self._variables.tasks:
            for task in tasks:
                yield from task.modes

    def _part_of(self, outage: ModeInterval, offset: int, length: int) -> IntervalVar:
        if length == outage.mode.duration:
            return outage.interval
        start = outage.start + offset
        return self._model.new_optional_fixed_size_interval_var(start, length, outage.present, "")

    def _add_cumulative(self, row: int, demands: list[_Demand]) -> None:
        limits = self._problem.rows[row].limits
        capacity = max(limits)
        # Fixed intervals take up what a period's limit lacks of the greatest.
        for first, length, limit in stretches(limits):
            if limit < capacity:
                filler = self._model.new_fixed_size_interval_var(first, length, "")
                demands.append(_Demand(filler, capacity - limit))
        intervals = [demand.interval for demand in demands]
        amounts = [demand.amount for demand in demands]
        if set(amounts) == {capacity}:
            self._model.add_no_overlap(intervals)
        else:
            self._model.add_cumulative(intervals, amounts, capacity)
