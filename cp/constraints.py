"""The rules, each named after its equation in Foong, Maier and Simpson (2007)."""

from collections import defaultdict
from itertools import pairwise, product

from ortools.sat.python.cp_model import CpModel, IntervalVar, LinearExpr

from ..models.integer.presolve import binding_rows
from ..models.integer.problem import stretches
from ..models.search.subproblem import Subproblem
from .variables import Outage, Variables, weighted

MANY_CHOICES = 3000


class Constraints:
    def __init__(self, model: CpModel, subproblem: Subproblem, variables: Variables) -> None:
        self.model, self.subproblem, self.variables = model, subproblem, variables

    def add_all(self) -> None:
        self.eq1_one_outage()
        self.eq3_eq4_limits()
        self.eq5_precedence()
        self.eq6_total_cut()
        self.period_patterns()
        self.moves()
        self.exclusions()

    def eq1_one_outage(self) -> None:
        periods = self.subproblem.problem.periods
        for tasks, deferred in zip(self.variables.outages, self.variables.deferred, strict=True):
            for index, outages in enumerate(tasks):
                self.model.add_exactly_one(
                    [outage.present for outage in outages] + deferred[index : index + 1]
                )
            # Identical tasks are put in order: by duration, then by start.
            keys = [
                sum(each.start + periods * each.mode.duration * each.present for each in outages)
                for outages in tasks
            ]
            for one, other in pairwise(keys):
                self.model.add(one <= other)

    def eq3_eq4_limits(self) -> None:
        """A cumulative for each row, or a no-overlap if it has room for one; and its sums, for the relaxation."""
        rows = binding_rows(self.subproblem.problem)
        demands: dict[int, list[tuple[IntervalVar, int]]] = defaultdict(list)
        for outage in (
            outage for tasks in self.variables.outages for outages in tasks for outage in outages
        ):
            for row, profile in (use for use in outage.mode.usage if use[0] in rows):
                demands[row] += [
                    (self._stretch(outage, *span), amount)
                    for *span, amount in stretches(profile)
                    if amount
                ]
        for row, needs in demands.items():
            limits = self.subproblem.problem.rows[row].limits
            capacity = max(limits)
            # Fixed intervals take up what a period's limit lacks of the greatest.
            needs += [
                (self.model.new_fixed_size_interval_var(first, length, ""), capacity - limit)
                for first, length, limit in stretches(limits)
                if limit < capacity
            ]
            intervals, amounts = zip(*needs, strict=True)
            if set(amounts) == {capacity}:
                self.model.add_no_overlap(intervals)
            else:
                self.model.add_cumulative(intervals, amounts, capacity)
        # Any plan of a large problem is found sooner without the sums.
        bare = self.subproblem.textbook or (
            self.subproblem.goal == "any" and len(self.subproblem.choices) > MANY_CHOICES
        )
        for _, _, terms, limit in () if bare else self.subproblem.limited_uses():
            self.model.add(self.variables.total(terms) <= limit)

    def _stretch(self, outage: Outage, offset: int, length: int) -> IntervalVar:
        if length == outage.mode.duration:
            return outage.interval
        return self.model.new_optional_fixed_size_interval_var(
            outage.start + offset, length, outage.present, ""
        )

    def eq5_precedence(self) -> None:
        for precedence in self.subproblem.problem.precedences:
            most = (
                self.subproblem.problem.periods
                if precedence.max_gap is None
                else precedence.max_gap
            )
            for before, after in product(
                self.variables.outages[precedence.before][0],
                self.variables.outages[precedence.after][0],
            ):
                gap = after.start - before.start - before.mode.duration
                self.model.add_linear_constraint(gap, precedence.min_gap, most).only_enforce_if(
                    before.present, after.present
                )

    def eq6_total_cut(self) -> None:
        self.model.add_linear_constraint(
            self.variables.total(self.subproblem.cut_terms()), *self.subproblem.cuts
        )

    def period_patterns(self) -> None:
        for period, patterns in enumerate(self.subproblem.patterns or ()):
            chosen = self.variables.pattern[period]
            self.model.add_exactly_one(chosen)
            for item, counts in zip(patterns.items, patterns.counts.T.tolist(), strict=True):
                running = self.variables.total(
                    (1, choice) for choice in self.subproblem.running[period].get(item, [])
                )
                self.model.add(
                    weighted(pair for pair in zip(counts, chosen, strict=True) if pair[0])
                    == running
                )

    def moves(self) -> None:
        if self.subproblem.most_moves is not None:
            self.model.add(
                self.variables.total(self.subproblem.move_terms()) <= self.subproblem.most_moves
            )

    def exclusions(self) -> None:
        for assignment in self.subproblem.excluded:
            made = [self.variables.start[choice] for choice in self.subproblem.count(assignment)]
            self.model.add(LinearExpr.sum(made) <= len(made) - 1)
