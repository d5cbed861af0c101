"""The rules, each named after its equation in Foong et al. (2007)."""

import math
from collections.abc import Iterator
from typing import Any

from ..models.integer.problem import JobPrecedence
from ..models.search.class_rows import class_rows
from ..models.search.exclusions import Condition, exclusions
from ..models.search.subproblem import Choice, Subproblem
from .variables import Variables, add_constraint, new_variable, weighted

EQUATIONS = {
    "reserve": "eq3_load",
    "area_reserve": "eq3_area_load",
    "resource": "eq4_resource",
    "group": "eq4_group",
    "group_mw": "eq4_group_mw",
    "overlap": "eq4_one_task_a_unit",
}
LARGEST_AMOUNT = 100_000  # in a row, for one step of it to be well above an engine's tolerance
LONGEST_HORIZON = 110  # for a precedence row in each period, as their terms grow with its square


class Constraints:
    """Adds the rules of a subproblem to a Pyomo model."""

    def __init__(self, model: Any, subproblem: Subproblem, variables: Variables) -> None:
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
        """Each task makes one choice."""
        for job, choices in zip(self._problem.jobs, self._subproblem.choices_by_job, strict=True):
            self._add("eq1_one_outage", self._variables.count(choices) == job.count)

    def eq3_eq4_limits(self) -> None:
        """The running jobs keep each row's limit and minimum in each period."""
        largest = math.inf if self._subproblem.exact else LARGEST_AMOUNT
        for row, use, limit in self._subproblem.limits(largest):
            name = EQUATIONS.get(self._problem.rows[row].rule, "limit")
            self._add(name, self._variables.total(use) <= limit)
        for _, use, minimum in self._subproblem.minimums(largest):
            self._add("resource_minimum", self._variables.total(use) >= minimum)

    def eq5_precedence(self) -> None:
        """A successor starts within the allowed gap after its predecessor ends."""
        rows_of = self._gap_in_each_period
        if self._subproblem.textbook or self._problem.periods > LONGEST_HORIZON:
            rows_of = self._gap_between_starts
        for precedence in self._problem.precedences:
            before = self._outages_of(precedence.before)
            after = self._outages_of(precedence.after)
            if before and after:
                for relation in rows_of(precedence, before, after):
                    self._add("eq5_precedence", relation)

    def eq6_total_cut(self) -> None:
        """The total cut lies in the subproblem's range."""
        least, most = self._subproblem.cuts
        least_possible, most_possible = self._problem.cut_range
        if least > least_possible or most < most_possible:
            cut = self._variables.total(self._subproblem.cut_sum())
            self._add("eq6_total_cut", (least, cut, most))

    def period_patterns(self) -> None:
        """Each period takes one pattern, which holds as many of each item as are running."""
        for period, patterns in enumerate(self._subproblem.patterns or ()):
            chosen = self._variables.pattern[period]
            self._add("one_pattern", weighted((1, each) for each in chosen) == 1)
            for item, counts in zip(patterns.items, patterns.counts.T.tolist(), strict=True):
                running = self._subproblem.running[period].get(item, [])
                if running or any(counts):
                    balance = self._variables.of((-1, choice) for choice in running)
                    balance += zip(counts, chosen, strict=True)
                    self._add("pattern_items", weighted(balance) == 0)

    def size_classes(self) -> None:
        """Each period takes one tally, and more jobs of a class run only if some start."""
        for row in class_rows(self._subproblem):
            total = weighted(self._variables.of(row.choices) + self._variables.of_flags(row.flags))
            lower = row.limit if row.is_equation else None
            self._add("size_classes", (lower, total, row.limit))

    def moves(self) -> None:
        """A replan moves no more tasks than it must."""
        if self._subproblem.most_moves is not None:
            moved = self._variables.total(self._subproblem.move_sum())
            self._add("moves", moved <= self._subproblem.most_moves)

    def exclusions(self) -> None:
        """The plans that were already examined do not come back."""
        for conditions in exclusions(self._subproblem):
            self.exclude(conditions)

    def exclude(self, conditions: list[Condition], unless: Any = 0) -> None:
        """Not all of these conditions hold, unless a binary variable is 1."""
        holding = []
        for choices, tasks, job_tasks in conditions:
            if job_tasks == 1:
                holding += self._variables.of((1, choice) for choice in choices)
                continue
            holds = new_variable(self._model, "holds", 1, whole=True)
            allowed = tasks - 1 + (job_tasks - tasks + 1) * holds
            self._add("excluded", self._variables.count(choices) <= allowed)
            holding.append((1, holds))
        self._add("excluded", weighted(holding) <= len(conditions) - 1 + unless)

    def _add(self, name: str, relation: Any) -> None:
        add_constraint(self._model, name, relation)

    def _outages_of(self, job: int) -> list[Choice]:
        """A job's choices other than deferral."""
        return [choice for choice in self._subproblem.choices_by_job[job] if choice.duration]

    def _gap_in_each_period(
        self, precedence: JobPrecedence, before: list[Choice], after: list[Choice]
    ) -> Iterator[Any]:
        """The disaggregated form, whose linear relaxation is the stronger."""
        for period in sorted({choice.start for choice in after}):
            # The successor cannot have started while the predecessor is still running.
            unfinished = [choice for choice in before if choice.end + precedence.min_gap > period]
            started = [choice for choice in after if choice.start <= period]
            if unfinished:
                yield self._variables.count(unfinished + started) <= 1
            if precedence.max_gap is None:
                continue
            # Nor can it still be waiting when the longest gap has run out.
            long_ended = [choice for choice in before if choice.end + precedence.max_gap < period]
            waiting = [choice for choice in after if choice.start >= period]
            if long_ended:
                yield self._variables.count(long_ended + waiting) <= 1

    def _gap_between_starts(
        self, precedence: JobPrecedence, before: list[Choice], after: list[Choice]
    ) -> Iterator[Any]:
        """The textbook form: one row on the successor's start less the predecessor's end."""
        gap = [(choice.start, choice) for choice in after]
        gap += [(-choice.end, choice) for choice in before]
        deferrals = []
        for job in (precedence.before, precedence.after):
            deferrals += [
                each for each in self._subproblem.choices_by_job[job] if not each.duration
            ]
        # A deferral lifts the rule, by more than any gap can be.
        big_m = 2 * self._problem.periods
        raised = [(big_m, choice) for choice in deferrals]
        yield self._variables.total(gap + raised) >= precedence.min_gap
        if precedence.max_gap is not None:
            lowered = [(-big_m, choice) for choice in deferrals]
            yield self._variables.total(gap + lowered) <= precedence.max_gap
